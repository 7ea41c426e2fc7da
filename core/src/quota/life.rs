//! The requests that a quota allows over a token's life, and that a renewal adds. Custom orders are
//! priced by these numbers.

use super::LONGEST_LIFE_DAYS;
use crate::date::SECONDS_A_DAY;
use crate::{Code, Date, Expiry, Field, Policy, Quota, Refusal};

impl Policy {
    /// The days on which the token is valid from the Unix time `now` on, counting today and the last
    /// day. A token that never expires counts as 3,650.
    pub fn days_left(&self, now: u64) -> u32 {
        let first = Date::from_unix(now).max(self.not_before);
        match self.not_after {
            Expiry::Through(last) => (last.days() + 1).saturating_sub(first.days()),
            Expiry::Never => LONGEST_LIFE_DAYS,
        }
    }

    /// The most requests that an unused token can make from the Unix time `now` on, or `None` if its
    /// quota is unlimited.
    pub fn requests_left(&self, now: u64) -> Option<u128> {
        let requests = self.quota.max_requests().bound()?;
        Some(u128::from(requests) * u128::from(self.periods_left(now)))
    }

    /// How many more requests the token can make if it becomes `renewed` at the Unix time `now`, or
    /// `None` if it becomes unlimited.
    ///
    /// # Errors
    /// As [`Self::check_count_stays`].
    pub fn requests_added(&self, renewed: &Self, now: u64) -> Result<Option<u128>, Refusal> {
        let Some(requests) = renewed.requests_left(now) else { return Ok(None) };
        self.check_count_stays(renewed, now)?;
        if self.quota.window() != renewed.quota.window() {
            return Ok(Some(requests));
        }
        let kept = self.quota.max_requests().min(renewed.quota.max_requests());
        let periods = self.periods_left(now).min(renewed.periods_left(now));
        Ok(Some(requests - u128::from(kept.bound().unwrap_or(0)) * u128::from(periods)))
    }

    /// Checks that a token which is live at the Unix time `now` [keeps its periods](Self::keeps_periods).
    ///
    /// # Errors
    /// `NOT_FOR_SALE` if it would start a new count. An issuer cannot see how much of the old one
    /// was spent, so that has no true price.
    pub fn check_count_stays(&self, renewed: &Self, now: u64) -> Result<(), Refusal> {
        if self.not_after.has_passed(now) || self.keeps_periods(renewed) {
            return Ok(());
        }
        let (window, asked) = (self.quota.window(), renewed.quota.window());
        if window != asked {
            let cause = format!(
                "the window cannot change while the token lives; keep maxrq_window at {window} and \
                 raise max_requests, or buy a new token"
            );
            let held = asked.to_string();
            return Err(Refusal::of_field(Code::NotForSale, Field::MaxrqWindow, &held, &cause));
        }
        let remedy = match self.next_whole_day(renewed) {
            Some(day) => format!("renew through {day}"),
            None => "buy a new token".to_owned(),
        };
        let cause = format!("only whole windows of {window} s can be added for a fee; {remedy}");
        let held = renewed.not_after.describe();
        Err(Refusal::of_field(Code::NotForSale, Field::NotAfter, &held, &cause))
    }

    /// The first last day, from that of `renewed` on, with which the token would keep its periods.
    fn next_whole_day(&self, renewed: &Self) -> Option<Date> {
        let Expiry::Through(asked) = renewed.not_after else { return None };
        let ends_a_period = |day: &Date| {
            self.period(day.last_second()).is_some_and(|period| period.end == day.last_second() + 1)
        };
        (0..LONGEST_LIFE_DAYS).map(|days| asked.plus_days(days)).find(ends_a_period)
    }

    /// The periods that are left at the Unix time `now`, counting the present one. A total has one,
    /// for ever, so its count is kept even past an expiry.
    fn periods_left(&self, now: u64) -> u64 {
        let Quota::PerWindow { seconds, .. } = self.quota else { return 1 };
        let left = match self.not_after.end() {
            Some(end) => end.saturating_sub(now.max(self.not_before.first_second())),
            None => u64::from(LONGEST_LIFE_DAYS) * SECONDS_A_DAY,
        };
        left.div_ceil(seconds.get())
    }
}
