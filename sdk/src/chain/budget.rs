//! When an endpoint may be called: within a budget, and never during a pause that it asked for.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::backoff::Backoff;
use super::meter::{MINUTE, Meter};

/// The pauses after each refusal in a row, when the node does not ask for longer ones.
const PAUSES: Backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(16));
/// One wild `Retry-After` must not take an endpoint away for good.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// For this long after a pause, calls go out [`SPACING`] apart. Otherwise all the calls that waited
/// would arrive at once, and be refused again.
const RECOVERY: Duration = Duration::from_secs(10);
const SPACING: Duration = Duration::from_millis(125);
/// What a free public node allows in a minute.
pub(super) const FREE_NODE_CALLS: u32 = 180;
/// However large the budget, so few small batches in a minute make a flood of reads share calls.
const MOST_SMALL_BATCHES: u32 = 250;
/// It keeps a trickle of reads from using up the budget's own burst, which a restart needs.
const SMALL_BATCH_BURST: u32 = 10;
/// With fewer batches a minute, a buyer's first login would time out while it waited for the next.
const LEAST_LOGIN_BATCHES: u32 = 20;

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

/// What a call is for, which decides how much of the budget it may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "guard"), expect(dead_code, reason = "only a guard reads in batches"))]
pub(super) enum Purpose {
    Follow,
    /// A batch that is full of known tokens.
    FullBatch,
    /// Any other batch with a known token. With login batches, they get two thirds of the budget.
    SmallBatch,
    /// A batch for logins that have proved nothing yet. They get a third of the budget, or more of a
    /// small one.
    LoginBatch,
    Normal,
    Anonymous,
}

impl Purpose {
    /// Whether it goes ahead of the calls that wait their turn.
    pub(super) fn is_urgent(self) -> bool {
        matches!(self, Self::Follow | Self::FullBatch | Self::SmallBatch)
    }
}

impl From<Priority> for Purpose {
    fn from(priority: Priority) -> Self {
        match priority {
            Priority::Follow => Self::Follow,
            Priority::Normal => Self::Normal,
            Priority::Anonymous => Self::Anonymous,
        }
    }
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

pub(super) struct Budget {
    /// 0 is no limit.
    pub(super) calls_per_minute: u32,
    /// What it can keep up for long, which may be less.
    #[cfg_attr(not(feature = "guard"), allow(dead_code))]
    pub(super) steady_calls_per_minute: u32,
    state: Mutex<State>,
}

struct State {
    all: Meter,
    /// The same calls, for a node that also counts them over ten minutes.
    long_run: Meter,
    small_batches: Meter,
    login_batches: Meter,
    last_call: Instant,
    pause: Option<Pause>,
    refusals_in_a_row: u32,
}

#[derive(Clone, Copy)]
struct Pause {
    from: Instant,
    until: Instant,
}

impl State {
    /// The meters that count a call for `purpose`, each with the calls that it must leave there.
    fn meters(&mut self, purpose: Purpose) -> Vec<(&mut Meter, u32)> {
        let Self { all, long_run, small_batches: small, login_batches: logins, .. } = self;
        let (spare, mut meters) = match purpose {
            Purpose::Follow => (0, vec![]),
            // The one call is for the next poll.
            Purpose::FullBatch => (1, vec![]),
            Purpose::SmallBatch => (1, vec![(small, 0)]),
            Purpose::LoginBatch => (all.burst / 4, vec![(small, 1), (logins, 0)]),
            Purpose::Normal => (all.burst / 4, vec![]),
            Purpose::Anonymous => (all.burst / 2, vec![]),
        };
        meters.extend([(all, spare), (long_run, spare)]);
        meters
    }
}

impl Budget {
    pub(super) fn new(calls_per_minute: u32) -> Self {
        let assumed = if calls_per_minute == 0 { FREE_NODE_CALLS } else { calls_per_minute };
        let small_batches = (assumed - assumed / 3).min(MOST_SMALL_BATCHES);
        let login_batches = match calls_per_minute {
            0 => 0,
            calls => calls.div_ceil(3).max(LEAST_LOGIN_BATCHES),
        };
        let state = State {
            all: Meter::per_minute(calls_per_minute, u32::MAX),
            long_run: Meter::per_minute(0, 1),
            small_batches: Meter::per_minute(small_batches, SMALL_BATCH_BURST),
            login_batches: Meter::per_minute(login_batches, SMALL_BATCH_BURST),
            last_call: Instant::now(),
            pause: None,
            refusals_in_a_row: 0,
        };
        Self {
            calls_per_minute,
            steady_calls_per_minute: calls_per_minute,
            state: Mutex::new(state),
        }
    }

