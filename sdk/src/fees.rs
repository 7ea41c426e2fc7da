//! What a client token costs.

use rodit_core::{Code, Date, Expiry, Field, Policy, Quota, Refusal, Refusals};
use serde::Deserialize;

use crate::Amount;

/// Requests under a token that never expires are counted over ten years.
const HORIZON_DAYS: u128 = 3650;
const SECONDS_A_DAY: u128 = 86_400;

/// A provider's prices. The issuer applies them; a request has no way to name a fee.
///
/// The fee is `base`, plus the price of the time, plus the price of the requests:
///
/// | Asked for | Price |
/// |---|---|
/// | an end date | `per_day` × days, counting today and the last day |
/// | no end date | `never_expires`, with requests counted over 3,650 days |
/// | a quota that never resets | `per_request` × `max_requests` |
/// | a quota per window | `per_request` × `max_requests` × windows begun in those days |
/// | no quota | `unlimited_requests_per_day` × days |
///
/// ```
/// use rodit_sdk::{Amount, FeeSchedule};
///
/// let fees = FeeSchedule::new("treasury.testnet")
///     .per_day(Amount::from_millinear(10))
///     .per_request("0.000001 NEAR".parse()?);
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct FeeSchedule {
    account: String,
    #[serde(default)]
    base: Amount,
    #[serde(default)]
    per_day: Amount,
    #[serde(default)]
    per_request: Amount,
    never_expires: Option<Amount>,
    unlimited_requests_per_day: Option<Amount>,
}

impl FeeSchedule {
    /// Fees paid to `account`. Every price starts at zero, and nothing unlimited is for sale.
    pub fn new(account: impl Into<String>) -> Self {
        Self {
            account: account.into(),
            base: Amount::ZERO,
            per_day: Amount::ZERO,
            per_request: Amount::ZERO,
            never_expires: None,
            unlimited_requests_per_day: None,
        }
    }

    /// The price of any token.
    pub fn base(self, base: Amount) -> Self {
        Self { base, ..self }
    }

    /// The price of each day of validity.
    pub fn per_day(self, per_day: Amount) -> Self {
        Self { per_day, ..self }
    }

    /// The price of each request that the quota allows.
    pub fn per_request(self, per_request: Amount) -> Self {
        Self { per_request, ..self }
    }

    /// Sells tokens with no end date, at this price in place of `per_day`.
    pub fn never_expires(self, price: Amount) -> Self {
        Self { never_expires: Some(price), ..self }
    }

    /// Sells tokens with no quota, at this price a day in place of `per_request`.
    pub fn unlimited_requests_per_day(self, price: Amount) -> Self {
        Self { unlimited_requests_per_day: Some(price), ..self }
    }

    /// Who is paid.
    pub fn account(&self) -> &str {
        self.account.trim()
    }

    /// The fee for a token with this policy, bought at the Unix time `now`.
    pub fn price(&self, policy: &Policy, now: u64) -> Result<Amount, Refusals> {
        let (days, time) = self.price_time(policy, now);
        total(self.base, time, self.price_requests(policy.quota, days))
    }

    /// The fee for what `renewed` adds to `present`. Nothing that may have been used is credited, and
    /// `base` is charged again only once the token has expired.
    pub fn price_renewal(
        &self,
        present: &Policy,
        renewed: &Policy,
        now: u64,
    ) -> Result<Amount, Refusals> {
        let ((kept, credit), (days, time)) =
            (self.price_time(present, now), self.price_time(renewed, now));
        let time = time.and_then(|time| Ok(time.saturating_sub(credit?)));
        let base = if present.not_after.has_passed(now) { self.base } else { Amount::ZERO };
        total(base, time, self.price_more_requests((present.quota, kept), (renewed.quota, days)))
    }

    /// The days that are left from `now`, and their price.
    fn price_time(&self, policy: &Policy, now: u64) -> (u128, Result<u128, Refusal>) {
        let first = Date::from_unix(now).max(policy.not_before);
        match policy.not_after {
            Expiry::Through(last) => {
                let days = u128::from((last.days() + 1).saturating_sub(first.days()));
                (days, times(self.per_day, days, Field::NotAfter))
            }
            Expiry::Never => {
                let price = for_sale(self.never_expires, Field::NotAfter, "1970-01-01 (never)");
                (HORIZON_DAYS, price.map(Amount::as_yocto))
            }
        }
    }

    /// Each quota comes with the days for which it runs.
    fn price_more_requests(
        &self,
        (present, kept): (Quota, u128),
        (renewed, days): (Quota, u128),
    ) -> Result<u128, Refusal> {
        let price = |quota, days| self.price_requests(quota, days);
        let (cost, credit) = match (present, renewed) {
            // A guard keeps the count of these across a renewal.
            (Quota::Total(_), Quota::Total(_)) | (Quota::Unlimited, Quota::Unlimited) => {
                (price(renewed, days)?, price(present, kept)?)
            }
            // The added days are rounded up by themselves, or a day at a time would never add a window.
            (Quota::PerWindow { seconds, .. }, Quota::PerWindow { seconds: same, .. })
                if seconds == same =>
            {
                let added = price(renewed, days.saturating_sub(kept))?;
                let cost = added.checked_add(price(renewed, kept.min(days))?);
                (cost.ok_or_else(|| too_dear(Field::MaxRequests))?, price(present, kept.min(days))?)
            }
            // Another window starts afresh, and the one in progress may be spent.
            (Quota::PerWindow { requests, .. }, _) => {
                let spent = price(Quota::Total(requests), kept)?;
                (price(renewed, days)?, price(present, kept)?.saturating_sub(spent))
            }
            _ => (price(renewed, days)?, 0),
        };
        Ok(cost.saturating_sub(credit))
    }

    /// Counts requests and not their average rate, or a vast quota in a vast window would be free.
    fn price_requests(&self, quota: Quota, days: u128) -> Result<u128, Refusal> {
        let field = Field::MaxRequests;
        match quota {
            Quota::Unlimited => times(
                for_sale(self.unlimited_requests_per_day, field, "0 (unlimited)")?,
                days,
                field,
            ),
            Quota::Total(requests) => times(self.per_request, requests.get().into(), field),
            Quota::PerWindow { requests, seconds } => {
                let windows = (days * SECONDS_A_DAY).div_ceil(seconds.get().into());
                times(self.per_request, u128::from(requests.get()) * windows, field)
            }
        }
    }
}

/// The sum, or the refusals of both parts.
fn total(
    base: Amount,
    time: Result<u128, Refusal>,
    requests: Result<u128, Refusal>,
) -> Result<Amount, Refusals> {
    Refusals::check(
        [&time, &requests].into_iter().filter_map(|part| part.clone().err()).collect(),
    )?;
    let sum = time?.checked_add(requests?).and_then(|sum| sum.checked_add(base.as_yocto()));
    Ok(Amount::from_yocto(sum.ok_or_else(|| too_dear(Field::MaxRequests))?))
}

fn times(price: Amount, count: u128, field: Field) -> Result<u128, Refusal> {
    price.as_yocto().checked_mul(count).ok_or_else(|| too_dear(field))
}

fn too_dear(field: Field) -> Refusal {
    Refusal::of_field(Code::NotForSale, field, "too large", "a fee must be below 2^128 yoctoNEAR")
}

fn for_sale(price: Option<Amount>, field: Field, held: &str) -> Result<Amount, Refusal> {
    price.ok_or_else(|| {
        Refusal::of_field(Code::NotForSale, field, held, "that is not for sale; set a limit")
    })
}
