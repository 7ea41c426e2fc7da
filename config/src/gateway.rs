//! The `[gateway]` table.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use http::{HeaderName, Uri};
use rodit_sdk::web::{Proxies, Suspended};
use rodit_sdk::{Networks, Scope, excerpt};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;
use zeroize::Zeroizing;

use crate::cors_origins::cors_origins;
use crate::source::Source;
use crate::upstream::{self, Upstream, UpstreamHeader};
use crate::values::list;
use crate::{Config, ConfigError, values};

const STORE: &str = "rodit-counts.db";

/// The `[gateway]` table, as [`Config::gateway`] gives it. A setting of the guard has the name of its
/// `GuardBuilder`'s method, and `None` leaves the guard's default.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
#[non_exhaustive]
pub struct GatewaySettings {
    #[serde(rename = "upstream", deserialize_with = "values::optional")]
    written_upstream: Option<Upstream>,
    /// The API's scheme, host, port and base path. The host of an API on a Unix socket is `localhost`.
    #[serde(skip)]
    pub upstream: Option<Uri>,
    /// The API's Unix socket, if it has one in place of a port.
    #[serde(skip)]
    pub upstream_socket: Option<PathBuf>,
    #[serde(deserialize_with = "upstream::headers")]
    pub(crate) upstream_headers: Vec<UpstreamHeader>,
    /// Whether the API gets the caller's `Host`, and not its own.
    #[serde(deserialize_with = "values::boolean")]
    pub preserve_host: bool,
    #[serde(rename = "api_keys", deserialize_with = "optional_boolean")]
    written_api_keys: Option<bool>,
    /// Whether an API key stands for a session, and for the holder's proof in the shop.
    #[serde(skip)]
    pub api_keys: bool,
    /// Whether a parameter may hold `%2F`.
    #[serde(deserialize_with = "values::boolean")]
    pub escaped_slashes: bool,
    /// Whether the API has a `POST /api/login` of its own.
    #[serde(deserialize_with = "values::boolean")]
    pub app_has_login: bool,
    /// The requests that each of these routes takes from a quota.
    #[serde(deserialize_with = "costs")]
    pub costs: BTreeMap<String, u32>,
    /// Whether a request that is answered with a 5xx keeps its cost.
    #[serde(deserialize_with = "values::boolean")]
    pub charge_errors: bool,
    /// A PEM file of further authorities for an `https` API, or of its own certificate.
    #[serde(deserialize_with = "optional_path")]
    pub upstream_ca: Option<PathBuf>,
    /// The proxy for which the gateway only checks requests, in place of an upstream.
    #[serde(deserialize_with = "values::optional")]
    pub forward_auth: Option<ForwardAuth>,
    /// The gateway's address.
    #[serde(deserialize_with = "values::socket_address")]
    pub listen: SocketAddr,
    /// The paths that need no token.
    #[serde(deserialize_with = "list")]
    pub public: Vec<String>,
    /// The routes that are refused, whatever a token holds.
    #[serde(deserialize_with = "list")]
    pub closed: Vec<String>,
    /// The ids of the tokens, and the accounts, that are refused and sold nothing.
    #[serde(deserialize_with = "list")]
    pub suspended: Vec<String>,
    /// Whether each request gets a line in the log.
    #[serde(deserialize_with = "values::boolean")]
    pub access_log: bool,
    /// The most connections that callers may have open.
    #[serde(deserialize_with = "values::connections")]
    pub max_connections: usize,
    /// The origins whose pages may call the API, as browsers send them, where a `*` stands for any text.
    /// `upstream` alone leaves CORS to the API.
    #[serde(deserialize_with = "cors_origins")]
    pub cors_origins: Vec<String>,
    /// How long a request may stand still before its reply begins.
    #[serde(deserialize_with = "values::seconds")]
    pub timeout: Duration,
    /// How long a reply's body or a WebSocket may stand still.
    #[serde(deserialize_with = "values::seconds")]
    pub stream_timeout: Duration,
    /// How long a stop waits for the requests under way.
    #[serde(deserialize_with = "values::seconds")]
    pub stop_timeout: Duration,
    /// The loopback address of the Prometheus metrics.
    #[serde(deserialize_with = "metrics_address")]
    pub metrics: Option<SocketAddr>,
    /// The file that keeps the counts, unless [Redis](Config::redis_url) does.
    #[serde(deserialize_with = "values::path")]
    pub store: PathBuf,
    #[serde(deserialize_with = "redis")]
    redis: Option<RedisUrl>,
    /// Whether buyers get webhooks.
    #[serde(deserialize_with = "values::boolean")]
    pub webhooks: bool,
    /// The private addresses that may receive them.
    #[serde(deserialize_with = "values::optional_networks")]
    pub webhook_networks: Option<Networks>,
    /// A PEM file of further authorities for their receivers.
    #[serde(deserialize_with = "optional_path")]
    pub webhook_ca: Option<PathBuf>,
    /// Where tokens are sold. Without it, it is `service.url`.
    #[serde(deserialize_with = "values::optional")]
    pub shop: Option<String>,
    /// The builder's `network`. Under that name, a misplaced top-level setting would pass for it.
    #[serde(deserialize_with = "values::optional")]
    pub network_name: Option<String>,
    /// The URLs at which clients reach the API. Without any, it is the gateway's own.
    #[serde(deserialize_with = "list")]
    pub origin: Vec<String>,
    /// Whether a login may name any origin.
    #[serde(deserialize_with = "values::boolean")]
    pub any_origin: bool,
    /// The longest time for which a change on chain can go unseen.
    #[serde(deserialize_with = "seconds_or_zero")]
    pub refresh: Option<Duration>,
    /// For how long tokens are still served during an outage of the chain.
    #[serde(deserialize_with = "seconds_or_zero")]
    pub outage_grace: Option<Duration>,
    /// The routes that take a narrower scope, each with one such scope.
    #[serde(deserialize_with = "scopes")]
    pub allow_scope: Vec<(String, Scope)>,
    /// The proxies in front of the gateway.
    #[serde(deserialize_with = "values::optional_networks")]
    pub trusted_proxies: Option<Networks>,
    #[serde(deserialize_with = "values::optional")]
    proxy_header: Option<HeaderName>,
    /// The address that is checked against `allowed_cidr` in place of the caller's.
    #[serde(deserialize_with = "values::optional")]
    pub api_address: Option<IpAddr>,
    /// The header in which the proxies give the caller's country.
    #[serde(deserialize_with = "values::optional")]
    pub country_header: Option<String>,
    /// A MaxMind-format file of countries.
    #[serde(deserialize_with = "optional_path")]
    pub country_database: Option<PathBuf>,
    /// How many sessions, and how many tokens, are cached.
    #[serde(deserialize_with = "values::optional")]
    pub cache_capacity: Option<usize>,
    /// How many reads of the chain failed logins may cause in 10 s.
    #[serde(deserialize_with = "values::optional")]
    pub unproven_reads: Option<u32>,
}

