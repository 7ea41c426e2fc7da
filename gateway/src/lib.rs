//! The guard in front of an API in any language, as a reverse proxy or as forward auth for nginx,
//! Caddy and Traefik. The SDK's [guard](rodit_sdk::guard) makes every decision.
//!
//! ```no_run
//! use rodit_config::Config;
//! use rodit_gateway::Gateway;
//!
//! # async fn run() -> Result<(), rodit_config::ConfigError> {
//! let config = Config::read("rodit.toml")?.with_upstream("http://127.0.0.1:3000")?;
//! let gateway = Gateway::bind(&config).await?;
//! println!("{}", gateway.url());
//! gateway.serve(std::future::pending()).await
//! # }
//! ```
//!
//! `docs/gateway.md` describes what the API and the caller receive, and `docs/refusals.md` the codes.
//!
//! # Connections
//!
//! - A head may have 64 KiB, and 256 headers. A connection that brings no
//!   request for 75 s is closed.
//! - A request whose end could be in doubt gets 400, and is the last on its connection. So its `Content-Length`
//!   must be one number, its `Transfer-Encoding` only `chunked`, and each line between its chunks must end with
//!   CRLF. If it has both headers, the chunks count and the connection ends after the reply.
//! - A body that nobody reads is discarded for up to 30 s, so that its sender sees the refusal.
//! - At `max_connections`, a new caller takes the place of the connection that has been idle longest, but never
//!   of a paid request. The limit is lowered if the process may not open two files for each connection.
//! - If the API closes a kept-alive connection before it answers, an idempotent request of up to 64 KiB is sent
//!   once more. A `POST` or `PATCH` never is. If a reply breaks off, the caller gets what was sent and then the break.
//!   HTTP/1.0 can show a break only by a reset, at which a slow caller or a proxy may lose the last part.
//! - A reply's trailers pass if the caller sends `TE: trailers`, the API announces them, and `upstream_headers`
//!   holds no secret.
//! - Some servers take a body that a handler did not read for the next request. So a body goes with
//!   `Connection: close`, unless it is that of a token's `POST`, `PUT` or `PATCH`.
//! - A WebSocket is closed with 1008 when its token ends, and with 1001 in an outage or at a stop. No other
//!   upgrade is passed on.
//!
//! # Headers that do not reach the API
//!
//! - A caller's own copies of the identity headers, in any case and with `_` for `-`.
//! - `X-HTTP-Method-Override`, `X-HTTP-Method`, `X-Method-Override`, `X-Original-URL` and `X-Rewrite-URL`.
//! - `Forwarded`, `X-Forwarded-*`, `X-Real-IP`, `Client-IP`, `X-Client-IP`, `True-Client-IP`, `X-Scheme` and
//!   `X-Script-Name`, unless a trusted proxy sent them.
//! - The caller's API key, and `Authorization` except on a public path.
//! - `Proxy`, hop-by-hop headers and trailers.
//!
//! # Metrics
//!
//! No label names a token or a path.
//!
//! | `rodit_gateway_…` | Counts | Label |
//! |---|---|---|
//! | `requests_total` | Requests for the API | `outcome`: `admitted`, `public` or `refused` |
//! | `refusals_total` | Refused requests | `code` |
//! | `own_replies_total` | Logins, discovery and usage | `status`, such as `2xx` |
//! | `upstream_replies_total` | The API's replies | `status` |
//! | `upstream_reply_seconds` | The time until a reply begins, as a histogram | |
//! | `upstream_failures_total` | Admitted requests that got no reply | `code` |
//! | `connections` | Callers' open connections | |
//! | `ended_streams_total` | Open requests that their token no longer allowed | |
//! | `webhooks_total` | Attempts to deliver | `outcome`: `delivered`, `retried` or `given_up` |

mod access_log;
mod activity;
mod addresses;
mod background;
mod body;
mod certificates;
mod connection;
mod cors;
mod count;
pub mod counts;
mod downstream;
mod forward_auth;
mod gateway;
mod guard_settings;
mod handler;
mod headers;
mod http1;
mod identity;
mod listener;
mod metrics;
mod notices;
mod proxy;
mod public;
mod reload;
mod request_head;
mod tunnel;
mod upstream;
mod usage;
mod watchdog;

pub use gateway::Gateway;
pub use reload::Reloader;
pub use usage::usage;
