//! `max_requests` and `maxrq_window`, which have a meaning only together.

mod floating;
mod life;
mod period;

use std::fmt;
use std::num::NonZeroU64;

#[expect(deprecated)]
pub use self::floating::{Cap, Counter};
pub use self::period::Period;
use crate::Limit;
use crate::date::SECONDS_A_DAY;

/// The most days over which requests are averaged or priced, even for a token that never expires.
const LONGEST_LIFE_DAYS: u32 = 3650;

/// How many requests a token may make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quota {
    /// Any number.
    Unlimited,
    /// This many over the token's whole life.
    Total(NonZeroU64),
    /// `requests` in each window of `seconds`.
    PerWindow {
        /// `max_requests`.
        requests: NonZeroU64,
        /// `maxrq_window`.
        seconds: NonZeroU64,
    },
}

impl Quota {
    /// The quota that the two fields state.
    pub fn new(max_requests: Limit, maxrq_window: Limit) -> Self {
        match (max_requests, maxrq_window) {
            (Limit::Unlimited, _) => Self::Unlimited,
            (Limit::AtMost(requests), Limit::Unlimited) => Self::Total(requests),
            (Limit::AtMost(requests), Limit::AtMost(seconds)) => {
                Self::PerWindow { requests, seconds }
            }
        }
    }

    /// `max_requests`.
    pub fn max_requests(self) -> Limit {
        match self {
            Self::Unlimited => Limit::Unlimited,
            Self::Total(requests) | Self::PerWindow { requests, .. } => Limit::AtMost(requests),
        }
    }

    /// `maxrq_window`, which is unlimited for a quota that never resets.
    pub fn window(self) -> Limit {
        match self {
            Self::Unlimited | Self::Total(_) => Limit::Unlimited,
            Self::PerWindow { seconds, .. } => Limit::AtMost(seconds),
        }
    }

    /// The rate that this quota amounts to in a token that lives for `days`. A window that is longer
    /// than that life, or that never resets, counts as that life, which is 3,650 days at most.
    ///
    /// ```
    /// use rodit_core::{Limit, Quota};
    ///
    /// let total = Quota::new(Limit::from_stored(500), Limit::Unlimited);
    /// assert_eq!(total.spread_over(2).to_string(), "500 per 172800 s");
    /// ```
    #[must_use]
    pub fn spread_over(self, days: u32) -> Self {
        let life = u64::from(days.clamp(1, LONGEST_LIFE_DAYS)) * SECONDS_A_DAY;
        Self::new(self.max_requests(), self.window().min(Limit::from_stored(life)))
    }

    /// Whether `child` is no higher in average rate over an endless life. A total then fits under any
    /// rate, so bound it with [`Self::spread_over`] too. Only another total fits under a total.
    pub fn covers(self, child: Self) -> bool {
        let product = |a: NonZeroU64, b: NonZeroU64| u128::from(a.get()) * u128::from(b.get());
        match (self, child) {
            (Self::Unlimited, _) | (Self::PerWindow { .. }, Self::Total(_)) => true,
            (_, Self::Unlimited) | (Self::Total(_), Self::PerWindow { .. }) => false,
            (Self::Total(most), Self::Total(asked)) => asked <= most,
            (
                Self::PerWindow { requests: most, seconds: window },
                Self::PerWindow { requests, seconds },
            ) => product(requests, window) <= product(most, seconds),
        }
    }
}

impl fmt::Display for Quota {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unlimited => f.write_str("unlimited"),
            Self::Total(requests) => write!(f, "{requests} in all"),
            Self::PerWindow { requests, seconds } => write!(f, "{requests} per {seconds} s"),
        }
    }
}
