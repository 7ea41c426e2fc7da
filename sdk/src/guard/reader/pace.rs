//! How often a reader may call the node.

use std::time::Duration;

use tokio::time::Instant;

const MINUTE: Duration = Duration::from_secs(60);
/// The budget that is assumed if the network has none. It is what a free public node allows.
const DEFAULT_CALLS_PER_MINUTE: u32 = 180;
/// A change shows within 3 s, and a minute's 28 polls leave room for ten changes in 40 calls.
const POLL_INTERVAL: Duration = Duration::from_millis(2200);
/// However large the budget, waiting this long lets a flood of logins share calls.
const LEAST_PARTIAL_INTERVAL: Duration = Duration::from_millis(250);
const MOST_PARTIAL_BURST: u32 = 10;

/// A minute's budget of calls, divided so that the parts never add up to more than the whole.
///
/// For example, 180 calls become 28 polls, 107 batches at even intervals, and a burst of 45 batches
/// that is available again once it has gone unused for a while.
pub(super) struct Pace {
    pub(super) poll_interval: Duration,
    /// Counts every batch.
    pub(super) batches: RateLimit,
    /// Also counts the batches that are not full of known tokens. Its small burst keeps a trickle
    /// of reads or a flood of logins from using up the large one, which a restart needs.
    pub(super) partial_batches: RateLimit,
    pub(super) has_budget: bool,
}

impl Pace {
    pub(super) fn within(budget: Option<u32>) -> Self {
        let calls = budget.unwrap_or(DEFAULT_CALLS_PER_MINUTE).max(1);
        let poll_interval = POLL_INTERVAL.max(MINUTE * 3 / calls);
        let polls = MINUTE.div_duration_f64(poll_interval).ceil() as u32;
        let burst = (calls / 4).max(1);
        let interval = MINUTE / calls.saturating_sub(polls + burst).max(1);
        Self {
            poll_interval,
            batches: RateLimit::new(interval, burst),
            partial_batches: RateLimit::new(
                interval.max(LEAST_PARTIAL_INTERVAL),
                burst.min(MOST_PARTIAL_BURST),
            ),
            has_budget: budget.is_some(),
        }
    }
}

/// One call in each `interval` on average, and up to `burst` at once.
pub(super) struct RateLimit {
    interval: Duration,
    burst: u32,
    /// When the whole burst will be available again.
    restored_at: Instant,
}

impl RateLimit {
    fn new(interval: Duration, burst: u32) -> Self {
        Self { interval, burst, restored_at: Instant::now() }
    }

    pub(super) fn allows_call(&self) -> bool {
        self.restored_at <= Instant::now() + self.interval * (self.burst - 1)
    }

    pub(super) fn count_call(&mut self) {
        self.restored_at = self.restored_at.max(Instant::now()) + self.interval;
    }
}
