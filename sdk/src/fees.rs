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
        let first = Date::from_unix(now).max(policy.not_before);
        let (days, time) = match policy.not_after {
            Expiry::Through(last) => {
                let days = u128::from((last.days() + 1).saturating_sub(first.days()));
                (days, times(self.per_day, days, Field::NotAfter))
            }
            Expiry::Never => {
                let price = for_sale(self.never_expires, Field::NotAfter, "1970-01-01 (never)");
                (HORIZON_DAYS, price.map(Amount::as_yocto))
            }
        };
        let requests = self.price_requests(policy.quota, days);
        Refusals::check(
            [&time, &requests].into_iter().filter_map(|part| part.clone().err()).collect(),
        )?;
        let sum =
            time?.checked_add(requests?).and_then(|sum| sum.checked_add(self.base.as_yocto()));
        Ok(Amount::from_yocto(sum.ok_or_else(|| too_dear(Field::MaxRequests))?))
    }

    /// The fee for widening `present` to `renewed`: the difference of their prices today, or the
    /// whole price once the token has expired.
    pub fn price_renewal(
        &self,
        present: &Policy,
        renewed: &Policy,
        now: u64,
    ) -> Result<Amount, Refusals> {
        let price = self.price(renewed, now)?;
        if present.not_after.has_passed(now) {
            return Ok(price);
        }
        let credit = self.price(present, now)?;
        Ok(Amount::from_yocto(price.as_yocto().saturating_sub(credit.as_yocto())))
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
