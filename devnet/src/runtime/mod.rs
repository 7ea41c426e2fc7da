//! Execution: from a signed transaction to the outcomes of all its receipts.

mod actions;
mod admission;
mod call;
mod host;
mod limits;
mod receipt;
mod transaction;

pub(crate) use call::{ViewError, view};
pub(crate) use receipt::Receipt;
pub(crate) use transaction::PendingTransaction;
