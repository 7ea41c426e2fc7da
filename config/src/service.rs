//! The `[service]` table.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use http::{HeaderName, Uri};
use rodit_sdk::web::Proxies;
use rodit_sdk::{Amount, Limit, Networks};
use serde::Deserialize;
use zeroize::Zeroizing;

use crate::source::Source;
use crate::{Config, ConfigError, Role, shop, values};

/// The `[service]` table, as [`Config::service`] gives it.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ServiceSettings {
    pub(crate) roles: Vec<Role>,
    #[serde(deserialize_with = "values::socket_address")]
    listen: SocketAddr,
    #[serde(deserialize_with = "values::optional")]
    pub(crate) url: Option<String>,
    #[serde(deserialize_with = "shop::name")]
    name: Option<String>,
    #[serde(deserialize_with = "shop::description")]
    description: Option<String>,
    #[serde(deserialize_with = "shop::logo")]
    pub(crate) logo: Option<shop::Logo>,
    #[serde(deserialize_with = "shop::link")]
    docs_url: Option<String>,
    #[serde(deserialize_with = "shop::link")]
    terms_url: Option<String>,
    #[serde(deserialize_with = "shop::contact")]
    contact: Option<String>,
    #[serde(deserialize_with = "shop::api_url")]
    pub(crate) api_url: Option<String>,
    #[serde(deserialize_with = "shop::wallets")]
    wallets: Option<String>,
    signroot_secret: Source,
    signserver_secret: Source,
    budget: Amount,
    #[serde(deserialize_with = "values::path")]
    store: PathBuf,
    #[serde(deserialize_with = "values::rate")]
    orders_per_minute: Limit,
    #[serde(deserialize_with = "values::rate")]
    reads_per_minute: Limit,
    #[serde(deserialize_with = "values::optional_rate")]
    chain_reads_per_minute: Option<Limit>,
    #[serde(deserialize_with = "values::seconds")]
    refresh: Duration,
    #[serde(deserialize_with = "values::seconds")]
    timeout: Duration,
    #[serde(deserialize_with = "values::connections")]
    max_connections: usize,
    #[serde(deserialize_with = "values::optional_networks")]
    trusted_proxies: Option<Networks>,
    #[serde(deserialize_with = "values::optional")]
    proxy_header: Option<HeaderName>,
    cli_args: Option<Vec<String>>,
}

impl Default for ServiceSettings {
    fn default() -> Self {
        Self {
            roles: Vec::new(),
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            url: None,
            name: None,
            description: None,
            logo: None,
            docs_url: None,
            terms_url: None,
            contact: None,
            api_url: None,
            wallets: None,
            signroot_secret: Source::env("RODIT_SIGNROOT_SECRET"),
            signserver_secret: Source::env("RODIT_SIGNSERVER_SECRET"),
            budget: Amount::ZERO,
            store: "signportal.db".into(),
            orders_per_minute: Limit::from_stored(60),
            reads_per_minute: Limit::from_stored(600),
            chain_reads_per_minute: None,
            refresh: Duration::from_secs(30),
            timeout: Duration::from_secs(20),
            max_connections: 512,
            trusted_proxies: None,
            proxy_header: None,
            cli_args: None,
        }
    }
}

impl ServiceSettings {
    /// The roles that are enabled, each once, in the order of [`Role`]'s variants.
    pub fn roles(&self) -> Vec<Role> {
        Role::ALL.into_iter().filter(|role| self.roles.contains(role)).collect()
    }

    /// The shop's name.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What the shop says of the API.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// The URL of the API's documentation.
    pub fn docs_url(&self) -> Option<&str> {
        self.docs_url.as_deref()
    }

    /// The URL of the API's terms.
    pub fn terms_url(&self) -> Option<&str> {
        self.terms_url.as_deref()
    }

    /// Where buyers get help: an email address, a URL or a line of text.
    pub fn contact(&self) -> Option<&str> {
        self.contact.as_deref()
    }

    /// The URL of the list of wallets that the shop offers in place of the connector's own.
    pub fn wallets(&self) -> Option<&str> {
        self.wallets.as_deref()
    }

    /// What Signportal may spend in all.
    pub fn budget(&self) -> Amount {
        self.budget
    }

    /// Each caller's requests to sign or to submit an order.
    pub fn orders_per_minute(&self) -> Limit {
        self.orders_per_minute
    }

    /// Each caller's quotes, forms and reads of the chain.
    pub fn reads_per_minute(&self) -> Limit {
        self.reads_per_minute
    }

