//! Signing endpoints and a shop for RODiT API credentials. This is what `rodit serve` runs.
//! Its [`Config`] is that of [`rodit_config`].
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

mod admission;
mod api;
mod budget;
mod connection;
mod pages;
mod prefix;
mod problem;
mod secret;
mod service;
mod site;

pub use rodit_config::{Config, ConfigError, Key, TokenSource};
pub use service::{Reloader, Service};
