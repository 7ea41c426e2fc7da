//! The folder of `rodit up --local`, through which other commands find its chain.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, ensure};
use rodit_config::Config;
use serde::{Deserialize, Serialize};

/// It holds the contract and the provider's tokens.
pub(crate) const PROVIDER: &str = "provider.test.near";
/// Where a shop with the test wallet lists it.
pub(crate) const WALLETS: &str = "/test-wallet/manifest.json";
const LOCK: &str = "lock";
const ADDRESSES: &str = "addresses.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct Chain {
    pub(crate) rpc: String,
    pub(crate) shop: String,
}

impl Chain {
    /// Empties `folder`, whose keys were for a chain that is gone, and records this one in it. It counts as
    /// running for as long as the returned file is open.
    #[cfg(feature = "devnet")]
    pub(crate) fn claim(&self, folder: &Path) -> anyhow::Result<File> {
        let claim = || {
            fs::create_dir_all(folder)?;
            let lock = File::create(folder.join(LOCK))?;
            ensure!(
                lock.try_lock().is_ok(),
                "`rodit up --local` is running in this folder already"
            );
            for entry in folder.read_dir()? {
                let entry = entry?;
                if entry.file_type()?.is_dir() {
                    fs::remove_dir_all(entry.path())?;
                } else if entry.file_name() != LOCK {
                    fs::remove_file(entry.path())?;
                }
            }
            fs::write(folder.join(".gitignore"), "*\n")?;
            crate::files::write_new(&folder.join(ADDRESSES), &serde_json::to_string(self)?)?;
            Ok(lock)
        };
        claim().with_context(|| folder.display().to_string())
    }

    pub(crate) fn running(folder: &Path) -> anyhow::Result<Self> {
        let is_claimed =
            File::open(folder.join(LOCK)).is_ok_and(|lock| lock.try_lock_shared().is_err());
        ensure!(
            is_claimed,
            "--local: no local chain is running in this folder; start one with `rodit up --local`"
        );
        let addresses =
            fs::read(folder.join(ADDRESSES)).context("--local: the chain is still starting")?;
        Ok(serde_json::from_slice(&addresses)?)
    }

    pub(crate) fn apply(&self, config: Config, folder: &Path) -> anyhow::Result<Config> {
        Ok(config.on_local_chain(
            &self.rpc,
            PROVIDER,
            folder,
            &format!("{}{WALLETS}", self.shop),
        )?)
    }
}
