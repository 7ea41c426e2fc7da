//! A node's refusal to run a transaction.

use serde_json::Value;

use super::node::NodeError;
use super::wording::{self, Variant};
use super::{Error, Network};

/// nearcore's `InvalidTxError`.
pub(super) struct Rejection {
    error: Value,
    /// Whether it came as the transaction's final outcome, so that those bytes can never run.
    /// Otherwise it is one node's answer to one copy.
    pub(super) is_recorded: bool,
}

impl Rejection {
    pub(super) fn in_error(error: &NodeError) -> Option<Self> {
        let mut places = [error.data(), error.info()].into_iter();
        let error = places.find_map(|it| it.pointer("/TxExecutionError/InvalidTxError"))?;
        Some(Self { error: error.clone(), is_recorded: false })
    }

    /// Since protocol 83, a transaction that became invalid in the pool gets an outcome.
    pub(super) fn in_outcome(status: &Value) -> Option<Self> {
        let error = status.pointer("/Failure/InvalidTxError")?;
        Some(Self { error: error.clone(), is_recorded: true })
    }

    fn name(&self) -> &str {
        Variant::of(&self.error).name
    }

    /// Whether its nonce or its block is out of date. A node says the same of a transaction that has
    /// run.
    pub(super) fn is_stale(&self) -> bool {
        self.is_nonce_taken() || self.is_nonce_too_large() || self.name() == "Expired"
    }

    pub(super) fn is_nonce_taken(&self) -> bool {
        self.name() == "InvalidNonce"
    }

    pub(super) fn is_nonce_too_large(&self) -> bool {
        self.name() == "NonceTooLarge"
    }

    /// Whether the network is too busy for it just now.
    pub(super) fn is_congestion(&self) -> bool {
        matches!(self.name(), "ShardCongested" | "ShardStuck")
    }

    /// The key's last nonce, if the node told it.
    pub(super) fn key_nonce(&self) -> Option<u64> {
        self.error["InvalidNonce"]["ak_nonce"].as_u64()
    }

    pub(super) fn sentence(&self, network: &Network, signer_id: &str) -> String {
        network.printable(&wording::rejection(&self.error, signer_id))
    }

    pub(super) fn to_error(&self, network: &Network, signer_id: &str) -> Error {
        let variant = Variant::of(&self.error);
        match (variant.name, variant.amount("cost"), variant.amount("balance")) {
            ("NotEnoughBalance" | "NotEnoughBalanceForDeposit", Some(needed), Some(available)) => {
                Error::InsufficientBalance { account_id: signer_id.to_owned(), needed, available }
            }
            _ => Error::Rejected(self.sentence(network, signer_id)),
        }
    }
}
