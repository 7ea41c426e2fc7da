//! The NEP-171 contract that stores and verifies RODiT API credentials.
//!
//! The rules of a token are `rodit-core`'s. This crate adds storage, money and the NEP interfaces,
//! and keeps one promise throughout: whoever adds storage stakes it, and no record that a
//! one-yoctoNEAR call rewrites can grow. `docs/contract.md` is the reference.

#![allow(missing_docs, reason = "near-sdk generates public items without any")]

mod approvals;
mod arguments;
mod cache;
mod changes;
mod crypto;
mod deployment;
mod fees;
mod governance;
mod lifecycle;
mod list;
mod money;
mod nep171;
mod nep177;
mod nep178;
mod nep181;
mod nep297;
mod orders;
mod promise;
mod reader;
mod refusal;
mod signed;
mod storage;
mod takings;
mod token;

use near_sdk::{PanicOnDefault, near};

/// The little that every call reads. All else is in records of its own.
// near-sdk derives NEP-330's `contract_source_metadata` from this attribute.
#[near(
    contract_state,
    contract_metadata(
        standard(standard = "nep171", version = "1.2.0"),
        standard(standard = "nep177", version = "1.0.0"),
        standard(standard = "nep178", version = "1.0.0"),
        standard(standard = "nep181", version = "1.0.0"),
        standard(standard = "nep297", version = "1.0.0"),
    )
)]
#[derive(PanicOnDefault)]
pub struct Contract {
    version: deployment::Version,
    paused: bool,
    all_tokens: list::AllTokens,
    changes: changes::ChangeLog,
}
