//! The settings as a whole: reading them, and the contract and tokens that they name.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rodit_sdk::chain::{Contract, Network, neardev};
use rodit_sdk::input;

use crate::schema::Schema;
use crate::{ConfigError, TokenSource, expand_home, values};

/// A provider's settings. Reading them loads no key and touches no network. The default is that of an
/// empty file in the working folder.
///
/// ```
/// let config = rodit_config::Config::default().with_contract("my-api.testnet")?;
/// assert_eq!(config.network_name(), "testnet");
/// assert_eq!(config.account_id()?, "my-api.testnet");
/// # Ok::<(), rodit_config::ConfigError>(())
/// ```
#[derive(Clone, Default)]
pub struct Config {
    pub(crate) schema: Schema,
    /// The file from which they were read.
    pub(crate) file: Option<PathBuf>,
    /// What relative paths start from.
    pub(crate) folder: PathBuf,
    /// Where `keys/` and `neardev/` are, if not in `folder`.
    pub(crate) local_folder: Option<PathBuf>,
    /// Built at first use. Clones share it, so that a process has one budget of calls.
    pub(crate) network: Arc<OnceLock<Network>>,
}

// A network keeps only hints about its nodes, which a panic elsewhere cannot make wrong.
impl UnwindSafe for Config {}
impl RefUnwindSafe for Config {}

impl Config {
    /// Reads the file at `path`, in any encoding that [`input::decode`] takes.
    ///
    /// # Errors
    /// If the file cannot be read, or a setting is unknown or wrong.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = &expand_home(path);
        let in_file = |cause: &dyn fmt::Display| ConfigError::new(path.display(), cause);
        let bytes = input::read_file(path).map_err(|error| in_file(&error))?;
        let text = input::decode(&bytes).map_err(|refusal| in_file(&refusal.message()))?;
        let mut schema = Schema::parse(&text).map_err(|error| in_file(&error))?;
        let folder = path.parent().map(Path::to_owned).unwrap_or_default();
        schema.tokens.resolve(&folder);
        let config = Self { schema, file: Some(path.clone()), folder, ..Self::default() };
        config.check_network().map_err(|error| in_file(&error))?;
        Ok(config)
    }

    /// Uses the contract at this account.
    ///
    /// # Errors
    /// If that is no account's name.
    pub fn with_contract(mut self, account_id: impl AsRef<str>) -> Result<Self, ConfigError> {
        let account_id = values::parse_account(account_id.as_ref());
        self.schema.contract = Some(account_id.map_err(|why| ConfigError::new("contract", why))?);
        Ok(self)
    }

    /// The contract's account: `contract`, or the one that the last deploy recorded.
    ///
    /// # Errors
    /// If none is named, or `neardev/` cannot be read.
    pub fn contract_id(&self) -> Result<String, ConfigError> {
        let none = "none is named; pass --contract ACCOUNT (your provider's), or run `rodit deploy` \
                    to make your own";
        self.known_contract()?.ok_or_else(|| ConfigError::new("contract", none))
    }

    /// The contract on its network.
    ///
    /// # Errors
    /// As [`Self::network`] and [`Self::contract_id`].
    pub fn contract(&self) -> Result<Contract, ConfigError> {
        Ok(Contract::new(self.network()?, self.contract_id()?))
    }

    /// The folder in which a deploy records its account.
    pub fn neardev(&self) -> PathBuf {
        self.local_folder.as_ref().unwrap_or(&self.folder).join("neardev")
    }

    /// The account to which a deploy goes: the contract's, or else the paying account, if either is
    /// known.
    ///
    /// # Errors
    /// If `neardev/` or the account's key file cannot be read.
    pub fn deploy_target(&self) -> Result<Option<String>, ConfigError> {
        match self.known_contract()? {
            Some(contract) => Ok(Some(contract)),
            None => self.named_account(),
        }
    }

    /// The provider's root, under which servers are issued.
    pub fn root_token(&self) -> &TokenSource {
        &self.schema.tokens.root
    }

    /// The provider's server, under which clients are issued.
    pub fn server_token(&self) -> &TokenSource {
        &self.schema.tokens.server
    }

    fn known_contract(&self) -> Result<Option<String>, ConfigError> {
        if let Some(contract) = &self.schema.contract {
            return Ok(Some(contract.clone()));
        }
        let folder = self.neardev();
        neardev::recorded(&folder).map_err(|error| ConfigError::new(folder.display(), error))
    }
}

/// A URL may hold an API key, so the settings themselves are not shown.
impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Config");
        shown.field("folder", &self.folder).field("network", &self.network_name());
        shown.finish_non_exhaustive()
    }
}
