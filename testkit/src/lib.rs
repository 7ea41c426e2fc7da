//! What tests and benchmarks share. Whatever goes wrong in here panics.

#![allow(clippy::missing_errors_doc, reason = "it is not published")]
#![expect(missing_docs, reason = "a fixture has a comment only where its name is not enough")]

#[cfg(feature = "servers")]
pub mod api;
#[cfg(feature = "devnet")]
pub mod chain;
pub mod errors;
#[cfg(feature = "servers")]
pub mod ledger;
#[cfg(feature = "servers")]
pub mod loopback;
#[cfg(feature = "servers")]
pub mod node;
#[cfg(feature = "servers")]
pub mod oauth;
#[cfg(feature = "servers")]
pub mod process;
pub mod provider;
#[cfg(feature = "servers")]
pub mod redis;
#[cfg(feature = "tls")]
pub mod tls;
#[cfg(feature = "servers")]
pub mod wait;

/// The fixtures that most tests use, for a glob import.
pub mod prelude {
    #[cfg(feature = "devnet")]
    pub use crate::chain::*;
    #[cfg(feature = "servers")]
    pub use crate::{api::*, ledger::*, loopback::*, node::*, wait::*};
    pub use crate::{errors::*, provider::*};
}
