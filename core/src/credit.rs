//! What a token is still worth.

use crate::date::SECONDS_A_DAY;
use crate::{ChainToken, Date, Expiry, Limit, Period, Policy, Quota, Terms, TokenMetadata};

/// The fields that say which days a token was paid for. Parsing a whole policy costs far more gas.
#[derive(Clone, Copy)]
struct Days {
    not_before: Date,
    not_after: Expiry,
    quota: Quota,
}

impl Days {
    fn parse(metadata: &TokenMetadata) -> Option<Self> {
        let requests = metadata.max_requests.parse().ok()?;
        Some(Self {
            not_before: metadata.not_before.parse().ok()?,
            not_after: metadata.not_after.parse().ok()?,
            quota: Quota::new(requests, metadata.maxrq_window.parse().ok()?),
        })
    }

    fn left(self, now: u64) -> u32 {
        let Expiry::Through(last) = self.not_after else { return 0 };
        if self.not_after.has_passed(now) || matches!(self.quota, Quota::Total(_)) {
            return 0;
        }
        let now = now.max(self.not_before.first_second());
        let start = match self.quota.window() {
            Limit::AtMost(seconds) => Period::of_token(self.not_after, seconds, now).start(),
            Limit::Unlimited => now,
        };
        (last.days() + 1).saturating_sub(Date::from_unix(start).days())
    }

    fn value_of_each(self, paid: u128, now: u64) -> u128 {
        paid.checked_div(self.left(now).into()).unwrap_or(0)
    }
}

impl Policy {
    /// The days that are still worth something at the Unix time `now`. They run from the start of
    /// the present period, or of today if that is earlier, through the last day. A total, a token
    /// with no last day and an expired token have none.
    pub fn credit_days(&self, now: u64) -> u32 {
        self.days().left(now)
    }

    /// The `day_value` of a token for which `paid` yoctoNEAR were paid at the Unix time `now`.
    pub fn day_value(&self, paid: u128, now: u64) -> u128 {
        self.days().value_of_each(paid, now)
    }

    fn days(&self) -> Days {
        Days { not_before: self.not_before, not_after: self.not_after, quota: self.quota }
    }
}

impl Terms {
    /// The `day_value` of a token whose last order came before the contract kept one: that order's
    /// fee, over the days that were left when it was probably signed.
    pub fn day_value(&self, metadata: &TokenMetadata, now: u64) -> u128 {
        let signed = self.last_second().saturating_sub(SECONDS_A_DAY).min(now);
        let fee = self.fee.parse().unwrap_or(0);
        Days::parse(metadata).map_or(0, |days| days.value_of_each(fee, signed))
    }
}

impl ChainToken {
    /// The yoctoNEAR that were paid for the [days](Policy::credit_days) that it has left at the Unix
    /// time `now`.
    pub fn credit(&self, now: u64) -> u128 {
        let each = self.day_value.unwrap_or_else(|| self.terms.day_value(&self.metadata, now));
        each.saturating_mul(Days::parse(&self.metadata).map_or(0, |days| days.left(now)).into())
    }
}
