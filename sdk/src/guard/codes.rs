//! The guard's refusals: each stable code with its HTTP status.

use rodit_core::{Code, Refusal};

use super::Problem;
use crate::chain::follow::Unread;
use crate::web::{ProblemCode, chain_unavailable};

pub(super) const INVALID_LOGIN: ProblemCode = ProblemCode::new(400, "INVALID_LOGIN");
pub(super) const UNSUPPORTED_GRANT: ProblemCode = ProblemCode::new(400, "UNSUPPORTED_GRANT");

pub(super) const LOGIN_REQUIRED: ProblemCode = ProblemCode::new(401, "LOGIN_REQUIRED");
pub(super) const INVALID_JWT: ProblemCode = ProblemCode::new(401, "INVALID_JWT");
pub(super) const SESSION_EXPIRED: ProblemCode = ProblemCode::new(401, "SESSION_EXPIRED");
pub(super) const SESSION_ENDED: ProblemCode = ProblemCode::new(401, "SESSION_ENDED");
pub(super) const MALFORMED_API_KEY: ProblemCode = ProblemCode::MALFORMED_API_KEY;
pub(super) const INVALID_API_KEY: ProblemCode = ProblemCode::new(401, "INVALID_API_KEY");
pub(super) const API_KEY_EXPIRED: ProblemCode = ProblemCode::new(401, "API_KEY_EXPIRED");
pub(super) const API_KEYS_OFF: ProblemCode = ProblemCode::API_KEYS_OFF;
pub(super) const WRONG_SERVER: ProblemCode = ProblemCode::new(401, "WRONG_SERVER");
pub(super) const WRONG_ORIGIN: ProblemCode = ProblemCode::new(401, "WRONG_ORIGIN");
pub(super) const CLOCK_SKEW: ProblemCode = ProblemCode::new(401, "CLOCK_SKEW");
pub(super) const CHALLENGE_REQUIRED: ProblemCode = ProblemCode::new(401, "CHALLENGE_REQUIRED");
pub(super) const LOGIN_REPLAYED: ProblemCode = ProblemCode::new(401, "LOGIN_REPLAYED");
pub(super) const INVALID_ASSERTION: ProblemCode = ProblemCode::new(401, "INVALID_ASSERTION");

pub(super) const UNSAFE_ROUTE: ProblemCode = ProblemCode::new(403, "UNSAFE_ROUTE");
pub(super) const ROUTE_NOT_GRANTED: ProblemCode = ProblemCode::new(403, "ROUTE_NOT_GRANTED");
pub(super) const ROUTE_CLOSED: ProblemCode = ProblemCode::new(403, "ROUTE_CLOSED");
pub(super) const SCOPE_NOT_GRANTED: ProblemCode = ProblemCode::new(403, "SCOPE_NOT_GRANTED");
pub(super) const ADDRESS_NOT_ALLOWED: ProblemCode = ProblemCode::ADDRESS_NOT_ALLOWED;
pub(super) const COUNTRY_NOT_ALLOWED: ProblemCode = ProblemCode::new(403, "COUNTRY_NOT_ALLOWED");

pub(super) const RATE_EXCEEDED: ProblemCode = ProblemCode::RATE_EXCEEDED;
pub(super) const QUOTA_EXCEEDED: ProblemCode = ProblemCode::new(429, "QUOTA_EXCEEDED");
pub(super) const TOO_MANY_LOGINS: ProblemCode = ProblemCode::new(429, "TOO_MANY_LOGINS");

pub(super) const NOT_GUARDED: ProblemCode = ProblemCode::new(500, "NOT_GUARDED");

pub(super) const STORE_UNAVAILABLE: ProblemCode = ProblemCode::new(503, "STORE_UNAVAILABLE");
pub(super) const SIGNER_INACTIVE: ProblemCode = ProblemCode::SIGNER_INACTIVE;
pub(super) const SIGNER_FAILED: ProblemCode = ProblemCode::new(503, "SIGNER_FAILED");

/// A fault of the token or its signature, under the code that `core` has for it.
pub(super) fn token_fault(code: Code) -> ProblemCode {
    ProblemCode::new(401, code.as_str())
}

pub(super) fn unauthorized(refusal: Refusal) -> Problem {
    token_fault(refusal.code()).because(refusal.message())
}

impl From<Unread> for Problem {
    fn from(why: Unread) -> Self {
        let Unread::TooManyLogins { retry_after } = why else { return chain_unavailable() };
        let cause =
            "too many logins and API keys have been false just now, so this one was not checked";
        TOO_MANY_LOGINS.because(cause).with_retry_after(retry_after.as_secs_f64().ceil() as u64)
    }
}
