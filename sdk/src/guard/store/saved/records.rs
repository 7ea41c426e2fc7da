//! What the file of counts holds, and copying it.

use std::collections::HashMap;
use std::path::Path;

use borsh::{BorshDeserialize, BorshSerialize};
use rodit_core::TokenId;
use serde::{Deserialize, Serialize};

use crate::guard::store::file::{self, Entry, StoreFile};
use crate::guard::store::{Counters, StoreError, Tally};

pub(super) const PURPOSE: &str = "request counts";

/// One entry of the file, in JSON. Members may be added, with defaults. Any other change needs a
/// new version of the file.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Record {
    Tally { token: TokenId, tally: Tally },
    Rate { token: TokenId, route: [u8; 16], window: Counters },
    Mark { key: String, end: u64 },
    AssertionsFrom(u64),
}

impl Record {
    pub(super) fn entry(&self) -> Entry {
        let (key, expires_at) = match self {
            Self::Tally { token, .. } => (format!("tally:{token}"), None),
            Self::Rate { token, route, window } => {
                (format!("rate:{token}:{}", hex::encode(route)), Some(window.ends_at()))
            }
            Self::Mark { key, end } => (key.clone(), Some(*end)),
            Self::AssertionsFrom(_) => ("assertions_from".to_owned(), None),
        };
        let value = serde_json::to_string(self).expect("strings and numbers always serialise");
        Entry { key, value, expires_at }
    }

    fn parse(json: &str) -> Option<Self> {
        serde_json::from_str(json).ok()
    }
}

/// A token's counter as it stands in a pack, in Borsh. Its layout may not change.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(super) enum Packed {
    Tally([u8; 16], Tally),
    Rate([u8; 16], [u8; 16], Counters),
}

impl Packed {
    pub(super) fn key(&self) -> ([u8; 16], Option<[u8; 16]>) {
        match self {
            Self::Tally(token, _) => (*token, None),
            Self::Rate(token, route, _) => (*token, Some(*route)),
        }
    }

    pub(super) fn record(self) -> Record {
        match self {
            Self::Tally(token, tally) => Record::Tally { token: TokenId::from_bytes(token), tally },
            Self::Rate(token, route, window) => {
                Record::Rate { token: TokenId::from_bytes(token), route, window }
            }
        }
    }
}

fn unpack(pack: &[u8]) -> Option<Vec<Record>> {
    Some(borsh::from_slice::<Vec<Packed>>(pack).ok()?.into_iter().map(Packed::record).collect())
}

/// Every record. The packs that a crash has left become entries.
pub(super) fn read_and_unpack(file: &StoreFile) -> Result<Vec<Record>, StoreError> {
    let packed: Vec<_> = file.packs(unpack)?.into_iter().flatten().collect();
    if !packed.is_empty() {
        let latest: HashMap<_, _> =
            packed.iter().map(Record::entry).map(|it| (it.key.clone(), it)).collect();
        file.write_and_pack(latest.values(), None, file::Packs::Clear)?;
    }
    file.values(Record::parse)
}

pub(in crate::guard) fn read_tallies(path: &Path) -> Result<Vec<(TokenId, Tally)>, StoreError> {
    let (mut records, packs) = file::read_values(path, PURPOSE, Record::parse, unpack)?;
    records.extend(packs.into_iter().flatten());
    Ok(Vec::from_iter(tallies(records)))
}

pub(in crate::guard) fn write_backup(
    path: &Path,
    all: &[(TokenId, Tally)],
) -> Result<(), StoreError> {
    // A store that has lost its counts must not take them from the backup too.
    let mut latest: HashMap<_, _> = read_tallies(path).unwrap_or_default().into_iter().collect();
    for (token, tally) in all {
        let held = latest.entry(*token).or_default();
        if held.requests <= tally.requests {
            *held = *tally;
        }
    }
    file::write_backup(path, PURPOSE, &entries(Vec::from_iter(latest).iter()))
}

/// Writes each of `given` that has more requests than the file's.
pub(in crate::guard) fn add_tallies(
    path: &Path,
    given: &[(TokenId, Tally)],
) -> Result<(), StoreError> {
    let file = StoreFile::open(path, PURPOSE)?;
    let held = tallies(read_and_unpack(&file)?);
    let is_later = |(token, tally): &&(TokenId, Tally)| {
        held.get(token).is_none_or(|held| held.requests < tally.requests)
    };
    file.write(&entries(given.iter().filter(is_later)), None)
}

fn entries<'a>(tallies: impl Iterator<Item = &'a (TokenId, Tally)>) -> Vec<Entry> {
    tallies.map(|&(token, tally)| Record::Tally { token, tally }.entry()).collect()
}

/// Of two for one token, the later stands.
fn tallies(records: Vec<Record>) -> HashMap<TokenId, Tally> {
    let tally = |record| match record {
        Record::Tally { token, tally } => Some((token, tally)),
        _ => None,
    };
    records.into_iter().filter_map(tally).collect()
}