/// A proxy that asks the gateway about each request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForwardAuth {
    /// nginx, with `auth_request`.
    Nginx,
    /// Caddy.
    Caddy,
    /// Traefik, with its ForwardAuth middleware.
    Traefik,
}

impl FromStr for ForwardAuth {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "nginx" => Ok(Self::Nginx),
            "caddy" => Ok(Self::Caddy),
            "traefik" => Ok(Self::Traefik),
            _ => Err(r#"it must be "nginx", "caddy" or "traefik""#),
        }
    }
}

#[derive(Clone)]
enum RedisUrl {
    Written(String),
    Secret(Source),
}

impl Default for GatewaySettings {
    fn default() -> Self {
        Self {
            written_upstream: None,
            upstream: None,
            upstream_socket: None,
            upstream_headers: Vec::new(),
            preserve_host: false,
            written_api_keys: None,
            api_keys: false,
            escaped_slashes: false,
            app_has_login: false,
            costs: BTreeMap::new(),
            charge_errors: false,
            upstream_ca: None,
            forward_auth: None,
            listen: (Ipv4Addr::LOCALHOST, 8081).into(),
            public: Vec::new(),
            closed: Vec::new(),
            suspended: Vec::new(),
            access_log: false,
            max_connections: 10_000,
            cors_origins: Vec::new(),
            timeout: Duration::from_secs(60),
            stream_timeout: Duration::from_secs(3600),
            stop_timeout: Duration::from_secs(8),
            metrics: None,
            store: STORE.into(),
            redis: None,
            webhooks: true,
            webhook_networks: None,
            webhook_ca: None,
            shop: None,
            network_name: None,
            origin: Vec::new(),
            any_origin: false,
            refresh: None,
            outage_grace: None,
            allow_scope: Vec::new(),
            trusted_proxies: None,
            proxy_header: None,
            api_address: None,
            country_header: None,
            country_database: None,
            cache_capacity: None,
            unproven_reads: None,
        }
    }
}

