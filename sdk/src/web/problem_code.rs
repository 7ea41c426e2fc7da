//! Stable problem codes, each with its HTTP status.

use crate::problem::Problem;

/// A stable code with its HTTP status. The constants are the codes that more than one server sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProblemCode {
    status: u16,
    code: &'static str,
}

impl ProblemCode {
    /// The request is malformed.
    pub const BAD_REQUEST: Self = Self::new(400, "BAD_REQUEST");
    /// An API key is cut or mistyped.
    pub const MALFORMED_API_KEY: Self = Self::new(401, "MALFORMED_API_KEY");
    /// The provider has not asked for API keys.
    pub const API_KEYS_OFF: Self = Self::new(401, "API_KEYS_OFF");
    /// The caller's address is outside a token's `allowed_cidr`.
    pub const ADDRESS_NOT_ALLOWED: Self = Self::new(403, "ADDRESS_NOT_ALLOWED");
    /// There is no such route.
    pub const NOT_FOUND: Self = Self::new(404, "NOT_FOUND");
    /// The route takes another method.
    pub const METHOD_NOT_ALLOWED: Self = Self::new(405, "METHOD_NOT_ALLOWED");
    /// The request did not arrive in time.
    pub const REQUEST_TIMEOUT: Self = Self::new(408, "REQUEST_TIMEOUT");
    /// The request's body is too large.
    pub const TOO_LARGE: Self = Self::new(413, "TOO_LARGE");
    /// The caller has made too many requests in the last minute.
    pub const RATE_EXCEEDED: Self = Self::new(429, "RATE_EXCEEDED");
    /// The server's own token is revoked, burned or expired, or has another key.
    pub const SIGNER_INACTIVE: Self = Self::new(503, "SIGNER_INACTIVE");
    /// The request took too long to answer.
    pub const TIMEOUT: Self = Self::new(504, "TIMEOUT");

    /// A code of your own. `status` must be from 400 to 599, as for [`Problem::new`].
    pub const fn new(status: u16, code: &'static str) -> Self {
        Self { status, code }
    }

    #[cfg(feature = "guard")]
    pub(crate) fn as_str(self) -> &'static str {
        self.code
    }

    /// A problem with this code. Pass users' text through [`excerpt`](crate::excerpt) before it enters
    /// `detail`.
    pub fn because(self, detail: impl Into<String>) -> Problem {
        Problem::new(self.status, self.code, detail)
    }
}

/// The 503 `CHAIN_UNAVAILABLE`. It gives no cause, because that may name the operator's RPC
/// endpoints: write the cause to the log.
pub fn chain_unavailable() -> Problem {
    Problem::new(503, "CHAIN_UNAVAILABLE", "the chain cannot be read just now").with_retry_after(1)
}
