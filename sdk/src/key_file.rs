//! Key files, in the forms that NEAR's own tools write.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rodit_core::{PublicKey, Refusal, check_account};
use serde::Deserialize;
use zeroize::Zeroizing;

use crate::{KeyError, LocalKey, Signer, input};

const ED25519: &str = "ed25519:";

/// A secret key, and the account that its file names.
///
/// Token keys and account keys share the form: JSON with the secret under `private_key` or
/// `secret_key`, or the bare `ed25519:…` text. Other members are ignored.
///
/// The secret is `ed25519:` and the base58 of 64 bytes. It is also read without that prefix, and as the
/// 32-byte seed if `public_key` confirms it. A `public_key` must match the secret.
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
    private_key: Option<&'a str>,
    secret_key: Option<&'a str>,
}

impl Members<'_> {
    fn key(&self) -> Result<LocalKey, KeyFileError> {
        let malformed = |cause: &str| KeyFileError::Malformed(cause.to_owned());
        let secrets = [self.private_key, self.secret_key].into_iter().flatten();
        let mut secrets = secrets.map(base58_part).filter(|secret| !secret.is_empty());
        let secret = secrets.next().ok_or(malformed("it has no private_key or secret_key"))?;
        if secrets.any(|other| other != secret) {
            return Err(malformed("its private_key and secret_key differ"));
        }
        if secret.starts_with("secp256k1:") {
            return Err(malformed("its key is a secp256k1 key, and only Ed25519 keys can be used"));
        }
        // A seed looks just like a public key, so it is read only where `public_key` can confirm it.
        let key = match key_from_seed(secret).filter(|_| self.public_key.is_some()) {
            Some(key) => key,
            None => Zeroizing::new([ED25519, secret].concat()).parse()?,
        };
        let public_key = self.public_key.map(|text| [ED25519, base58_part(text)].concat());
        if public_key.is_some_and(|text| text.parse::<PublicKey>() != Ok(key.public_key())) {
            return Err(malformed("its public_key does not belong to its secret key"));
        }
        Ok(key)
    }
}

/// NEAR's tools take the prefix in any case, or left out.
fn base58_part(key: &str) -> &str {
    match key.trim().split_at_checked(ED25519.len()) {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case(ED25519) => rest,
        _ => key.trim(),
    }
}

/// Some versions of near-api-js store the 32-byte seed alone.
fn key_from_seed(base58: &str) -> Option<LocalKey> {
    let mut seed = Zeroizing::new([0; 32]);
    let is_seed = base58.len() <= 44 && bs58::decode(base58).onto(&mut *seed) == Ok(32);
    is_seed.then(|| LocalKey::from_seed(&seed))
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
    ///
    /// # Errors
    /// If they are not a key file, or its key is damaged or not Ed25519.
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
        let key = members.key()?;
        let account_id = members.account_id.map(str::trim).filter(|id| !id.is_empty());
        if let Some(Err(invalid)) = account_id.map(check_account) {
            return Err(malformed(&format!("account_id: {invalid}")));
        }
        Ok(Self { key, account_id: account_id.map(str::to_owned) })
    }

    /// Reads the key file at `path`.
    ///
    /// # Errors
    /// [`KeyFileError::Io`], or as [`Self::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, KeyFileError> {
        let path = path.as_ref();
        if path.to_string_lossy().contains(ED25519) && !path.exists() {
            return Err(KeyFileError::Malformed("a key was given in place of a path".to_owned()));
        }
        Self::parse(&Zeroizing::new(input::read_file(path).map_err(io_at(path))?))
    }

    /// Finds an account's key under `credentials`, which is usually `~/.near-credentials`:
    /// `<network>/<account>.json`, or else the first of `<network>/<account>/*.json`.
    ///
    /// After a key rotation that may be a key which the account no longer has. With the chain at
    /// hand, use `chain::Network::find_key`.
    ///
    /// # Errors
    /// If there is no such file, or as [`Self::read`].
    pub fn find(
        credentials: impl AsRef<Path>,
        network: &str,
        account_id: &str,
    ) -> Result<Self, KeyFileError> {
        check_account(account_id)
            .map_err(|invalid| KeyFileError::Malformed(format!("account_id: {invalid}")))?;
        let folder = credentials.as_ref().join(network);
        let path = stored_for(&folder, account_id).into_iter().next();
        let path = path.unwrap_or_else(|| folder.join(format!("{account_id}.json")));
        let file = Self::read(path)?;
        if file.account_id.as_ref().is_some_and(|named| named != account_id) {
            return Err(KeyFileError::Malformed(format!("its account_id is not {account_id}")));
        }
        Ok(Self::for_account(account_id, file.key))
    }

    /// Writes a new file that only its owner can read. When this returns the key is on disk, whole;
    /// an existing file is never touched.
    ///
    /// # Errors
    /// [`KeyFileError::Exists`] or [`KeyFileError::Io`].
    pub fn write_new(&self, path: impl AsRef<Path>) -> Result<(), KeyFileError> {
        self.write_with(path.as_ref(), &[], false)
    }

    /// Writes the file with `more` members, which a reader of keys ignores. Each value is JSON.
    pub(crate) fn write_with(
        &self,
        path: &Path,
        more: &[(&str, String)],
        replaces: bool,
    ) -> Result<(), KeyFileError> {
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder).map_err(io_at(folder))?;
        // On Unix, tempfile creates with mode 0600.
        let mut file = tempfile::NamedTempFile::new_in(folder).map_err(io_at(folder))?;
        self.write_json(file.as_file_mut(), more).map_err(io_at(path))?;
        let persisted = if replaces { file.persist(path) } else { file.persist_noclobber(path) };
        persisted.map_err(|failed| match failed.error.kind() {
            io::ErrorKind::AlreadyExists => KeyFileError::Exists(path.to_owned()),
            _ => io_at(path)(failed.error),
        })?;
        #[cfg(unix)]
        std::fs::File::open(folder).and_then(|folder| folder.sync_all()).map_err(io_at(folder))?;
        Ok(())
    }

    fn write_json(&self, file: &mut std::fs::File, more: &[(&str, String)]) -> io::Result<()> {
        writeln!(file, "{{")?;
        more.iter().try_for_each(|(name, json)| writeln!(file, "  \"{name}\": {json},"))?;
        if let Some(account_id) = &self.account_id {
            writeln!(file, "  \"account_id\": {},", serde_json::to_string(account_id)?)?;
        }
        writeln!(file, "  \"public_key\": \"{}\",", self.key.public_key())?;
        writeln!(file, "  \"private_key\": \"{}\"\n}}", *self.key.expose_secret())?;
        file.sync_all()
    }
}

/// The files in one network's `folder` that may hold a key of `account_id`: `<account>.json`, and then
/// those in `<account>/`, where near-cli-rs keeps one for each key.
pub(crate) fn stored_for(folder: &Path, account_id: &str) -> Vec<PathBuf> {
    let entries = folder.join(account_id).read_dir().into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "json"));
    paths.sort_by_cached_key(|path| {
        let is_ed25519 =
            path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"ed25519_"));
        (!is_ed25519, path.clone())
    });
    let single = folder.join(format!("{account_id}.json"));
    if single.exists() {
        paths.insert(0, single);
    }
    paths
}

fn io_at(path: &Path) -> impl Fn(io::Error) -> KeyFileError {
    |cause| KeyFileError::Io { path: path.to_owned(), cause }
}
