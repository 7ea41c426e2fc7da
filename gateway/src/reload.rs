//! Putting new settings in force while the gateway runs.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use rodit_config::{Config, ConfigError};
use rodit_sdk::chain::AnySource;
use rodit_sdk::{LocalKey, PublicKey, Signer, TokenId};
use tokio::sync::{Mutex, watch};

use crate::guard_settings;
use crate::handler::{Handler, Rules};
use crate::notices::Notices;

/// Gives a [`Gateway`](crate::Gateway) new settings. No connection is closed, and no count is lost.
#[derive(Clone)]
pub struct Reloader(pub(crate) Arc<Running>);

pub(crate) struct Running {
    pub(crate) current: watch::Sender<Arc<Handler>>,
    /// The server's key that is in force. Its lock is held through a reload.
    pub(crate) key: Mutex<PublicKey>,
    pub(crate) started: Config,
    pub(crate) source: AnySource,
    pub(crate) server_id: TokenId,
    pub(crate) address: SocketAddr,
}

impl Reloader {
    /// Puts `[gateway]` of `config` in force, with `key` as the server's key. Returns the names of the
    /// settings that have changed and need a restart.
    ///
    /// # Errors
    /// If a setting is wrong, or the chain shows another key. The old settings then stay.
    pub async fn reload(
        &self,
        config: &Config,
        key: LocalKey,
    ) -> Result<Vec<&'static str>, ConfigError> {
        let Running { current, started, source, server_id, address, .. } = &*self.0;
        let mut key_in_force = self.0.key.lock().await;
        let (old, rules) = (current.borrow().clone(), Rules::new(config, *address)?);
        let needs_restart = self.needing_restart(config)?;
        let builder =
            guard_settings::builder(config, source.clone(), *server_id, key.clone(), *address);
        let guard = builder.replace(&old.guard).await.map_err(guard_settings::explain)?;
        let mut notices = old.notices.clone();
        if notices.is_some() && *key_in_force != key.public_key() {
            notices = Some(Notices::new(
                &started.gateway(),
                &guard,
                source.clone(),
                key.clone(),
                &old.metrics,
            )?);
        }
        *key_in_force = key.public_key();
        current.send_replace(Arc::new(Handler::new(rules, guard, old.metrics.clone(), notices)));
        Ok(needs_restart)
    }

    fn needing_restart(&self, config: &Config) -> Result<Vec<&'static str>, ConfigError> {
        let started = &self.0.started;
        let (old, new) = (started.gateway(), config.gateway());
        let differences = [
            ("tokens.server", started.server_token() != config.server_token()),
            ("gateway.listen", old.listen != new.listen),
            ("gateway.metrics", old.metrics != new.metrics),
            ("gateway.max_connections", old.max_connections != new.max_connections),
            ("gateway.store", old.store != new.store),
            ("gateway.redis", started.redis_url().ok().flatten() != config.redis_url()?),
            ("gateway.refresh", old.refresh != new.refresh),
            ("gateway.outage_grace", old.outage_grace != new.outage_grace),
            ("gateway.cache_capacity", old.cache_capacity != new.cache_capacity),
            ("gateway.unproven_reads", old.unproven_reads != new.unproven_reads),
            ("gateway.webhooks", old.webhooks != new.webhooks),
            ("gateway.webhook_networks", old.webhook_networks != new.webhook_networks),
            ("gateway.webhook_ca", old.webhook_ca != new.webhook_ca),
        ];
        Ok(differences.into_iter().filter_map(|(name, differs)| differs.then_some(name)).collect())
    }
}

impl fmt::Debug for Reloader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reloader").finish_non_exhaustive()
    }
}
