//! The tokens that changed since a position in the contract's log, as `rodit_changes` returns them.

use serde::{Deserialize, Serialize};

use crate::TokenId;

/// The moment at which a view was answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Checkpoint {
    /// How many changes the contract had logged. Pass it to `rodit_changes` as `since`.
    pub position: u64,
    /// The block's height.
    pub block_height: u64,
    /// The block's time in Unix seconds.
    pub block_time: u64,
}

impl Checkpoint {
    /// The log's `position` in the block of that height and time.
    pub fn new(position: u64, block_height: u64, block_time: u64) -> Self {
        Self { position, block_height, block_time }
    }
}

/// The tokens that were revoked, burned, transferred, returned, re-keyed or renewed since a position.
///
/// Only the token itself is listed, so a reader must also read again the descendants that it holds.
/// A mint is not a change, and neither is the passing of a date.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Changes {
    /// When this was answered.
    pub at: Checkpoint,
    /// One id for each position since, oldest first. A token that changed twice is listed twice.
    pub token_ids: Vec<TokenId>,
    /// Whether the log does not hold the position that was asked for, so that any token may have
    /// changed. The position is either too old, or ahead of `at`, as when a node lags behind.
    pub fell_off: bool,
}

impl Changes {
    /// Every change up to `at`.
    pub fn new(at: Checkpoint, token_ids: Vec<TokenId>) -> Self {
        Self { at, token_ids, fell_off: false }
    }

    /// The answer to a position that the log does not hold.
    pub fn fallen_off(at: Checkpoint) -> Self {
        Self { at, token_ids: Vec::new(), fell_off: true }
    }
}
