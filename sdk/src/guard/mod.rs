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
//! [`Guard::protect`] guards the routes that the router has at that point, so add public routes and a
//! CORS layer afterwards. To guard less, use the [`Guard`] as a layer and merge [`Guard::login_router`].
//! Do not nest the guard under a path if OAuth clients must find its documents, since they look at the root.
//!
//! The gateway runs this same guard. So `docs/gateway.md` describes its checks, costs and headers,
//! `docs/login.md` its logins, and `docs/refusals.md` its codes. [`GuardBuilder`] has the settings.
//! Decisions go to `tracing`: admissions at `debug`, refusals and logins at `info`, and outages at `warn`.
//! No JWT, API key or query string is logged.
//!
//! # Who is calling
//!
//! | The token was | Identify the caller by |
//! |---|---|
//! | Bought in your shop | [`Caller::token_id`] |
//! | Made by your backend for one of its customers | [`Caller::subject`] |
//! | Bought by a NEAR account, whose tokens should share their data | [`Caller::confirmed_owner`] |
//!
//! Never trust [`Caller::owner_id`]: anybody can have a token minted to any account, with a key of their own.
//!
//! # Routes
//!
//! The client must hold the route that the request means, including any prefix that a nested router strips.
//! The handler that axum chose must also serve that whole route. So `/users/{id}` does not reach a handler at
//! `/users/admin`, even if no token names that path.
//!
//! That second check needs the guard on the router that holds the handlers. In front of a fallback,
//! `nest_service` or a whole router, only literal routes count unless you set
//! [`GuardBuilder::unrouted_patterns`]. Do not rewrite the path after the guard.
//!
//! The guard decides when a request arrives, so a stream outlives a revocation unless its handler calls
//! [`Guard::recheck`]. Many clients read no answer until they have sent their whole body, so the guard
//! discards a refused body for up to 32 MiB or 30 s. A server that is not an axum app can call
//! [`Guard::admit`] and [`Guard::settle`] in place of the layer.
//!
//! # Where counts are kept
//!
//! | Store | Replicas | A restart |
//! |---|---|---|
//! | Memory, the default | Each counts alone and keeps its own nonces, so run one | Resets every quota, **even one that never resets** |
//! | A file (`store_file`, feature `store`) | One; a second process is refused | Resets nothing. A crash loses at most a second. |
//! | Redis (`redis`, feature `redis`) | Admit exactly the limit between them | Resets nothing |
//!
//! With a file, call [`Guard::flush`] before the process exits. A damaged file stops the start and is left as
//! it is. If a save fails, as on a full disk, the guard answers 503 until one succeeds.
//!
//! Redis's keys begin with `rodit:v1:<contract>:<server id>:`, and each token that has made a request keeps
//! up to two for good. While Redis does not answer within 2 s, logins and counted requests get 503. A request
//! that timed out may still have been counted.
//!
//! # Changes on chain
//!
//! The guard reads a token when it is first used. From then on it polls the contract's log of changes, and
//! reads the token again only if the log lists it or an ancestor. So the calls to the node do not grow with
//! the number of busy tokens, and they stay within the [network's](crate::chain::Network) budget. A file or
//! Redis also keeps the tokens in use, so a restart reads only those that have changed. Guards and
//! [`SignerWatch`]es on clones of one network share their polls.
//!
//! A token is served for [`GuardBuilder::refresh`] after the last poll that confirmed it, and then gets 503,
//! unless [`GuardBuilder::outage_grace`] allows longer. A stalled node is believed for at most 10 s more.
//!
//! A contract of state version 1 has no log, and nor has a [`ChainSource`] of your own unless it forwards
//! `follow`. Each busy token is then read once in five sixths of `refresh`, so a free public node serves
//! about 75 of them. A running guard notices an upgrade of the contract within about two minutes.
//!
//! # Floods
//!
//! A flood of false logins or API keys does not affect live sessions, logins by a cached token's key, or
//! logins that carry an earlier JWT. Other logins share batches of reads, in which callers take turns. A
//! caller is one address, or one IPv6 /64. Up to 800 logins may wait, and a caller past its equal share gets
//! 429. So one caller can delay another's login by about a second, and it takes about 800 callers to keep a
//! new client out. Without a log, [two can](GuardBuilder::unproven_reads).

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
