//! Mutual login: a client proves its token's key, and the server answers with a JWT signed by its
//! own token's key. Each side takes the other's key from the chain, never from a message.
//!
//! The `client` feature adds the caller's half, `Client`. The server's half is in `guard`. The
//! bytes on the wire are described in `docs/login.md`.
//!
//! ```no_run
//! # #[cfg(feature = "client")]
//! # async fn run(contract: rodit_sdk::chain::Contract, id: rodit_sdk::TokenId, key: rodit_sdk::LocalKey)
//! # -> Result<(), rodit_sdk::login::Error> {
//! let client = rodit_sdk::login::Client::builder(contract, id, key, "https://api.example").build()?;
//! let response = client.get("/crud/onemethod").await?;
//! println!("{}", response.status());
//! # Ok(()) }
//! ```

#[cfg(feature = "client")]
mod client;
#[cfg(feature = "client")]
mod error;
#[cfg(feature = "client")]
mod handshake;
pub(crate) mod jwt;
pub(crate) mod message;
#[cfg(feature = "client")]
mod transport;

#[cfg(feature = "client")]
pub use client::{Client, ClientBuilder};
#[cfg(feature = "client")]
pub use error::Error;
#[cfg(feature = "client")]
pub use handshake::Session;
pub use http;

pub use crate::chain::ChainSource;
pub use crate::problem::{FieldError, Problem};
