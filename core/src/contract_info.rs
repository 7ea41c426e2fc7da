//! The contract's settings, as `rodit_info` returns them.

use serde::{Deserialize, Serialize};

use crate::PublicKey;

/// Who runs a contract, and how it is set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct ContractInfo {
    /// The account that manages root keys and may pause minting.
    pub owner_id: String,
    /// The account that has been offered ownership and has yet to accept.
    pub pending_owner_id: Option<String>,
    /// Whether mints and renewals are refused.
    pub paused: bool,
    /// The keys that may sign a root.
    pub root_keys: Vec<PublicKey>,
    /// The version of the stored state.
    pub state_version: u8,
}

impl ContractInfo {
    /// A contract that is not paused and has no pending owner.
    pub fn new(owner_id: String, root_keys: Vec<PublicKey>, state_version: u8) -> Self {
        Self { owner_id, pending_owner_id: None, paused: false, root_keys, state_version }
    }
}
