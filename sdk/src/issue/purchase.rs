//! A buyer's check of an order that a shop has signed.

use rodit_core::{
    ChainToken, Code, Expiry, Field, MintOrder, ParsedOrder, Policy, Quota, Refusal, Refusals,
    Routes, TokenChain,
};

use super::{Bill, Plan, RenewalRequest};
use crate::input::tidy_routes;
use crate::{Amount, verify_order};

/// The seconds by which the shop's clock may differ from the buyer's, which matters around midnight.
const CLOCK_SKEW: u64 = 300;

#[cfg(feature = "client")]
impl Plan {
    /// Checks at the Unix time `now` that `order` is a new token of this plan under `server`, for `holder`
    /// and `key`, at no more than the plan's price.
    pub(crate) fn check_new_order(
        &self,
        order: &MintOrder,
        server: &ChainToken,
        (holder, key): (&str, crate::PublicKey),
        now: u64,
    ) -> Result<Bill, Refusals> {
        let parsed = verify_order(order, &server.public_key.ok_or_else(keyless)?, now)?;
        let within = Policy::parse(&server.metadata)?;
        let check_at = |now| {
            ensure(parsed.parent_id == Some(server.token_id), || {
                "it is for another API".to_owned()
            })?;
            ensure(order.terms.owner_id == holder, || "it is for another holder".to_owned())?;
            ensure(parsed.public_key == Some(key), || "it is for another key".to_owned())?;
            let first_day = within.not_before.max(crate::Date::from_unix(now));
            ensure(parsed.policy.not_before <= first_day, || "it starts later".to_owned())?;
            let mut due = parsed.policy.clone();
            due.routes = listed_routes(self, &parsed.policy.routes)?;
            due.quota = self.quota();
            due.not_after = Expiry::Through(super::offer::last_day(&within, self.days(), now));
            check_limits(&parsed.policy, &due, &format!("the plan has {} days, so ", self.days()))?;
            check_fee(&parsed, self.price())
        };
        with_skew(now, check_at).map_err(|why| Refusal::new(Code::InvalidField, why.message()))?;
        Ok(Bill::of_mint(&parsed.policy, now))
    }
}

impl RenewalRequest {
    /// Checks at the Unix time `now` that `order` is this renewal of the first token of `chain`.
    /// Whatever answers at a shop's address could send any order, so call this before you pay.
    ///
    /// If the request names a plan, `plan` is that plan as the shop lists it, and the order must cost
    /// no more than the plan's rules say. A custom renewal has no list price, so look at its fee.
    ///
    /// Without `may_narrow` the shop may be of an earlier release, so a move passes without its credit.
    ///
    /// # Errors
    /// What the contract would refuse, and `RENEWAL_MISMATCH` if the order is not what was asked for.
    pub fn check_order(
        &self,
        order: &MintOrder,
        chain: &TokenChain,
        plan: Option<&Plan>,
        now: u64,
    ) -> Result<Bill, Refusals> {
        let [token, issuer, ..] = &chain.tokens[..] else {
            return Err(Refusal::new(Code::Revoked, "the token's issuer was burned").into());
        };
        let parsed = verify_order(order, &issuer.public_key.ok_or_else(keyless)?, now)?;
        let is_its_own =
            parsed.token_id == token.token_id && parsed.parent_id == Some(issuer.token_id);
        ensure(is_its_own, || format!("it is for another token, {}", parsed.token_id))?;
        let renewal = token.check_renewal(order)?;
        ensure(self.values.may_narrow || !renewal.narrows, || "it narrows the token".to_owned())?;

        let asked = self.values.applied_to(&token.metadata, &parsed.policy.routes);
        let has_labels = asked.webhook_url == order.metadata.webhook_url
            && asked.userselected_dn == order.metadata.userselected_dn;
        ensure(has_labels, || "it has another webhook_url or userselected_dn".to_owned())?;

        let present = Policy::parse(&token.metadata)?;
        let credit = match (self.plan_name(), plan) {
            (None, _) => check_limits(&parsed.policy, &Policy::parse(&asked)?, "").map(|()| 0)?,
            (Some(name), Some(plan)) if plan.is_named(name) => {
                with_skew(now, |now| self.check_by_plan(plan, token, &present, &parsed, now))
                    .or_else(|why| {
                        let is_fair = !self.values.may_narrow
                            && is_fair_from_an_earlier_shop(plan, &present, &parsed, now);
                        if is_fair { Ok(0) } else { Err(why) }
                    })?
            }
            (Some(name), _) => {
                let (held, cause) = (rodit_core::excerpt(name), "the shop lists no such plan");
                return Err(Refusal::of_name(Code::NotForSale, "plan", &held, cause).into());
            }
        };
        Ok(Bill::of_renewal(token, &present, &parsed.policy, credit, now))
    }

