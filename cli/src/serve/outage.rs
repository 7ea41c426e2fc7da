//! Loading the service's settings, which needs the chain, while the chain may be down.

use std::time::Duration;

use rodit_config::{Config, ConfigError};
use rodit_sdk::chain::Error;
use rodit_service::Service;
use tokio::time::{sleep, timeout};

/// A node that is silent for this long is down.
const PATIENCE: Duration = Duration::from_secs(5);
const ASK_AGAIN: Duration = Duration::from_secs(2);

/// Starts the service, which answers 503 if the chain is down. The future then loads it once that is over.
pub(crate) async fn start(
    config: &Config,
) -> Result<(Service, impl Future<Output = Result<(), ConfigError>>), ConfigError> {
    let started = unless_out(config, Service::new(config)).await;
    let is_waiting = started.is_none();
    let service = started.unwrap_or_else(|| Service::waiting(config))?;
    let reloader = service.reloader();
    Ok((service, async move {
        if is_waiting {
            once_over(config, || reloader.reload(config)).await?;
            tracing::info!("the chain answers again, and the service is ready");
        }
        Ok(())
    }))
}

/// The result of `load`, or `None` if the chain is down.
pub(crate) async fn unless_out<T>(
    config: &Config,
    load: impl Future<Output = Result<T, ConfigError>>,
) -> Option<Result<T, ConfigError>> {
    let gone = async {
        loop {
            sleep(ASK_AGAIN).await;
            if is_out(config).await {
                return;
            }
        }
    };
    let loaded = tokio::select! {
        loaded = load => Some(loaded),
        () = gone => None,
    };
    match loaded {
        Some(loaded) if loaded.is_ok() || !is_out(config).await => Some(loaded),
        _ => {
            tracing::warn!("the chain cannot be read, so the settings wait until it can");
            None
        }
    }
}

/// The result of `load`, which is tried again after each outage.
pub(super) async fn once_over<T, F: Future<Output = Result<T, ConfigError>>>(
    config: &Config,
    load: impl Fn() -> F,
) -> Result<T, ConfigError> {
    loop {
        while is_out(config).await {
            sleep(ASK_AGAIN).await;
        }
        if let Some(loaded) = unless_out(config, load()).await {
            return loaded;
        }
    }
}

pub(crate) async fn is_out(config: &Config) -> bool {
    let Ok(contract) = config.contract() else { return false };
    matches!(timeout(PATIENCE, contract.info()).await, Err(_) | Ok(Err(Error::Unavailable(_))))
}