    /// Also allows at most `calls` in any ten minutes, a third of them at once.
    pub(super) fn within_ten_minutes(mut self, calls: u32) -> Self {
        let burst = calls / 3;
        self.state.get_mut().long_run = Meter::new(MINUTE * 10 / (calls - burst), burst);
        Self { steady_calls_per_minute: calls / 10, ..self }
    }

    /// Counts one call, or says how long it must wait.
    pub(super) fn take(&self, purpose: Purpose) -> Result<(), Wait> {
        let mut state = self.state.lock();
        if let Some(wait) = self.wait_in(&mut state, purpose) {
            return Err(wait);
        }
        state.meters(purpose).into_iter().for_each(|(meter, _)| meter.take());
        state.last_call = Instant::now();
        Ok(())
    }

    /// How long a call would have to wait, if at all.
    pub(super) fn wait(&self, purpose: Purpose) -> Option<Wait> {
        self.wait_in(&mut self.state.lock(), purpose)
    }

    /// Pauses every call, because the node refused one that was sent at `sent`.
    pub(super) fn refused(&self, sent: Instant, retry_after: Option<Duration>) {
        let (mut state, now) = (self.state.lock(), Instant::now());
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
        let mut state = self.state.lock();
        if state.pause.is_some_and(|pause| sent > pause.from) {
            state.refusals_in_a_row = 0;
        }
    }

    fn wait_in(&self, state: &mut State, purpose: Purpose) -> Option<Wait> {
        let now = Instant::now();
        let resumes = state.pause.map_or(now, |Pause { until, .. }| {
            let is_spaced = !purpose.is_urgent() && now < until + RECOVERY;
            if is_spaced { until.max(state.last_call + SPACING) } else { until }
        });
        let paused = resumes.saturating_duration_since(now);
        let short = state.meters(purpose).iter().map(|(meter, spare)| meter.wait(*spare)).max()?;
        let reason =
            if paused >= short { Reason::Paused } else { Reason::Budget(self.calls_per_minute) };
        Some(Wait { time: paused.max(short), reason }).filter(|wait| !wait.time.is_zero())
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::Purpose::*;
    use super::*;

    fn take_all(budget: &Budget, purpose: Purpose) -> usize {
        (0..1000).take_while(|_| budget.take(purpose).is_ok()).count()
    }

    #[tokio::test(start_paused = true)]
    async fn each_priority_leaves_calls_for_those_above_it() {
        let budget = Budget::new(180);
        let priorities = [Anonymous, Normal, Follow];
        assert_eq!(priorities.map(|it| take_all(&budget, it)), [23, 11, 11]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_flood_stays_within_the_budget_and_never_delays_a_poll() {
        for limit in [60, 180, 6000] {
            let (budget, mut calls) = (Budget::new(limit), 0);
            for tenth in 0..600 {
                let floods = [Anonymous, LoginBatch, Normal, SmallBatch, FullBatch];
                calls += floods.map(|purpose| take_all(&budget, purpose)).iter().sum::<usize>();
                if tenth % 20 == 0 {
                    budget.take(Follow).unwrap();
                    calls += 1;
                }
                advance(Duration::from_millis(100)).await;
            }
            let limit = limit as usize;
            assert!((limit * 9 / 10..=limit).contains(&calls), "{calls} of {limit}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn pauses_grow_with_each_refusal_and_start_afresh_after_a_success() {
        let budget = Budget::new(0);
        let refuse = async |calls: usize| {
            let sent = Instant::now();
            (0..calls).for_each(|_| budget.refused(sent, Some(Duration::ZERO)));
            let pause = budget.take(Follow).unwrap_err().time;
            advance(pause).await;
            pause.as_millis()
        };
        for least in [500, 1000, 2000, 4000, 8000, 16_000, 16_000] {
            assert!((least..=least * 3 / 2).contains(&refuse(20).await), "{least}");
        }
        assert_eq!(take_all(&budget, Normal), 1);
        budget.served(Instant::now());
        assert!(refuse(1).await <= 750);
        advance(RECOVERY).await;
        assert_eq!(take_all(&budget, Normal), 1000);
    }
}
