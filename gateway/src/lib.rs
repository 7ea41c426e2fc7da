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
//! `docs/gateway.md` describes the settings, the headers and the refusals.

mod access_log;
mod activity;
mod addresses;
mod background;
mod body;
mod caller_socket;
mod certificates;
mod connection;
mod cors;
mod count;
pub mod counts;
mod forward_auth;
mod gateway;
mod guard_settings;
mod handler;
mod headers;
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
