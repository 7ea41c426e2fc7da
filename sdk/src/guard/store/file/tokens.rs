//! The tokens in use, in a table of their own, which earlier releases pass over.

use rusqlite::params;

use super::{StoreFile, checked_value, checksum};
use crate::chain::follow::{Known, Update};
use crate::guard::StoreError;

const TABLE: &str = "CREATE TABLE IF NOT EXISTS tokens (
    key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL
)";
/// The key of the one row that is no token.
const POSITION: &str = "position";

impl StoreFile {
    /// `None` if there are none, or if one is damaged.
    pub(in crate::guard::store) fn known(&self) -> Option<Known> {
        let connection = self.connection.lock();
        let values = |comparison: &str| {
            let query =
                format!("SELECT key, value, checksum FROM tokens WHERE key {comparison} ?1");
            let mut query = connection.prepare(&query).ok()?;
            let rows = query.query_map([POSITION], checked_value).ok()?;
            rows.map(|row| row.ok()?.ok()).collect::<Option<Vec<_>>>()
        };
        Known::parse(values("=")?.first()?, values("<>")?.into_iter())
    }

    pub(in crate::guard::store) fn write_tokens(&self, update: &Update) -> Result<(), StoreError> {
        self.transact(|connection| {
            connection.execute(TABLE, [])?;
            if update.from.is_none() {
                connection.execute("DELETE FROM tokens", [])?;
            }
            let mut put = connection.prepare("REPLACE INTO tokens VALUES (?1, ?2, ?3)")?;
            let mut put =
                |key: &str, json: &str| put.execute(params![key, json, checksum(key, json)]);
            let mut remove = connection.prepare("DELETE FROM tokens WHERE key = ?1")?;
            for (id, json) in &update.tokens {
                match json {
                    Some(json) => put(&id.to_string(), json)?,
                    None => remove.execute([id.to_string()])?,
                };
            }
            put(POSITION, &update.to.to_json()).map(drop)
        })
    }
}
