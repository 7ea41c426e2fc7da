//! The account that pays for transactions.

use std::io::ErrorKind;
use std::path::PathBuf;

use rodit_sdk::chain::Account;
use rodit_sdk::{KeyFile, KeyFileError};

use crate::{Config, ConfigError, Key, values};

impl Config {
    /// Pays from this account.
    ///
    /// # Errors
    /// If that is no account's name.
    pub fn with_account(mut self, account_id: impl AsRef<str>) -> Result<Self, ConfigError> {
        let account_id = values::parse_account(account_id.as_ref());
        self.schema.account = Some(account_id.map_err(|why| ConfigError::new("account", why))?);
        Ok(self)
    }

    /// As [`Self::with_account`], and ignores `keys.account` if that is another account's key.
    ///
    /// # Errors
    /// If that is no account's name.
    pub fn acting_as(mut self, account_id: &str) -> Result<Self, ConfigError> {
        let key_owner = self.account_of_named_key().ok().flatten();
        if key_owner.as_deref() != Some(account_id)
            && self.account_id().is_ok_and(|payer| payer != account_id)
        {
            self.schema.keys.account = None;
        }
        self.with_account(account_id)
    }

    /// The account that pays: `account`, or the one that the key file in `keys.account` names, or the
    /// contract's.
    ///
    /// # Errors
    /// If none of the three is known, or that key file cannot be read.
    pub fn account_id(&self) -> Result<String, ConfigError> {
        match self.named_account()? {
            Some(account_id) => Ok(account_id),
            None => self.contract_id(),
        }
    }

    /// The account that pays, with its key. If neither `[keys]` nor `keys/` has one, this asks the
    /// node which network it serves, and takes a key from that network's folder in
    /// `~/.near-credentials` that the chain shows with full access.
    ///
    /// # Errors
    /// If no key of the account is found, or the node does not answer.
    pub async fn find_payer(&self) -> Result<Account, ConfigError> {
        if let Some(credentials) = self.credentials_folder()? {
            let (network, id) = (self.network()?, self.account_id()?);
            let found = network.find_key(credentials, &id).await;
            if let Some(file) = found.map_err(|why| ConfigError::caused_by("keys.account", why))? {
                return Ok(Account::new(network, id, file.key));
            }
        }
        self.payer()
    }

    /// As [`Self::find_payer`], but without asking the node. So it may take a key from
    /// `~/.near-credentials` that the account no longer has.
    ///
    /// # Errors
    /// If the key cannot be loaded, or is another account's.
    pub fn payer(&self) -> Result<Account, ConfigError> {
        let (id, file) = (self.account_id()?, self.key_file(Key::Account)?);
        if let Some(named) = file.account_id.filter(|named| *named != id) {
            let cause = format!("the key is that of {named}, but the paying account is {id}");
            return Err(Key::Account.error(cause));
        }
        Ok(Account::new(self.network()?, id, file.key))
    }

    /// The account that `account` or the key file in `keys.account` names, if either does.
    ///
    /// # Errors
    /// If that key file cannot be read.
    pub fn named_account(&self) -> Result<Option<String>, ConfigError> {
        match &self.schema.account {
            Some(account_id) => Ok(Some(account_id.clone())),
            None => self.account_of_named_key(),
        }
    }

    /// A key that cannot be had names no account: a deploy may be about to make it, and offline
    /// signing does not need it.
    fn account_of_named_key(&self) -> Result<Option<String>, ConfigError> {
        match &self.schema.keys.account {
            Some(source) if source.is_available(&self.folder) => {
                Ok(self.key_file(Key::Account)?.account_id)
            }
            _ => Ok(None),
        }
    }

    /// Where NEAR's own tools keep keys, unless the project has a key for the account.
    fn credentials_folder(&self) -> Result<Option<PathBuf>, ConfigError> {
        let own_file = self.key_source(Key::Account)?.path(&self.folder);
        if self.schema.keys.account.is_some() || own_file.is_some_and(|path| path.exists()) {
            return Ok(None);
        }
        Ok(std::env::home_dir().map(|home| home.join(".near-credentials")))
    }

    pub(crate) fn key_in_credentials(&self) -> Result<Option<KeyFile>, ConfigError> {
        let Some(credentials) = self.credentials_folder()? else { return Ok(None) };
        match KeyFile::find(credentials, self.network_name(), &self.account_id()?) {
            Ok(file) => Ok(Some(file)),
            Err(KeyFileError::Io { cause, .. }) if cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Key::Account.error(error)),
        }
    }
}
