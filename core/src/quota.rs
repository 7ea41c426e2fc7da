//! `max_requests` and `maxrq_window`, which have a meaning only together.

use std::fmt;
use std::num::NonZeroU64;

use crate::Limit;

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

    /// Whether `child` is no higher in average rate. A total's average tends to zero, so it fits
    /// under any rate, and only another total fits under it.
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
