//! The token under which Signserver or Signclient issues, and its key.

use std::error::Error;

use rodit_sdk::chain::Contract;
use rodit_sdk::guard::SignerWatch;
use rodit_sdk::{LocalKey, ParentToken, Refusals, Signer, TokenId};

use crate::{Config, Key, TokenSource};

pub(super) struct Parent<Issuer> {
    pub(super) id: TokenId,
    pub(super) key: LocalKey,
    pub(super) issuer: SignerWatch<Issuer>,
}

impl<Issuer: Send + Sync + 'static> Parent<Issuer> {
    /// Loads `key` and follows `token`, which must be able to issue now. `issuer` is run each time
    /// the token is read.
    pub(super) async fn follow(
        config: &Config,
        contract: Contract,
        (token, key): (&TokenSource, Key),
        issuer: impl Fn(&Config, ParentToken) -> Result<Issuer, Refusals> + Send + Sync + 'static,
    ) -> Result<Self, Box<dyn Error>> {
        let (id, key, refresh) = (token.id()?, config.key(key)?, config.service().refresh());
        let config = config.clone();
        let derive = move |parent| issuer(&config, parent);
        let issuer = SignerWatch::new(contract, id, key.public_key(), refresh, derive);
        issuer.current().await?;
        Ok(Self { id, key, issuer })
    }
}
