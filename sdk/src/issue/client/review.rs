//! What an issuer's settings add up to: errors and warnings for a start, and a form's defaults.

use rodit_core::{Code, Expiry, Field, Limit, Quota, Refusal, Refusals, excerpt};

use super::{ClientIssuer, with_limits};
use crate::FeeSchedule;
use crate::issue::catalog::in_setting;
use crate::issue::offer::last_day;
use crate::issue::plan::SECONDS_A_DAY;
use crate::issue::{ClientRequest, Draft, Plan};

/// The holder in a draft that is only examined.
const ANYBODY: &str = "anybody.near";
const SUGGESTED_REQUESTS: u64 = 100_000;
const SUGGESTED_WINDOW: u64 = 86_400;
/// Suggested if the latest last day is not for sale.
const SUGGESTED_DAYS: u32 = 30;

impl ClientIssuer {
    /// Checks at the Unix time `now` that the offer fits the server and that every plan can be sold.
    /// Call it when a service starts, so that a mistake in the settings does not wait for a buyer.
    /// A plan that would outlast the server is only [a warning](Self::warnings_at).
    ///
    /// # Errors
    /// A refusal for each setting that is at fault.
    pub fn check_at(&self, now: u64) -> Result<(), Refusals> {
        self.offered_routes()?;
        let plans = self.plan_list();
        let mut found = Vec::new();
        if plans.is_empty() && !self.catalog.custom_orders {
            let cause = "there are no plans, so nothing is for sale; add a plan";
            found.push(Refusal::of_name(Code::InvalidField, "custom_orders", "false", cause));
        }
        for (place, plan) in plans.iter().enumerate() {
            let setting = format!("the plan {}", excerpt(plan.name()));
            if plans[..place].iter().any(|earlier| earlier.is_named(plan.name())) {
                let message = format!("{setting} is listed twice; give each plan its own name");
                found.push(Refusal::new(Code::InvalidField, message));
            } else if let Err(refusals) = self.draft_plan(ANYBODY, plan, now) {
                let others = refusals.into_iter().filter(|refusal| !is_past_the_server(refusal));
                let refusals = Refusals::check(others.collect()).err();
                found.extend(refusals.into_iter().flat_map(|it| in_setting(&setting, it)));
            }
        }
        Refusals::check(found)
    }

    /// Sentences about settings that work but are probably a mistake, at the Unix time `now`.
    pub fn warnings_at(&self, now: u64) -> Vec<String> {
        let of_plan = |plan| {
            [
                self.undercut_warning(plan, now),
                self.outlasting_warning(plan, now),
                window_warning(plan),
            ]
        };
        let general = [self.giveaway_warning(), self.unpriced_requests_warning()];
        general.into_iter().chain(self.plan_list().iter().flat_map(of_plan)).flatten().collect()
    }

    /// Whether a new token of `plan` would end after the server, so that none is sold at the Unix time
    /// `now`.
    pub fn outlasts_server(&self, plan: &Plan, now: u64) -> bool {
        let server = self.server.policy();
        Expiry::Through(last_day(server, plan.days(), now)) > server.not_after
    }

    fn outlasting_warning(&self, plan: &Plan, now: u64) -> Option<String> {
        self.outlasts_server(plan, now).then(|| {
            format!(
                "the plan {} is not sold, since it would outlast the server, which ends on {}; renew \
                 the server with a later not_after",
                excerpt(plan.name()),
                self.server.policy().not_after
            )
        })
    }

    fn unpriced_requests_warning(&self) -> Option<String> {
        let fees = self.catalog.fees.as_ref()?;
        let applies =
            self.catalog.has_paid_plans() && self.sells_custom_orders() && !fees.prices_requests();
        let warning = "requests have no price in [fees], so a custom order just below a plan can cost \
                       far less; set per_request, or custom_orders = false";
        applies.then(|| warning.to_owned())
    }

