//! When an endpoint may be called: within a budget, and never during a pause that it asked for.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::backoff::Backoff;

/// The pauses after each refusal in a row, when the node does not ask for longer ones.
const PAUSES: Backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(16));
/// One wild `Retry-After` must not take an endpoint away for good.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// For this long after a pause, calls go out [`SPACING`] apart. Otherwise all the calls that waited
/// would arrive at once, and be refused again.
const RECOVERY: Duration = Duration::from_secs(10);
const SPACING: Duration = Duration::from_millis(125);

/// Which calls go first when a network's budget runs short.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Priority {
    /// Following the chain, so that revocations arrive. It may use the whole budget.
    Follow,
    /// Logins, transactions and commands. They wait their turn.
    #[default]
    Normal,
    /// Reads that any visitor can cause. They give [`Error::Busy`](super::Error::Busy) at once
    /// while the budget is short, and wait at most 5 s for a node that has asked for a pause.
    Anonymous,
}

/// Why an endpoint may not be called now, and for how long.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wait {
    pub(super) time: Duration,
    pub(super) reason: Reason,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Reason {
    /// The node refused a call, or asked for a pause.
    Paused,
    /// The budget of this many calls a minute is spent.
    Budget(u32),
}

pub(super) struct Allowance {
    /// 0 is no limit.
    pub(super) calls_per_minute: u32,
    state: Mutex<State>,
}

struct State {
    /// When the budget will be whole again, if no more calls are made.
    refilled_at: Instant,
    last_call: Instant,
    pause: Option<Pause>,
    refusals_in_a_row: u32,
}

#[derive(Clone, Copy)]
struct Pause {
    from: Instant,
    until: Instant,
}

impl Allowance {
    pub(super) fn new(calls_per_minute: u32) -> Self {
        let now = Instant::now();
        let state = State { refilled_at: now, last_call: now, pause: None, refusals_in_a_row: 0 };
        Self { calls_per_minute, state: Mutex::new(state) }
    }

    /// Counts one call, or says how long it must wait.
    pub(super) fn take(&self, priority: Priority) -> Result<(), Wait> {
        let (mut state, now) = (self.state(), Instant::now());
        if let Some(wait) = self.wait_at(&state, priority, now) {
            return Err(wait);
        }
        state.refilled_at = state.refilled_at.max(now) + self.refill_interval();
        state.last_call = now;
        Ok(())
    }

    /// How long a call would have to wait, if at all.
    pub(super) fn wait(&self, priority: Priority) -> Option<Wait> {
        self.wait_at(&self.state(), priority, Instant::now())
    }

    /// Pauses every call, because the node refused one that was sent at `sent`.
    pub(super) fn refused(&self, sent: Instant, retry_after: Option<Duration>) {
        let (mut state, now) = (self.state(), Instant::now());
        // Calls that were under way together count as one refusal.
        if state.pause.is_none_or(|pause| sent > pause.from) {
            state.refusals_in_a_row = state.refusals_in_a_row.saturating_add(1);
            state.pause = Some(Pause { from: now, until: now });
        }
        let own = PAUSES.after(state.refusals_in_a_row.max(1));
        let time = retry_after.unwrap_or_default().clamp(own, LONGEST_PAUSE);
        if let Some(pause) = &mut state.pause {
            pause.until = pause.until.max(now + time);
        }
    }

    /// Notes that the node served a call that was sent at `sent`.
    pub(super) fn served(&self, sent: Instant) {
        let mut state = self.state();
        if state.pause.is_some_and(|pause| sent > pause.from) {
            state.refusals_in_a_row = 0;
        }
    }

    fn wait_at(&self, state: &State, priority: Priority, now: Instant) -> Option<Wait> {
        let resumes = state.pause.map_or(now, |Pause { until, .. }| {
            let is_spaced = priority != Priority::Follow && now < until + RECOVERY;
            if is_spaced { until.max(state.last_call + SPACING) } else { until }
        });
        let paused = resumes.saturating_duration_since(now);

        let burst = self.burst();
        let reserved = match priority {
            Priority::Follow => 0,
            Priority::Normal => burst / 4,
            Priority::Anonymous => burst / 2,
        };
        let spent = state.refilled_at.saturating_duration_since(now);
        let short = spent.saturating_sub(self.refill_interval() * (burst - reserved - 1));

        let reason =
            if paused >= short { Reason::Paused } else { Reason::Budget(self.calls_per_minute) };
        Some(Wait { time: paused.max(short), reason }).filter(|wait| !wait.time.is_zero())
    }

    /// A quarter of the budget may be spent at once and the rest comes evenly, so that no 60 s hold
    /// more than the budget.
    fn burst(&self) -> u32 {
        (self.calls_per_minute / 4).max(1)
    }

    fn refill_interval(&self) -> Duration {
        match self.calls_per_minute {
            0 => Duration::ZERO,
            calls => Duration::from_secs(60) / (calls - self.burst()).max(1),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;

    fn take_all(allowance: &Allowance, priority: Priority) -> usize {
        (0..1000).take_while(|_| allowance.take(priority).is_ok()).count()
    }

    #[tokio::test(start_paused = true)]
    async fn each_priority_leaves_calls_for_those_above_it() {
        let allowance = Allowance::new(180);
        let priorities = [Priority::Anonymous, Priority::Normal, Priority::Follow];
        assert_eq!(priorities.map(|it| take_all(&allowance, it)), [23, 11, 11]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_flood_stays_within_the_budget_and_never_delays_a_poll() {
        for budget in [60, 180, 6000] {
            let (allowance, mut calls) = (Allowance::new(budget), 0);
            for tenth in 0..600 {
                calls += take_all(&allowance, Priority::Anonymous);
                calls += take_all(&allowance, Priority::Normal);
                if tenth % 20 == 0 {
                    allowance.take(Priority::Follow).unwrap();
                    calls += 1;
                }
                advance(Duration::from_millis(100)).await;
            }
            let budget = budget as usize;
            assert!((budget * 9 / 10..=budget).contains(&calls), "{calls} of {budget}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn pauses_grow_with_each_refusal_and_start_afresh_after_a_success() {
        let allowance = Allowance::new(0);
        let refuse = async |calls: usize| {
            let sent = Instant::now();
            (0..calls).for_each(|_| allowance.refused(sent, Some(Duration::ZERO)));
            let pause = allowance.take(Priority::Follow).unwrap_err().time;
            advance(pause).await;
            pause.as_millis()
        };
        for least in [500, 1000, 2000, 4000, 8000, 16_000, 16_000] {
            assert!((least..=least * 3 / 2).contains(&refuse(20).await), "{least}");
        }
        assert_eq!(take_all(&allowance, Priority::Normal), 1);
        allowance.served(Instant::now());
        assert!(refuse(1).await <= 750);
        advance(RECOVERY).await;
        assert_eq!(take_all(&allowance, Priority::Normal), 1000);
    }
}
