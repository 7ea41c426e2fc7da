//! Starting and stopping the gateway.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use rodit_config::{Config, ConfigError, GatewaySettings, Key};
use rodit_sdk::guard::ChainSource;
use rodit_sdk::{LocalKey, TokenId};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::cors::Cors;
use crate::handler::{Handler, Mode};
use crate::metrics::Metrics;
use crate::notices::Notices;
use crate::public::PublicPaths;
use crate::upstream::Upstream;
use crate::{guard_settings, listener};

/// A gateway that has its port and has checked its server token. The [crate] shows it in use.
pub struct Gateway {
    handler: Arc<Handler>,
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

    /// As [`Self::bind`], but takes only `[gateway]` from `config`, and reads tokens from `source`.
    ///
    /// # Errors
    /// If a setting is wrong, a port or the store cannot be had, or the server token is of no use.
    pub async fn bind_with(
        config: &Config,
        source: impl ChainSource + Clone,
        server_id: TokenId,
        key: LocalKey,
    ) -> Result<Self, ConfigError> {
        let settings = config.gateway();
        let public = PublicPaths::new(&settings.public)?;
        let (listener, address) = listener::bind("gateway.listen", settings.listen)?;
        let (url, mode) = (url_of(address), mode(&settings, address)?);
        let metrics = match settings.metrics {
            Some(address) => {
                let (listener, address) = listener::bind("gateway.metrics", address)?;
                Some((listener, url_of(address) + "/metrics"))
            }
            None => None,
        };
        if settings.origin.is_empty() && !settings.any_origin && !address.ip().is_loopback() {
            tracing::warn!(
                "only a login at {url} will work; name the public URL in gateway.origin"
            );
        }
        let guard =
            guard_settings::build(config, source.clone(), server_id, key.clone(), &url).await?;
        let counters = Metrics::new();
        let notices =
            settings.webhooks.then(|| Notices::new(&settings, &guard, source, key, &counters));
        let handler = Handler {
            own_routes: guard.login_router(),
            guard,
            mode,
            public,
            cors: Cors::new(&settings.cors_origins),
            metrics: counters,
            notices: notices.transpose()?,
            settings,
        };
        Ok(Self { handler: Arc::new(handler), listener, url, metrics })
    }

    /// Where the gateway listens, such as `http://127.0.0.1:8081`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Where Prometheus can read the metrics, if `[gateway]` gives them a port.
    pub fn metrics_url(&self) -> Option<&str> {
        self.metrics.as_ref().map(|(_, url)| url.as_str())
    }

    /// Serves until `shutdown` completes, then lets the requests under way finish and saves the counts.
    ///
    /// # Errors
    /// If the last counts cannot be saved.
    pub async fn serve(self, shutdown: impl Future<Output = ()>) -> Result<(), ConfigError> {
        let Self { handler, listener, metrics, .. } = self;
        // Dropping the set stops these tasks.
        let mut background = JoinSet::new();
        if let Some((listener, _)) = metrics {
            background.spawn(handler.metrics.serve(listener));
        }
        if let Mode::Proxy(upstream) = &handler.mode {
            background.spawn(upstream.clone().close_idle_links());
        }
        if let Some(notices) = &handler.notices {
            background.spawn(notices.clone().run());
        }
        let (stopping, is_stopping) = oneshot::channel();
        let requests = listener::serve(listener, &handler, async {
            shutdown.await;
            _ = stopping.send(());
        });
        let deliveries = async {
            if let (Some(notices), Ok(())) = (&handler.notices, is_stopping.await) {
                _ = timeout(handler.settings.stop_timeout, notices.finish()).await;
            }
        };
        tokio::join!(requests, deliveries);
        background.shutdown().await;
        handler.guard.flush().await.map_err(|error| ConfigError::caused_by("gateway.store", error))
    }
}

impl fmt::Debug for Gateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gateway").field("url", &self.url).finish_non_exhaustive()
    }
}

fn mode(settings: &GatewaySettings, address: SocketAddr) -> Result<Mode, ConfigError> {
    let refuse = |cause| Err(ConfigError::new("gateway.upstream", cause));
    match (&settings.upstream, settings.forward_auth) {
        (Some(url), None) => {
            let upstream = Upstream::new(url, settings)?;
            if upstream.is_at(address) {
                return refuse("it is the gateway's own address; give the gateway another --port");
            }
            Ok(Mode::Proxy(Arc::new(upstream)))
        }
        (None, Some(proxy)) => Ok(Mode::ForwardAuth(proxy)),
        (Some(_), Some(_)) => {
            refuse("with forward_auth the proxy calls the API; remove one of them")
        }
        (None, None) => refuse("name your API, as in --upstream http://127.0.0.1:3000"),
    }
}

fn url_of(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}
