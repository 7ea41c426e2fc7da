//! `rodit.toml`, and the keys and orders beside it: the settings that the `rodit` command and the
//! signing service share.
//!
//! ```no_run
//! use rodit_config::{Config, Key};
//! use rodit_sdk::{ClientRequest, ParentToken};
//!
//! let config = Config::read("rodit.toml")?;
//! let server = config.server_token().order()?.ok_or("the server is named by its id")?;
//! let issuer = config.client_issuer(ParentToken::from_order(&server)?)?;
//! let request = ClientRequest::new("alice.testnet").max_requests(1000).maxrq_window(60);
//! let order = issuer.draft(&request)?.sign_local(&config.key(Key::Server)?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accounts;
mod config;
mod cors_origins;
mod error;
mod gateway;
mod issuers;
mod keys;
mod local;
mod mistakes;
mod network;
mod origin;
mod payer;
mod role;
mod schema;
mod service;
mod shop;
mod source;
mod syntax;
mod template;
mod together;
mod tokens;
mod upstream;
mod values;

pub use accounts::AccountRule;
pub use config::Config;
pub use error::ConfigError;
pub use gateway::{ForwardAuth, GatewaySettings};
pub use keys::Key;
pub use role::Role;
pub use service::ServiceSettings;
pub use tokens::TokenSource;
pub use values::expand_home;
