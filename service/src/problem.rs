//! The service's own refusals: each stable code with its HTTP status.

use rodit_sdk::guard::Problem;
use rodit_sdk::{Code, Refusals, chain};

#[derive(Clone, Copy)]
pub(crate) struct Fault(u16, &'static str);

pub(crate) const BAD_REQUEST: Fault = Fault(400, "BAD_REQUEST");
pub(crate) const UNAUTHORIZED: Fault = Fault(401, "UNAUTHORIZED");
pub(crate) const FEE_NOT_PAID: Fault = Fault(402, "FEE_NOT_PAID");
pub(crate) const BUDGET_EXHAUSTED: Fault = Fault(402, "BUDGET_EXHAUSTED");
pub(crate) const ADDRESS_NOT_ALLOWED: Fault = Fault(403, "ADDRESS_NOT_ALLOWED");
pub(crate) const FOREIGN_ORDER: Fault = Fault(403, "FOREIGN_ORDER");
pub(crate) const NOT_FOUND: Fault = Fault(404, "NOT_FOUND");
pub(crate) const TOKEN_NOT_FOUND: Fault = Fault(404, "TOKEN_NOT_FOUND");
pub(crate) const METHOD_NOT_ALLOWED: Fault = Fault(405, "METHOD_NOT_ALLOWED");
pub(crate) const REQUEST_TIMEOUT: Fault = Fault(408, "REQUEST_TIMEOUT");
pub(crate) const TOO_LARGE: Fault = Fault(413, "TOO_LARGE");
pub(crate) const UNSUPPORTED_MEDIA_TYPE: Fault = Fault(415, "UNSUPPORTED_MEDIA_TYPE");
pub(crate) const RATE_EXCEEDED: Fault = Fault(429, "RATE_EXCEEDED");
pub(crate) const MINT_FAILED: Fault = Fault(502, "MINT_FAILED");
pub(crate) const SIGNER_INACTIVE: Fault = Fault(503, "SIGNER_INACTIVE");
const CHAIN_UNAVAILABLE: Fault = Fault(503, "CHAIN_UNAVAILABLE");
pub(crate) const OUTCOME_UNKNOWN: Fault = Fault(504, "OUTCOME_UNKNOWN");
pub(crate) const TIMEOUT: Fault = Fault(504, "TIMEOUT");

impl Fault {
    pub(crate) fn because(self, detail: impl Into<String>) -> Problem {
        Problem::new(self.0, self.1, detail)
    }
}

/// What the token's rules or the contract refused.
pub(crate) fn refused(refusals: impl Into<Refusals>) -> Problem {
    let refusals = refusals.into();
    Problem::refused(if refusals.code() == Code::TokenExists { 409 } else { 422 }, refusals)
}

/// A failed read. Its cause goes to the log only, since it may name the operator's RPC nodes.
pub(crate) fn of_read(error: chain::Error) -> Problem {
    if let chain::Error::Refused(refusals) = error {
        return refused(refusals);
    }
    tracing::warn!(%error, "the chain could not be read");
    chain_unavailable()
}

pub(crate) fn chain_unavailable() -> Problem {
    CHAIN_UNAVAILABLE.because("the chain cannot be read just now").with_retry_after(1)
}
