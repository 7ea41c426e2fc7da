//! What a server sells: its offer, its plans, and the price of a custom order.

use rodit_core::{Code, Field, Policy, Quota, Refusal, Refusals, Routes, excerpt};

use super::plan::has_long_window;
use super::plan_renewal::gains_routes;
use super::{Offer, Plan};
use crate::input::tidy_routes;
use crate::sanitizer::{self, Sanitized};
use crate::{Amount, FeeSchedule};

#[derive(Clone, Debug)]
pub(super) struct Catalog {
    pub(super) fees: Option<FeeSchedule>,
    pub(super) plans: Vec<Plan>,
    pub(super) custom_orders: bool,
    pub(super) fee_is_waived: bool,
    pub(super) plan_fees_are_waived: bool,
    offer: Offer,
    server_routes: Routes,
    /// The offer's routes, read once. If they do not fit the server, nothing is sold.
    offered_routes: Result<Routes, Refusals>,
}

impl Catalog {
    /// Everything that the server holds, for free.
    pub(super) fn new(server_routes: &Routes) -> Self {
        Self {
            fees: None,
            plans: Vec::new(),
            custom_orders: true,
            fee_is_waived: false,
            plan_fees_are_waived: false,
            offer: Offer::default(),
            server_routes: server_routes.clone(),
            offered_routes: Ok(server_routes.clone()),
        }
    }

    pub(super) fn set_offer(&mut self, offer: Offer) {
        let server = &self.server_routes;
        self.offered_routes = match &offer.routes {
            Some(text) => sanitizer::sanitize_strict(&tidy_routes(text, server), server)
                .map_err(|refusals| in_setting("the offer", refusals)),
            None => Ok(server.clone()),
        };
        self.offer = offer;
    }

    /// The same catalog under a server that now has these routes.
    #[cfg(feature = "chain")]
    pub(super) fn under(&self, server_routes: &Routes) -> Self {
        let mut catalog = Self { server_routes: server_routes.clone(), ..self.clone() };
        catalog.set_offer(self.offer.clone());
        catalog
    }

    pub(super) fn offer(&self) -> &Offer {
        &self.offer
    }

    pub(super) fn offered_routes(&self) -> Result<&Routes, Refusals> {
        self.offered_routes.as_ref().map_err(Clone::clone)
    }

    /// The part of the routes in `text` that is on offer. With `strict`, any other part is refused.
    pub(super) fn sanitize(&self, text: &str, strict: bool) -> Result<Sanitized, Refusals> {
        let offered = self.offered_routes()?;
        // Most requests are well formed, and tidying would only read them twice.
        let read = |granting: &Routes| {
            text.parse::<Routes>().or_else(|_| sanitizer::parse(&tidy_routes(text, granting)))
        };
        sanitizer::intersect(read(offered)?, offered, strict).or_else(|refusals| {
            // The refusals blame the server. If the server has these routes, the offer is the cause.
            sanitizer::intersect(read(&self.server_routes)?, &self.server_routes, strict)?;
            self.check_routes(&read(offered)?)?;
            Err(refusals)
        })
    }

    /// Refuses the first of `routes` that is not on offer.
    pub(super) fn check_routes(&self, routes: &Routes) -> Result<(), Refusals> {
        let (offered, asked) = (self.offered_routes()?, Vec::from_iter(routes.iter()));
        let (held, cause) = if let Some(held) = first_outside(routes, offered) {
            (held, "that is not on offer; leave the routes out to get all that are")
        } else if let Some(key) = sanitizer::rate_shares(&asked, offered).into_keys().next() {
            let cause = "the methods of that path must share the rate that is on offer for it";
            (format!("too fast on {}", excerpt(key)), cause)
        } else {
            return Ok(());
        };
        Err(Refusal::of_field(Code::NotForSale, Field::PermissionedRoutes, &held, cause).into())
    }

