//! The guard's settings.

mod start;

use std::net::IpAddr;
use std::time::Duration;

use rodit_core::{Checkpoint, Scope, TokenChain, TokenId, excerpt};

use super::blocks::texts;
use super::endpoints::Discovery;
use super::location::LocationCheck;
use super::routing::Routing;
use super::{ChainSource, Proxies};
use crate::chain::Priority;
use crate::chain::follow::{Follower, Settings};
use crate::clock::Clock;
use crate::login::message;
use crate::{AnySigner, Signer};

/// Why there is no [`Guard`](super::Guard).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The chain could not be read.
    #[error("the server token could not be read: {0}")]
    Chain(Box<dyn std::error::Error + Send + Sync>),
    /// The token is not a live server, or the key is not its key.
    #[error("the guard cannot speak for its server token: {0}")]
    Server(String),
    /// A setting is wrong, or what it names cannot be used.
    #[error("{name}: {cause}")]
    Setting {
        /// The builder's method.
        name: &'static str,
        /// What is wrong.
        cause: String,
    },
}

impl BuildError {
    pub(super) fn setting(name: &'static str, cause: impl ToString) -> Self {
        Self::Setting { name, cause: cause.to_string() }
    }
}

/// Settings of a [`Guard`](super::Guard). Only [`Self::origin`] is required.
#[must_use]
pub struct GuardBuilder {
    server_id: TokenId,
    signer: AnySigner,
    cache: Settings,
    saved: Option<(Checkpoint, Vec<TokenChain>)>,
    location: LocationCheck,
    routing: Routing,
    origins: Vec<String>,
    any_origin: bool,
    app_has_login: bool,
    takes_api_keys: bool,
    start_during_outage: bool,
    closed: Vec<String>,
    suspended: Vec<String>,
    discovery: Discovery,
    country_header: Option<String>,
    #[cfg(feature = "geoip")]
    country_database: Option<std::path::PathBuf>,
    #[cfg(feature = "redis")]
    redis: Option<String>,
    #[cfg(feature = "store")]
    store_file: Option<std::path::PathBuf>,
}

impl GuardBuilder {
    pub(super) fn new(source: impl ChainSource, id: TokenId, key: impl Signer + 'static) -> Self {
        let network = source.follow().map(|it| it.network().with_priority(Priority::Anonymous));
        Self {
            server_id: id,
            signer: AnySigner::new(key),
            cache: Settings::new(Follower::of(source)),
            saved: None,
            location: LocationCheck::default(),
            routing: Routing::default(),
            origins: Vec::new(),
            any_origin: false,
            app_has_login: false,
            takes_api_keys: false,
            start_during_outage: false,
            closed: Vec::new(),
            suspended: Vec::new(),
            discovery: Discovery { network, ..Discovery::default() },
            country_header: None,
            #[cfg(feature = "geoip")]
            country_database: None,
            #[cfg(feature = "redis")]
            redis: None,
            #[cfg(feature = "store")]
            store_file: None,
        }
    }

    /// The longest time for which a change on chain can go unseen. Default: 30 s.
    ///
    /// A guard that follows the contract's change log normally sees a change within 3 s. Without a
    /// log, each token in use costs about one read in this time. Zero asks the chain for every request.
    pub fn refresh(mut self, time: Duration) -> Self {
        self.cache.refresh = time;
        self
    }

    /// For how long after the chain's last answer a token is still served during an outage. A
    /// revocation in that time goes unseen. Default: no longer than [`Self::refresh`].
    ///
    /// With a grace, the guard follows the chain even while no request comes.
    pub fn outage_grace(mut self, time: Duration) -> Self {
        self.cache.grace = time;
        self
    }

    /// Whether to start although the chain cannot be reached. The guard then serves the tokens in its
    /// store for what is left of [the grace](Self::outage_grace), and answers 503 to the rest. Default: no.
    pub fn start_during_outage(self, start_during_outage: bool) -> Self {
        Self { start_during_outage, ..self }
    }

    /// Refuses these routes, such as `/admin/{*path}` or `DELETE /pets/{id}`, whatever a token holds.
    /// [`Guard::set_closed`](super::Guard::set_closed) changes them later.
    pub fn closed(self, routes: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { closed: texts(routes), ..self }
    }

