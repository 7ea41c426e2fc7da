//! Issue, verify and enforce RODiT API credentials on NEAR.
//!
//! A provider's root token issues server tokens, and a server issues client tokens, each no wider
//! than its parent. Building, signing and verifying need no network and no async runtime.
//!
//! ```
//! use rodit_sdk::{
//!     ClientIssuer, ClientRequest, LocalKey, ParentToken, RootIssuer, RootRequest, ServerIssuer,
//!     ServerRequest, Signer,
//! };
//!
//! let (authority, root_key, server_key) =
//!     (LocalKey::generate()?, LocalKey::generate()?, LocalKey::generate()?);
//!
//! let request = RootRequest::new("provider.testnet")
//!     .public_key(root_key.public_key())
//!     .openapijson_url("https://provider.example/api-docs")
//!     .subjectuniqueidentifier_url("https://provider.example");
//! let issuer = RootIssuer::new("rodit.provider.testnet", authority.public_key());
//! let root = issuer.draft(&request)?.sign_local(&authority)?;
//!
//! let request = ServerRequest::new("provider.testnet")
//!     .public_key(server_key.public_key())
//!     .subjectuniqueidentifier_url("https://api.provider.example");
//! let issuer = ServerIssuer::new(ParentToken::from_order(&root)?)?;
//! let server = issuer.draft(&request)?.sign_local(&root_key)?;
//!
//! let request = ClientRequest::new("alice.testnet").max_requests(100_000).maxrq_window(86_400);
//! let issuer = ClientIssuer::new(ParentToken::from_order(&server)?)?;
//! let client = issuer.draft(&request)?.sign_local(&server_key)?;
//!
//! assert_eq!(client.metadata.jwt_duration, "3600");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Issuing
//!
//! An issuer turns a request into a [`Draft`], which has passed the contract's own checks. Signing the
//! draft gives a [`MintOrder`], which anybody may submit within a day, unless the issuer says otherwise.
//! Each party has a type that holds only its own fields, so a buyer's request cannot carry a fee.
//!
//! | Token | Issuer | What is asked for | The issuer's settings | Signed by |
//! |---|---|---|---|---|
//! | Root | [`RootIssuer`] | [`RootRequest`] | [`RootConfig`] | An authority key, which the contract lists in `root_keys` |
//! | Server | [`ServerIssuer`] | [`ServerRequest`] | [`ServerConfig`], [`ServerBackend`] | The root token's key |
//! | Client | [`ClientIssuer`] | [`ClientRequest`] | [`ClientBackend`] | The server token's key |
//!
//! [`ParentToken::from_order`] works offline, and [`ParentToken::from_chain`] also knows the parent's
//! present key and status. A value that is past the parent's is refused. Only a client's routes are cut
//! down instead, and [`Draft::route_changes`] says how. If you have all of a token's strings already, give
//! them to the issuer's `draft_from_metadata`.
//!
//! A [`LocalKey`] is wiped when it is dropped, and never prints. For a key in a KMS, implement [`Signer`]
//! and call [`Draft::sign`], which verifies the signature that comes back.
//!
//! # Verifying offline
//!
//! [`verify_order`] checks one order, and [`verify_bundle`] a root, its server and their client. Neither
//! can tell whether a token was minted or paid for, or has since been revoked, transferred or given a new
//! key. To decide access, ask the chain, as the guard does. A bundle is checked with the keys in its own
//! orders, so a token that was signed after its parent's key was replaced verifies only on chain.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `chain` | Typed calls to the contract over JSON-RPC |
//! | `guard` | The login endpoint, and a tower layer that enforces every field of a token |
//! | `client` | Buying from a shop, and the caller's half of the login |
//! | `store` | Counts that outlast a restart, in a SQLite file |
//! | `redis` | Quotas and nonces shared among replicas |
//! | `geoip` | Countries from a MaxMind-format database |
//! | `web` | Problem documents and other HTTP parts, without the guard |
//! | `webhook` | Signed events, sent and verified |
//! | `openapi` | Routes from an OpenAPI document |
//! | `wasm` | The built contract |

#![cfg_attr(docsrs, feature(doc_cfg))]

mod amount;
mod api_key;
#[cfg(feature = "chain")]
pub mod chain;
mod clock;
mod crypto;
mod fees;
#[cfg(feature = "guard")]
pub mod guard;
#[cfg(any(feature = "chain", feature = "web", feature = "webhook"))]
#[cfg_attr(not(all(feature = "chain", feature = "web")), allow(dead_code, unreachable_pub))]
mod http_client;
pub mod input;
mod issue;
mod key_file;
mod local_key;
#[cfg(any(feature = "client", feature = "guard"))]
pub mod login;
mod pattern;
#[cfg(any(feature = "client", feature = "web"))]
mod problem;
#[cfg(any(feature = "chain", feature = "webhook"))]
mod retry_after;
pub mod rodit_org;
mod sanitizer;
mod signer;
mod verify;
#[cfg(feature = "web")]
pub mod web;
#[cfg(feature = "webhook")]
pub mod webhook;

pub use amount::Amount;
pub use api_key::{ApiKey, ApiKeyError};
pub use clock::unix_now;
pub use fees::FeeSchedule;
pub use issue::{
    Bill, ClientBackend, ClientIssuer, ClientRequest, Draft, NO_WEBHOOK, Offer, ParentToken, Plan,
    RenewalRequest, RootConfig, RootIssuer, RootRequest, ServerBackend, ServerConfig, ServerIssuer,
    ServerRequest, SignError,
};
pub use key_file::{KeyFile, KeyFileError};
pub use local_key::{KeyError, LocalKey};
#[expect(deprecated)]
pub use rodit_core::quote;
pub use rodit_core::{
    ChainToken, Code, Countries, Country, Date, Expiry, Fee, Field, Grant, Invalid, Limit,
    MintOrder, Networks, ParsedOrder, Period, Policy, Profile, ProviderId, PublicKey, Quota,
    Refusal, Refusals, Renewal, RouteKey, Routes, Scope, Signature, Status, Terms, TokenChain,
    TokenId, TokenMetadata, check_account, excerpt,
};
pub use sanitizer::{RouteChange, Sanitized, sanitize, sanitize_strict};
pub use signer::{AnySigner, Signer, SignerError};
pub use verify::{Verified, verify_bundle, verify_order};

/// The built contract of this release, ready to deploy.
#[cfg(feature = "wasm")]
pub const CONTRACT_WASM: &[u8] = include_bytes!("../res/rodit.wasm");
