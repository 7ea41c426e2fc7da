//! Waits that grow with each failure.

use std::time::Duration;

/// Waits that double from `first` up to `longest`.
pub(super) struct Backoff {
    first: Duration,
    longest: Duration,
}

impl Backoff {
    pub(super) const fn new(first: Duration, longest: Duration) -> Self {
        Self { first, longest }
    }

    /// The wait after this many failures. Up to half as much again is added at random, so that
    /// callers that failed together do not return together.
    pub(super) fn after(&self, failures: u32) -> Duration {
        let doubled = self.first.saturating_mul(2u32.saturating_pow(failures.saturating_sub(1)));
        doubled.min(self.longest).mul_f64(1.0 + f64::from(random_below(500)) / 1000.0)
    }
}

/// Good enough to spread callers apart, and for nothing secret.
pub(super) fn random_below(limit: u32) -> u32 {
    getrandom::u32().unwrap_or(0) % limit
}
