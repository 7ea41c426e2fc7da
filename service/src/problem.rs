//! The refusals that only the service sends. Those that it shares are [`ProblemCode`]'s constants.

use rodit_sdk::web::{Problem, ProblemCode, chain_unavailable};
use rodit_sdk::{Code, Refusals, chain, excerpt};

pub(crate) const UNAUTHORIZED: ProblemCode = ProblemCode::new(401, "UNAUTHORIZED");
pub(crate) const FEE_NOT_PAID: ProblemCode = ProblemCode::new(402, "FEE_NOT_PAID");
pub(crate) const BUDGET_EXHAUSTED: ProblemCode = ProblemCode::new(402, "BUDGET_EXHAUSTED");
pub(crate) const FOREIGN_ORDER: ProblemCode = ProblemCode::new(403, "FOREIGN_ORDER");
const TOKEN_NOT_FOUND: ProblemCode = ProblemCode::new(404, "TOKEN_NOT_FOUND");
pub(crate) const UNSUPPORTED_MEDIA_TYPE: ProblemCode =
    ProblemCode::new(415, "UNSUPPORTED_MEDIA_TYPE");
pub(crate) const MINT_FAILED: ProblemCode = ProblemCode::new(502, "MINT_FAILED");
pub(crate) const OUTCOME_UNKNOWN: ProblemCode = ProblemCode::new(504, "OUTCOME_UNKNOWN");

/// What the token's rules or the contract refused.
pub(crate) fn refused(refusals: impl Into<Refusals>) -> Problem {
    let refusals = refusals.into();
    Problem::refused(if refusals.code() == Code::TokenExists { 409 } else { 422 }, refusals)
}

pub(crate) fn token_not_found(id: &str) -> Problem {
    TOKEN_NOT_FOUND.because(format!("no token has the id {}", excerpt(id)))
}

/// A failed read. Its cause goes to the log only, since it may name the operator's RPC nodes.
pub(crate) fn of_read(error: chain::Error) -> Problem {
    match error {
        chain::Error::Refused(refusals) => refused(refusals),
        chain::Error::Busy { retry_after } => {
            chain_unavailable().with_retry_after(retry_after.as_secs() + 1)
        }
        error => {
            tracing::warn!(%error, "the chain could not be read");
            chain_unavailable()
        }
    }
}
