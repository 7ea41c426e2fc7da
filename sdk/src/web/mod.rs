//! The HTTP parts that the guard, the gateway and the signing service share, for servers of your own
//! too: problem documents, the caller's address and credential, a rate limit, and a careful client.
//!
//! ```
//! use rodit_sdk::web::{ProblemCode, RateLimiter};
//!
//! const BUSY: ProblemCode = ProblemCode::new(503, "BUSY");
//! assert_eq!(BUSY.because("try later").to_string(), "BUSY: try later");
//!
//! let (limiter, caller) = (RateLimiter::per_minute("1".parse()?), "192.0.2.1".parse()?);
//! assert!(limiter.admit(caller).is_ok());
//! assert_eq!(limiter.admit(caller).unwrap_err().code(), "RATE_EXCEEDED");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accept;
pub(crate) mod bearer;
mod drain;
mod problem_code;
pub(crate) mod proxies;
mod rate_limiter;
mod suspended;

pub use accept::{MAX_HEAD_BYTES, Seat, accept, most_connections};
pub use bearer::{api_key, bearer, check_no_api_key};
pub use drain::drain;
pub use problem_code::{ProblemCode, chain_unavailable};
pub use proxies::Proxies;
pub use rate_limiter::{RateLimiter, caller_group};
pub use suspended::Suspended;

pub use crate::http_client::{HttpClient, HttpError};
pub use crate::problem::{FieldError, Problem};
