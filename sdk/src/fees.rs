//! What a client token costs.

use rodit_core::{Code, Expiry, Field, Policy, Quota, Refusal, Refusals};
use serde::Deserialize;

use crate::Amount;

/// A provider's prices. The issuer applies them; a request has no way to name a fee.
///
/// The fee is `base`, plus the price of the time, plus the price of the requests:
///
/// | Asked for | Price |
/// |---|---|
/// | an end date | `per_day` × days, counting today and the last day |
/// | no end date | `never_expires`, with requests counted over 3,650 days |
/// | a quota that never resets | `per_request` × `max_requests` |
/// | a quota per window | `per_request` × `max_requests` × the periods that are left, counting the present one |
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
    per_request: Option<Amount>,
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
            per_request: None,
            never_expires: None,
            unlimited_requests_per_day: None,
        }
    }

    /// The same prices, paid to `account`.
    pub fn paid_to(self, account: impl Into<String>) -> Self {
        Self { account: account.into(), ..self }
    }

    /// The price of any token.
    pub fn base(self, base: Amount) -> Self {
        Self { base, ..self }
    }

    /// The price of each day of validity.
    pub fn per_day(self, per_day: Amount) -> Self {
        Self { per_day, ..self }
    }

    /// The price of each request that the quota allows. Beside a paid plan, a price of zero that is set
    /// here sells requests for nothing, where one that is left out does not.
    pub fn per_request(self, per_request: Amount) -> Self {
        Self { per_request: Some(per_request), ..self }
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
    ///
    /// # Errors
    /// `NOT_FOR_SALE` if something unlimited has no price, or the fee is too large.
    pub fn price(&self, policy: &Policy, now: u64) -> Result<Amount, Refusals> {
        total(self.base, self.price_time(policy, now), self.price_requests(policy, now))
    }

    /// The fee for the days and the requests that `renewed` adds to `present`. `base` is charged
    /// again only once the token has expired.
    ///
    /// # Errors
    /// As [`Self::price`]. If requests have a price, also as [`Policy::requests_added`].
    pub fn price_renewal(
        &self,
        present: &Policy,
        renewed: &Policy,
        now: u64,
    ) -> Result<Amount, Refusals> {
        let time = self
            .price_time(renewed, now)
            .and_then(|time| Ok(time.saturating_sub(self.price_time(present, now)?)));
        let base = if present.not_after.has_passed(now) { self.base } else { Amount::ZERO };
        total(base, time, self.price_added_requests(present, renewed, now))
    }

    /// Whether every token with an end and a quota is free.
    pub(crate) fn is_free(&self) -> bool {
        [self.base, self.per_day, self.request_price()] == [Amount::ZERO; 3]
    }

    /// Whether the provider has named a price for requests, even one of zero.
    pub(crate) fn prices_requests(&self) -> bool {
        self.per_request.is_some()
    }

    pub(crate) fn request_price(&self) -> Amount {
        self.per_request.unwrap_or_default()
    }

    fn price_time(&self, policy: &Policy, now: u64) -> Result<u128, Refusal> {
        let field = Field::NotAfter;
        match policy.not_after {
            Expiry::Through(_) => times(self.per_day, policy.days_left(now).into(), field),
            Expiry::Never => for_sale(self.never_expires, field, "never").map(Amount::as_yocto),
        }
    }

    /// Counts requests and not their average rate, or a vast quota in a vast window would be free.
    fn price_requests(&self, policy: &Policy, now: u64) -> Result<u128, Refusal> {
        let field = Field::MaxRequests;
        match policy.requests_left(now) {
            Some(requests) => times(self.request_price(), requests, field),
            None => {
                let price = for_sale(self.unlimited_requests_per_day, field, "0 (unlimited)")?;
                times(price, policy.days_left(now).into(), field)
            }
        }
    }

    fn price_added_requests(
        &self,
        present: &Policy,
        renewed: &Policy,
        now: u64,
    ) -> Result<u128, Refusal> {
        if renewed.quota != Quota::Unlimited && self.request_price() == Amount::ZERO {
            return Ok(0);
        }
        match present.requests_added(renewed, now)? {
            Some(requests) => times(self.request_price(), requests, Field::MaxRequests),
            None => {
                let price = self.price_requests(renewed, now)?;
                Ok(price.saturating_sub(self.credit_requests(present, renewed.quota, now)?))
            }
        }
    }

    /// A window that may be spent is credited only if its count goes on under the quota `next`.
    fn credit_requests(&self, present: &Policy, next: Quota, now: u64) -> Result<u128, Refusal> {
        let left = self.price_requests(present, now)?;
        let may_be_spent = match present.quota {
            Quota::PerWindow { .. } if next.window() == present.quota.window() => 0,
            quota => quota.max_requests().bound().unwrap_or(0),
        };
        Ok(left.saturating_sub(times(
            self.request_price(),
            may_be_spent.into(),
            Field::MaxRequests,
        )?))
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
    Ok(Amount::from_yocto(sum.ok_or_else(|| too_large(Field::MaxRequests))?))
}

fn times(price: Amount, count: u128, field: Field) -> Result<u128, Refusal> {
    price.as_yocto().checked_mul(count).ok_or_else(|| too_large(field))
}

fn too_large(field: Field) -> Refusal {
    Refusal::of_field(Code::NotForSale, field, "too large", "a fee must be below 2^128 yoctoNEAR")
}

fn for_sale(price: Option<Amount>, field: Field, held: &str) -> Result<Amount, Refusal> {
    price.ok_or_else(|| {
        Refusal::of_field(Code::NotForSale, field, held, "that is not for sale; set a limit")
    })
}
