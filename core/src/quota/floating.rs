//! Windows that begin with their first request. No store counts in these, and they remain only for
//! the programs that were written against them.

#![expect(deprecated)]

use crate::{Limit, Policy};

/// What requests are counted against: at most so many in a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[deprecated = "requests are counted by `Period`"]
pub struct Cap {
    /// The requests in one window.
    pub most: u64,
    /// The window's length. `None` never resets.
    pub seconds: Option<u64>,
    /// The Unix time at which the present period began. Periods are as long as windows, and are
    /// counted back from the token's end. Each pays for one window, which begins within it.
    pub period_began: u64,
}

impl Cap {
    /// `most` in each window of `seconds`, for a limit that is not sold by the period.
    pub const fn per_window(most: u64, seconds: u64) -> Self {
        Self { most, seconds: Some(seconds), period_began: 0 }
    }

    /// When a window that began at the Unix time `began` ends, if it ever does.
    pub fn window_end(self, began: u64) -> Option<u64> {
        self.seconds.map(|seconds| began.saturating_add(seconds))
    }
}

impl Policy {
    /// The token's quota at the Unix time `now`, unless it is unlimited.
    #[deprecated = "use `Policy::period`"]
    pub fn cap(&self, now: u64) -> Option<Cap> {
        let most = self.quota.max_requests().bound()?;
        let period_began = match (self.quota.window(), self.not_after.end()) {
            (Limit::AtMost(seconds), Some(end)) => {
                let periods = end.saturating_sub(now).div_ceil(seconds.get());
                end.saturating_sub(periods.saturating_mul(seconds.get()))
            }
            _ => 0,
        };
        Some(Cap { most, seconds: self.quota.window().bound(), period_began })
    }
}

/// One window and the requests made in it. A window begins with its first request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[deprecated = "requests are counted by `Period`"]
pub struct Counter {
    /// The Unix time of the window's first request.
    pub began: u64,
    /// The requests made in it.
    pub count: u64,
    /// The requests that it allows.
    pub most: u64,
}

impl Counter {
    /// A counter as a store kept it.
    pub const fn new(began: u64, count: u64, most: u64) -> Self {
        Self { began, count, most }
    }

    /// The window in which a request at the Unix time `now` would be counted. Nothing is counted.
    ///
    /// A renewal applies to the window in progress and keeps its count, with one exception. A raised
    /// quota was bought from the present period on, so a window that began in an earlier period keeps
    /// its old quota. Once that is spent, the next window begins without waiting.
    #[must_use]
    pub fn at(self, cap: Cap, now: u64) -> Self {
        let has_ended = cap.window_end(self.began).is_some_and(|end| now >= end);
        let keeps_old_quota = cap.most > self.most && self.began < cap.period_began;
        if self.count == 0 || has_ended || (keeps_old_quota && self.remaining() == 0) {
            Self::new(now, 0, cap.most)
        } else if keeps_old_quota {
            self
        } else {
            Self { most: cap.most, ..self }
        }
    }

    /// The requests that the window still allows.
    pub fn remaining(self) -> u64 {
        self.most.saturating_sub(self.count)
    }

    /// The window after one more request, or `None` if it is full.
    pub fn plus_one(self) -> Option<Self> {
        (self.remaining() > 0).then(|| Self { count: self.count + 1, ..self })
    }
}
