//! The provider's four keys, and the account that pays.

use std::fmt::Display;
use std::path::PathBuf;

use rodit_sdk::chain::Account;
use rodit_sdk::{KeyFile, KeyFileError, LocalKey};

use super::{Config, ConfigError, Source};

/// A member of `[keys]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Key {
    /// The paying account's. It is the only one that controls funds.
    Account,
    /// One of the contract's root keys, which signs roots.
    Authority,
    /// The root token's, which signs servers.
    Root,
    /// The server token's, which signs clients.
    Server,
}

impl Key {
    /// Its name, and the command that makes its file.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Account => ("account", "rodit deploy --faucet"),
            Self::Authority => ("authority", "rodit deploy"),
            Self::Root => ("root", "rodit issue root"),
            Self::Server => ("server", "rodit issue server"),
        }
    }

    fn error(self, cause: impl Display) -> ConfigError {
        ConfigError::at(format_args!("keys.{}", self.words().0), cause)
    }
}

impl Config {
    /// Takes `key` from the file at `path`, which is relative to the working folder.
    #[must_use]
    pub fn with_key_file(mut self, key: Key, path: impl Into<PathBuf>) -> Self {
        let (path, keys) = (path.into(), &mut self.schema.keys);
        let source = Some(Source::file(std::path::absolute(&path).unwrap_or(path)));
        match key {
            Key::Account => keys.account = source,
            Key::Authority => keys.authority = source,
            Key::Root => keys.root = source,
            Key::Server => keys.server = source,
        }
        self
    }

    /// Loads one key, and no other. This blocks while the key's command runs.
    pub fn key(&self, key: Key) -> Result<LocalKey, ConfigError> {
        self.key_file(key).map(|file| file.key)
    }

    /// The account that pays: `account`, or the one that the file in `keys.account` names, or the
    /// contract's.
    pub fn account_id(&self) -> Result<String, ConfigError> {
        self.named_account()?.map_or_else(|| self.contract_id(), Ok)
    }

    pub(super) fn named_account(&self) -> Result<Option<String>, ConfigError> {
        if let Some(account) = &self.schema.account {
            return Ok(Some(account.0.0.clone()));
        }
        let path = self.named(Key::Account).and_then(|source| source.path(&self.folder));
        let file = path.filter(|path| path.exists()).map(|_| self.key_file(Key::Account));
        Ok(file.transpose()?.and_then(|file| file.account_id))
    }

    /// The account that pays, with its key.
    pub fn payer(&self) -> Result<Account, ConfigError> {
        let (id, file) = (self.account_id()?, self.key_file(Key::Account)?);
        if let Some(named) = file.account_id.filter(|named| *named != id) {
            let cause = format!("the key is that of {named}, but the paying account is {id}");
            return Err(Key::Account.error(cause));
        }
        Ok(Account::new(self.network()?, id, file.key))
    }

    fn named(&self, key: Key) -> Option<&Source> {
        let keys = &self.schema.keys;
        match key {
            Key::Account => keys.account.as_ref(),
            Key::Authority => keys.authority.as_ref(),
            Key::Root => keys.root.as_ref(),
            Key::Server => keys.server.as_ref(),
        }
    }

    pub(super) fn source(&self, key: Key) -> Result<Source, ConfigError> {
        let name = match (self.named(key), key) {
            (Some(source), _) => return Ok(source.clone()),
            (None, Key::Account) => self.account_id()?,
            (None, _) => key.words().0.to_owned(),
        };
        Ok(Source::file(format!("keys/{name}.json")))
    }

    /// The account's key where NEAR's own tools keep it, unless the project has one.
    pub(super) fn in_credentials(&self) -> Result<Option<KeyFile>, ConfigError> {
        let own = self.source(Key::Account)?.path(&self.folder);
        let is_own = self.named(Key::Account).is_some() || own.is_some_and(|path| path.exists());
        let Some(home) = std::env::home_dir().filter(|_| !is_own) else { return Ok(None) };
        let credentials = home.join(".near-credentials");
        match KeyFile::find(credentials, self.network_name(), &self.account_id()?) {
            Err(KeyFileError::Io { cause, .. }) if cause.kind() == std::io::ErrorKind::NotFound => {
                Ok(None)
            }
            found => found.map(Some).map_err(|error| Key::Account.error(error)),
        }
    }

    fn key_file(&self, key: Key) -> Result<KeyFile, ConfigError> {
        if key == Key::Account
            && let Some(file) = self.in_credentials()?
        {
            return Ok(file);
        }
        let source = self.source(key)?;
        let is_missing = |path: &PathBuf| self.named(key).is_none() && !path.exists();
        if let Some(path) = source.path(&self.folder).filter(is_missing) {
            let (path, maker) = (path.display(), key.words().1);
            let nor = if key == Key::Account { ", nor a key in ~/.near-credentials" } else { "" };
            return Err(key.error(format!(
                "there is no {path}{nor}; `{maker}` makes one, or name the key in [keys]"
            )));
        }
        let text = source.read(&self.folder).map_err(|cause| key.error(cause))?;
        KeyFile::parse(text.as_bytes()).map_err(|cause| key.error(cause))
    }
}
