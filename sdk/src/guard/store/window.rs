//! What the stores keep of a token's requests, and the rule by which they count.
//!
//! A counter is named by its period's end and length, and starts at zero. So a clock that shows
//! another period counts there, and leaves the present count alone.

use std::num::NonZeroU64;

use borsh::{BorshDeserialize, BorshSerialize};
use rodit_core::{Period, TokenId};
use serde::{Deserialize, Serialize};

use crate::guard::{QuotaUse, Usage};

/// What a request is counted against: at most so many in this period, or in all if there is none.
#[derive(Clone, Copy)]
pub(in crate::guard) struct Allowance {
    pub(in crate::guard) most: u64,
    pub(in crate::guard) period: Option<Period>,
}

/// One period's counter, as its last request left it.
#[derive(Clone, Copy, Default, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub(in crate::guard) struct Window {
    /// The period's first second, or a total's first request.
    pub(in crate::guard) began: u64,
    pub(in crate::guard) count: u64,
    pub(in crate::guard) most: u64,
    /// `None` for a total.
    pub(in crate::guard) seconds: Option<NonZeroU64>,
    /// `None` for a total, and for a count of an earlier release, which began at its first request.
    #[serde(default)]
    pub(super) end: Option<NonZeroU64>,
}

impl Window {
    /// A counter with `count` requests. `first_request` matters only to a total.
    pub(super) fn new(allowance: Allowance, count: u64, first_request: u64) -> Self {
        let Allowance { most, period } = allowance;
        Self {
            began: period.map_or(first_request, Period::start),
            count,
            most,
            seconds: period.map(|period| period.seconds),
            end: period.and_then(|period| NonZeroU64::new(period.end)),
        }
    }

    /// Whether this is the counter of `period`. A count of an earlier release belongs to the period
    /// in which it began.
    fn is_of(self, period: Option<Period>) -> bool {
        match (period, self.seconds, self.end) {
            (None, None, _) => self.count > 0,
            (Some(period), Some(seconds), Some(end)) => {
                period.end == end.get() && period.seconds == seconds
            }
            (Some(period), Some(_), None) => (period.start()..period.end).contains(&self.began),
            _ => false,
        }
    }

    pub(in crate::guard) fn remaining(self) -> u64 {
        self.most.saturating_sub(self.count)
    }

    pub(super) fn has_room(self, cost: u64) -> bool {
        cost <= self.remaining()
    }

    pub(in crate::guard) fn ends_at(self) -> Option<u64> {
        let floating = || Some(self.began.saturating_add(self.seconds?.get()));
        self.end.map(NonZeroU64::get).or_else(floating)
    }

    pub(in crate::guard) fn quota_use(self) -> QuotaUse {
        let Self { began, count, most, .. } = self;
        QuotaUse { limit: most, used: count, began, resets_at: self.ends_at() }
    }
}

/// The counters of the last two periods in which a limit was counted against.
#[derive(Clone, Copy, Default, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub(in crate::guard) struct Counters {
    // Flat, so that the counter of an earlier release reads as the last.
    #[serde(flatten)]
    pub(super) last: Window,
    #[serde(default)]
    pub(super) earlier: Window,
}

impl Counters {
    /// The counter in which a request at the Unix time `now` would be counted.
    pub(in crate::guard) fn at(self, allowance: Allowance, now: u64) -> Window {
        match [self.last, self.earlier].into_iter().find(|it| it.is_of(allowance.period)) {
            Some(held) => Window::new(allowance, held.count, held.began),
            None => Window::new(allowance, 0, now),
        }
    }

    /// Counts `cost` in `window`, which [`Self::at`] gave for `allowance`, and returns it as it is then.
    pub(super) fn add(&mut self, allowance: Allowance, window: Window, cost: u64) -> Window {
        if !self.last.is_of(allowance.period) {
            self.earlier = self.last;
        }
        self.last = Window { count: window.count.saturating_add(cost), ..window };
        self.last
    }

    /// Takes `amount` off the counter of `counted`, and brings that up to date.
    pub(super) fn give_back(&mut self, counted: &mut Window, amount: u64) {
        let is_same = |it: &&mut Window| it.end == counted.end && it.seconds == counted.seconds;
        if let Some(window) = [&mut self.last, &mut self.earlier].into_iter().find(is_same) {
            window.count = window.count.saturating_sub(amount);
            counted.count = window.count;
        }
    }

    /// When the later of the two periods ends.
    pub(super) fn ends_at(self) -> u64 {
        self.last.ends_at().max(self.earlier.ends_at()).unwrap_or(0)
    }
}

/// The windows in which one request was counted, as it left them.
#[derive(Clone, Copy, Default)]
pub(in crate::guard) struct Counted {
    /// The request's Unix time.
    pub(in crate::guard) time: u64,
    /// What it has taken from the quota, or would have if there were one.
    pub(in crate::guard) cost: u64,
    pub(in crate::guard) quota: Option<Window>,
    pub(in crate::guard) rate: Option<Window>,
}

/// One token's requests. It is never removed, because a renewal can revive an expired token.
#[derive(Clone, Copy, Default, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub(in crate::guard) struct Tally {
    pub(in crate::guard) requests: u64,
    pub(in crate::guard) last_request: u64,
    /// Whether the token had a quota at its last request.
    pub(super) has_quota: bool,
    pub(in crate::guard) quota: Counters,
}

/// The usage of the tokens that have made a request, in the order of their ids.
pub(in crate::guard) fn usage(tallies: impl IntoIterator<Item = (TokenId, Tally)>) -> Vec<Usage> {
    let used = tallies.into_iter().filter(|(_, tally)| tally.requests > 0);
    let mut all: Vec<_> = used
        .map(|(token_id, tally)| Usage {
            token_id,
            requests: tally.requests,
            last_request: tally.last_request,
            quota: tally.has_quota.then(|| tally.quota.last.quota_use()),
        })
        .collect();
    all.sort_unstable_by_key(|usage| usage.token_id.to_bytes());
    all
}
