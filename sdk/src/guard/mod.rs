//! Protects an API: the login endpoint, and a tower layer that enforces every field of a token.
//!
//! ```no_run
//! use std::net::SocketAddr;
//!
//! use axum::{Router, routing::get};
//! use rodit_sdk::guard::{Caller, Guard};
//! use rodit_sdk::{LocalKey, TokenId, chain::Contract};
//!
//! # async fn run(contract: Contract, server_id: TokenId, key: LocalKey) -> anyhow::Result<()> {
//! let guard = Guard::builder(contract, server_id, key).origin("https://api.example").build().await?;
//! let hello = async |caller: Caller| format!("hello, {}", caller.token_id());
//! let app = guard.protect(Router::new().route("/crud/onemethod", get(hello)));
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
//! axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?;
//! # Ok(()) }
//! ```
//!
//! `docs/guard.md` lists the checks, the settings and the refusals.

mod admission;
mod api_keys;
mod blocks;
mod builder;
mod caching;
mod caller;
mod clients;
mod codes;
mod compact_metadata;
mod costs;
#[cfg(any(feature = "redis", feature = "store"))]
mod counts;
mod credential;
mod decision;
mod displaced;
mod endpoints;
mod grants;
mod head;
mod layer;
mod location;
mod origins;
mod rate_limit;
mod refusal;
mod reservations;
mod route_table;
mod routing;
mod sessions;
mod signer_watch;
mod store;
mod usage;

pub use builder::{BuildError, GuardBuilder};
pub use caller::Caller;
#[cfg(any(feature = "redis", feature = "store"))]
pub use counts::Counts;
pub use displaced::displaced_routes;
pub use layer::{Guard, Guarded, GuardedFuture};
pub use signer_watch::SignerWatch;
pub use store::StoreError;
#[cfg(feature = "store")]
pub use store::StoreFile;
pub use usage::{QuotaUse, Usage};

pub use crate::chain::ChainSource;
pub use crate::login::{FieldError, Problem};
pub use crate::web::{self, Proxies};