impl GatewaySettings {
    /// Keeps the counts in `folder`, and drops what only a public gateway has.
    pub(crate) fn make_local(&mut self, folder: &Path) {
        self.listen.set_ip(Ipv4Addr::LOCALHOST.into());
        (self.store, self.redis) = (folder.join(STORE), None);
        (self.shop, self.network_name) = (None, None);
        if self.forward_auth.is_none() {
            self.origin.clear();
        }
    }

    /// `trusted_proxies` with `proxy_header`.
    pub fn proxies(&self) -> Proxies {
        values::proxies(self.trusted_proxies.clone(), self.proxy_header.clone())
    }

    /// `suspended`, as a server checks it.
    ///
    /// # Errors
    /// If an entry is neither a token's id nor an account.
    pub fn suspension(&self) -> Result<Suspended, ConfigError> {
        Suspended::new(&self.suspended)
            .map_err(|why| ConfigError::new("gateway.suspended", why.message()))
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        let refuse = |setting, cause| Err(ConfigError::new(setting, cause));
        self.suspension()?;
        if self.redis.is_some() && self.store.as_os_str() != STORE {
            return refuse("gateway.store", "it has no effect beside redis");
        }
        if self.proxy_header.is_some() && self.trusted_proxies.is_none() {
            return refuse("gateway.proxy_header", "it has no effect without trusted_proxies");
        }
        if self.any_origin && !self.origin.is_empty() {
            return refuse("gateway.any_origin", "it has no effect beside origin");
        }
        let for_a_proxy = [
            ("gateway.upstream_headers", !self.upstream_headers.is_empty()),
            ("gateway.preserve_host", self.preserve_host),
            ("gateway.cors_origins", self.cors_origins == ["upstream"]),
        ];
        if let Some((setting, _)) =
            for_a_proxy.iter().find(|it| it.1 && self.forward_auth.is_some())
        {
            return refuse(setting, "with forward_auth the proxy calls the API, so set this there");
        }
        if self.forward_auth.is_some() && self.trusted_proxies.is_none() {
            let cause = r#"name the proxy's address too, as in trusted_proxies = ["127.0.0.1"]"#;
            return refuse("gateway.forward_auth", cause);
        }
        if self.forward_auth.is_some() && self.origin.is_empty() && !self.any_origin {
            let cause = r#"name the proxy's URL too, as in origin = "https://api.example.com""#;
            return refuse("gateway.forward_auth", cause);
        }
        Ok(())
    }
}

impl fmt::Debug for GatewaySettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("GatewaySettings");
        shown
            .field("upstream", &self.upstream)
            .field("listen", &self.listen)
            .finish_non_exhaustive()
    }
}

impl Config {
    /// The `[gateway]` table, with its paths resolved.
    pub fn gateway(&self) -> GatewaySettings {
        let mut settings = self.schema.gateway.clone();
        if let Some(Upstream { url, socket }) = settings.written_upstream.take() {
            (settings.upstream, settings.upstream_socket) = (Some(url), socket);
        }
        let GatewaySettings {
            store,
            upstream_socket,
            upstream_ca,
            webhook_ca,
            country_database,
            ..
        } = &mut settings;
        let optional = [upstream_socket, upstream_ca, webhook_ca, country_database];
        for path in optional.into_iter().flatten().chain([store]) {
            *path = values::resolve(path, &self.folder);
        }
        settings.outage_grace = settings.outage_grace.or(self.schema.outage_grace);
        settings.api_keys = settings.written_api_keys.unwrap_or(self.schema.api_keys);
        settings.shop = settings.shop.or_else(|| self.schema.service.url.clone());
        settings
    }

    /// The file that records that a gateway has counted under these settings, if they are from a file.
    pub fn counts_record(&self) -> Option<PathBuf> {
        self.file.as_ref().map(|file| file.with_extension("counted"))
    }