    /// How many of each caller's requests may read the chain. Unless it is set, it is a tenth of
    /// [`Self::reads_per_minute`], and at least 60.
    pub fn chain_reads_per_minute(&self) -> Limit {
        self.chain_reads_per_minute.unwrap_or(match self.reads_per_minute.bound() {
            Some(reads) => Limit::from_stored((reads / 10).max(60)),
            None => Limit::Unlimited,
        })
    }

    /// The time within which a signer notices a change to its own token or root key.
    pub fn refresh(&self) -> Duration {
        self.refresh
    }

    /// The time allowed for a request's headers, for its body, and for a mint.
    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// The most connections that callers may have open.
    pub fn max_connections(&self) -> usize {
        self.max_connections
    }

    /// The proxies that are trusted to name a caller's address.
    pub fn proxies(&self) -> Proxies {
        values::proxies(self.trusted_proxies.clone(), self.proxy_header.clone())
    }

    /// What follows `rodit` in the commands that the pages show, if the file says.
    pub fn cli_args(&self) -> Option<&[String]> {
        self.cli_args.as_deref()
    }

    /// Leaves only a shop on loopback, which offers the wallets listed at `wallets`.
    pub(crate) fn make_local(&mut self, wallets: &str) {
        self.listen.set_ip(Ipv4Addr::LOCALHOST.into());
        self.roles = vec![Role::Signclient];
        (self.url, self.api_url) = (None, None);
        self.wallets = Some(wallets.to_owned());
        self.cli_args = Some(vec!["--local".to_owned()]);
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        if self.proxy_header.is_some() && self.trusted_proxies.is_none() {
            let cause = "it has no effect without trusted_proxies";
            return Err(ConfigError::new("service.proxy_header", cause));
        }
        if self.url.as_deref().is_some_and(|url| !is_base_url(url)) {
            let form = "it must be an http(s) URL with no password or query";
            return Err(ConfigError::new("service.url", form));
        }
        Ok(())
    }
}

/// `cli_args` may hold an RPC URL with its API key, so only the roles and the address are shown.
impl fmt::Debug for ServiceSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("ServiceSettings");
        shown.field("roles", &self.roles).field("listen", &self.listen).finish_non_exhaustive()
    }
}

impl Config {
    /// The names that [`Self::with_roles`] takes.
    pub const ROLES: [&str; 4] = Role::NAMES;

    /// Serves these roles, and not those in the file.
    ///
    /// # Errors
    /// If a name is no role's.
    pub fn with_roles(mut self, names: &[impl AsRef<str>]) -> Result<Self, ConfigError> {
        let roles = names.iter().map(|name| name.as_ref().parse());
        self.schema.service.roles =
            roles.collect::<Result<_, _>>().map_err(|cause| ConfigError::new("role", cause))?;
        Ok(self)
    }

    /// Listens on this port, at the address in the file.
    #[must_use]
    pub fn with_port(mut self, port: u16) -> Self {
        self.schema.service.listen.set_port(port);
        self
    }

    /// The rest of the `[service]` table.
    pub fn service(&self) -> &ServiceSettings {
        &self.schema.service
    }

    /// The address on which the service listens.
    pub fn listen(&self) -> SocketAddr {
        self.schema.service.listen
    }

    /// The URL at which callers reach the service, with no trailing slash.
    pub fn url(&self) -> String {
        match &self.schema.service.url {
            Some(url) => url.trim_end_matches('/').to_owned(),
            None => format!("http://{}", self.listen()),
        }
    }

    /// The file in which Signportal counts what it has spent.
    pub fn budget_file(&self) -> PathBuf {
        values::resolve(&self.schema.service.store, &self.folder)
    }

    /// Loads the operator's secret for `role`. It is `None` for a role that is open to anybody.
    ///
    /// # Errors
    /// If the secret is not set, cannot be loaded, or is too short.
    pub fn operator_secret(&self, role: Role) -> Result<Option<Zeroizing<String>>, ConfigError> {
        const MIN_CHARACTERS: usize = 32;
        let source = match role {
            Role::Signroot => &self.schema.service.signroot_secret,
            Role::Signserver => &self.schema.service.signserver_secret,
            Role::Signclient | Role::Signportal => return Ok(None),
        };
        let refuse =
            |cause| ConfigError::new(format_args!("service.{}_secret", role.name()), cause);
        let secret = source.read(&self.folder).map_err(refuse)?;
        if secret.len() < MIN_CHARACTERS || !secret.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(refuse(format!(
                "it must be {MIN_CHARACTERS} or more ASCII characters with no space, \
                 as `openssl rand -hex 32` prints"
            )));
        }
        Ok(Some(secret))
    }
}

fn is_base_url(text: &str) -> bool {
    let is_http = |url: Uri| matches!(url.scheme_str(), Some("http" | "https"));
    !text.contains(['@', '?', '#']) && text.parse().is_ok_and(is_http)
}