    /// Returns the credit that the order's fee allows for.
    fn check_by_plan(
        &self,
        plan: &Plan,
        token: &ChainToken,
        present: &Policy,
        order: &ParsedOrder,
        now: u64,
    ) -> Result<u128, Refusal> {
        let routes = listed_routes(plan, &order.policy.routes)?;
        let due = plan.renew(token, present, routes, self.values.may_narrow, now)?;
        check_limits(
            &order.policy,
            &due.policy,
            &format!("the plan has {} days, so ", plan.days()),
        )?;
        check_fee(order, Amount::from_yocto(due.price))?;
        Ok(due.credit)
    }
}

fn keyless() -> Refusal {
    Refusal::new(Code::WrongIssuer, "the token's issuer has no key")
}

/// Passes if `check` does at `now`, or by a clock that is a little off.
fn with_skew<T>(now: u64, check: impl Fn(u64) -> Result<T, Refusal>) -> Result<T, Refusal> {
    let or_at = |now, why| check(now).or(Err(why));
    check(now)
        .or_else(|why| or_at(now.saturating_sub(CLOCK_SKEW), why))
        .or_else(|why| or_at(now.saturating_add(CLOCK_SKEW), why))
}

fn check_fee(order: &ParsedOrder, most: Amount) -> Result<(), Refusal> {
    let fee = Amount::from_yocto(order.fee.as_ref().map_or(0, |fee| fee.amount));
    ensure(fee <= most, || {
        format!("its fee is {fee}, but by the plan's price it is at most {most}")
    })
}

/// A shop lists a plan's routes without their grants, so those are taken from the `signed` ones.
fn listed_routes(plan: &Plan, signed: &Routes) -> Result<Routes, Refusal> {
    let Some(text) = &plan.routes else { return Ok(signed.clone()) };
    let routes = tidy_routes(text, signed).parse::<Routes>();
    routes.map_err(|invalid| invalid.at(Field::PermissionedRoutes, text))
}

/// A shop that takes no `may_narrow` guessed the credit, and added other days. So its order need only
/// give the plan's limits and days, for the plan's price, or in a move for its rate.
fn is_fair_from_an_earlier_shop(
    plan: &Plan,
    present: &Policy,
    order: &ParsedOrder,
    now: u64,
) -> bool {
    let signed = &order.policy;
    let (quota, keeps_quota) = match (present.quota, plan.quota()) {
        (Quota::Total(held), Quota::Total(more)) => {
            (Quota::Total(held.saturating_add(more.get())), true)
        }
        (held, quota) => (quota, held == quota),
    };
    let days = signed.days_left(now);
    let (bought, most) = if keeps_quota && signed.routes == present.routes {
        (days.saturating_sub(present.days_left(now)), plan.price().as_yocto())
    } else {
        (days, plan.price().as_yocto().saturating_mul(days.div_ceil(plan.days().max(1)).into()))
    };
    signed.quota == quota
        && listed_routes(plan, &signed.routes).is_ok_and(|routes| routes == signed.routes)
        && bought >= plan.days()
        && days <= present.days_left(now).saturating_add(plan.days().saturating_mul(2))
        && order.fee.as_ref().map_or(0, |fee| fee.amount) <= most
}

/// `reason` says why the last day is due.
fn check_limits(signed: &Policy, due: &Policy, reason: &str) -> Result<(), Refusal> {
    let day = |policy: &Policy| match policy.not_after {
        Expiry::Through(day) => day.to_string(),
        Expiry::Never => "never".to_owned(),
    };
    ensure(signed.routes == due.routes, || "it has other routes".to_owned())?;
    ensure(signed.quota == due.quota, || {
        format!("its quota is {}, and not {}", signed.quota, due.quota)
    })?;
    ensure(signed.not_after == due.not_after, || {
        format!("its last day is {}, but {reason}it should be {}", day(signed), day(due))
    })
}

fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal::new(Code::RenewalMismatch, fault())) }
}
