//! The top level of `rodit.toml`.

use std::time::Duration;

use rodit_sdk::{FeeSchedule, Field, Limit, Plan};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::issuers::{ClientTable, RootTable, ServerTable, THE_CONTRACT};
use crate::keys::Keys;
use crate::network::Rpc;
use crate::tokens::Tokens;
use crate::{ConfigError, GatewaySettings, ServiceSettings, syntax, values};

const VERSION: &str = "1";

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Schema {
    /// Checked by [`Versioned`].
    #[serde(rename = "version")]
    _version: IgnoredAny,
    #[serde(deserialize_with = "values::optional")]
    pub(crate) network: Option<String>,
    pub(crate) rpc: Vec<Rpc>,
    #[serde(deserialize_with = "values::optional_rate")]
    pub(crate) calls_per_minute: Option<Limit>,
    /// The default of the gateway's. It stands here so that `[gateway]` can be appended to a new file.
    #[serde(deserialize_with = "crate::gateway::seconds_or_zero")]
    pub(crate) outage_grace: Option<Duration>,
    /// The default of the gateway's, for the same reason.
    #[serde(deserialize_with = "values::boolean")]
    pub(crate) api_keys: bool,
    #[serde(deserialize_with = "values::optional_account")]
    pub(crate) contract: Option<String>,
    #[serde(deserialize_with = "values::optional_account")]
    pub(crate) account: Option<String>,
    #[serde(deserialize_with = "values::optional_seconds")]
    pub(crate) order_valid_for: Option<Duration>,
    #[serde(deserialize_with = "values::boolean")]
    pub(crate) allow_missing_accounts: bool,
    pub(crate) keys: Keys,
    pub(crate) tokens: Tokens,
    pub(crate) root: RootTable,
    pub(crate) server: ServerTable,
    pub(crate) client: ClientTable,
    pub(crate) fees: Option<FeeSchedule>,
    pub(crate) plans: Vec<Plan>,
    pub(crate) service: ServiceSettings,
    pub(crate) gateway: GatewaySettings,
}

/// Read first, so that a later format is refused for its version and not for a member.
#[derive(Deserialize)]
struct Versioned {
    #[serde(default, deserialize_with = "values::optional")]
    version: Option<String>,
}

impl Schema {
    pub(crate) fn parse(text: &str) -> Result<Self, ConfigError> {
        // TOML takes LF and CRLF. A file with neither may end its lines in CR.
        let text = if text.contains('\n') { text.to_owned() } else { text.replace('\r', "\n") };
        let bad_version = |cause| Err(ConfigError::new("version", cause));
        match syntax::read::<Versioned>(&text)?.version.as_deref() {
            Some(VERSION) => {}
            Some(_) => return bad_version("this release reads only version 1"),
            None => return bad_version("it is missing; start with version = 1"),
        }
        let schema = syntax::read::<Self>(&text)?;
        schema.check()?;
        Ok(schema)
    }

    /// The rules that no single member's type holds.
    fn check(&self) -> Result<(), ConfigError> {
        const FIXED_ID: &str = "it cannot be set, since each order needs an id of its own";
        if self.server.backend.get(Field::TokenId).is_some() {
            return Err(ConfigError::new("server.backend.token_id", FIXED_ID));
        }
        if self.client.backend.get(Field::TokenId).is_some() {
            return Err(ConfigError::new("client.backend.token_id", FIXED_ID));
        }
        for rpc in &self.rpc {
            rpc.check()?;
        }
        self.service.check()?;
        self.gateway.check()?;
        if let Some(fees) = self.fees.as_ref().filter(|fees| fees.account() != THE_CONTRACT) {
            rodit_sdk::check_account(fees.account())
                .map_err(|invalid| ConfigError::new("fees.account", invalid))?;
        }
        Ok(())
    }
}
