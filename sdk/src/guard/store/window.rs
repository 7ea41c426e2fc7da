//! What the stores keep of a token's requests.

use rodit_core::{Cap, Counter, TokenId};
use serde::{Deserialize, Serialize};

use crate::guard::{QuotaUse, Usage};

/// A [`Counter`], with the length that its window had when it was last counted.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(in crate::guard) struct Window {
    pub(in crate::guard) began: u64,
    pub(in crate::guard) count: u64,
    pub(in crate::guard) most: u64,
    /// `None` never resets.
    pub(in crate::guard) seconds: Option<u64>,
}

impl Window {
    pub(super) fn new(counter: Counter, seconds: Option<u64>) -> Self {
        Self { began: counter.began, count: counter.count, most: counter.most, seconds }
    }

    pub(in crate::guard) fn counter(self) -> Counter {
        Counter::new(self.began, self.count, self.most)
    }

    /// The window in which a request would be counted.
    pub(in crate::guard) fn at(self, cap: Cap, now: u64) -> Self {
        Self::new(self.counter().at(cap, now), cap.seconds)
    }

    /// The window after one more request. If it is full, the error is when it began.
    #[inline]
    pub(super) fn take(self, cap: Cap, now: u64) -> Result<Self, u64> {
        let counter = self.counter().at(cap, now);
        counter.plus_one().map(|counted| Self::new(counted, cap.seconds)).ok_or(counter.began)
    }

    /// Takes back the request that left this window as `counted`, unless a new one has begun since.
    pub(super) fn give_back(&mut self, counted: Self) {
        if self.began == counted.began {
            self.count = self.count.saturating_sub(1);
        }
    }

    pub(in crate::guard) fn ends_at(self) -> Option<u64> {
        self.seconds.map(|seconds| self.began.saturating_add(seconds))
    }

    pub(in crate::guard) fn quota_use(self) -> QuotaUse {
        let Self { began, count, most, .. } = self;
        QuotaUse { limit: most, used: count, began, resets_at: self.ends_at() }
    }
}

/// The windows in which one request was counted, as it left them.
#[derive(Clone, Copy, Default)]
pub(in crate::guard) struct Counted {
    /// The request's Unix time.
    pub(in crate::guard) time: u64,
    pub(in crate::guard) quota: Option<Window>,
    pub(in crate::guard) rate: Option<Window>,
}

/// One token's requests. It is never removed, because a renewal can lengthen a window that has ended.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(in crate::guard) struct Tally {
    pub(in crate::guard) requests: u64,
    pub(in crate::guard) last_request: u64,
    /// Whether the token had a quota at its last request.
    pub(super) has_quota: bool,
    pub(in crate::guard) quota: Window,
}

/// The usage of the tokens that have made a request, in the order of their ids.
pub(super) fn usage(tallies: impl IntoIterator<Item = (TokenId, Tally)>) -> Vec<Usage> {
    let used = tallies.into_iter().filter(|(_, tally)| tally.requests > 0);
    let mut all: Vec<_> = used
        .map(|(token_id, tally)| Usage {
            token_id,
            requests: tally.requests,
            last_request: tally.last_request,
            quota: tally.has_quota.then(|| tally.quota.quota_use()),
        })
        .collect();
    all.sort_unstable_by_key(|usage| usage.token_id.to_bytes());
    all
}