    fn giveaway_warning(&self) -> Option<String> {
        let is_free = self.catalog.fees.as_ref().is_none_or(FeeSchedule::is_free);
        if !is_free || !self.sells_custom_orders() {
            return None;
        }
        let (offer, server) = (self.ceilings(), self.server.policy());
        let any_rate = offer.rate_ceiling() == Quota::Unlimited && server.quota == Quota::Unlimited;
        let any_days = offer.days_ceiling().is_none() && server.not_after == Expiry::Never;
        let (unbounded, remedy) = match (any_rate, any_days) {
            (true, true) => ("their rate or their days", "max_rate and max_days"),
            (true, false) => ("their rate", "max_rate"),
            (false, true) => ("their days", "max_days"),
            (false, false) => return None,
        };
        Some(format!(
            "tokens are given away free with no ceiling on {unbounded}; set {remedy} in \
             [client.offer], or prices in [fees]"
        ))
    }

    fn undercut_warning(&self, plan: &Plan, now: u64) -> Option<String> {
        let not_after = Expiry::Through(last_day(self.server.policy(), plan.days(), now));
        let routes = self.plan_routes(plan).ok()?;
        let asked =
            with_limits(&ClientRequest::new(ANYBODY).values, not_after, plan.quota(), &routes);
        let fee = self.draft_at(&ClientRequest { values: asked }, now).ok()?.fee();
        (fee < plan.price()).then(|| {
            format!(
                "the plan {} costs {}, but [fees] sells the same token as a custom order for {fee}; \
                 raise those prices, or set custom_orders = false",
                excerpt(plan.name()),
                plan.price()
            )
        })
    }

    /// An order for `owner_id` that is for sale at the Unix time `now`, to fill a form with: a custom
    /// order if one is sold, and otherwise a plan.
    ///
    /// # Errors
    /// As [`Self::draft`], if no such order can be drafted.
    pub fn suggest_at(&self, owner_id: &str, now: u64) -> Result<Draft, Refusals> {
        let server = self.server.policy();
        let latest = self.ceilings().latest_day(server, now);
        let soon = latest.min(Expiry::Through(last_day(server, SUGGESTED_DAYS, now)));
        let custom = |requests: u64, window: Limit| {
            let request = ClientRequest::new(owner_id).max_requests(requests).maxrq_window(window);
            self.draft_at(&request, now).or_else(|_| self.draft_at(&request.not_after(soon), now))
        };
        let under = |ceiling: Quota| {
            let requests = ceiling.max_requests().bound()?.min(SUGGESTED_REQUESTS);
            custom(requests, ceiling.window()).ok()
        };
        let a_plan =
            || self.plan_list().iter().find_map(|it| self.draft_plan(owner_id, it, now).ok());
        custom(SUGGESTED_REQUESTS, Limit::from_stored(SUGGESTED_WINDOW)).or_else(|refusals| {
            under(server.quota)
                .or_else(|| under(self.ceilings().rate_ceiling()))
                .or_else(a_plan)
                .or_else(|| custom(1, Limit::Unlimited).ok())
                .ok_or(refusals)
        })
    }

    fn draft_plan(&self, owner_id: &str, plan: &Plan, now: u64) -> Result<Draft, Refusals> {
        self.draft_at(&ClientRequest::new(owner_id).plan(plan.name()), now)
    }
}

fn is_past_the_server(refusal: &Refusal) -> bool {
    refusal.code() == Code::ExceedsParent && refusal.field() == Some(Field::NotAfter)
}

fn window_warning(plan: &Plan) -> Option<String> {
    let window = plan.quota().window().bound()?;
    (!(u64::from(plan.days()) * SECONDS_A_DAY).is_multiple_of(window)).then(|| {
        format!(
            "the window of the plan {}, {window} s, does not divide its {} days, so each sale gives \
             part of a window for nothing; choose days or a maxrq_window that fit",
            excerpt(plan.name()),
            plan.days()
        )
    })
}
