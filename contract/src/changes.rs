//! The log of the tokens that changed, which lets a guard follow the chain with one view.
//!
//! It is a ring of pages that are all written when the contract is set up. So logging a change adds
//! no storage, and the oldest change gives way to the newest.

use near_sdk::{env, near};
use rodit_contract_macros::shared_parser;
use rodit_core::{Changes, Checkpoint, TokenId};

use crate::storage::Key;
use crate::token::now;
use crate::{Contract, ContractExt};

/// A change burns about 1.6 Tgas with its action's fee, and a shard burns 1,000 Tgas in a block. So
/// pushing a reader off the log takes all of the shard's gas for about six blocks.
const CAPACITY: u64 = 4096;
/// Each change rewrites a page, so larger pages cost gas, and smaller ones cost storage.
const IDS_A_PAGE: u64 = 32;
const ID_BYTES: usize = 16;

#[near(serializers = [borsh])]
pub(crate) struct ChangeLog {
    /// The position before the first change.
    start: u64,
    /// Each change adds one.
    position: u64,
}

impl ChangeLog {
    pub(crate) fn create() -> Self {
        for position in (0..CAPACITY).step_by(IDS_A_PAGE as usize) {
            page_key(position).write_raw(&[0; IDS_A_PAGE as usize * ID_BYTES]);
        }
        // The time in microseconds, which JSON holds exactly. If the account is deleted and set up
        // again, a reader of its former log falls off this one and does not see "nothing changed".
        let start = env::block_timestamp() / 1000;
        Self { start, position: start }
    }

    /// Notes that something changed on which a guard's decision about `id` can depend.
    pub(crate) fn record(&mut self, id: TokenId) {
        let key = page_key(self.position);
        let mut page = key.expect_raw();
        page.as_chunks_mut().0[place_in_page(self.position)] = id.to_bytes();
        key.write_raw(&page);
        self.position += 1;
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint::new(self.position, env::block_height(), now())
    }

    /// The ids from the position `since` on, unless the log does not hold that.
    fn ids_since(&self, since: u64) -> Option<Vec<TokenId>> {
        if since < self.start || self.position.checked_sub(since)? > CAPACITY {
            return None;
        }
        let (mut ids, mut page) = (Vec::new(), Vec::new());
        for position in since..self.position {
            if position == since || place_in_page(position) == 0 {
                page = page_key(position).expect_raw();
            }
            ids.push(TokenId::from_bytes(page.as_chunks().0[place_in_page(position)]));
        }
        Some(ids)
    }
}

fn page_key(position: u64) -> Key {
    Key::change_log((position % CAPACITY / IDS_A_PAGE) as u16)
}

fn place_in_page(position: u64) -> usize {
    (position % IDS_A_PAGE) as usize
}

#[shared_parser]
#[near]
impl Contract {
    /// The tokens that changed since the log's position `since`, or with null only the present
    /// position. The log holds the last 4,096 changes.
    #[deny_unknown_arguments]
    pub fn rodit_changes(&self, since: Option<u64>) -> Changes {
        let at = self.changes.checkpoint();
        match self.changes.ids_since(since.unwrap_or(at.position)) {
            Some(ids) => Changes::new(at, ids),
            None => Changes::fallen_off(at),
        }
    }
}
