//! A receipt that waits for a test to release it.

use near_primitives::action::Action;
use near_primitives::hash::CryptoHash;

use crate::runtime::Receipt;

/// A receipt of a held transaction, ready for [`Devnet::release`](crate::Devnet::release).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeldReceipt {
    /// The receipt's id.
    pub id: String,
    /// The hash of the transaction that caused it.
    pub transaction: String,
    /// The account that sent it, which is `system` for a refund.
    pub predecessor: String,
    /// The account on which it runs.
    pub receiver: String,
    /// The first method that it calls, if it calls any.
    pub method: Option<String>,
}

impl HeldReceipt {
    pub(crate) fn new(transaction: CryptoHash, receipt: &Receipt) -> Self {
        let method = receipt.actions.iter().find_map(|action| match action {
            Action::FunctionCall(call) => Some(call.method_name.clone()),
            _ => None,
        });
        Self {
            id: receipt.id.to_string(),
            transaction: transaction.to_string(),
            predecessor: receipt.predecessor.to_string(),
            receiver: receipt.receiver.to_string(),
            method,
        }
    }
}
