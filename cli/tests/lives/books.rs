//! What a subscriber has paid and has been given, and the rules between the two.

use std::collections::BTreeMap;

use rodit_sdk::{ChainToken, MintOrder, Policy, Quota};
use rodit_testkit::provider::DAY;

use super::catalog::{Catalog, ListedPlan};
use super::policy_of;

/// More yoctoNEAR than a life's divisions can round away.
const ROUNDING: u128 = 10u128.pow(12);

/// A period's end and length. A total's is `(0, 0)`.
type Period = (u64, u64);

#[derive(Default)]
pub(super) struct Books {
    paid: u128,
    /// The list price of each period in which the token has lived or will.
    worth: BTreeMap<Period, u128>,
    /// The list price of the totals that were added.
    packs: u128,
    served: BTreeMap<Period, u64>,
}

impl Books {
    pub(super) fn requests_left(&self, policy: &Policy, now: u64) -> u64 {
        let served = self.served.get(&period(policy, now)).copied().unwrap_or(0);
        requests(policy).saturating_sub(served)
    }

    pub(super) fn note_requests(&mut self, policy: &Policy, now: u64, served: u64) {
        *self.served.entry(period(policy, now)).or_default() += served;
    }

    /// Notes that an order for `plan` has made `after` of the token `before`, and checks the books.
    pub(super) fn note_order(
        &mut self,
        before: Option<&ChainToken>,
        after: &ChainToken,
        plan: &ListedPlan,
        catalog: &Catalog,
        now: u64,
    ) {
        let (policy, fee) = (policy_of(after), after.terms.fee.parse::<u128>().unwrap());
        self.paid += fee;
        assert_eq!(after.fees_paid(), self.paid);

        let earlier = before.map(policy_of);
        let is_kept = earlier.as_ref().is_some_and(|earlier| !narrows(earlier, &policy));
        let at_most = fee + before.filter(|_| is_kept).map_or(0, |it| credit(it, now));
        assert!(credit(after, now) <= at_most, "credit came from nowhere: {after:?}");
        if days_left(&policy, now) > 0 {
            assert!(credit(after, now) + ROUNDING > at_most, "credit was lost: {after:?}");
        }

        if let Some(earlier) = &earlier {
            if earlier.not_after.has_passed(now) && window(&policy) > 0 {
                assert_eq!(
                    self.requests_left(&policy, now),
                    plan.requests,
                    "a revived token waits"
                );
            }
            if window(earlier) != window(&policy) && window(earlier).max(window(&policy)) <= DAY {
                // An accepted leak: a change between short windows gains the present period.
                self.worth.remove(&period(earlier, now));
            }
        }
        self.worth.retain(|(end, seconds), _| end - seconds <= now);
        if plan.window == 0 {
            let added = requests(&policy) - earlier.as_ref().map_or(0, requests);
            self.packs += if added > 0 { plan.price } else { 0 };
        } else {
            // The present period is valued anew, which accepts the leak of a downgrade.
            let each = least_price(&policy, catalog);
            let ends = (period(&policy, now).0..=end(&policy)).step_by(plan.window as usize);
            self.worth.extend(ends.map(|end| ((end, plan.window), each)));
        }
        let worth = self.packs + self.worth.values().sum::<u128>();
        assert!(worth <= self.paid + ROUNDING, "{worth} was had for {}: {after:?}", self.paid);
    }
}

/// Checks an order for `plan` that the shop has just signed.
pub(super) fn check_offer(
    token: &ChainToken,
    order: &MintOrder,
    plan: &ListedPlan,
    is_holder: bool,
    now: u64,
) {
    let (present, parsed) = (policy_of(token), order.parse().unwrap());
    let (renewed, fee) = (&parsed.policy, parsed.fee.as_ref().map_or(0, |fee| fee.amount));
    assert!(renewed.routes.iter().map(|(route, _)| route).eq(plan.routes.iter().copied()));
    if plan.window == 0 {
        let held = if plan.price == 0 { 0 } else { requests(&present) };
        assert_eq!((requests(renewed), fee), (held + plan.requests, plan.price));
        assert!(u64::from(renewed.days_left(now)) >= plan.days);
    } else {
        assert_eq!(renewed.quota, plan.quota());
        let days = days_left(renewed, now);
        assert!(days >= plan.days, "the plan's days are not given: {order:?}");
        let most = plan.price * u128::from(days) / u128::from(plan.whole_days());
        assert!(fee <= most, "{fee} is more than the plan's rate, {most}: {order:?}");
    }
    if credit(token, now) > 0 {
        assert!(end(renewed) >= end(&present), "paid days are lost: {order:?}");
    }
    if !is_holder {
        let keeps_quota = plan.window == 0 || renewed.quota == present.quota;
        assert!(fee > 0 && keeps_quota && renewed.routes == present.routes, "{order:?}");
        assert!(end(renewed) >= end(&present), "{order:?}");
    }
}

/// Whatever the provider has changed, a holder can buy a paid plan of the token's window once the token
/// is in its last week or over, if that leaves it a day more.
pub(super) fn must_be_sold(token: &ChainToken, plan: &ListedPlan, now: u64) -> bool {
    let present = policy_of(token);
    let left = u64::from(present.days_left(now));
    plan.price > 0
        && plan.window > 0
        && plan.window == window(&present)
        && left <= 7
        && left < plan.days
}

pub(super) fn narrows(present: &Policy, renewed: &Policy) -> bool {
    let lowers_quota = match window(present) {
        0 => requests(renewed) < requests(present),
        seconds => requests(renewed) * seconds < requests(present) * window(renewed),
    };
    let drops_route = present.routes.iter().any(|(route, _)| renewed.routes.get(route).is_none());
    lowers_quota || drops_route || end(renewed) < end(present)
}

/// The least that one period of `policy` has ever been listed for, by any plan that allows as much.
fn least_price(policy: &Policy, catalog: &Catalog) -> u128 {
    let covers = |plan: &&ListedPlan| {
        plan.window > 0 && plan.quota().covers(policy.quota) && plan.has_routes_of(policy)
    };
    let price = |plan: &ListedPlan| {
        plan.price * u128::from(window(policy)) / u128::from(plan.whole_days() * DAY)
    };
    catalog.history.iter().filter(covers).map(price).min().unwrap()
}

fn credit(token: &ChainToken, now: u64) -> u128 {
    token.day_value.unwrap() * u128::from(days_left(&policy_of(token), now))
}

fn days_left(policy: &Policy, now: u64) -> u64 {
    if matches!(policy.quota, Quota::Total(_)) || now >= end(policy) {
        return 0;
    }
    let (period_end, seconds) = period(policy, now);
    end(policy) / DAY - (period_end - seconds) / DAY
}

fn period(policy: &Policy, now: u64) -> Period {
    match window(policy) {
        0 => (0, 0),
        seconds => {
            let ends = (0..=end(policy)).rev().step_by(seconds as usize);
            (ends.take_while(|end| *end > now).last().unwrap_or(0), seconds)
        }
    }
}

fn end(policy: &Policy) -> u64 {
    policy.not_after.last_second().unwrap() + 1
}

fn requests(policy: &Policy) -> u64 {
    policy.quota.max_requests().bound().unwrap()
}

fn window(policy: &Policy) -> u64 {
    policy.quota.window().bound().unwrap_or(0)
}
