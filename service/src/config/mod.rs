//! `rodit.toml`: the settings that the `rodit` command and the service share.

mod command;
mod error;
mod keys;
mod schema;
mod source;
mod tokens;
mod values;

use std::fmt::{self, Display};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rodit_sdk::chain::{Contract, Endpoint, Network, neardev};
use rodit_sdk::{ClientIssuer, ParentToken, PublicKey, Refusal, RootIssuer, ServerIssuer, input};
use zeroize::Zeroizing;

pub use error::ConfigError;
pub use keys::Key;
pub use tokens::TokenSource;

pub(crate) use schema::Serving;
use schema::{Rpc, Schema};
pub(crate) use source::Source;
use values::{AccountId, Loose};

/// A provider's settings. Reading them loads no key and touches no network. The default is that of an
/// empty file in the working folder.
///
/// ```
/// let config = rodit_service::Config::default().with_contract("rodit.example.testnet")?;
/// assert_eq!(config.network_name(), "testnet");
/// assert_eq!(config.account_id()?, "rodit.example.testnet");
/// # Ok::<(), rodit_service::ConfigError>(())
/// ```
#[derive(Clone, Default)]
pub struct Config {
    schema: Schema,
    /// What relative paths start from.
    folder: PathBuf,
}

impl Config {
    /// Reads the file at `path`, in any encoding that [`input::decode`] takes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let fail = |cause: &dyn Display| ConfigError::at(path.display(), cause);
        let bytes = input::read_file(path).map_err(|error| fail(&error))?;
        let text = input::decode(&bytes).map_err(|refusal| fail(&refusal.message()))?;
        let mut schema = Schema::parse(&text).map_err(|error| fail(&error))?;
        let folder = path.parent().map(Path::to_owned).unwrap_or_default();
        schema.tokens.resolve(&folder);
        let config = Self { schema, folder };
        config.check_network().map_err(|error| fail(&error)).map(|()| config)
    }

    /// Uses `testnet`, `mainnet` or an RPC URL. The file's `[[rpc]]` endpoints are kept only if this
    /// is the network that the file names.
    pub fn with_network(mut self, network: &str) -> Result<Self, ConfigError> {
        if !network.trim().eq_ignore_ascii_case(self.network_text()) {
            self.schema.rpc.clear();
        }
        self.schema.network = Some(Loose(network.trim().to_owned()));
        self.check_network().map(|()| self)
    }

    /// Uses the contract at this account.
    pub fn with_contract(mut self, account_id: impl AsRef<str>) -> Result<Self, ConfigError> {
        self.schema.contract = Some(account("contract", account_id.as_ref())?);
        Ok(self)
    }

    /// Pays from this account.
    pub fn with_account(mut self, account_id: impl AsRef<str>) -> Result<Self, ConfigError> {
        self.schema.account = Some(account("account", account_id.as_ref())?);
        Ok(self)
    }

    /// Serves these roles, and not those in the file.
    pub fn with_roles(mut self, names: &[impl AsRef<str>]) -> Result<Self, ConfigError> {
        let roles = names.iter().map(|name| name.as_ref().parse().map(Loose));
        self.schema.service.roles =
            roles.collect::<Result<_, _>>().map_err(|cause| ConfigError::at("role", cause))?;
        Ok(self)
    }

    /// Listens on this port, at the address in the file.
    #[must_use]
    pub fn with_port(mut self, port: u16) -> Self {
        self.schema.service.listen.0.0.set_port(port);
        self
    }

    /// `testnet`, `mainnet`, or `custom` for a URL.
    pub fn network_name(&self) -> &'static str {
        let is_named = |name: &&str| self.network_text().eq_ignore_ascii_case(name);
        ["testnet", "mainnet"].into_iter().find(is_named).unwrap_or("custom")
    }

    /// The network, with the API keys of its endpoints loaded.
    pub fn network(&self) -> Result<Network, ConfigError> {
        if self.schema.rpc.is_empty() {
            let name = self.network_name();
            let text = if name == "custom" { self.network_text() } else { name };
            return text.parse().map_err(|error| ConfigError::at("network", error));
        }
        let endpoints = self.schema.rpc.iter().map(|rpc| self.endpoint(rpc));
        let endpoints = endpoints.collect::<Result<Vec<_>, _>>()?;
        Network::builder().endpoints(endpoints).build().map_err(|why| ConfigError::at("rpc", why))
    }

    /// The contract's account: `contract`, or the one that the last deploy recorded.
    pub fn contract_id(&self) -> Result<String, ConfigError> {
        if let Some(contract) = &self.schema.contract {
            return Ok(contract.0.0.clone());
        }
        let none = "none is named or recorded; run `rodit deploy`, or name one";
        self.recorded()?.ok_or_else(|| ConfigError::at("contract", none))
    }

    /// The contract on its network.
    pub fn contract(&self) -> Result<Contract, ConfigError> {
        Ok(Contract::new(self.network()?, self.contract_id()?))
    }

    /// The provider's root, under which servers are issued.
    pub fn root_token(&self) -> &TokenSource {
        &self.schema.tokens.root
    }

    /// The provider's server, under which clients are issued.
    pub fn server_token(&self) -> &TokenSource {
        &self.schema.tokens.server
    }

    /// An issuer of roots for the root key `authority`, with `[root.config]` applied.
    pub fn root_issuer(&self, authority: PublicKey) -> Result<RootIssuer, ConfigError> {
        let issuer = RootIssuer::new(self.contract_id()?, authority);
        let issuer = issuer.config(self.schema.root.config.clone());
        Ok(self.validity().into_iter().fold(issuer, RootIssuer::order_valid_for))
    }

    /// An issuer of servers, with `[server.config]` and `[server.backend]` applied.
    pub fn server_issuer(&self, root: ParentToken) -> Result<ServerIssuer, Refusal> {
        let server = self.schema.server.clone();
        let issuer = ServerIssuer::new(root)?.config(server.config).backend(server.backend);
        Ok(self.validity().into_iter().fold(issuer, ServerIssuer::order_valid_for))
    }

    /// An issuer of clients, with `[client]` and `[fees]` applied.
    pub fn client_issuer(&self, server: ParentToken) -> Result<ClientIssuer, Refusal> {
        let client = self.schema.client.clone();
        let issuer = ClientIssuer::new(server)?.backend(client.backend);
        let issuer = issuer.strict_routes(client.strict_routes.0);
        let issuer = self.validity().into_iter().fold(issuer, ClientIssuer::order_valid_for);
        Ok(self.schema.fees.clone().into_iter().fold(issuer, ClientIssuer::fees))
    }

    /// The address on which the service listens.
    pub fn listen(&self) -> SocketAddr {
        self.schema.service.listen.0.0
    }

    /// The URL at which callers reach the service, with no trailing slash.
    pub fn url(&self) -> String {
        match &self.schema.service.url {
            Some(url) => url.0.trim_end_matches('/').to_owned(),
            None => format!("http://{}", self.listen()),
        }
    }

    pub(crate) fn serving(&self) -> &Serving {
        &self.schema.service
    }

    pub(crate) fn secret(
        &self,
        name: &str,
        from: &Source,
    ) -> Result<Zeroizing<String>, ConfigError> {
        from.read(&self.folder).map_err(|cause| ConfigError::at(name, cause))
    }

    fn recorded(&self) -> Result<Option<String>, ConfigError> {
        let folder = self.neardev();
        neardev::recorded(&folder).map_err(|error| ConfigError::at(folder.display(), error))
    }

    fn validity(&self) -> Option<Duration> {
        self.schema.order_valid_for.map(|seconds| seconds.0.0)
    }

    fn network_text(&self) -> &str {
        self.schema.network.as_ref().map_or("testnet", |network| &network.0)
    }

    /// Finds a bad URL now, without loading any API key.
    fn check_network(&self) -> Result<(), ConfigError> {
        if self.network_name() == "custom" && Endpoint::new(self.network_text()).is_err() {
            let form = "it must be testnet, mainnet or the http(s) URL of an RPC node";
            return Err(ConfigError::at("network", form));
        }
        self.schema.rpc.iter().try_for_each(|rpc| bare_endpoint(rpc).map(drop))
    }

    fn endpoint(&self, rpc: &Rpc) -> Result<Endpoint, ConfigError> {
        const NAME: &str = "rpc.api_key";
        let endpoint = bare_endpoint(rpc)?;
        let Some(source) = &rpc.api_key else { return Ok(endpoint) };
        let key = self.secret(NAME, source)?;
        match &rpc.api_key_header {
            Some(header) => endpoint.header(header.0.as_str(), key.as_str()),
            None => endpoint.api_key(key.as_str()),
        }
        .map_err(|error| ConfigError::at(NAME, error))
    }
}

/// A URL may hold an API key, so the settings themselves are not shown.
impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Config");
        shown.field("folder", &self.folder).field("network", &self.network_name());
        shown.finish_non_exhaustive()
    }
}

fn bare_endpoint(rpc: &Rpc) -> Result<Endpoint, ConfigError> {
    Endpoint::new(rpc.url.0.as_str()).map_err(|error| ConfigError::at("rpc.url", error))
}

fn account(setting: &str, text: &str) -> Result<Loose<AccountId>, ConfigError> {
    text.trim().parse().map(Loose).map_err(|invalid| ConfigError::at(setting, invalid))
}
