//! Text by key in a SQLite file that one process holds.
//!
//! SQLite lets `rodit usage` read the file while a guard writes it. It notices damage to its own
//! structure but not to a value, so each entry has a checksum.

mod log;
mod packs;
mod tokens;

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};
use sha2::{Digest, Sha256};

pub(super) use self::packs::Packs;
use super::StoreError;

/// "RODT", in SQLite's header.
const APPLICATION_ID: i64 = 0x524f_4454;
const VERSION: i64 = 1;
const TABLES: &str = "
    CREATE TABLE about (purpose TEXT NOT NULL);
    CREATE TABLE entries (
        key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL, expires_at INTEGER
    ) WITHOUT ROWID;
    CREATE INDEX by_expiry ON entries (expires_at) WHERE expires_at IS NOT NULL;";

/// A few values that must outlast a crash, such as what a service has spent. Every method blocks.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("budget.db");
/// use rodit_sdk::guard::StoreFile;
///
/// StoreFile::open(&path, "budget")?.set("spent", "12")?;
/// assert_eq!(StoreFile::open(&path, "budget")?.get("spent")?.as_deref(), Some("12"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StoreFile {
    path: PathBuf,
    /// Tells the file that was opened from one that has taken its place.
    identity: Option<u64>,
    connection: Mutex<Connection>,
    /// After `connection`, so that the lock is released last.
    _lock: Lock,
}

pub(super) struct Entry {
    pub(super) key: String,
    pub(super) value: String,
    /// The Unix time from which it may be deleted.
    pub(super) expires_at: Option<u64>,
}

impl StoreFile {
    /// Opens the file at `path`, or creates it. `purpose` says in a few words what it holds.
    ///
    /// Beside it appear files whose names add `.lock`, `-wal` and `-shm`.
    ///
    /// # Errors
    ///
    /// If the file is open elsewhere, is damaged, or was made for another purpose or by a later
    /// version.
    pub fn open(path: impl AsRef<Path>, purpose: &str) -> Result<Self, StoreError> {
        Self::try_open(path.as_ref(), purpose).map_err(|fault| fault.at(path.as_ref()))
    }

    /// [`Self::open`], which waits for up to `time` while the file is open elsewhere.
    pub(super) async fn open_within(
        time: Duration,
        path: &Path,
        purpose: &str,
    ) -> Result<Self, StoreError> {
        let deadline = tokio::time::Instant::now() + time;
        loop {
            match Self::try_open(path, purpose) {
                Err(Fault::InUse) if tokio::time::Instant::now() < deadline => {
                    tokio::time::sleep(Duration::from_millis(20)).await;
                }
                opened => return opened.map_err(|fault| fault.at(path)),
            }
        }
    }

