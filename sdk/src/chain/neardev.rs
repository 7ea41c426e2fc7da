//! The `neardev` folder, in which NEAR projects record the account of their deployed contract.
//!
//! ```
//! use rodit_sdk::chain::neardev;
//!
//! let folder = tempfile::tempdir()?;
//! neardev::record(&folder, "rodit.provider.testnet")?;
//! assert_eq!(neardev::recorded(&folder)?.as_deref(), Some("rodit.provider.testnet"));
//! # Ok::<(), std::io::Error>(())
//! ```

use std::io::{self, Write};
use std::path::Path;

use rodit_core::check_account;

use crate::input;

const ACCOUNT_FILE: &str = "dev-account";
const ENV_FILE: &str = "dev-account.env";

/// Writes `dev-account` and `dev-account.env` in `folder`, each whole or not at all.
///
/// # Errors
///
/// If `account_id` is malformed, or a file cannot be written.
pub fn record(folder: impl AsRef<Path>, account_id: &str) -> io::Result<()> {
    let folder = folder.as_ref();
    // The second file is read by shells.
    let account_id = checked(account_id)?;
    std::fs::create_dir_all(folder)?;
    for (name, prefix) in [(ACCOUNT_FILE, ""), (ENV_FILE, "CONTRACT_NAME=")] {
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{prefix}{account_id}")?;
        file.persist(folder.join(name))?;
    }
    Ok(())
}

/// The account that `folder` records, or `None` if it records none.
///
/// # Errors
///
/// If the file cannot be read, or holds no account id.
pub fn recorded(folder: impl AsRef<Path>) -> io::Result<Option<String>> {
    let bytes = match input::read_file(folder.as_ref().join(ACCOUNT_FILE)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes?,
    };
    let text = input::decode(&bytes).map_err(io::Error::other)?;
    checked(text.trim()).map(|id| Some(id.to_owned()))
}

fn checked(id: &str) -> io::Result<&str> {
    let refused = |it: rodit_core::Invalid| io::Error::other(it.at_name(ACCOUNT_FILE, id));
    check_account(id).map(|()| id).map_err(refused)
}
