//! Reading the gateway's counts from outside it.

use rodit_config::{Config, ConfigError};
use rodit_sdk::guard::Usage;

/// What each token has used at the gateways of `config`, in the order of the tokens' ids. They may
/// be running. It needs no key, and does not read the chain.
///
/// # Errors
/// If the file of counts or Redis cannot be read.
pub async fn usage(config: &Config) -> Result<Vec<Usage>, ConfigError> {
    if let Some(url) = config.redis_url()? {
        let (contract, server) = (config.contract_id()?, config.server_token().id()?);
        let usage = Usage::read_redis(&url, &contract, server).await;
        return usage.map_err(|error| ConfigError::caused_by("gateway.redis", error));
    }
    let path = config.gateway().store;
    if !path.exists() {
        let cause = "there is no such file; `rodit gateway` makes it when it first runs here";
        return Err(ConfigError::new(path.display(), cause));
    }
    Usage::read_file(&path).map_err(|error| ConfigError::caused_by("gateway.store", error))
}
