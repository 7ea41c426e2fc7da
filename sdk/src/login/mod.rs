//! Mutual login: a client proves its token's key, and the server answers with a JWT signed by its
//! own token's key. Each side takes the other's key from the chain, never from a message.
//!
//! The `client` feature adds the caller's half, `Client`. The server's half is in `guard`. The
//! bytes on the wire are described in `docs/login.md`.

#[cfg(feature = "client")]
mod client;
#[cfg(feature = "client")]
mod error;
#[cfg(feature = "client")]
mod handshake;
pub(crate) mod jwt;
pub(crate) mod message;
mod problem;
pub(crate) mod source;
#[cfg(feature = "client")]
mod transport;

#[cfg(feature = "client")]
pub use client::{Client, ClientBuilder};
#[cfg(feature = "client")]
pub use error::Error;
#[cfg(feature = "client")]
pub use handshake::Session;
pub use http;
pub use problem::{FieldError, Problem};
pub use source::ChainSource;

/// Unix seconds. Shared, so that tests can move it.
pub(crate) type Clock = std::sync::Arc<dyn Fn() -> u64 + Send + Sync>;