    /// Refuses the tokens with these ids, and those that these accounts hold.
    /// [`Guard::set_suspended`](super::Guard::set_suspended) changes them later.
    pub fn suspended(self, entries: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { suspended: texts(entries), ..self }
    }

    /// Lets tokens with the narrower `scope` call `route`, spelled as in the server token. Its
    /// handler must then honour [`Caller::scope`](super::Caller::scope). Otherwise only `+` passes.
    pub fn allow_scope(mut self, route: &str, scope: Scope) -> Self {
        self.routing.narrower.entry(route.into()).or_default().push(scope);
        self
    }

    /// Has a request to `route`, spelled as in the server token, take `cost` requests from the quota. The
    /// route may be narrowed to one method. A reply's `Rodit-Cost` header can lower the cost. Default: 1.
    pub fn cost(mut self, route: &str, cost: u32) -> Self {
        self.routing.costs.set(route, cost);
        self
    }

    /// Whether a request that is answered with a 5xx keeps its cost. It counts against its route's rate
    /// either way. Default: no.
    pub fn charge_errors(mut self, charge: bool) -> Self {
        self.routing.costs.charge_errors = charge;
        self
    }

    /// Whether a parameter may hold `%2F`, as the names of models and packages do. Default: no.
    pub fn escaped_slashes(mut self, allow: bool) -> Self {
        self.routing.escaped_slashes = allow;
        self
    }

    /// Honours `{name}` routes where axum has matched no route: in front of a fallback, a nested
    /// service or a whole router. The guard cannot see the handlers there, so every literal path
    /// that a pattern would cover must be a route of the server token. Default: no.
    pub fn unrouted_patterns(mut self, honour: bool) -> Self {
        self.routing.unrouted_patterns = honour;
        self
    }

    /// Names an origin at which clients reach this API, such as `https://api.example`. A login that is
    /// addressed to none of those named is refused, so another host cannot relay one.
    pub fn origin(mut self, origin: impl Into<String>) -> Self {
        self.origins.push(origin.into());
        self
    }

    /// Accepts a login for any origin, if [`Self::origin`] names none. Any host to which a client is
    /// led can then relay its login and take the session.
    pub fn any_origin(self) -> Self {
        Self { any_origin: true, ..self }
    }

    /// Whether the app has a `POST /api/login` of its own. The guard's login is then at
    /// `/api/rodit/login`, where the SDK's client and `rodit call` look next. Default: no.
    pub fn app_has_login(self, app_has_login: bool) -> Self {
        Self { app_has_login, ..self }
    }

    /// Whether an [`ApiKey`](crate::ApiKey) stands for a session. It outlives `jwt_duration`, and every
    /// other check applies. The app never sees it. Default: no.
    pub fn api_keys(self, takes_api_keys: bool) -> Self {
        Self { takes_api_keys, ..self }
    }

    /// The URL at which this API's tokens are sold, for the resource's OAuth document, for a 401 and for
    /// the refusal of a spent quota. Default: none.
    pub fn shop(mut self, url: impl Into<String>) -> Self {
        self.discovery.shop = Some(url.into());
        self
    }

    /// The network that the resource's OAuth document names, such as `mainnet`. Default: what the
    /// contract's node calls it, and none for another [`ChainSource`].
    pub fn network(mut self, name: impl Into<String>) -> Self {
        self.discovery.network_name = name.into().into();
        self
    }

    /// Believes these proxies about the caller's address and country. Default: none.
    pub fn proxies(mut self, proxies: Proxies) -> Self {
        self.location.proxies = proxies;
        self
    }

    /// Checks `allowed_cidr` against `address`, the API's own, and not against the caller's.
    pub fn api_address(mut self, address: IpAddr) -> Self {
        self.location.api_address = Some(address);
        self
    }

    /// Takes the caller's country from this header, which the [proxies](Self::proxies) must always
    /// overwrite.
    pub fn country_header(self, name: impl Into<String>) -> Self {
        Self { country_header: Some(name.into()), ..self }
    }

