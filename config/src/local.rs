//! The same settings, tried out on a local chain.

use std::path::Path;

use crate::issuers::THE_CONTRACT;
use crate::keys::Keys;
use crate::tokens::Tokens;
use crate::{Config, ConfigError};

impl Config {
    /// These settings on the local chain at `rpc`, where `account` holds the contract, pays and is paid.
    ///
    /// Keys, orders and counts are then those in `folder`, and none of the real ones is read or written.
    /// The servers listen only on loopback, since the shop's `wallets` hold play money.
    ///
    /// # Errors
    /// If the URL, the account or the folder is wrong.
    pub fn on_local_chain(
        mut self,
        rpc: &str,
        account: &str,
        folder: &Path,
        wallets: &str,
    ) -> Result<Self, ConfigError> {
        let folder =
            std::path::absolute(folder).map_err(|why| ConfigError::new(folder.display(), why))?;
        let schema = &mut self.schema;
        (schema.keys, schema.tokens) = (Keys::default(), Tokens::default());
        schema.tokens.resolve(&folder);
        (schema.account, schema.calls_per_minute) = (None, None);
        schema.fees = schema.fees.take().map(|fees| fees.paid_to(THE_CONTRACT));
        schema.gateway.make_local(&folder);
        schema.service.make_local(wallets);
        (self.file, self.local_folder) = (None, Some(folder));
        self.with_network(rpc)?.with_contract(account)
    }
}
