//! Backing up and restoring the gateway's counts, and noticing that they are gone.
//!
//! ```no_run
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let config = rodit_config::Config::read("rodit.toml")?;
//! rodit_gateway::counts::read(&config).await?.write_backup("counts.backup")?;
//! # Ok(()) }
//! ```

use std::fs;
use std::path::Path;

use rodit_config::{Config, ConfigError};
use rodit_sdk::TokenId;
use rodit_sdk::guard::{Counts, StoreError};

const IN_REDIS: &str = "in Redis";

/// The counts in the store of `config`. Gateways may be using it.
///
/// # Errors
/// If the file or Redis cannot be read.
pub async fn read(config: &Config) -> Result<Counts, ConfigError> {
    let Some(url) = config.redis_url()? else {
        return Counts::read_file(config.gateway().store).map_err(in_file);
    };
    let (contract, server) = (config.contract_id()?, config.server_token().id()?);
    if !Counts::exist_in_redis(&url, &contract, server).await.map_err(in_redis)? {
        return Err(ConfigError::new(
            "gateway.redis",
            "no gateway has counted there, or it has lost its data",
        ));
    }
    Counts::read_redis(&url, &contract, server).await.map_err(in_redis)
}

/// Adds `counts` to the store of `config`, which is made if it is missing. No count is lowered.
///
/// # Errors
/// If the file or Redis cannot be written, or a gateway is using the file.
pub async fn add(config: &Config, counts: &Counts) -> Result<(), ConfigError> {
    let server = config.server_token().id();
    match config.redis_url()? {
        Some(url) => counts
            .add_to_redis(&url, &config.contract_id()?, config.server_token().id()?)
            .await
            .map_err(in_redis)?,
        None => counts.add_to_file(config.gateway().store).map_err(in_file)?,
    }
    server.into_iter().try_for_each(|server| record(config, server))
}

/// Adds the counts in the file `from` to the store of `config`, and returns them.
///
/// If that is the gateway's own file and the store is now Redis, the file is renamed to end in `.copied`,
/// so that no gateway goes back to its old counts.
///
/// # Errors
/// As [`add`], and if `from` cannot be read or is still in use.
pub async fn restore(config: &Config, from: &Path) -> Result<Counts, ConfigError> {
    let store = config.gateway().store;
    let is_own_file =
        from.canonicalize().is_ok_and(|from| store.canonicalize().is_ok_and(|it| it == from));
    if is_own_file {
        // This refuses a file that is in use, and leaves all of its counts in the file itself.
        Counts::default().add_to_file(from).map_err(in_file)?;
    }
    let counts =
        Counts::read_file(from).map_err(|error| ConfigError::caused_by("the backup", error))?;
    add(config, &counts).await?;
    if is_own_file && config.redis_url()?.is_some() {
        fs::rename(&store, store.with_added_extension("copied"))
            .map_err(|it| ConfigError::new(store.display(), it))?;
    }
    Ok(counts)
}

/// Refuses to start on a new store where there have been counts, since that would refill every quota.
pub(crate) async fn check_not_lost(
    config: &Config,
    contract: &str,
    server: TokenId,
) -> Result<(), ConfigError> {
    const REMEDY: &str = "starting would refill every quota. Bring them back with `rodit counts restore \
                          BACKUP`, or accept that with `rodit counts start-empty`";
    let store = config.gateway().store;
    let record = config.counts_record().and_then(|path| fs::read_to_string(path).ok());
    let record = record.filter(|text| text.contains(&server.to_string()));
    let (is_recorded, was_in_redis) =
        (record.is_some(), record.is_some_and(|text| text.contains(IN_REDIS)));
    let Some(url) = config.redis_url()? else {
        if was_in_redis {
            return Err(ConfigError::new(
                "gateway.store",
                format!("the latest counts are in Redis, so {REMEDY}"),
            ));
        }
        if !store.exists() && (is_recorded || store.with_added_extension("lock").exists()) {
            let cause =
                format!("there have been counts, but {} is missing, so {REMEDY}", store.display());
            return Err(ConfigError::new("gateway.store", cause));
        }
        return Ok(());
    };
    let is_stale = is_recorded && !was_in_redis;
    let has_begun = Counts::exist_in_redis(&url, contract, server).await.map_err(in_redis)?;
    let cause = if has_begun && !is_stale {
        return Ok(());
    } else if !was_in_redis && Counts::read_file(&store).is_ok_and(|counts| counts.tokens() > 0) {
        let file = store.display();
        format!("the latest counts are in {file}; copy them with `rodit counts restore {file}`")
    } else if was_in_redis || is_recorded && !store.exists() {
        format!("there have been counts, but it lacks them, so {REMEDY}")
    } else {
        return Ok(());
    };
    Err(ConfigError::new("gateway.redis", cause))
}

/// Leaves the word that [`check_not_lost`] looks for.
pub(crate) fn record(config: &Config, server: TokenId) -> Result<(), ConfigError> {
    let Some(path) = config.counts_record() else { return Ok(()) };
    let place = if config.redis_url()?.is_some() { IN_REDIS } else { "in a file" };
    let text = format!(
        "A gateway has counted the requests to {server} {place}, and will not start without those counts.\n"
    );
    if fs::read_to_string(&path).ok().as_ref() != Some(&text)
        && let Err(error) = fs::write(&path, text)
    {
        tracing::warn!(%error, "{} cannot be written, so a loss of the counts may go unseen", path.display());
    }
    Ok(())
}

fn in_file(error: StoreError) -> ConfigError {
    ConfigError::caused_by("gateway.store", error)
}

fn in_redis(error: StoreError) -> ConfigError {
    ConfigError::caused_by("gateway.redis", error)
}
