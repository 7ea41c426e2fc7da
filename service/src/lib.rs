//! Signing endpoints and mint pages for RODiT API credentials, and the `rodit.toml` that sets them
//! up. This is what `rodit serve` runs.
//!
//! ```no_run
//! use rodit_service::{Config, Service};
//!
//! # async fn run() -> anyhow::Result<()> {
//! let config = Config::read("rodit.toml")?;
//! let listener = tokio::net::TcpListener::bind(config.listen()).await?;
//! Service::new(&config).await?.serve(listener, std::future::pending()).await;
//! # Ok(()) }
//! ```

mod api;
mod budget;
mod config;
mod door;
mod limiter;
mod listener;
mod pages;
mod problem;
mod role;
mod service;

pub use config::{Config, ConfigError, Key, TokenSource};
pub use service::Service;
