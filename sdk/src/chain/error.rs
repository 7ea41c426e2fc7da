//! Why a call to the chain gave no result.

use std::time::Duration;

use rodit_core::{ChainToken, Refusals, check_account};

use crate::{Amount, SignerError};

/// Why a call to the chain gave no result. Only after [`Error::OutcomeUnknown`] may a transaction
/// still take effect. No message holds an API key, and a node's control characters are escaped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The contract refused, or would have.
    #[error(transparent)]
    Refused(#[from] Refusals),
    /// No endpoint gave a usable answer. It says nothing of what the chain holds.
    #[error("the chain cannot be reached: {0}")]
    Unavailable(String),
    /// A transaction was sent, and may or may not take effect.
    #[error("the outcome of transaction {hash} is unknown, and it may yet take effect: {cause}")]
    OutcomeUnknown {
        /// What to look for in an explorer.
        hash: String,
        /// The last thing that a node said.
        cause: String,
    },
    /// The token, given as it now stands, has been renewed since this renewal was signed, and can no
    /// longer take it. The chain keeps only the last renewal, so it cannot tell whether this one came
    /// before that or never took effect.
    #[error(
        "the token {} has been renewed since, and the chain cannot tell whether this order took \
         effect before that; look at what the token has now before you ask for another",
        .0.token_id
    )]
    Superseded(Box<ChainToken>),
    /// The transaction never ran, and cost nothing.
    #[error("the transaction was not accepted: {0}")]
    Rejected(String),
    /// The transaction ran and failed, for a cause other than a refusal.
    #[error("transaction {hash} failed: {cause}")]
    Failed {
        /// The transaction.
        hash: String,
        /// What the node said.
        cause: String,
    },
    /// A view ran and failed, for a cause other than a refusal.
    #[error("the view failed: {0}")]
    View(String),
    /// There is no such account.
    #[error("the account {0} does not exist")]
    NoAccount(String),
    /// The account holds no contract, or another kind.
    #[error("{account_id} is not a RODiT contract: {cause}")]
    NotRodit {
        /// The account.
        account_id: String,
        /// What it holds instead.
        cause: String,
    },
    /// The account cannot pay. Nothing was spent.
    #[error(
        "{account_id} has {available} to spend, but needs {needed}; fund the account and try again"
    )]
    InsufficientBalance {
        /// The payer.
        account_id: String,
        /// What it must have, gas bought in advance included.
        needed: Amount,
        /// What it has.
        available: Amount,
    },
    /// The call needs more than [`Account::with_max_deposit`](super::Account::with_max_deposit)
    /// allows. Nothing was sent.
    #[error("the deposit is {deposit}, but at most {limit} is allowed")]
    DepositAboveLimit {
        /// What the call needs.
        deposit: Amount,
        /// The limit.
        limit: Amount,
    },
    /// The network cannot run the contract. Nothing was sent.
    #[error("the node runs protocol {node}, but the contract needs {needed}")]
    ProtocolTooOld {
        /// The network's version.
        node: u32,
        /// The least that will do.
        needed: u32,
    },
    /// The faucet did not make the account, as far as the chain shows.
    #[error("the faucet made no account: {0}")]
    Faucet(String),
    /// A setting cannot be used.
    #[error("{0}")]
    Config(String),
    /// The account's key gave no signature.
    #[error(transparent)]
    Signer(#[from] SignerError),
    /// A call at [`Priority::Anonymous`](super::Priority::Anonymous) gave way to others.
    #[error("the calls allowed to the node are needed for other work just now")]
    Busy {
        /// The least time until such a call may be made.
        retry_after: Duration,
    },
}

/// An [`Error`], sorted by what its caller can do about it.
pub(super) enum Failure {
    /// The contract is of a release without the method.
    MissingMethod(Error),
    /// A view passed a limit of gas or size, so it may succeed if it is asked for less.
    PastLimit(Error),
    Other(Error),
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let (Failure::MissingMethod(error) | Failure::PastLimit(error) | Failure::Other(error)) =
            failure;
        error
    }
}

/// Refuses the argument `name` unless it is an account id, which is then safe to send and to show.
pub(super) fn account_argument<'a>(name: &str, text: &'a str) -> Result<&'a str, Error> {
    check_account(text).map_err(|invalid| Refusals::from(invalid.at_name(name, text)))?;
    Ok(text)
}
