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
//!
//! # The session
//!
//! The JWT's header is exactly `{"alg":"EdDSA","typ":"JWT"}`. It holds no routes or limits, so its size does
//! not depend on the token.
//!
//! | Claim | Holds |
//! |---|---|
//! | `contract`, `iss`, `sub` | The contract, the server token and the client token |
//! | `iat`, `exp` | The server's time, and that plus `jwt_duration`, or the end of `not_after` if that is earlier |
//! | `jti` | The login's nonce, or a digest of the OAuth assertion |
//! | `holder` | In hexadecimal, the first 16 bytes of SHA-256 over the client's public key and then its `owner_id` |
//!
//! # An OAuth assertion
//!
//! | Member | Must be |
//! |---|---|
//! | `alg` | `EdDSA` or `Ed25519` |
//! | `iss`, `sub` | The token's id |
//! | `aud` | The issuer, the token endpoint, or a list of only these |
//! | `iat`, or else `nbf` | Optional. At most an hour old, or 60 s ahead |
//! | `exp` | In the future, and within an hour if there is no `iat` |
//! | `jti` | Optional. It, or else the whole assertion, must be new. |
//!
//! An assertion must not predate the server's store, which could not tell whether it was used. A store in
//! memory begins at each start. So such a server waits until the second in `iat` has passed, and the client's
//! clock may be at most 10 s ahead.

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
