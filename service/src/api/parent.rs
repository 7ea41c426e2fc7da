//! The token under which Signserver or Signclient issues, and its key.

use rodit_sdk::chain::Contract;
use rodit_sdk::guard::SignerWatch;
use rodit_sdk::{LocalKey, ParentToken, Refusals, Signer};

use crate::{Config, ConfigError, Key, TokenSource};

pub(super) struct Parent<Issuer> {
    pub(super) key: LocalKey,
    pub(super) issuer: SignerWatch<Issuer>,
}

impl<Issuer: Send + Sync + 'static> Parent<Issuer> {
    /// Loads `key` and follows `token`, which must be able to issue now. `issuer` is run at each
    /// refresh, and should try a draft: a bad setting is the operator's to hear of, not a buyer's.
    pub(super) async fn follow(
        config: &Config,
        contract: Contract,
        (token, key): (&TokenSource, Key),
        issuer: impl Fn(&Config, ParentToken) -> Result<Issuer, Refusals> + Send + Sync + 'static,
    ) -> Result<Self, ConfigError> {
        let (id, key, refresh) = (token.id()?, config.key(key)?, config.serving().refresh.0.0);
        let config = config.clone();
        let derive = move |parent| issuer(&config, parent);
        let issuer = SignerWatch::new(contract, id, key.public_key(), refresh, derive);
        issuer.current().await.map_err(|why| ConfigError::new(why.to_string()))?;
        Ok(Self { key, issuer })
    }
}
