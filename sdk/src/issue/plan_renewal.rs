//! What a plan makes of a token that exists, and what that costs.

use rodit_core::{Code, Expiry, Limit, Policy, Quota, Refusal, Refusals, quote};

use super::Plan;
use super::catalog::{Catalog, first_outside};
use super::offer::last_day;
use crate::Amount;

/// Plans of different lengths are compared by their price for this many days.
const DAYS_COMPARED: u32 = 3650;

/// A token as a plan would renew it.
pub(super) struct PlanRenewal {
    pub(super) policy: Policy,
    pub(super) price: Amount,
}

impl Catalog {
    /// Extends `present` by `plan`, or moves it to `plan`. `paid` is the yoctoNEAR that the token has
    /// cost so far.
    pub(super) fn renew_by_plan(
        &self,
        plan: &Plan,
        present: &Policy,
        paid: u128,
        now: u64,
    ) -> Result<PlanRenewal, Refusals> {
        let mut renewed = present.clone();
        renewed.routes = self.plan_routes(plan)?;
        renewed.quota = match (present.quota, plan.quota()) {
            // The count of a total is never reset, so the plan's requests come on top.
            (Quota::Total(held), Quota::Total(more)) => {
                Quota::Total(held.saturating_add(more.get()))
            }
            (_, quota) => quota,
        };
        check_nothing_is_lost(plan, present, &renewed)?;

        let is_its_plan = self.is_plan_of(present, plan);
        if !is_its_plan {
            check_total_may_move(plan, present)?;
        }

        let kept = present.days_left(now);
        // A total is bought whole, so its price does not depend on the days that are left.
        let is_extension = kept == 0 || is_its_plan || matches!(plan.quota(), Quota::Total(_));
        let added = if is_extension {
            plan.days()
        } else if renewed.quota.window() == present.quota.window() {
            // Whole windows are added, so that the periods stay where they are.
            plan.days()
                .saturating_sub(kept)
                .div_ceil(plan.step_days())
                .saturating_mul(plan.step_days())
        } else {
            plan.days().saturating_sub(kept)
        };
        let days = kept.saturating_add(added);
        renewed.not_after = Expiry::Through(last_day(present, days, now));
        check_requests_are_added(plan, present, &renewed, now)?;

        let price = if is_extension {
            plan.price()
        } else {
            // A token does not say how it was bought, so a gift or a cheap custom order that looks
            // like a plan must not be credited with more than it cost.
            let credit = self.credit(present, renewed.quota, now).min(paid);
            Amount::from_yocto(plan.price_of_days(days).saturating_sub(credit))
        };
        Ok(PlanRenewal { policy: renewed, price })
    }

    /// Whether `policy` has the routes and the quota of `plan`.
    fn looks_like(&self, policy: &Policy, plan: &Plan) -> bool {
        has_quota_of(policy, plan)
            && self.plan_routes(plan).is_ok_and(|routes| routes == policy.routes)
    }

    /// Whether `policy` is a token of `plan`, which may have gained routes since it was bought.
    fn is_plan_of(&self, policy: &Policy, plan: &Plan) -> bool {
        let has_same_routes = |other| self.plan_routes(other).ok() == self.plan_routes(plan).ok();
        self.looks_like(policy, plan)
            || (has_quota_of(policy, plan)
                && self.widened_plan(policy).is_some_and(has_same_routes))
    }

    /// A token that looks like no plan may have been bought before the provider widened its plan. That
    /// plan is taken to be the cheapest that holds all of the token.
    fn widened_plan(&self, policy: &Policy) -> Option<&Plan> {
        if self.plans.iter().any(|plan| self.looks_like(policy, plan)) {
            return None;
        }
        let holds_it = |plan: &&Plan| {
            let routes = self.plan_routes(plan);
            (has_quota_of(policy, plan) || plan.quota().covers(policy.quota))
                && routes.is_ok_and(|routes| routes.first_outside(&policy.routes).is_none())
        };
        self.plans.iter().filter(holds_it).min_by_key(|plan| plan.price_of_days(DAYS_COMPARED))
    }

