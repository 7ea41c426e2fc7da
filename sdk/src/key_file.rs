//! Key files, in the forms that NEAR's own tools write.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rodit_core::{PublicKey, Refusal, check_account};
use serde::Deserialize;
use zeroize::Zeroizing;

use crate::{KeyError, LocalKey, Signer, input};

/// A secret key, and the account that its file names.
///
/// Token keys and account keys share the form: JSON with the secret under `private_key` or
/// `secret_key`, or the bare `ed25519:…` text. Other members are ignored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyFile {
    /// The key.
    pub key: LocalKey,
    /// Absent for a token's key, and in the seed-phrase files of near-cli-rs.
    pub account_id: Option<String>,
}

/// Why a key file could not be read or written. No message repeats the file's text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    /// The file system refused.
    #[error("{path:?}: {cause}")]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A key file is never replaced.
    #[error("{0:?} exists already, and a key file is never overwritten")]
    Exists(PathBuf),
    /// The text is not a key file.
    #[error("not a key file: {0}")]
    Malformed(String),
    /// The secret in it is not a key.
    #[error(transparent)]
    Key(#[from] KeyError),
}

/// Borrows from the file's text, so the secret is never copied to a buffer that is not wiped.
#[derive(Deserialize)]
struct Members<'a> {
    account_id: Option<&'a str>,
    public_key: Option<&'a str>,
    #[serde(alias = "secret_key")]
    private_key: Option<&'a str>,
}

impl KeyFile {
    /// A token's key, which belongs to no account.
    pub fn new(key: LocalKey) -> Self {
        Self { key, account_id: None }
    }

    /// An account's key.
    pub fn for_account(account_id: impl Into<String>, key: LocalKey) -> Self {
        Self { key, account_id: Some(account_id.into()) }
    }

    /// Reads a key file's bytes, in any encoding that [`input::decode`] takes.
    pub fn parse(bytes: &[u8]) -> Result<Self, KeyFileError> {
        let malformed = |cause: &str| KeyFileError::Malformed(cause.to_owned());
        let text = input::decode(bytes).map_err(|refusal: Refusal| malformed(refusal.message()))?;
        let text = Zeroizing::new(text);
        if !text.trim_start().starts_with('{') {
            return Ok(Self::new(text.parse()?));
        }
        // serde's own message may quote the text.
        let members: Members<'_> = serde_json::from_str(&text).map_err(|error| {
            let (line, column) = (error.line(), error.column());
            malformed(&format!(
                "it must be JSON with one private_key (line {line}, column {column})"
            ))
        })?;
        let secret = members.private_key.ok_or(malformed("it has no private_key or secret_key"))?;
        let key: LocalKey = secret.parse()?;
        if members
            .public_key
            .is_some_and(|text| text.trim().parse::<PublicKey>() != Ok(key.public_key()))
        {
            return Err(malformed("its public_key does not belong to its secret key"));
        }
        let account_id = members.account_id.map(str::trim).filter(|id| !id.is_empty());
        if let Some(Err(invalid)) = account_id.map(check_account) {
            return Err(malformed(&format!("account_id: {invalid}")));
        }
        Ok(Self { key, account_id: account_id.map(str::to_owned) })
    }

    /// Reads the key file at `path`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, KeyFileError> {
        let path = path.as_ref();
        if path.to_string_lossy().contains("ed25519:") && !path.exists() {
            return Err(KeyFileError::Malformed("a key was given in place of a path".to_owned()));
        }
        Self::parse(&Zeroizing::new(input::read_file(path).map_err(io_at(path))?))
    }

    /// Finds an account's key under `credentials`, which is usually `~/.near-credentials`:
    /// `<network>/<account>.json`, or else the first of `<network>/<account>/ed25519_*.json`.
    pub fn find(
        credentials: impl AsRef<Path>,
        network: &str,
        account_id: &str,
    ) -> Result<Self, KeyFileError> {
        check_account(account_id)
            .map_err(|invalid| KeyFileError::Malformed(format!("account_id: {invalid}")))?;
        let folder = credentials.as_ref().join(network);
        let mut path = folder.join(format!("{account_id}.json"));
        if !path.exists() {
            let is_key = |name: &str| name.starts_with("ed25519_") && name.ends_with(".json");
            let entries = folder.join(account_id).read_dir().into_iter().flatten().flatten();
            let keys = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_key));
            path = keys.map(|entry| entry.path()).min().unwrap_or(path);
        }
        let file = Self::read(path)?;
        if file.account_id.as_ref().is_some_and(|named| named != account_id) {
            return Err(KeyFileError::Malformed(format!("its account_id is not {account_id}")));
        }
        Ok(Self::for_account(account_id, file.key))
    }

    /// Writes a new file that only its owner can read. When this returns the key is on disk, whole;
    /// an existing file is never touched.
    pub fn write_new(&self, path: impl AsRef<Path>) -> Result<(), KeyFileError> {
        let path = path.as_ref();
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder).map_err(io_at(folder))?;
        // On Unix, tempfile creates with mode 0600.
        let mut file = tempfile::NamedTempFile::new_in(folder).map_err(io_at(folder))?;
        self.write_json(file.as_file_mut()).map_err(io_at(path))?;
        file.persist_noclobber(path).map_err(|failed| match failed.error.kind() {
            io::ErrorKind::AlreadyExists => KeyFileError::Exists(path.to_owned()),
            _ => io_at(path)(failed.error),
        })?;
        #[cfg(unix)]
        std::fs::File::open(folder).and_then(|folder| folder.sync_all()).map_err(io_at(folder))?;
        Ok(())
    }

    fn write_json(&self, file: &mut std::fs::File) -> io::Result<()> {
        writeln!(file, "{{")?;
        if let Some(account_id) = &self.account_id {
            writeln!(file, "  \"account_id\": {},", serde_json::to_string(account_id)?)?;
        }
        writeln!(file, "  \"public_key\": \"{}\",", self.key.public_key())?;
        writeln!(file, "  \"private_key\": \"{}\"\n}}", *self.key.expose_secret())?;
        file.sync_all()
    }
}

fn io_at(path: &Path) -> impl Fn(io::Error) -> KeyFileError {
    |cause| KeyFileError::Io { path: path.to_owned(), cause }
}
