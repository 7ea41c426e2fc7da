//! Blocks, made on demand: for a transaction, a round of receipts, or a read that finds the head stale.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use near_primitives::hash::CryptoHash;
use near_primitives::types::{BlockId, BlockReference, SyncCheckpoint};

use crate::Error;
use crate::clock::Clock;
use crate::protocol::VmProtocol;

/// Reads within the same 100 ms share a block. A second is a whole number of these slots, so a view
/// always sees the same second as the clock.
const SLOT_NANOS: u64 = 100_000_000;

/// How many blocks a transaction's block hash stays good for, as on mainnet.
pub(crate) const TRANSACTION_VALIDITY: u64 = 86_400;

#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) height: u64,
    pub(crate) hash: CryptoHash,
    pub(crate) timestamp: u64,
    pub(crate) vm: VmProtocol,
}

impl Block {
    pub(crate) fn random_value(&self) -> CryptoHash {
        CryptoHash::hash_bytes(self.hash.as_bytes())
    }
}

pub(crate) struct Blocks {
    clock: Arc<Clock>,
    /// In order of height, and never empty.
    all: Vec<Block>,
    heights: HashMap<CryptoHash, u64>,
}

impl Blocks {
    pub(crate) fn new(clock: Arc<Clock>, genesis_hash: CryptoHash, vm: VmProtocol) -> Self {
        let genesis = Block { height: 1, hash: genesis_hash, timestamp: clock.nanos(), vm };
        Self { clock, all: vec![genesis], heights: HashMap::from([(genesis.hash, genesis.height)]) }
    }

    pub(crate) fn genesis(&self) -> Block {
        self.all[0]
    }

    pub(crate) fn head(&self) -> Block {
        self.all[self.all.len() - 1]
    }

    /// The head, after catching up with the clock.
    pub(crate) fn current(&mut self) -> Block {
        if self.clock.nanos() / SLOT_NANOS > self.head().timestamp / SLOT_NANOS {
            self.produce();
        }
        self.head()
    }

    pub(crate) fn produce(&mut self) -> Block {
        self.append(1)
    }

    pub(crate) fn skip_time(&mut self, time: Duration) -> Result<(), Error> {
        self.clock.advance(time)?;
        self.produce();
        Ok(())
    }

    /// Skips `count` heights, at a second each.
    pub(crate) fn skip_blocks(&mut self, count: u64) -> Result<(), Error> {
        self.clock.advance(Duration::from_secs(count))?;
        if count > 0 {
            self.append(count);
        }
        Ok(())
    }

    pub(crate) fn find(&mut self, reference: &BlockReference) -> Option<Block> {
        let height = match reference {
            BlockReference::Finality(_) => return Some(self.current()),
            BlockReference::SyncCheckpoint(
                SyncCheckpoint::Genesis | SyncCheckpoint::EarliestAvailable,
            ) => {
                return Some(self.genesis());
            }
            BlockReference::BlockId(BlockId::Height(height)) => *height,
            BlockReference::BlockId(BlockId::Hash(hash)) => *self.heights.get(hash)?,
        };
        self.position(height).map(|index| self.all[index])
    }

    pub(crate) fn parent(&self, block: &Block) -> Option<Block> {
        let index = self.position(block.height)?.checked_sub(1)?;
        Some(self.all[index])
    }

    /// Whether a transaction may still name this block.
    pub(crate) fn is_recent(&self, hash: &CryptoHash) -> bool {
        let head = self.head().height;
        self.heights.get(hash).is_some_and(|height| head - height <= TRANSACTION_VALIDITY)
    }

    fn position(&self, height: u64) -> Option<usize> {
        self.all.binary_search_by_key(&height, |block| block.height).ok()
    }

    fn append(&mut self, heights: u64) -> Block {
        let parent = self.head();
        let height = parent.height + heights;
        let block = Block {
            height,
            hash: CryptoHash::hash_borsh((parent.hash, height)),
            // The wall clock can be set back; chain time cannot.
            timestamp: self.clock.nanos().max(parent.timestamp + 1),
            ..parent
        };
        self.heights.insert(block.hash, height);
        self.all.push(block);
        block
    }
}
