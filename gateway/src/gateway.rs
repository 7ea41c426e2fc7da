//! Starting and stopping the gateway.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use rodit_config::{Config, ConfigError, Key};
use rodit_sdk::chain::{AnySource, ChainSource};
use rodit_sdk::{LocalKey, Signer, TokenId};
use tokio::net::TcpListener;
use tokio::sync::{Mutex, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::handler::{Handler, Rules};
use crate::listener::url_of;
use crate::metrics::Metrics;
use crate::notices::Notices;
use crate::reload::{Reloader, Running};
use crate::{background, counts, guard_settings, listener};

/// How long after a stop begins the store is handed to the next gateway, whatever is still open.
const HANDOVER: Duration = Duration::from_secs(1);

/// A gateway that has its port and has checked its server token. The [crate] shows it in use.
pub struct Gateway {
    reloader: Reloader,
    listener: TcpListener,
    url: String,
    metrics: Option<(TcpListener, String)>,
}

impl Gateway {
    /// Prepares a gateway for the contract, server token and server key of `config`.
    ///
    /// # Errors
    /// If the server's token or key cannot be loaded, and as [`Self::bind_with`].
    pub async fn bind(config: &Config) -> Result<Self, ConfigError> {
        let (server_id, key) = (config.server_token().id()?, config.key(Key::Server)?);
        Self::bind_with(config, config.contract()?, server_id, key).await
    }

    /// As [`Self::bind`], but serves on `listener`, such as one that systemd keeps open through a restart.
    ///
    /// # Errors
    /// As [`Self::bind`].
    pub async fn on(listener: TcpListener, config: &Config) -> Result<Self, ConfigError> {
        let (server_id, key) = (config.server_token().id()?, config.key(Key::Server)?);
        Self::start(listener, config, AnySource::new(config.contract()?), server_id, key).await
    }

    /// As [`Self::bind`], but takes only `[gateway]` from `config`, and reads tokens from `source`.
    ///
    /// It starts even if the chain cannot be reached, and waits a moment for a gateway that is stopping.
    ///
    /// # Errors
    /// If a setting is wrong, a port or the store cannot be had, or the server token is of no use.
    pub async fn bind_with(
        config: &Config,
        source: impl ChainSource + Clone,
        server_id: TokenId,
        key: LocalKey,
    ) -> Result<Self, ConfigError> {
        let (listener, _) = listener::bind("gateway.listen", config.gateway().listen).await?;
        Self::start(listener, config, AnySource::new(source), server_id, key).await
    }

    async fn start(
        listener: TcpListener,
        config: &Config,
        source: AnySource,
        server_id: TokenId,
        key: LocalKey,
    ) -> Result<Self, ConfigError> {
        let settings = config.gateway();
        let address =
            listener.local_addr().map_err(|error| ConfigError::new("gateway.listen", error))?;
        let (url, rules) = (url_of(address), Rules::new(config, address)?);
        let metrics = match settings.metrics {
            Some(address) => {
                let (listener, address) = listener::bind("gateway.metrics", address).await?;
                Some((listener, url_of(address) + "/metrics"))
            }
            None => None,
        };
        if settings.origin.is_empty() && !settings.any_origin && !address.ip().is_loopback() {
            tracing::warn!(
                "only a login at {url} will work; name the public URL in gateway.origin"
            );
        }
        counts::check_not_lost(config, source.contract(), server_id).await?;
        let guard =
            guard_settings::builder(config, source.clone(), server_id, key.clone(), address);
        let guard = match config.redis_url()? {
            Some(url) => guard.redis(url.as_str()),
            None => guard.store_file(&settings.store),
        };
        let guard = guard.build().await.map_err(guard_settings::explain)?;
        counts::record(config, server_id)?;

        let (counters, public_key) = (Arc::new(Metrics::new()), key.public_key());
        let notices = settings
            .webhooks
            .then(|| Notices::new(&settings, &guard, source.clone(), key, &counters));
        let handler = Handler::new(rules, guard, counters.clone(), notices.transpose()?);
        let reloader = Reloader(Arc::new(Running {
            current: watch::Sender::new(Arc::new(handler)),
            key: Mutex::new(public_key),
            started: config.clone(),
            source,
            server_id,
            address,
        }));
        Ok(Self { reloader, listener, url, metrics })
    }

    /// A handle with which to change its settings while it serves.
    pub fn reloader(&self) -> Reloader {
        self.reloader.clone()
    }

    /// Where the gateway listens, such as `http://127.0.0.1:8081`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Where Prometheus can read the metrics, if `[gateway]` gives them a port.
    pub fn metrics_url(&self) -> Option<&str> {
        self.metrics.as_ref().map(|(_, url)| url.as_str())
    }

    /// Serves until `shutdown` completes. It then closes its port, hands its store over within a second,
    /// and lets the requests under way finish.
    ///
    /// # Errors
    /// If the last counts cannot be saved, or a task that it depends on dies.
    pub async fn serve(self, shutdown: impl Future<Output = ()>) -> Result<(), ConfigError> {
        let Self { reloader, listener, metrics, .. } = self;
        let current = reloader.0.current.subscribe();
        let first = current.borrow().clone();
        // Dropping the set stops these tasks.
        let mut tasks = JoinSet::new();
        if let Some((listener, _)) = metrics {
            tasks.spawn(first.metrics.serve(listener));
        }
        tasks.spawn(background::close_idle_links(current.clone()));
        let mut notices = JoinSet::new();
        notices.spawn(background::send_notices(current.clone()));

        let (stop, stopping) = oneshot::channel();
        let (ended, has_ended) = oneshot::channel();
        let requests = async {
            listener::serve(listener, current.clone(), async { _ = stopping.await }).await;
            _ = ended.send(());
        };
        let supervise = async {
            let dead = tokio::select! {
                () = shutdown => None,
                () = first.guard.stopped() => Some("the thread that saves the counts"),
                _ = tasks.join_next() => Some("a task of the gateway"),
                _ = notices.join_next() => Some("the task that sends webhooks"),
            };
            _ = stop.send(());
            tasks.shutdown().await;
            let last = current.borrow().clone();
            let deliveries = async {
                if let Some(notices) = &last.notices {
                    notices.finish().await;
                }
            };
            _ = timeout(HANDOVER, async { tokio::join!(has_ended, deliveries) }).await;
            notices.shutdown().await;
            let saved = last.guard.close().await;
            match dead {
                Some(task) => {
                    Err(ConfigError::new("gateway", format!("{task} has died; start it again")))
                }
                None => saved.map_err(|error| ConfigError::caused_by("gateway.store", error)),
            }
        };
        tokio::join!(requests, supervise).1
    }
}

impl fmt::Debug for Gateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gateway").field("url", &self.url).finish_non_exhaustive()
    }
}
