//! Counts and durations, where the stored `0` means "unlimited".

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;

use crate::Invalid;

/// An upper bound. `Unlimited` compares as the largest, and is stored as `0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Limit {
    /// No more than this.
    AtMost(NonZeroU64),
    /// No bound.
    Unlimited,
}

impl Limit {
    /// Reads the stored number, in which `0` is unlimited.
    pub fn from_stored(number: u64) -> Self {
        NonZeroU64::new(number).map_or(Self::Unlimited, Self::AtMost)
    }

    /// The bound, if there is one.
    pub fn bound(self) -> Option<u64> {
        match self {
            Self::AtMost(most) => Some(most.get()),
            Self::Unlimited => None,
        }
    }

    pub(crate) fn describe(self) -> String {
        match self {
            Self::AtMost(_) => self.to_string(),
            Self::Unlimited => "0 (unlimited)".to_owned(),
        }
    }
}

impl FromStr for Limit {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        parse_u64(text).map(Self::from_stored)
    }
}

/// The stored form.
impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bound().unwrap_or(0).fmt(f)
    }
}

pub(crate) fn parse_u64(text: &str) -> Result<u64, Invalid> {
    digits(text, 20).ok_or(Invalid::new("it must be digits only, and at most 18446744073709551615"))
}

/// `str::parse` alone would take a leading `+` and any number of leading zeros.
pub(crate) fn digits<T: FromStr>(text: &str, most: usize) -> Option<T> {
    (text.len() <= most && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}
