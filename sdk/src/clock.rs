//! The one place that reads the wall clock.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

/// The present time in Unix seconds, as the functions that take a time expect it.
pub fn unix_now() -> u64 {
    // A clock set before 1970 reads as a time at which no token has begun.
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

type Read = dyn Fn() -> u64 + Send + Sync;

/// Unix seconds, from the system or from a clock that a user gave. It is only read, so a panic cannot
/// leave it half changed, and the public types that hold one stay `UnwindSafe`.
pub(crate) struct Clock(AssertUnwindSafe<Arc<Read>>);

impl Clock {
    pub(crate) fn new(read: impl Fn() -> u64 + Send + Sync + 'static) -> Self {
        Self(AssertUnwindSafe(Arc::new(read)))
    }

    pub(crate) fn now(&self) -> u64 {
        (*self.0)()
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::new(unix_now)
    }
}

impl Clone for Clock {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Clock")
    }
}
