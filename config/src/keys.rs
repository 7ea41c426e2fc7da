//! The provider's four keys.

use std::fmt::Display;
use std::path::PathBuf;

use rodit_sdk::{KeyFile, LocalKey};
use serde::Deserialize;

use crate::source::Source;
use crate::{Config, ConfigError, expand_home};

/// A member of `[keys]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Key {
    /// The paying account's. It is the only one that controls funds.
    Account,
    /// An authority key: one that the contract lists in `root_keys`, and that signs roots.
    Authority,
    /// The root token's, which signs servers.
    Root,
    /// The server token's, which signs clients.
    Server,
}

impl Key {
    fn name(self) -> &'static str {
        match self {
            Self::Account => "account",
            Self::Authority => "authority",
            Self::Root => "root",
            Self::Server => "server",
        }
    }

    /// What to say when its default file is missing. Buyers meet the account's case too.
    fn advice_if_missing(self) -> &'static str {
        match self {
            Self::Account => {
                ", nor a key in ~/.near-credentials; name the account's key file with \
                 --account-key, or in [keys]"
            }
            Self::Authority => "; `rodit deploy` makes one, or name the key in [keys]",
            Self::Root => "; `rodit issue root` makes one, or name the key in [keys]",
            Self::Server => "; `rodit issue server` makes one, or name the key in [keys]",
        }
    }

    pub(crate) fn error(self, cause: impl Display) -> ConfigError {
        ConfigError::new(format_args!("keys.{}", self.name()), cause)
    }
}

/// The `[keys]` table.
#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct Keys {
    pub(crate) account: Option<Source>,
    authority: Option<Source>,
    root: Option<Source>,
    server: Option<Source>,
}

impl Keys {
    fn get(&self, key: Key) -> Option<&Source> {
        match key {
            Key::Account => self.account.as_ref(),
            Key::Authority => self.authority.as_ref(),
            Key::Root => self.root.as_ref(),
            Key::Server => self.server.as_ref(),
        }
    }

    fn set(&mut self, key: Key, source: Source) {
        match key {
            Key::Account => self.account = Some(source),
            Key::Authority => self.authority = Some(source),
            Key::Root => self.root = Some(source),
            Key::Server => self.server = Some(source),
        }
    }
}

impl Config {
    /// Takes `key` from the file at `path`, which is relative to the working folder.
    #[must_use]
    pub fn with_key_file(mut self, key: Key, path: impl Into<PathBuf>) -> Self {
        let path = expand_home(path.into());
        self.schema.keys.set(key, Source::file(std::path::absolute(&path).unwrap_or(path)));
        self
    }

    /// Loads one key, and no other. This blocks while the key's command runs.
    ///
    /// # Errors
    /// If its file, variable or command gives no key.
    pub fn key(&self, key: Key) -> Result<LocalKey, ConfigError> {
        self.key_file(key).map(|file| file.key)
    }

    /// The file in which `key` is kept or is to be written. None if the key comes from elsewhere: a
    /// variable, a command, or `~/.near-credentials`.
    ///
    /// # Errors
    /// For the account's key, if the account is not known.
    pub fn key_path(&self, key: Key) -> Result<Option<PathBuf>, ConfigError> {
        if key == Key::Account && self.key_in_credentials()?.is_some() {
            return Ok(None);
        }
        Ok(self.key_source(key)?.path(&self.folder))
    }

    /// The source that `[keys]` names, or else the default file in `keys/`.
    pub(crate) fn key_source(&self, key: Key) -> Result<Source, ConfigError> {
        let name = match (self.schema.keys.get(key), key) {
            (Some(source), _) => return Ok(source.clone()),
            (None, Key::Account) => self.account_id()?,
            (None, _) => key.name().to_owned(),
        };
        Ok(Source::file(
            self.local_folder.clone().unwrap_or_default().join(format!("keys/{name}.json")),
        ))
    }

    pub(crate) fn key_file(&self, key: Key) -> Result<KeyFile, ConfigError> {
        if key == Key::Account
            && let Some(file) = self.key_in_credentials()?
        {
            return Ok(file);
        }
        let source = self.key_source(key)?;
        if self.schema.keys.get(key).is_none()
            && let Some(path) = source.path(&self.folder)
            && !path.exists()
        {
            let advice = key.advice_if_missing();
            return Err(key.error(format!("there is no {}{advice}", path.display())));
        }
        // The account's key is needed twice: for the account that it names, and then to sign.
        let text = match key {
            Key::Account => source.read_once(&self.folder),
            _ => source.read(&self.folder),
        };
        let text = text.map_err(|cause| key.error(cause))?;
        KeyFile::parse(text.as_bytes()).map_err(|cause| key.error(cause))
    }
}
