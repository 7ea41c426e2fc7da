//! Why a call through the client failed.

use rodit_core::Refusal;

use super::Problem;
use crate::SignerError;

/// Why a [`Client`](super::Client) has no session or no response.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The API refused the login.
    #[error(transparent)]
    Refused(Problem),
    /// The chain shows that this token or key cannot log in, so nothing was sent.
    #[error(transparent)]
    Token(#[from] Refusal),
    /// The host's answer to the login is not from the token's server.
    #[error("the host did not prove that it is this token's server: {0}")]
    Impostor(String),
    /// The chain could not be read.
    #[error("the chain could not be read: {0}")]
    Chain(Box<dyn std::error::Error + Send + Sync>),
    /// The API could not be reached, or did not answer in full.
    #[error("the request failed: {0}")]
    Transport(String),
    /// The token's key gave no signature.
    #[error(transparent)]
    Signer(#[from] SignerError),
    /// An argument is wrong.
    #[error("{0}")]
    Invalid(String),
}
