//! The members of `rodit.toml`, and their defaults.

use std::net::Ipv4Addr;
use std::time::Duration;

use axum::http::{HeaderName, Uri};
use rodit_sdk::{
    Amount, ClientBackend, FeeSchedule, Field, Limit, RootConfig, ServerBackend, ServerConfig,
};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::values::{AccountId, Addresses, Listen, Loose, Rate, Seconds};
use super::{ConfigError, Source, tokens::Tokens};
use crate::role::Role;

const VERSION: &str = "1";

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Schema {
    /// Checked by [`Versioned`].
    #[serde(rename = "version")]
    _version: serde::de::IgnoredAny,
    pub(super) network: Option<Loose<String>>,
    pub(super) rpc: Vec<Rpc>,
    pub(super) contract: Option<Loose<AccountId>>,
    pub(super) account: Option<Loose<AccountId>>,
    pub(super) order_valid_for: Option<Loose<Seconds>>,
    pub(super) keys: Keys,
    pub(super) tokens: Tokens,
    pub(super) root: Root,
    pub(super) server: Server,
    pub(super) client: Client,
    pub(super) fees: Option<FeeSchedule>,
    pub(super) service: Serving,
}

/// Read first, so that a later format is refused for its version and not for a member.
#[derive(Deserialize)]
struct Versioned {
    version: Option<Loose<String>>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table under [[rpc]]")]
pub(super) struct Rpc {
    pub(super) url: Loose<String>,
    pub(super) api_key: Option<Source>,
    pub(super) api_key_header: Option<Loose<HeaderName>>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(super) struct Keys {
    pub(super) account: Option<Source>,
    pub(super) authority: Option<Source>,
    pub(super) root: Option<Source>,
    pub(super) server: Option<Source>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(super) struct Root {
    pub(super) config: RootConfig,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(super) struct Server {
    pub(super) config: ServerConfig,
    pub(super) backend: ServerBackend,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(super) struct Client {
    pub(super) backend: ClientBackend,
    pub(super) strict_routes: Loose<bool>,
}

/// The `[service]` table.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct Serving {
    pub(crate) roles: Vec<Loose<Role>>,
    pub(super) listen: Loose<Listen>,
    pub(super) url: Option<Loose<String>>,
    pub(crate) signroot_secret: Source,
    pub(crate) signserver_secret: Source,
    pub(crate) budget: Amount,
    pub(crate) orders_per_minute: Loose<Rate>,
    pub(crate) reads_per_minute: Loose<Rate>,
    pub(crate) refresh: Loose<Seconds>,
    pub(crate) timeout: Loose<Seconds>,
    pub(crate) trusted_proxies: Option<Addresses>,
    pub(crate) proxy_header: Option<Loose<HeaderName>>,
    pub(crate) cli_args: Option<Vec<String>>,
}

impl Default for Serving {
    fn default() -> Self {
        Self {
            roles: Vec::new(),
            listen: Loose(Listen((Ipv4Addr::LOCALHOST, 8080).into())),
            url: None,
            signroot_secret: Source::env("RODIT_SIGNROOT_SECRET"),
            signserver_secret: Source::env("RODIT_SIGNSERVER_SECRET"),
            budget: Amount::ZERO,
            orders_per_minute: Loose(Rate(Limit::from_stored(60))),
            reads_per_minute: Loose(Rate(Limit::from_stored(600))),
            refresh: Loose(Seconds(Duration::from_secs(30))),
            timeout: Loose(Seconds(Duration::from_secs(20))),
            trusted_proxies: None,
            proxy_header: None,
            cli_args: None,
        }
    }
}

impl Schema {
    pub(super) fn parse(text: &str) -> Result<Self, ConfigError> {
        // TOML takes LF and CRLF. A file with neither may end its lines in CR.
        let text = if text.contains('\n') { text.to_owned() } else { text.replace('\r', "\n") };
        match read::<Versioned>(&text)?.version {
            Some(Loose(version)) if version == VERSION => {}
            Some(_) => return Err(ConfigError::at("version", "this release reads only version 1")),
            None => {
                return Err(ConfigError::at("version", "it is missing; start with version = 1"));
            }
        }
        let schema = read::<Self>(&text)?;
        schema.check().map(|()| schema)
    }

    /// The rules that no single member's type holds.
    fn check(&self) -> Result<(), ConfigError> {
        let refuse = |setting, cause| Err(ConfigError::at(setting, cause));
        const FIXED_ID: &str = "it cannot be set, since each order needs an id of its own";
        if self.server.backend.get(Field::TokenId).is_some() {
            return refuse("server.backend.token_id", FIXED_ID);
        }
        if self.client.backend.get(Field::TokenId).is_some() {
            return refuse("client.backend.token_id", FIXED_ID);
        }
        if self.rpc.iter().any(|rpc| rpc.api_key_header.is_some() && rpc.api_key.is_none()) {
            return refuse("rpc.api_key_header", "it has no effect without api_key");
        }
        if self.service.proxy_header.is_some() && self.service.trusted_proxies.is_none() {
            return refuse("service.proxy_header", "it has no effect without trusted_proxies");
        }
        if self.service.url.as_ref().is_some_and(|url| !is_base_url(&url.0)) {
            return refuse("service.url", "it must be an http(s) URL with no password or query");
        }
        match self.fees.as_ref().map(|fees| rodit_sdk::check_account(fees.account())) {
            Some(Err(invalid)) => Err(ConfigError::at("fees.account", invalid)),
            _ => Ok(()),
        }
    }
}

fn is_base_url(text: &str) -> bool {
    let is_http = |url: Uri| matches!(url.scheme_str(), Some("http" | "https"));
    !text.contains(['@', '?', '#']) && text.parse().is_ok_and(is_http)
}

fn read<T: DeserializeOwned>(text: &str) -> Result<T, ConfigError> {
    let document = toml::Deserializer::parse(text);
    let document = document.map_err(|error| ConfigError::of_toml(text, None, &error))?;
    serde_path_to_error::deserialize(document)
        .map_err(|error| ConfigError::of_toml(text, Some(error.path().to_string()), error.inner()))
}