    /// Takes the caller's country from this MaxMind-format file, where no header gives it.
    #[cfg(feature = "geoip")]
    pub fn country_database(self, path: impl Into<std::path::PathBuf>) -> Self {
        Self { country_database: Some(path.into()), ..self }
    }

    /// Keeps counters and nonces in the Redis at `url`, and not in this process's memory.
    #[cfg(feature = "redis")]
    pub fn redis(self, url: impl Into<String>) -> Self {
        Self { redis: Some(url.into()), ..self }
    }

    /// Keeps counts in a SQLite file at `path`, so that a restart resets nothing. The file is created
    /// if it is missing, and serves one process at a time. Call [`Guard::flush`](super::Guard::flush) before exiting.
    #[cfg(feature = "store")]
    pub fn store_file(self, path: impl Into<std::path::PathBuf>) -> Self {
        Self { store_file: Some(path.into()), ..self }
    }

    /// How many sessions, and how many tokens, are cached. A token counts once more for each KiB of
    /// its text. An eviction costs a signature check or a read, and no more. Default: 200,000.
    pub fn cache_capacity(mut self, entries: usize) -> Self {
        self.cache.capacity = entries;
        self
    }

    /// How many reads of the chain failed logins may cause in 10 s: so many for unknown ids, and so
    /// many for known ones. One address may cause half of them. Default: 100.
    ///
    /// It applies only without a change log. With one, such reads share a few batches a second.
    pub fn unproven_reads(mut self, reads: u32) -> Self {
        self.cache.unproven_reads = reads;
        self
    }

    /// Starts with these `tokens` cached, and follows the change log from `at`, so that only those
    /// that have changed since are read. Each must have been read from this contract at `at` or later.
    pub fn start_from(self, at: Checkpoint, tokens: impl IntoIterator<Item = TokenChain>) -> Self {
        Self { saved: Some((at, tokens.into_iter().collect())), ..self }
    }

    /// Reads Unix seconds from `clock` in place of [the network's](crate::chain::NetworkBuilder::clock).
    /// Refreshes follow tokio's.
    pub fn clock(mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) -> Self {
        self.cache.clock = Clock::new(clock);
        self
    }

    fn resolve_settings(&mut self) -> Result<(), BuildError> {
        let setting = |name, cause: &str| BuildError::setting(name, cause);
        if self.cache.capacity == 0 {
            return Err(setting("cache_capacity", "it must be at least 1"));
        }
        if self.cache.unproven_reads == 0 {
            return Err(setting("unproven_reads", "it must be at least 1, or nobody can log in"));
        }
        if self.origins.is_empty() && !self.any_origin {
            return Err(setting("origin", "name the URL at which clients reach this API"));
        }
        for origin in &mut self.origins {
            let url = message::parse_base(origin).map_err(|cause| setting("origin", cause))?;
            *origin = url.origin().ascii_serialization();
        }
        if let Some(url) = &mut self.discovery.shop {
            message::parse_base(url).map_err(|cause| setting("shop", cause))?;
            *url = url.trim().to_owned();
        }
        if self.discovery.network_name.get().is_some_and(|name| name.trim().is_empty()) {
            return Err(setting("network", "it must be a name, such as mainnet"));
        }
        #[cfg(all(feature = "redis", feature = "store"))]
        if self.redis.is_some() && self.store_file.is_some() {
            return Err(setting(
                "store_file",
                "counts are kept in a file or in Redis; set only one",
            ));
        }
        if let Some(name) = &self.country_header {
            if self.location.proxies.trusted.is_none() {
                return Err(setting("country_header", "it counts only from proxies; name them"));
            }
            let invalid =
                |_| setting("country_header", &(excerpt(name) + " is not a header's name"));
            self.location.country_header = Some(name.parse().map_err(invalid)?);
        }
        #[cfg(feature = "geoip")]
        if let Some(path) = &self.country_database {
            let invalid = |cause| setting("country_database", &format!("{path:?}: {cause}"));
            self.location.country_database =
                Some(maxminddb::Reader::open_readfile(path).map_err(invalid)?);
        }
        Ok(())
    }
}
