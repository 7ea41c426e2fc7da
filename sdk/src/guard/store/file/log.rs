//! Telling a file's own write-ahead log from that of a file which stood in its place.
//!
//! SQLite applies any log that it finds beside a file. So each run writes a new number into the file
//! itself, and every write of that run repeats it in the log.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use super::{Fault, with_suffix};

/// Where SQLite's header says that the file uses a log, by the value 2.
const JOURNAL_MODE_AT: usize = 18;

/// Whether a store has ever opened the file. A new file and a backup have had no log.
pub(super) fn has_been_opened(path: &Path) -> bool {
    let mut header = [0; JOURNAL_MODE_AT + 1];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut header));
    read.is_err() || header[JOURNAL_MODE_AT] != 1
}

pub(super) fn set_aside_if_foreign(path: &Path) -> Result<(), Fault> {
    let log = with_suffix(path, "-wal");
    if !log.exists() || (has_been_opened(path) && !is_of_another_run(path)) {
        return Ok(());
    }
    let aside = with_suffix(path, "-wal.old");
    tracing::warn!("{} is not this file's log, and is now {}", log.display(), aside.display());
    fs::rename(log, aside)?;
    _ = fs::remove_file(with_suffix(path, "-shm"));
    Ok(())
}

fn is_of_another_run(path: &Path) -> bool {
    let run = |options: &str| {
        let mut uri = url::Url::from_file_path(path).ok()?;
        uri.set_query(Some(options));
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        let connection = Connection::open_with_flags(uri.as_str(), flags).ok()?;
        let row = |row: &rusqlite::Row<'_>| Ok((row.get::<_, i64>(0)?, row.get::<_, i64>(1)?));
        connection.query_row("SELECT number, writes FROM run", [], row).ok()
    };
    match (run("immutable=1"), run("mode=ro")) {
        // With no write, the run was cut short before its number reached the file.
        (Some((own, _)), Some((logged, writes))) => own != logged && writes > 0,
        _ => false,
    }
}

pub(super) fn begin_run(connection: &Connection) -> Result<(), Fault> {
    connection.execute_batch(
        "BEGIN;
         CREATE TABLE IF NOT EXISTS run (number INTEGER NOT NULL, writes INTEGER NOT NULL);
         DELETE FROM run;
         INSERT INTO run VALUES (random(), 0);
         COMMIT;",
    )?;
    let is_blocked = connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |it| it.get(0))?;
    if is_blocked { Err(Fault::InUse) } else { Ok(()) }
}

pub(super) fn note_write(connection: &Connection) -> rusqlite::Result<()> {
    connection.execute("UPDATE run SET writes = writes + 1", []).map(drop)
}
