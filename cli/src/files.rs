//! The files that arguments name.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use rodit_sdk::MintOrder;
use rodit_sdk::input;
use tempfile::NamedTempFile;

/// Reads a file, or standard input for `-`. It reads one byte more than `limit` at most, so that the
/// parser can tell that the file is too large.
pub(crate) fn read(path: &Path, limit: usize) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let source: io::Result<Box<dyn Read>> = match path.to_str() {
        Some("-") => Ok(Box::new(io::stdin())),
        _ => std::fs::File::open(path).map(|file| Box::new(file) as _),
    };
    let read = source.and_then(|source| source.take(limit as u64 + 1).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(bytes)
}

/// Reads the file that `flag` names, and refuses it if it is larger than `limit`.
pub(crate) fn read_whole(flag: &str, path: &Path, limit: usize) -> anyhow::Result<Vec<u8>> {
    let bytes = read(path, limit)?;
    ensure!(bytes.len() <= limit, "{flag}: {} is larger than {} MiB", path.display(), limit >> 20);
    Ok(bytes)
}

/// Reads a file with `parse`, whose errors get the file's name.
pub(crate) fn parse<T, E: Into<anyhow::Error>>(
    path: &Path,
    parse: impl FnOnce(&[u8]) -> Result<T, E>,
) -> anyhow::Result<T> {
    parse(&read(path, input::MAX_BYTES)?)
        .map_err(|why| why.into().context(path.display().to_string()))
}

pub(crate) fn write_order(path: &Path, order: &MintOrder) -> anyhow::Result<()> {
    write_new(path, &order_text(order)?)
}

/// Replaces the order at `path`, whole or not at all. A link is followed, and stays a link.
pub(crate) fn replace_order(path: &Path, order: &MintOrder) -> anyhow::Result<()> {
    let text = order_text(order)?;
    let replace = || -> io::Result<()> {
        let target = path.canonicalize()?;
        Ok(write_beside(&target, &text)?.persist(target).map(drop)?)
    };
    replace().with_context(|| format!("cannot write {}", path.display()))
}

/// Keeps `order` in `folder`, under a name that tells it from the token's other orders, and returns
/// its path.
pub(crate) fn keep_order(folder: &Path, order: &MintOrder) -> anyhow::Result<PathBuf> {
    let safe = |text: &str, length| -> String {
        text.chars().filter(char::is_ascii_alphanumeric).take(length).collect()
    };
    let signature = &order.metadata.serviceprovider_signature;
    let path = folder.join(format!("{}.{}.json", safe(&order.token_id, 26), safe(signature, 10)));
    // Another run may be keeping the same order at this moment.
    match write_order(&path, order) {
        Err(error) if !path.exists() => Err(error),
        _ => Ok(path),
    }
}

/// Writes a file whole or not at all, and never over another.
pub(crate) fn write_new(path: &Path, text: &str) -> anyhow::Result<()> {
    let write =
        || -> io::Result<()> { Ok(write_beside(path, text)?.persist_noclobber(path).map(drop)?) };
    match write() {
        Err(_) if path.exists() => bail!("{} exists already, and is left as it is", path.display()),
        written => written.with_context(|| format!("cannot write {}", path.display())),
    }
}

fn order_text(order: &MintOrder) -> serde_json::Result<String> {
    Ok(serde_json::to_string_pretty(order)? + "\n")
}

/// Writes `text` to a temporary file in the folder of `path`.
fn write_beside(path: &Path, text: &str) -> io::Result<NamedTempFile> {
    let folder = std::path::absolute(path)?.with_file_name("");
    std::fs::create_dir_all(&folder)?;
    let mut builder = tempfile::Builder::new();
    // These hold no secret, so the umask decides.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    Ok(file)
}
