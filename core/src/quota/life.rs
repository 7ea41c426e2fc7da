//! What a quota allows over a token's life and across a renewal. Prices are made from these numbers,
//! and they are exactly what the rule in `counter.rs` admits.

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
        let windows = self.quota.window().bound().map_or(1, |seconds| self.periods(seconds, now));
        Some(u128::from(requests) * u128::from(windows))
    }

    /// How many more requests the token can make if it becomes `renewed` at the Unix time `now`, or
    /// `None` if it becomes unlimited.
    ///
    /// An issuer cannot see the counters. Where the answer depends on them, the change has no true
    /// price by the request, and this refuses it with `NOT_FOR_SALE`.
    pub fn requests_added(&self, renewed: &Self, now: u64) -> Result<Option<u128>, Refusal> {
        let Some(requests) = renewed.requests_left(now) else { return Ok(None) };
        let paid_for = match (self.quota, renewed.quota) {
            // The count of a total is kept, even past an expiry.
            (Quota::Total(total), Quota::Total(_)) => total.get().into(),
            (Quota::PerWindow { requests, seconds }, new)
                if new.window() == self.quota.window() =>
            {
                let seconds = seconds.get();
                self.check_extension(renewed, seconds, now)?;
                let periods = self.periods(seconds, now).min(renewed.periods(seconds, now));
                u128::from(requests.get()) * u128::from(periods)
            }
            (_, Quota::PerWindow { seconds, .. }) if now >= self.last_window_end(seconds.get()) => {
                0
            }
            _ => {
                let cause = format!(
                    "a change of window has no true price while the last window may be open; keep \
                     maxrq_window at {} and raise max_requests, or buy a new token",
                    self.quota.window()
                );
                let held = renewed.quota.window().to_string();
                return Err(Refusal::of_field(Code::NotForSale, Field::MaxrqWindow, &held, &cause));
            }
        };
        Ok(Some(requests.saturating_sub(paid_for)))
    }

    /// Refuses a new last day under which the number of windows depends on when the last one began.
    fn check_extension(&self, renewed: &Self, seconds: u64, now: u64) -> Result<(), Refusal> {
        let (Expiry::Through(last), Expiry::Through(asked)) = (self.not_after, renewed.not_after)
        else {
            return Ok(());
        };
        let added_days = asked.days().saturating_sub(last.days());
        let is_whole = |days: u32| (u64::from(days) * SECONDS_A_DAY).is_multiple_of(seconds);
        let last_window_is_harmless = self.not_after.has_passed(now)
            && renewed.periods(seconds, now)
                <= renewed.periods(seconds, self.last_window_end(seconds));
        if is_whole(added_days) || last_window_is_harmless {
            return Ok(());
        }
        let remedy = match (added_days..added_days + LONGEST_LIFE_DAYS).find(|days| is_whole(*days))
        {
            Some(days) => format!("renew through {}", last.plus_days(days)),
            None => "buy a new token".to_owned(),
        };
        let cause = format!("only whole windows of {seconds} s can be added for a fee; {remedy}");
        Err(Refusal::of_field(Code::NotForSale, Field::NotAfter, &asked.to_string(), &cause))
    }

    /// The periods of this length that are left at the Unix time `now`, counting the present one.
    fn periods(&self, seconds: u64, now: u64) -> u64 {
        let left = match self.end() {
            Some(end) => end.saturating_sub(now.max(self.not_before.first_second())),
            None => u64::from(LONGEST_LIFE_DAYS) * SECONDS_A_DAY,
        };
        left.div_ceil(seconds)
    }

    /// When a window of this length ends if it begins in the token's last second.
    fn last_window_end(&self, seconds: u64) -> u64 {
        self.not_after.last_second().map_or(u64::MAX, |last| last.saturating_add(seconds))
    }

    /// The first Unix second at which the token has expired.
    pub(super) fn end(&self) -> Option<u64> {
        self.not_after.last_second().map(|last| last + 1)
    }
}