    fn try_open(given: &Path, purpose: &str) -> Result<Self, Fault> {
        let path = place_of(given)?;
        let lock = Lock::take(&with_suffix(&path, ".lock"))?;
        if path.symlink_metadata().is_err() {
            create(&path, purpose, &[])?;
        }
        log::set_aside_if_foreign(&path)?;
        let connection = connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE, purpose)?;
        let report: String = connection.query_row("PRAGMA quick_check(1)", [], |it| it.get(0))?;
        if report != "ok" {
            return Err(Fault::Damaged);
        }
        values(&connection, |_| Some(()))?;
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        log::begin_run(&connection)?;
        Ok(Self {
            identity: identity(&path),
            path,
            connection: Mutex::new(connection),
            _lock: lock,
        })
    }

    /// The value that was last set for `key`.
    ///
    /// # Errors
    ///
    /// If the file cannot be read.
    pub fn get(&self, key: &str) -> Result<Option<String>, StoreError> {
        let get = || -> Result<Option<String>, Fault> {
            let query = "SELECT key, value, checksum FROM entries WHERE key = ?1";
            self.connection.lock().query_row(query, [key], checked_value).optional()?.transpose()
        };
        get().map_err(|fault| fault.at(&self.path))
    }

    /// Sets the value of `key`. It is on disk when this returns.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn set(&self, key: &str, value: &str) -> Result<(), StoreError> {
        self.write([&Entry { key: key.into(), value: value.into(), expires_at: None }], None)
    }

    /// Every value. One that `parse` refuses is damage.
    pub(super) fn values<T>(&self, parse: fn(&str) -> Option<T>) -> Result<Vec<T>, StoreError> {
        values(&self.connection.lock(), parse).map_err(|fault| fault.at(&self.path))
    }

    /// Writes all of `entries` or none, and deletes those that have expired by the time `now`.
    pub(super) fn write<'a>(
        &self,
        entries: impl IntoIterator<Item = &'a Entry>,
        now: Option<u64>,
    ) -> Result<(), StoreError> {
        self.write_and_pack(entries, now, Packs::Keep)
    }

    pub(super) fn write_and_pack<'a>(
        &self,
        entries: impl IntoIterator<Item = &'a Entry>,
        now: Option<u64>,
        packs: Packs<'_>,
    ) -> Result<(), StoreError> {
        self.transact(|connection| {
            packs.apply(connection)?;
            insert(connection, entries)?;
            if let Some(now) = now.map(as_integer) {
                connection.execute("DELETE FROM entries WHERE expires_at <= ?1", [now])?;
            }
            Ok(())
        })
    }

    /// Does all of `work` or none.
    fn transact(
        &self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<()>,
    ) -> Result<(), StoreError> {
        let write = || -> Result<(), Fault> {
            // SQLite would go on writing to a file that no restart can find.
            if identity(&self.path) != self.identity {
                return Err(Fault::Other(
                    "it was replaced, moved or deleted; put it back, or restore a backup"
                        .to_owned(),
                ));
            }
            let mut connection = self.connection.lock();
            let transaction = connection.transaction()?;
            work(&transaction)?;
            log::note_write(&transaction)?;
            Ok(transaction.commit()?)
        };
        write().map_err(|fault| fault.at(&self.path))
    }
}

/// `None` if there is no such file.
fn identity(path: &Path) -> Option<u64> {
    #[cfg(unix)]
    return path.metadata().ok().map(|file| std::os::unix::fs::MetadataExt::ino(&file));
    // Elsewhere a file that is open cannot be replaced.
    #[cfg(not(unix))]
    path.exists().then_some(0)
}

fn insert<'a>(
    connection: &Connection,
    entries: impl IntoIterator<Item = &'a Entry>,
) -> rusqlite::Result<()> {
    let mut insert = connection.prepare("REPLACE INTO entries VALUES (?1, ?2, ?3, ?4)")?;
    for Entry { key, value, expires_at } in entries {
        insert.execute(params![key, value, checksum(key, value), expires_at.map(as_integer)])?;
    }
    Ok(())
}

fn as_integer(time: u64) -> i64 {
    i64::try_from(time).unwrap_or(i64::MAX)
}

/// The one path of a file, whatever links lead to it, in a folder that exists.
fn place_of(given: &Path) -> Result<PathBuf, Fault> {
    let path = given.canonicalize().or_else(|_| std::path::absolute(given))?;
    if path.is_dir() {
        return Err(Fault::Other("it is a folder, but must be a file".to_owned()));
    }
    fs::create_dir_all(path.with_file_name(""))?;
    Ok(path)
}

/// Writes a file that needs no log beside it. It replaces nothing but an earlier backup.
pub(super) fn write_backup(
    given: &Path,
    purpose: &str,
    entries: &[Entry],
) -> Result<(), StoreError> {
    let write = || {
        let path = place_of(given)?;
        let is_backup = || {
            !log::has_been_opened(&path)
                && connect(&path, OpenFlags::SQLITE_OPEN_READ_ONLY, purpose).is_ok()
        };
        if path.exists() && !is_backup() {
            return Err(Fault::Other("it exists, and is no backup; name another file".to_owned()));
        }
        create(&path, purpose, entries)
    };
    write().map_err(|fault| fault.at(given))
}

impl fmt::Debug for StoreFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreFile").field("path", &self.path).finish_non_exhaustive()
    }
}

