//! The provider's folder: its `rodit.toml`, as the flags amend it, and where new files go.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::Context;
use rodit_config::{Config, Key};
use rodit_sdk::chain::Account;
use rodit_sdk::{ChainToken, KeyFile, LocalKey, Signer};

use crate::local;
use crate::terminal::{Terminal, note};

#[derive(Clone, clap::Args)]
pub(crate) struct Project {
    /// The settings [default: ./rodit.toml, if it exists]
    #[arg(long, global = true, env = "RODIT_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Use play money on the local chain of `rodit up --local`, and none of the folder's real keys
    #[arg(long, global = true)]
    pub(crate) local: bool,
    /// testnet, mainnet, or the URL of an RPC node
    // A URL may hold an API key.
    #[arg(long, global = true, env = "RODIT_NETWORK", hide_env_values = true)]
    pub(crate) network: Option<String>,
    /// The contract's account
    #[arg(long, global = true, env = "RODIT_CONTRACT", value_name = "ACCOUNT")]
    pub(crate) contract: Option<String>,
    /// The account that signs and pays
    #[arg(long, global = true, env = "RODIT_ACCOUNT")]
    pub(crate) account: Option<String>,
    /// That account's key file
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) account_key: Option<PathBuf>,
    /// Only warn when a fee or a token goes to a named account that does not exist yet
    #[arg(long, global = true)]
    allow_missing_accounts: bool,
    #[command(flatten)]
    pub(crate) terminal: Terminal,
}

impl Project {
    pub(crate) fn config_path(&self) -> &Path {
        self.config.as_deref().unwrap_or(Path::new("rodit.toml"))
    }

    /// The settings as they are written.
    pub(crate) fn file(&self) -> anyhow::Result<Config> {
        let path = self.config_path();
        let is_absent = self.config.is_none() && path.symlink_metadata().is_err();
        Ok(if is_absent { Config::default() } else { Config::read(path)? })
    }

    pub(crate) fn config(&self) -> anyhow::Result<Config> {
        let mut config = self.file()?;
        if self.local {
            config =
                local::Chain::running(&self.local_folder())?.apply(config, &self.local_folder())?;
        } else {
            if let Some(network) = &self.network {
                config = config.with_network(network)?;
            }
            if let Some(contract) = &self.contract {
                config = config.with_contract(contract)?;
            }
        }
        if let Some(account) = &self.account {
            config = config.with_account(account)?;
        }
        if let Some(path) = &self.account_key {
            config = config.with_key_file(Key::Account, path);
        }
        if self.allow_missing_accounts {
            config = config.allow_missing_accounts();
        }
        Ok(config)
    }

    /// The token's own key: from `--key`, or else from that file in `keys/` which is named after the
    /// token and holds the key that the chain shows.
    pub(crate) fn token_key(
        &self,
        token: &ChainToken,
        flag: Option<&Path>,
    ) -> anyhow::Result<Option<LocalKey>> {
        if let Some(path) = flag {
            return Ok(Some(KeyFile::read(path).context("--key")?.key));
        }
        for path in self.keys_named(&token.token_id.to_string()) {
            let key = KeyFile::read(&path).with_context(|| path.display().to_string())?.key;
            if Some(key.public_key()) == token.public_key {
                return Ok(Some(key));
            }
        }
        Ok(None)
    }

    pub(crate) fn order_path(&self, name: impl Display) -> PathBuf {
        self.orders().join(format!("{name}.json"))
    }

    pub(crate) fn key_path(&self, name: impl Display) -> PathBuf {
        self.keys().join(format!("{name}.json"))
    }

    /// The files in `keys/` whose names start with `prefix`, sorted.
    pub(crate) fn keys_named(&self, prefix: &str) -> Vec<PathBuf> {
        let entries = self.keys().read_dir().into_iter().flatten().flatten();
        let named = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
        let mut paths: Vec<_> = named.map(|entry| entry.path()).collect();
        paths.sort();
        paths
    }

    /// Writes a new key file. One in `keys/` is hidden from git first.
    pub(crate) fn save_key(&self, file: &KeyFile, path: &Path) -> anyhow::Result<()> {
        self.hide_from_git(path)?;
        file.write_new(path)?;
        if !self.local {
            note(format_args!("Saved a new secret key in {}", path.display()));
        }
        Ok(())
    }

    /// Prepares `keys/`, if a secret is about to be written to `path` in it.
    pub(crate) fn hide_from_git(&self, path: &Path) -> anyhow::Result<()> {
        let (keys, ignore) = (self.keys(), self.keys().join(".gitignore"));
        let is_in_keys = std::path::absolute(path)?.starts_with(std::path::absolute(&keys)?);
        if is_in_keys && !ignore.exists() {
            let written =
                std::fs::create_dir_all(&keys).and_then(|()| std::fs::write(&ignore, "*\n"));
            written.with_context(|| format!("cannot write {}", ignore.display()))?;
        }
        Ok(())
    }

    /// Where `--local` keeps its keys, orders and counts.
    pub(crate) fn local_folder(&self) -> PathBuf {
        self.config_path().with_file_name(".rodit-local")
    }

    fn keys(&self) -> PathBuf {
        self.folder("keys")
    }

    pub(crate) fn orders(&self) -> PathBuf {
        self.folder("orders")
    }

    fn folder(&self, name: &str) -> PathBuf {
        if self.local {
            self.local_folder().join(name)
        } else {
            self.config_path().with_file_name(name)
        }
    }
}

/// The account that pays, with a key that the chain accepts.
pub(crate) async fn payer(config: &Config) -> anyhow::Result<Account> {
    let found = config.find_payer().await;
    match config.named_account() {
        // That default suits a provider. To a buyer, the missing key is a stranger's.
        Ok(None) if config.contract_id().is_ok() && config.payer().is_err() => found.context(
            "pass --account with the NEAR account that pays. Without it, the contract's own account is used",
        ),
        _ => Ok(found?),
    }
}
