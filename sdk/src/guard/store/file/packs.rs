//! Packs: bytes that stand for many entries at once and outrank them, in a table that earlier releases
//! pass over.

use rusqlite::{Connection, params};

use super::{Fault, StoreFile, checksum};
use crate::guard::StoreError;

const KEY: &str = "pack";

/// What a write does to the packs.
pub(in crate::guard::store) enum Packs<'a> {
    Keep,
    Add(&'a [u8]),
    Replace(&'a [u8]),
    Clear,
}

impl Packs<'_> {
    pub(super) fn apply(self, connection: &Connection) -> rusqlite::Result<()> {
        if matches!(self, Self::Replace(_) | Self::Clear) {
            connection.execute("DROP TABLE IF EXISTS packs", [])?;
        }
        if let Self::Add(bytes) | Self::Replace(bytes) = self {
            connection.execute(
                "CREATE TABLE IF NOT EXISTS packs (checksum INTEGER NOT NULL, bytes BLOB NOT NULL)",
                [],
            )?;
            connection.execute(
                "INSERT INTO packs VALUES (?1, ?2)",
                params![checksum(KEY, bytes), bytes],
            )?;
        }
        Ok(())
    }
}

impl StoreFile {
    pub(in crate::guard::store) fn packs<T>(
        &self,
        parse: fn(&[u8]) -> Option<T>,
    ) -> Result<Vec<T>, StoreError> {
        read(&self.connection.lock(), parse).map_err(|fault| fault.at(&self.path))
    }
}

/// The oldest comes first. One that `parse` refuses is damage.
pub(super) fn read<T>(
    connection: &Connection,
    parse: fn(&[u8]) -> Option<T>,
) -> Result<Vec<T>, Fault> {
    if !connection.table_exists(None, "packs")? {
        return Ok(Vec::new());
    }
    let mut query = connection.prepare("SELECT checksum, bytes FROM packs ORDER BY rowid")?;
    let rows = query.query_map([], |row| Ok((row.get::<_, i64>(0)?, row.get::<_, Vec<u8>>(1)?)))?;
    let checked =
        |(held, bytes): (i64, Vec<u8>)| parse(&bytes).filter(|_| held == checksum(KEY, &bytes));
    rows.map(|row| checked(row?).ok_or(Fault::Damaged)).collect()
}
