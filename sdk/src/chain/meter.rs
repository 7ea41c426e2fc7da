//! A rate of calls, with room for a burst.

use std::time::Duration;

use tokio::time::Instant;

pub(super) const MINUTE: Duration = Duration::from_secs(60);

/// Allows one call in each `interval` on average, and up to `burst` at once.
#[derive(Clone, Copy)]
pub(super) struct Meter {
    interval: Duration,
    pub(super) burst: u32,
    /// When the whole burst will be available again, if no more calls are made.
    pub(super) refilled_at: Instant,
}

impl Meter {
    pub(super) fn new(interval: Duration, burst: u32) -> Self {
        Self { interval, burst, refilled_at: Instant::now() }
    }

    /// At most `calls` in any 60 s, or no limit if that is 0. A quarter of them, up to
    /// `largest_burst`, may be made at once, and the rest come evenly.
    pub(super) fn per_minute(calls: u32, largest_burst: u32) -> Self {
        let burst = (calls / 4).clamp(1, largest_burst);
        Self::new(if calls == 0 { Duration::ZERO } else { MINUTE / (calls - burst).max(1) }, burst)
    }

    /// The time until a call may be made that leaves `spare` calls of the burst for others.
    pub(super) fn wait(&self, spare: u32) -> Duration {
        let spent = self.refilled_at.saturating_duration_since(Instant::now());
        spent.saturating_sub(self.interval * self.burst.saturating_sub(spare + 1))
    }

    pub(super) fn take(&mut self) {
        self.refilled_at = self.refilled_at.max(Instant::now()) + self.interval;
    }

    #[cfg(feature = "guard")]
    pub(super) fn give_back(&mut self) {
        self.refilled_at -= self.interval;
    }
}