    pub(super) fn plan(&self, name: &str) -> Result<&Plan, Refusal> {
        let plan = self.plans.iter().find(|plan| plan.is_named(name)).ok_or_else(|| {
            let cause = if self.plans.is_empty() {
                "this provider has no plans; ask for a quota and a last day".to_owned()
            } else {
                format!("the plans are {}", self.plan_names())
            };
            Refusal::of_name(Code::NotForSale, "plan", &excerpt(name), &cause)
        })?;
        plan.check().map(|()| plan)
    }

    pub(super) fn plan_routes(&self, plan: &Plan) -> Result<Routes, Refusals> {
        match &plan.routes {
            Some(text) => Ok(self.sanitize(text, true)?.routes),
            None => self.offered_routes().cloned(),
        }
    }

    fn plan_names(&self) -> String {
        self.plans.iter().map(|plan| excerpt(plan.name())).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn waives_plan_fees(&self) -> bool {
        self.fee_is_waived || self.plan_fees_are_waived
    }

    pub(super) fn has_paid_plans(&self) -> bool {
        self.plans.iter().any(|plan| plan.price() > Amount::ZERO)
    }

    pub(super) fn check_sells_custom_orders(&self) -> Result<(), Refusal> {
        let names_no_price = |fees: &FeeSchedule| fees.is_free() && !fees.prices_requests();
        let has_no_price = self.has_paid_plans() && self.fees.as_ref().is_none_or(names_no_price);
        if self.fee_is_waived || (self.custom_orders && !has_no_price) {
            return Ok(());
        }
        let cause = format!("this provider sells only its plans: {}", self.plan_names());
        Err(Refusal::of_name(Code::NotForSale, "plan", "missing", &cause))
    }

    /// The fee for a custom order of `policy`, which renews `present` if that is given.
    pub(super) fn price_custom(
        &self,
        policy: &Policy,
        present: Option<&Policy>,
        now: u64,
    ) -> Result<Amount, Refusals> {
        self.check_sells_custom_orders()?;
        let Some(fees) = self.fees.as_ref().filter(|_| !self.fee_is_waived) else {
            return Ok(Amount::ZERO);
        };
        let fee = match present {
            Some(present) => fees.price_renewal(present, policy, now)?,
            None => fees.price(policy, now)?,
        };
        // A free schedule gets this far only if the provider wrote a price of zero, which stands.
        if self.has_paid_plans() && !fees.is_free() {
            self.check_no_plan_is_undercut(fees, policy, present, fee, now)?;
        }
        Ok(fee)
    }

    /// What is left of a total can be spent on the routes that it gains, so a large cheap total would
    /// buy a dear plan's requests. One that is larger than `plan` therefore gains only the routes of
    /// the plan that is closest to its own, as when the provider has added a route to that.
    pub(super) fn check_total_may_gain_routes(
        &self,
        plan: &Plan,
        present: &Policy,
        renewed: &Policy,
    ) -> Result<(), Refusal> {
        if !gains_routes(present, renewed) || plan.quota().covers(present.quota) {
            return Ok(());
        }
        let totals = self.plans.iter().filter(|plan| matches!(plan.quota(), Quota::Total(_)));
        let closest = totals
            .filter_map(|plan| Some((self.plan_routes(plan).ok()?, plan.price())))
            .filter(|(routes, _)| routes.first_outside(&present.routes).is_none())
            .min_by_key(|(routes, price)| (*routes != present.routes, *price));
        if closest.is_some_and(|(routes, _)| routes == renewed.routes) {
            return Ok(());
        }
        let cause = format!(
            "the token's {} were not bought for that plan's routes; buy the plan as a new token",
            present.quota
        );
        Err(plan.not_for_sale(&cause))
    }

    /// Refuses a custom renewal of a paid token that would end a long period early, and so refill its
    /// quota. A price for requests has its own rule, and one of zero gives them away.
    pub(super) fn check_long_period_stays(
        &self,
        present: &Policy,
        renewed: &Policy,
        now: u64,
    ) -> Result<(), Refusal> {
        let applies = self.fees.as_ref().is_some_and(|fees| !fees.prices_requests())
            && !self.fee_is_waived
            && renewed.quota != Quota::Unlimited
            && (has_long_window(present.quota) || has_long_window(renewed.quota));
        if applies { present.check_count_stays(renewed, now) } else { Ok(()) }
    }

    /// A fee schedule has no price for routes, and need not have one for requests. A buyer must not get
    /// a plan's token cheaply by asking for the part that has no price.
    fn check_no_plan_is_undercut(
        &self,
        fees: &FeeSchedule,
        policy: &Policy,
        present: Option<&Policy>,
        fee: Amount,
        now: u64,
    ) -> Result<(), Refusal> {
        let refuse =
            |cause: String| Err(Refusal::of_name(Code::NotForSale, "plan", "missing", &cause));
        if present.is_some_and(|present| gains_routes(present, policy)) {
            return refuse(format!(
                "routes are added only by moving to a plan: {}",
                self.plan_names()
            ));
        }
        // An unlimited quota is sold only at a price that the provider named.
        if fees.prices_requests() || policy.quota == Quota::Unlimited {
            return Ok(());
        }
        let held_already = present.and_then(|present| self.dearest_plan_within(present, now));
        let credit = held_already.map_or(0, |(_, worth)| worth);
        match self.dearest_plan_within(policy, now) {
            Some((plan, worth)) if fee.as_yocto() < worth.saturating_sub(credit) => refuse(
                format!("this order has the requests of {}; buy that plan", excerpt(plan.name())),
            ),
            _ if fee == Amount::ZERO => {
                refuse(format!("this order has no price; the plans are {}", self.plan_names()))
            }
            _ => Ok(()),
        }
    }

    /// Of the plans that allow no more requests than `policy`, the one that would cost most for the days
    /// that are left, with that cost in yoctoNEAR. Routes are not compared, or leaving out one that the
    /// buyer does not need would be a way round.
    fn dearest_plan_within(&self, policy: &Policy, now: u64) -> Option<(&Plan, u128)> {
        let days = policy.days_left(now);
        let worth = |plan: &Plan| {
            let price = plan.price().as_yocto();
            let for_the_days = plan.price_of_days(plan.in_whole_windows(days));
            match (plan.quota(), policy.quota) {
                (Quota::Total(each), Quota::Total(total)) => {
                    price.saturating_mul((total.get() / each.get()).into())
                }
                (Quota::Total(each), _) => {
                    let requests = policy.requests_left(now).unwrap_or(u128::MAX);
                    if requests >= each.get().into() { price } else { 0 }
                }
                (rate, asked) if asked.spread_over(days).covers(rate) => for_the_days,
                // A window just short of the token's life begins twice, whatever its average rate.
                (rate, _) if has_as_many_requests(policy, rate, now) => for_the_days,
                _ => 0,
            }
        };
        let within = self.plans.iter().map(|plan| (plan, worth(plan)));
        within.filter(|(_, worth)| *worth > 0).max_by_key(|(_, worth)| *worth)
    }
}

/// Whether `policy` can make as many requests from the Unix time `now` on as it could with `quota`.
fn has_as_many_requests(policy: &Policy, quota: Quota, now: u64) -> bool {
    let mut other = policy.clone();
    other.quota = quota;
    policy.requests_left(now).zip(other.requests_left(now)).is_some_and(|(own, other)| own >= other)
}

/// The first of `routes` that `outer` does not grant, in words.
pub(super) fn first_outside(routes: &Routes, outer: &Routes) -> Option<String> {
    let (key, grant, _) = outer.first_outside(routes)?;
    Some(format!("{grant} on {}", excerpt(key)))
}

/// The same refusals, said of one of the provider's settings.
pub(super) fn in_setting(setting: &str, refusals: Refusals) -> Refusals {
    let reworded = refusals.iter().map(|refusal| {
        Refusal::new(refusal.code(), format!("in {setting}, {}", refusal.message()))
    });
    Refusals::check(reworded.collect()).err().unwrap_or(refusals)
}
