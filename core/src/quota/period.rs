//! The periods in which a quota is sold and counted.

use std::num::NonZeroU64;

use crate::{Expiry, Limit, Policy};

/// A stretch of time that is as long as a quota's window. Its end and its length name the counter
/// of the requests that are made in it.
///
/// ```
/// let minute = rodit_core::Period::from_epoch(60.try_into()?, 1000);
/// assert_eq!((minute.start(), minute.end), (960, 1020));
/// # Ok::<(), std::num::TryFromIntError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Period {
    /// The first Unix second after it.
    pub end: u64,
    /// Its length.
    pub seconds: NonZeroU64,
}

impl Period {
    /// The period that holds the Unix time `now`, among those that are counted from the epoch.
    pub fn from_epoch(seconds: NonZeroU64, now: u64) -> Self {
        Self::of_token(Expiry::Never, seconds, now)
    }

    /// The same, among those that are counted back from the end of a token, if it has one.
    pub(crate) fn of_token(not_after: Expiry, seconds: NonZeroU64, now: u64) -> Self {
        let boundary = not_after.end().unwrap_or(0);
        let end = match now.checked_sub(boundary) {
            Some(since) => (now - since % seconds).saturating_add(seconds.get()),
            None => now + 1 + (boundary - now - 1) % seconds,
        };
        Self { end, seconds }
    }

    /// Its first Unix second.
    pub fn start(self) -> u64 {
        self.end.saturating_sub(self.seconds.get())
    }
}

impl Policy {
    /// The period of the token's quota at the Unix time `now`. There is none if the quota is
    /// unlimited, or is a total, which never resets.
    pub fn period(&self, now: u64) -> Option<Period> {
        let Limit::AtMost(seconds) = self.quota.window() else { return None };
        Some(Period::of_token(self.not_after, seconds, now))
    }

    /// Whether a token that becomes `renewed` keeps its periods, and so its count: the window is the
    /// same, and the last day moves by whole periods.
    pub fn keeps_periods(&self, renewed: &Self) -> bool {
        self.period(0) == renewed.period(0)
    }
}