    /// The yoctoNEAR that the rest of `present` is worth when it takes the quota `next`: by the
    /// cheapest plan that it looks like, or else by its widened plan if only plans are sold, or else by
    /// the fee schedule.
    fn credit(&self, present: &Policy, next: Quota, now: u64) -> u128 {
        let kept = present.days_left(now);
        let credit = |plan: &Plan| match present.quota {
            // All of a total may be spent.
            Quota::Total(_) => 0,
            // So may the window in progress, whose count does not go on under another window.
            quota if plan.step_days() > 1 && quota.window() != next.window() => {
                plan.price_of_days(kept.saturating_sub(plan.step_days()))
            }
            _ => plan.price_of_days(kept),
        };
        let by_plan = self.plans.iter().filter(|plan| self.looks_like(present, plan)).map(credit);
        let by_schedule = || Some(self.fees.as_ref()?.credit(present, next, now));
        let sells_only_plans = self.check_sells_custom_orders().is_err();
        let by_widened = || self.widened_plan(present).filter(|_| sells_only_plans).map(credit);
        by_plan.min().or_else(by_widened).or_else(by_schedule).unwrap_or(0)
    }
}

/// A total grows with each extension, so any total matches.
fn has_quota_of(policy: &Policy, plan: &Plan) -> bool {
    matches!((policy.quota, plan.quota()), (Quota::Total(_), Quota::Total(_)))
        || policy.quota == plan.quota()
}

/// What is left of a total can be spent on the new plan's routes. Without this limit, a large cheap
/// total would buy a dear plan's requests.
fn check_total_may_move(plan: &Plan, present: &Policy) -> Result<(), Refusal> {
    match (present.quota, plan.quota()) {
        (Quota::Total(held), Quota::Total(more)) if held > more => {
            let cause = format!(
                "the token's {held} requests were not bought for that plan's routes; buy the plan \
                 as a new token"
            );
            Err(Refusal::of_name(Code::NotForSale, "plan", &quote(plan.name()), &cause))
        }
        _ => Ok(()),
    }
}

/// The contract refuses a renewal that narrows a token. This says so in terms of the plan.
fn check_nothing_is_lost(plan: &Plan, present: &Policy, renewed: &Policy) -> Result<(), Refusal> {
    let loses_requests = match present.quota {
        Quota::Total(total) => renewed.quota.max_requests() < Limit::AtMost(total),
        quota => !renewed.quota.covers(quota),
    };
    let held = if present.not_after == Expiry::Never {
        "no last day".to_owned()
    } else if loses_requests {
        format!("a quota of {}", present.quota)
    } else if let Some(route) = first_outside(&present.routes, &renewed.routes) {
        route
    } else {
        return Ok(());
    };
    let cause = format!(
        "the token has {held}, which that plan would take away; choose a wider plan, or buy a new token"
    );
    Err(Refusal::of_name(Code::NotForSale, "plan", &quote(plan.name()), &cause))
}

/// Requests that were made count against the plan's first window. If that window is long and no larger
/// than the token's own, the buyer might pay and be served nothing.
fn check_requests_are_added(
    plan: &Plan,
    present: &Policy,
    renewed: &Policy,
    now: u64,
) -> Result<(), Refusal> {
    let may_be_full = plan.step_days() > 1
        && renewed.quota.window() != present.quota.window()
        && renewed.quota.max_requests() <= present.quota.max_requests()
        && present.requests_added(renewed, now).is_err();
    if !may_be_full {
        return Ok(());
    }
    let cause = "the requests that the token has made could fill that plan's first window; buy the \
                 plan as a new token";
    Err(Refusal::of_name(Code::NotForSale, "plan", &quote(plan.name()), cause))
}
