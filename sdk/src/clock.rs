//! The one place that reads the wall clock.

use std::time::{SystemTime, UNIX_EPOCH};

/// The present time in Unix seconds, as the functions that take a time expect it.
pub fn unix_now() -> u64 {
    // A clock set before 1970 reads as a time at which no token has begun.
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

/// Unix seconds, from the system or from a clock that a user gave.
#[cfg(any(feature = "client", feature = "guard"))]
pub(crate) type Clock = std::sync::Arc<dyn Fn() -> u64 + Send + Sync>;
