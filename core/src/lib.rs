//! The rules of RODiT API credentials: fields, narrowing, signed bytes and refusals.
//!
//! The contract and the SDK both call this crate, so the SDK refuses before signing what the
//! contract would refuse on chain. There is no I/O, clock or randomness here: the time, the trusted
//! keys and the cryptography are arguments.
//!
//! Tokens are strings at the edge ([`TokenMetadata`], [`MintOrder`]) and types inside ([`Policy`],
//! [`ParsedOrder`]), where "unlimited" is a variant and never a zero.
//!
//! ```
//! use rodit_core::{Expiry, Limit};
//!
//! assert!("0".parse::<Limit>()? > "3600".parse()?);
//! assert!("1970-01-01".parse::<Expiry>()? > "2999-12-31".parse()?);
//! # Ok::<(), rodit_core::Invalid>(())
//! ```
//!
//! The feature `abi` adds JSON schemas of the wire types, for the contract's ABI.

#![cfg_attr(docsrs, feature(doc_cfg))]

mod chain;
mod cidr;
mod code;
mod contract_info;
mod countries;
mod credit;
mod date;
mod field;
mod issuance;
mod json;
mod key;
mod limit;
mod metadata;
mod narrowing;
mod order;
mod path;
mod policy;
mod provider;
mod quota;
mod quotation;
mod refusal;
mod renewal;
mod routes;
mod token_id;
mod url;

pub use chain::*;
pub use cidr::Networks;
pub use code::Code;
pub use contract_info::ContractInfo;
pub use countries::{Countries, Country};
pub use date::{Date, Expiry};
pub use field::Field;
pub use issuance::{Authority, Parent};
pub use key::{Crypto, PublicKey, Signature};
pub use limit::Limit;
pub use metadata::TokenMetadata;
pub use order::{Fee, MintOrder, ParsedOrder, Terms, check_account};
pub use path::check_path;
pub use policy::Policy;
pub use provider::ProviderId;
pub use quota::*;
pub use quotation::Quote;
#[expect(deprecated)]
pub use refusal::quote;
pub use refusal::{Invalid, Refusal, Refusals, excerpt};
pub use renewal::Renewal;
pub use routes::{Grant, RouteKey, Routes, Scope};
pub use token_id::TokenId;
