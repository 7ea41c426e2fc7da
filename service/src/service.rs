//! Starting, reloading and stopping the service.

use std::fmt;
use std::sync::Arc;

use axum::Router;
use rodit_sdk::unix_now;
use rodit_sdk::web::{accept, most_connections};
use tokio::net::TcpListener;
use tokio::sync::{Mutex, watch};

use crate::site::{Clock, Site};
use crate::{Config, ConfigError, connection};

/// The signers that a [`Config`] enables, with their pages. The crate's example shows it in use.
#[must_use]
pub struct Service(Arc<Running>);

/// Gives a [`Service`] new settings. No connection is closed.
#[derive(Clone)]
pub struct Reloader(Arc<Running>);

struct Running {
    current: watch::Sender<Arc<Site>>,
    /// The routes that were merged in, which each reload merges again.
    merged: parking_lot::Mutex<Router>,
    reloading: Mutex<()>,
    started: Config,
    clock: Clock,
}

impl Service {
    /// Loads the key of each enabled role, and checks on chain that the signers can sign.
    ///
    /// # Errors
    /// If no role is enabled, a key or a setting is missing or wrong, or the chain cannot be read.
    pub async fn new(config: &Config) -> Result<Self, ConfigError> {
        Self::with_clock(config, unix_now).await
    }

    /// As [`Self::new`], but clients are priced and signed at the Unix time that `clock` gives. It is
    /// for a test that moves a local chain's clock.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub async fn with_clock(
        config: &Config,
        clock: impl Fn() -> u64 + Send + Sync + 'static,
    ) -> Result<Self, ConfigError> {
        let clock: Clock = Arc::new(clock);
        Ok(Self::of(Site::load(config, clock.clone(), None).await?, config, clock))
    }

    /// A service for when the chain cannot be reached. It answers 503 until it is
    /// [reloaded](Self::reloader).
    ///
    /// # Errors
    /// As [`Self::new`], as far as that shows without the chain.
    pub fn waiting(config: &Config) -> Result<Self, ConfigError> {
        Ok(Self::of(Site::waiting(config, unix_now())?, config, Arc::new(unix_now)))
    }

    fn of(site: Site, config: &Config, clock: Clock) -> Self {
        Self(Arc::new(Running {
            current: watch::Sender::new(Arc::new(site)),
            merged: parking_lot::Mutex::default(),
            reloading: Mutex::default(),
            started: config.clone(),
            clock,
        }))
    }

    /// Serves `routes` on the same port. They get the peer's address as axum's `ConnectInfo`.
    ///
    /// # Panics
    ///
    /// If one of them is also the service's.
    pub fn merge(self, routes: Router) -> Self {
        self.0.current.send_modify(|site| *site = Arc::new(site.merge(routes.clone())));
        let earlier = std::mem::take(&mut *self.0.merged.lock());
        *self.0.merged.lock() = earlier.merge(routes);
        self
    }

    /// A handle with which to change its settings while it serves.
    pub fn reloader(&self) -> Reloader {
        Reloader(self.0.clone())
    }

    /// Serves until `shutdown` completes, then finishes the requests and the mints under way.
    pub async fn serve(self, listener: TcpListener, shutdown: impl Future<Output = ()>) {
        let current = self.0.current.subscribe();
        let most = most_connections(self.0.started.service().max_connections(), 1);
        let serve =
            |stream, peer, seat, stop| connection::serve(stream, peer, seat, current.clone(), stop);
        accept(listener, most, shutdown, serve).await;
        let portal = current.borrow().portal.clone();
        if let Some(portal) = portal {
            portal.drain().await;
        }
    }
}

impl Reloader {
    /// Puts `config` in force, with its plans, prices and keys. Returns the names of the settings that
    /// have changed and need a restart.
    ///
    /// # Errors
    /// As [`Service::new`]. The old settings then stay.
    pub async fn reload(&self, config: &Config) -> Result<Vec<&'static str>, ConfigError> {
        let Running { current, merged, reloading, started, clock } = &*self.0;
        let _reloading = reloading.lock().await;
        let portal = current.borrow().portal.clone();
        let site = Site::load(config, clock.clone(), portal.as_deref()).await?;
        let site = site.merge(merged.lock().clone());
        current.send_replace(Arc::new(site));
        let (old, new) = (started.service(), config.service());
        let differences = [
            ("service.listen", started.listen() != config.listen()),
            ("service.max_connections", old.max_connections() != new.max_connections()),
            ("service.budget", portal.is_some() && old.budget() != new.budget()),
            ("service.store", portal.is_some() && started.budget_file() != config.budget_file()),
        ];
        Ok(differences.into_iter().filter_map(|(name, differs)| differs.then_some(name)).collect())
    }
}

impl fmt::Debug for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Service").finish_non_exhaustive()
    }
}

impl fmt::Debug for Reloader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reloader").finish_non_exhaustive()
    }
}
