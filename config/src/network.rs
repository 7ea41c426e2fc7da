//! The NEAR network, and the nodes through which it is reached.

use std::sync::Arc;

use http::HeaderName;
use rodit_sdk::chain::{Endpoint, Network};
use serde::Deserialize;

use crate::source::Source;
use crate::{Config, ConfigError, values};

/// One `[[rpc]]` table.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table under [[rpc]]")]
pub(crate) struct Rpc {
    #[serde(deserialize_with = "values::text")]
    url: String,
    api_key: Option<Source>,
    #[serde(default, deserialize_with = "values::optional")]
    api_key_header: Option<HeaderName>,
}

impl Rpc {
    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        if self.api_key_header.is_some() && self.api_key.is_none() {
            return Err(ConfigError::new("rpc.api_key_header", "it has no effect without api_key"));
        }
        self.endpoint_without_key().map(drop)
    }

    fn endpoint_without_key(&self) -> Result<Endpoint, ConfigError> {
        Endpoint::new(&self.url).map_err(|error| ConfigError::new("rpc.url", error))
    }
}

impl Config {
    /// Uses `testnet`, `mainnet` or an RPC URL. The file's `[[rpc]]` endpoints are kept if this is
    /// the network that the file names. Otherwise only one with this very URL is, for its API key.
    ///
    /// # Errors
    /// If it is none of those.
    pub fn with_network(mut self, network: &str) -> Result<Self, ConfigError> {
        let network = network.trim();
        if !network.eq_ignore_ascii_case(self.network_text()) {
            self.schema
                .rpc
                .retain(|rpc| rpc.url.trim_end_matches('/') == network.trim_end_matches('/'));
        }
        self.network = Arc::default();
        self.schema.network = Some(network.to_owned());
        self.check_network()?;
        Ok(self)
    }

    /// `testnet`, `mainnet`, or `custom` for a URL.
    pub fn network_name(&self) -> &'static str {
        let is_named = |name: &&str| self.network_text().eq_ignore_ascii_case(name);
        ["testnet", "mainnet"].into_iter().find(is_named).unwrap_or("custom")
    }

    /// The network, with the API keys of its endpoints loaded. These settings and their clones all
    /// give the same one, and so share its budget of calls.
    ///
    /// # Errors
    /// If an endpoint's URL is wrong, or its API key cannot be loaded.
    pub fn network(&self) -> Result<Network, ConfigError> {
        if let Some(network) = self.network.get() {
            return Ok(network.clone());
        }
        let mut builder = Network::builder().endpoints(self.endpoints()?);
        if let Some(limit) = self.schema.calls_per_minute {
            // The builder takes 0 for no limit.
            let calls = limit.bound().map_or(0, |calls| calls.try_into().unwrap_or(u32::MAX));
            builder = builder.calls_per_minute(calls);
        }
        let network = builder.build().map_err(|error| ConfigError::new("rpc", error))?;
        Ok(self.network.get_or_init(|| network).clone())
    }

    /// These settings on the chain of `running`, for a server that reads its file again. Also returns the
    /// names of the settings that differ, and so need a restart.
    pub fn on_chain_of(mut self, running: &Self) -> (Self, Vec<&'static str>) {
        let (new, old) = (&self.schema, &running.schema);
        let differences = [
            ("network", self.network_text() != running.network_text()),
            ("rpc", new.rpc != old.rpc),
            ("calls_per_minute", new.calls_per_minute != old.calls_per_minute),
            ("contract", new.contract != old.contract),
        ];
        self.network = running.network.clone();
        self.schema.network.clone_from(&old.network);
        self.schema.rpc.clone_from(&old.rpc);
        self.schema.contract.clone_from(&old.contract);
        (
            self,
            differences.into_iter().filter_map(|(name, differs)| differs.then_some(name)).collect(),
        )
    }

    /// Finds a bad URL now, without loading any API key.
    pub(crate) fn check_network(&self) -> Result<(), ConfigError> {
        self.default_endpoints().map(drop)
    }

    fn network_text(&self) -> &str {
        self.schema.network.as_deref().unwrap_or("testnet")
    }

    fn endpoints(&self) -> Result<Vec<Endpoint>, ConfigError> {
        if self.schema.rpc.is_empty() {
            return self.default_endpoints();
        }
        self.schema.rpc.iter().map(|rpc| self.endpoint(rpc)).collect()
    }

    /// The endpoints that `network` stands for, which `[[rpc]]` replaces.
    fn default_endpoints(&self) -> Result<Vec<Endpoint>, ConfigError> {
        match self.network_name() {
            "testnet" => Ok(Endpoint::testnet()),
            "mainnet" => Ok(Endpoint::mainnet()),
            _ => Endpoint::new(self.network_text()).map(|endpoint| vec![endpoint]).map_err(|_| {
                let form = "it must be testnet, mainnet or the http(s) URL of an RPC node";
                ConfigError::new("network", form)
            }),
        }
    }

    fn endpoint(&self, rpc: &Rpc) -> Result<Endpoint, ConfigError> {
        const SETTING: &str = "rpc.api_key";
        let endpoint = rpc.endpoint_without_key()?;
        let Some(source) = &rpc.api_key else { return Ok(endpoint) };
        let key = source.read(&self.folder).map_err(|cause| ConfigError::new(SETTING, cause))?;
        let with_key = match &rpc.api_key_header {
            Some(header) => endpoint.header(header.as_str(), key.as_str()),
            None => endpoint.api_key(key.as_str()),
        };
        with_key.map_err(|error| ConfigError::new(SETTING, error))
    }
}