    /// Has the gateway pass requests to the API at `url`.
    ///
    /// # Errors
    /// If `url` is not one that `gateway.upstream` takes.
    pub fn with_upstream(mut self, url: &str) -> Result<Self, ConfigError> {
        let upstream = url.parse().map_err(|cause| ConfigError::new("upstream", cause))?;
        self.schema.gateway.written_upstream = Some(upstream);
        Ok(self)
    }

    /// Has the gateway listen on this port, at the address in the file.
    #[must_use]
    pub fn with_gateway_port(mut self, port: u16) -> Self {
        self.schema.gateway.listen.set_port(port);
        self
    }

    /// Loads the URL of the Redis that the gateways share, if there is one.
    ///
    /// # Errors
    /// If its file, variable or command gives no URL.
    pub fn redis_url(&self) -> Result<Option<Zeroizing<String>>, ConfigError> {
        match &self.schema.gateway.redis {
            None => Ok(None),
            Some(RedisUrl::Written(url)) => Ok(Some(url.clone().into())),
            Some(RedisUrl::Secret(source)) => source
                .read(&self.folder)
                .map(Some)
                .map_err(|cause| ConfigError::new("gateway.redis", cause)),
        }
    }
}

fn optional_boolean<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<bool>, D::Error> {
    values::boolean(deserializer).map(Some)
}

fn optional_path<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<PathBuf>, D::Error> {
    values::path(deserializer).map(Some)
}

fn costs<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeMap<String, u32>, D::Error> {
    let mut costs = BTreeMap::new();
    for (route, cost) in BTreeMap::<String, Value>::deserialize(deserializer)? {
        let refuse = |cause| Error::custom(format!("{} {cause}", excerpt(&route)));
        let cost = values::text(cost).ok().and_then(|text| text.parse().ok());
        let cost = cost
            .ok_or_else(|| refuse("must cost a whole number of requests, from 0 to 4294967295"))?;
        let key = match route.trim().split_once(char::is_whitespace) {
            Some((method, path)) if !method.starts_with('/') => {
                format!("{} {}", method.to_ascii_uppercase(), path.trim_start())
            }
            _ => route.trim().to_owned(),
        };
        if costs.insert(key, cost).is_some() {
            return Err(refuse("is given twice; remove one"));
        }
    }
    Ok(costs)
}

/// A port alone is one on 127.0.0.1.
fn metrics_address<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<SocketAddr>, D::Error> {
    let text = values::text(deserializer)?;
    let on_loopback = |port: u16| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    match text.parse().map(on_loopback).or_else(|_| text.parse()) {
        Ok(address) if address.ip().is_loopback() => Ok(Some(address)),
        _ => Err(Error::custom("it must be a port, or a loopback address such as 127.0.0.1:9464")),
    }
}

pub(crate) fn seconds_or_zero<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Duration>, D::Error> {
    match values::text(deserializer)? {
        zero if zero == "0" => Ok(Some(Duration::ZERO)),
        text => {
            values::optional_seconds(Value::String(text)).map_err(|it| Error::custom(it.message()))
        }
    }
}

fn redis<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<RedisUrl>, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::String(url) if url.contains('@') || url.contains("pass=") => Err(Error::custom(
            r#"a URL with a password does not belong in this file; write { env = "REDIS_URL" }"#,
        )),
        Value::String(url) => Ok(Some(RedisUrl::Written(url.trim().to_owned()))),
        source => match Source::deserialize(source) {
            Ok(source) => Ok(Some(RedisUrl::Secret(source))),
            Err(error) => Err(Error::custom(error.message())),
        },
    }
}

/// Scopes have the names that `Rodit-Scope` gives them.
fn scopes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(String, Scope)>, D::Error> {
    #[derive(Deserialize)]
    struct Names(#[serde(deserialize_with = "list")] Vec<String>);

    let mut allowed = Vec::new();
    for (route, Names(names)) in BTreeMap::<String, Names>::deserialize(deserializer)? {
        for name in names {
            let scope = match name.to_ascii_lowercase().as_str() {
                "properties" | "-" => Scope::Properties,
                "entity" => Scope::Entity,
                _ => return Err(Error::custom(r#"a scope must be "properties" or "entity""#)),
            };
            allowed.push((route.trim().to_owned(), scope));
        }
    }
    Ok(allowed)
}
