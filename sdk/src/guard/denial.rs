//! The guard's refusals: each stable code with its HTTP status.

use rodit_core::{Code, Refusal};

use super::Problem;

#[derive(Clone, Copy)]
pub(super) struct Denial(u16, &'static str);

pub(super) const INVALID_LOGIN: Denial = Denial(400, "INVALID_LOGIN");

pub(super) const LOGIN_REQUIRED: Denial = Denial(401, "LOGIN_REQUIRED");
pub(super) const INVALID_JWT: Denial = Denial(401, "INVALID_JWT");
pub(super) const SESSION_EXPIRED: Denial = Denial(401, "SESSION_EXPIRED");
pub(super) const SESSION_ENDED: Denial = Denial(401, "SESSION_ENDED");
pub(super) const WRONG_SERVER: Denial = Denial(401, "WRONG_SERVER");
pub(super) const WRONG_ORIGIN: Denial = Denial(401, "WRONG_ORIGIN");
pub(super) const CLOCK_SKEW: Denial = Denial(401, "CLOCK_SKEW");
pub(super) const CHALLENGE_REQUIRED: Denial = Denial(401, "CHALLENGE_REQUIRED");
pub(super) const LOGIN_REPLAYED: Denial = Denial(401, "LOGIN_REPLAYED");

pub(super) const UNSAFE_ROUTE: Denial = Denial(403, "UNSAFE_ROUTE");
pub(super) const ROUTE_NOT_GRANTED: Denial = Denial(403, "ROUTE_NOT_GRANTED");
pub(super) const SCOPE_NOT_GRANTED: Denial = Denial(403, "SCOPE_NOT_GRANTED");
pub(super) const ADDRESS_UNKNOWN: Denial = Denial(403, "ADDRESS_UNKNOWN");
pub(super) const ADDRESS_NOT_ALLOWED: Denial = Denial(403, "ADDRESS_NOT_ALLOWED");
pub(super) const COUNTRY_NOT_ALLOWED: Denial = Denial(403, "COUNTRY_NOT_ALLOWED");

pub(super) const RATE_EXCEEDED: Denial = Denial(429, "RATE_EXCEEDED");
pub(super) const QUOTA_EXCEEDED: Denial = Denial(429, "QUOTA_EXCEEDED");
pub(super) const TOO_MANY_LOGINS: Denial = Denial(429, "TOO_MANY_LOGINS");

pub(super) const NO_PEER_ADDRESS: Denial = Denial(500, "NO_PEER_ADDRESS");
pub(super) const NOT_GUARDED: Denial = Denial(500, "NOT_GUARDED");

pub(super) const CHAIN_UNAVAILABLE: Denial = Denial(503, "CHAIN_UNAVAILABLE");
#[cfg(feature = "redis")]
pub(super) const STORE_UNAVAILABLE: Denial = Denial(503, "STORE_UNAVAILABLE");
pub(super) const SIGNER_INACTIVE: Denial = Denial(503, "SIGNER_INACTIVE");
pub(super) const SIGNER_FAILED: Denial = Denial(503, "SIGNER_FAILED");

impl Denial {
    /// A fault of the token or its signature, under the code that `core` has for it.
    pub(super) fn of_token(code: Code) -> Self {
        Self(401, code.as_str())
    }

    pub(super) fn because(self, detail: impl Into<String>) -> Problem {
        Problem::new(self.0, self.1, detail)
    }
}

pub(super) fn unauthorized(refusal: Refusal) -> Problem {
    Denial::of_token(refusal.code()).because(refusal.message())
}
