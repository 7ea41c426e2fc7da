//! The HTTP parts that the guard shares with the servers built around it: problem codes, bearer
//! credentials, reading a refused upload, and a rate limit for each caller.
//!
//! ```
//! use rodit_sdk::guard::web::{ProblemCode, RateLimiter};
//!
//! const BUSY: ProblemCode = ProblemCode::new(503, "BUSY");
//! assert_eq!(BUSY.because("try later").to_string(), "BUSY: try later");
//!
//! let (limiter, caller) = (RateLimiter::per_minute("1".parse()?), "192.0.2.1".parse()?);
//! assert!(limiter.admit(caller).is_ok());
//! assert_eq!(limiter.admit(caller).unwrap_err().code(), "RATE_EXCEEDED");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bearer;
mod drain;
mod problem_code;
mod rate_limiter;

pub use bearer::bearer;
pub use drain::drain;
pub use problem_code::{ProblemCode, chain_unavailable};
pub use rate_limiter::{RateLimiter, caller_group};