/// Every value and every pack of a file that another process may hold, as of one moment.
pub(super) fn read_values<T, P>(
    path: &Path,
    purpose: &str,
    parse: fn(&str) -> Option<T>,
    unpack: fn(&[u8]) -> Option<P>,
) -> Result<(Vec<T>, Vec<P>), StoreError> {
    let read = || -> Result<_, Fault> {
        let mut connection =
            connect(&path.canonicalize()?, OpenFlags::SQLITE_OPEN_READ_ONLY, purpose)?;
        let moment = connection.transaction()?;
        Ok((values(&moment, parse)?, packs::read(&moment, unpack)?))
    };
    read().map_err(|fault| fault.at(path))
}

/// The file appears whole or not at all. So an empty one is damage, and never a fresh start.
fn create(path: &Path, purpose: &str, entries: &[Entry]) -> Result<(), Fault> {
    let draft = tempfile::NamedTempFile::new_in(path.with_file_name(""))?.into_temp_path();
    let connection = Connection::open(&draft)?;
    connection.execute_batch(&format!(
        "BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; {TABLES}"
    ))?;
    connection.execute("INSERT INTO about VALUES (?1)", [purpose])?;
    insert(&connection, entries)?;
    connection.execute_batch("COMMIT")?;
    drop(connection);
    Ok(draft.persist(path).map_err(io::Error::from)?)
}

/// Opens a file that exists, and checks that this version wrote it for `purpose`.
fn connect(path: &Path, access: OpenFlags, purpose: &str) -> Result<Connection, Fault> {
    let connection = Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    let number = |name: &str| connection.pragma_query_value(None, name, |it| it.get::<_, i64>(0));
    if number("application_id")? != APPLICATION_ID {
        return Err(Fault::Damaged);
    }
    let version = number("user_version")?;
    if version != VERSION {
        return Err(Fault::Other(format!(
            "it has version {version}, but this program reads version {VERSION}; upgrade the program"
        )));
    }
    let held: String = connection.query_row("SELECT purpose FROM about", [], |it| it.get(0))?;
    if held != purpose {
        let held = rodit_core::excerpt(&held);
        return Err(Fault::Other(format!("it holds {held}; name another file for the {purpose}")));
    }
    Ok(connection)
}

fn values<T>(connection: &Connection, parse: fn(&str) -> Option<T>) -> Result<Vec<T>, Fault> {
    let mut query = connection.prepare("SELECT key, value, checksum FROM entries")?;
    let rows = query.query_map([], checked_value)?;
    rows.map(|value| parse(&value??).ok_or(Fault::Damaged)).collect()
}

fn checked_value(row: &rusqlite::Row<'_>) -> rusqlite::Result<Result<String, Fault>> {
    let (key, value, held): (String, String, i64) = (row.get(0)?, row.get(1)?, row.get(2)?);
    Ok(if held == checksum(&key, &value) { Ok(value) } else { Err(Fault::Damaged) })
}

fn checksum(key: &str, value: impl AsRef<[u8]>) -> i64 {
    let digest = Sha256::new().chain_update(key).chain_update([0]).chain_update(value).finalize();
    i64::from_le_bytes(digest.as_chunks().0[0])
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// A lock that the system releases when the process ends, however it ends. It is on a file of its
/// own, because closing another handle to the database would release SQLite's locks on it.
struct Lock(File);

impl Lock {
    fn take(path: &Path) -> Result<Self, Fault> {
        let file = File::options().create(true).append(true).open(path)?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(Fault::InUse),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }
}

/// Closing is not enough while a child process that is being started shares the handle.
impl Drop for Lock {
    fn drop(&mut self) {
        _ = self.0.unlock();
    }
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("another process is using it; stop that one, or give each a file of its own")]
    InUse,
    #[error("it is damaged, or is not a store; move it away, and then restore a backup")]
    Damaged,
    #[error("the disk is full; free some space")]
    DiskFull,
    #[error("{0}")]
    Other(String),
}

impl Fault {
    fn at(self, path: &Path) -> StoreError {
        StoreError(format!("{} cannot be used: {self}", path.display()))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull => Self::DiskFull,
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::DiskFull,
            Some(ErrorCode::SystemIoFailure) => {
                Self::Other(format!("{error}; check that the disk works and has space"))
            }
            // The statements are fixed, so a missing table or a wrong type also means damage.
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown)
            | None => Self::Damaged,
            Some(_) => Self::Other(error.to_string()),
        }
    }
}
