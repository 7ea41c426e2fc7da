//! Finding the key with which an account can sign, where NEAR's own tools keep keys.

use std::path::Path;

use super::error::account_argument;
use super::{Error, Network, NodeStatus};
use crate::{KeyFile, Signer, key_file};

impl Network {
    /// Finds a key of `account_id` that the chain shows with full access, under `credentials`, which
    /// is usually `~/.near-credentials`.
    ///
    /// It looks in the folder of the network that the node says it is, and then in `custom`. In each
    /// it tries `<account>.json` and every `<account>/*.json`. It returns `None` if there is no such
    /// file.
    ///
    /// # Errors
    ///
    /// If there are some but none will do, [`Error::Config`] says what is wrong with each. The others
    /// are those of [a read](super#errors).
    pub async fn find_key(
        &self,
        credentials: impl AsRef<Path>,
        account_id: &str,
    ) -> Result<Option<KeyFile>, Error> {
        let account_id = account_argument("account_id", account_id)?;
        let status = self.status().await?;
        let mut problems = Vec::new();
        for folder in folders(&status) {
            for path in key_file::stored_for(&credentials.as_ref().join(folder), account_id) {
                let problem = match KeyFile::read(&path) {
                    Ok(KeyFile { key, .. }) => {
                        match self.access_key(account_id, key.public_key()).await? {
                            Some(found) if found.has_full_access => {
                                return Ok(Some(KeyFile::for_account(account_id, key)));
                            }
                            Some(_) => "its key does not have full access".to_owned(),
                            None => "the account does not have its key".to_owned(),
                        }
                    }
                    Err(error) => error.to_string(),
                };
                problems.push(format!("{path:?}: {problem}"));
            }
        }
        if problems.is_empty() {
            return Ok(None);
        }
        // A node says the same of a missing account and of a missing key.
        self.account(account_id).await?;
        Err(Error::Config(format!(
            "no stored key has full access to {account_id} ({}); import one with `near account \
             import-account`, and save it to the legacy keychain",
            problems.join("; ")
        )))
    }
}

/// NEAR's tools name a folder for the connection, which is the chain's id unless its user chose
/// another name.
fn folders(status: &NodeStatus) -> Vec<&str> {
    let id = status.chain_id.as_str();
    let mut folders = Vec::new();
    // The id comes from the node, and must not lead out of the credentials folder.
    if id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        && !id.is_empty()
    {
        folders.push(id);
    }
    let usual: &[&str] =
        if status.is_public() { &["custom"] } else { &["custom", "localnet", "sandbox", "local"] };
    folders.extend(usual.iter().filter(|name| **name != id));
    folders
}
