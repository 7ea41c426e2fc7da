//! What can go wrong when driving the chain from Rust.

/// Why a [`Devnet`](crate::Devnet) call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The port could not be opened.
    #[error("cannot listen on 127.0.0.1:{port}: {source}")]
    #[non_exhaustive]
    Listen {
        /// The port that was asked for.
        port: u16,
        /// The operating system's reason.
        source: std::io::Error,
    },
    /// The node's threads could not be started.
    #[error("cannot start the local chain: {0}")]
    Start(#[source] std::io::Error),
    /// An argument was refused, and nothing changed.
    #[error("invalid {field}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The argument's name.
        field: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// An account of this name exists already.
    #[error("account {0} already exists")]
    AccountExists(String),
    /// A view call failed, for the reason that the RPC would give.
    #[error("the view call failed: {0}")]
    View(String),
    /// The chain is no longer running.
    #[error("the local chain has stopped")]
    Stopped,
}

impl Error {
    pub(crate) fn invalid(field: &'static str, reason: impl ToString) -> Self {
        Self::Invalid { field, reason: reason.to_string() }
    }
}
