//! `not_before` and `not_after`: whole days in UTC.

use std::fmt;
use std::str::FromStr;

use crate::Invalid;
use crate::limit::digits;

pub(crate) const SECONDS_A_DAY: u64 = 86_400;
const JULIAN_1970: i32 = 2_440_588;
/// 9999-12-31, the last day that `YYYY-MM-DD` can spell.
const LAST_DAY: u32 = 2_932_896;

/// A calendar day in UTC, from 1970-01-01 to 9999-12-31.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(u32);

impl Date {
    /// The day on which a Unix time falls, or the last day for any later time.
    pub fn from_unix(seconds: u64) -> Self {
        Self((seconds / SECONDS_A_DAY).min(u64::from(LAST_DAY)) as u32)
    }

    /// Days since 1970-01-01.
    pub fn days(self) -> u32 {
        self.0
    }

    /// The day that comes `days` after this one, or the last day if that is earlier.
    #[must_use]
    pub fn plus_days(self, days: u32) -> Self {
        Self(self.0.saturating_add(days).min(LAST_DAY))
    }

    /// 00:00:00 of this day, in Unix seconds.
    pub fn first_second(self) -> u64 {
        u64::from(self.0) * SECONDS_A_DAY
    }

    /// 23:59:59 of this day, in Unix seconds.
    pub fn last_second(self) -> u64 {
        self.first_second() + SECONDS_A_DAY - 1
    }

    fn parse(text: &str) -> Option<Self> {
        let [_, _, _, _, b'-', _, _, b'-', _, _] = text.as_bytes() else { return None };
        let month = time::Month::try_from(digits::<u8>(&text[5..7], 2)?).ok()?;
        let (year, day) = (digits(&text[..4], 4)?, digits(&text[8..], 2)?);
        let date = time::Date::from_calendar_date(year, month, day).ok()?;
        u32::try_from(date.to_julian_day() - JULIAN_1970).ok().map(Self)
    }
}

impl FromStr for Date {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Self::parse(text)
            .ok_or(Invalid::new("it must be a real day from 1970 on, written YYYY-MM-DD"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let date = time::Date::from_julian_day(self.0.cast_signed() + JULIAN_1970);
        let (year, month, day) = date.map_err(|_| fmt::Error)?.to_calendar_date();
        write!(f, "{year:04}-{:02}-{day:02}", u8::from(month))
    }
}

/// When a token ends. `Never` compares as the latest, and is stored as `1970-01-01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Expiry {
    /// Valid through the last second of this day.
    Through(Date),
    /// No end.
    Never,
}

impl Expiry {
    /// The last valid second, if there is one.
    pub fn last_second(self) -> Option<u64> {
        match self {
            Self::Through(day) => Some(day.last_second()),
            Self::Never => None,
        }
    }

    /// The first Unix second at which the token has expired.
    pub(crate) fn end(self) -> Option<u64> {
        self.last_second().map(|last| last + 1)
    }

    /// Whether the token has ended at the Unix time `now`.
    pub fn has_passed(self, now: u64) -> bool {
        self.last_second().is_some_and(|last| now > last)
    }

    pub(crate) fn describe(self) -> String {
        match self {
            Self::Through(day) => day.to_string(),
            Self::Never => "1970-01-01 (never)".to_owned(),
        }
    }
}

impl FromStr for Expiry {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        text.parse().map(|day| if day == Date(0) { Self::Never } else { Self::Through(day) })
    }
}

/// The stored form.
impl fmt::Display for Expiry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Through(day) => day.fmt(f),
            Self::Never => Date(0).fmt(f),
        }
    }
}
