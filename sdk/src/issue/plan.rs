//! A fixed token at a fixed price.

use rodit_core::{Code, Field, Limit, Quota, Refusal, quote};
use serde::Deserialize;

use super::setting;
use crate::Amount;
use crate::input::Node;

const MAX_NAME_CHARACTERS: usize = 64;
const SECONDS_A_DAY: u64 = 86_400;

/// A token that buyers ask for by name. It reads from one `[[plans]]` in `rodit.toml`.
///
/// ```
/// use rodit_sdk::{Amount, Limit, Plan, Quota};
///
/// let daily = Quota::new(Limit::from_stored(10_000), Limit::from_stored(86_400));
/// let plan = Plan::new("Starter", Amount::from_near(2), 30, daily).routes(r#"["/pets"]"#);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "WrittenPlan")]
#[must_use]
pub struct Plan {
    name: String,
    price: Amount,
    days: u32,
    quota: Quota,
    pub(super) routes: Option<String>,
}

impl Plan {
    /// A plan of `days` days, counting the day of purchase, with every route that is on offer.
    pub fn new(name: impl Into<String>, price: Amount, days: u32, quota: Quota) -> Self {
        Self { name: name.into(), price, days, quota, routes: None }
    }

    /// Grants only these routes, given as JSON or as a JSON list of paths.
    pub fn routes(self, routes: impl ToString) -> Self {
        Self { routes: Some(routes.to_string()), ..self }
    }

    /// Its name, which buyers may write in any case.
    pub fn name(&self) -> &str {
        self.name.trim()
    }

    /// The whole fee for its days. The fee schedule adds nothing to it.
    pub fn price(&self) -> Amount {
        self.price
    }

    /// The days that one purchase gives.
    pub fn days(&self) -> u32 {
        self.days
    }

    /// Its `max_requests` and `maxrq_window`.
    pub fn quota(&self) -> Quota {
        self.quota
    }

    pub(super) fn is_named(&self, name: &str) -> bool {
        let lower = |name| str::chars(name).flat_map(char::to_lowercase);
        lower(self.name()).eq(lower(name))
    }

    /// The days in one window, rounded up. A part of the plan is priced in steps of this many days,
    /// because a window's requests can all be made on its first day.
    pub(super) fn step_days(&self) -> u32 {
        let days = self.quota.window().bound().map_or(1, |seconds| seconds.div_ceil(SECONDS_A_DAY));
        days.try_into().unwrap_or(u32::MAX)
    }

    /// The yoctoNEAR that `days` of this plan are worth, in whole steps.
    pub(super) fn price_of_days(&self, days: u32) -> u128 {
        let steps = |days: u32| u128::from(days.div_ceil(self.step_days()));
        let (price, part, whole) = (self.price.as_yocto(), steps(days), steps(self.days.max(1)));
        (price / whole).saturating_mul(part).saturating_add(price % whole * part / whole)
    }

    /// Refuses a plan that could not be sold under any server.
    pub(super) fn check(&self) -> Result<(), Refusal> {
        let refuse =
            |name, held: &str, cause| Err(Refusal::of_name(Code::InvalidField, name, held, cause));
        let name = self.name();
        if !(1..=MAX_NAME_CHARACTERS).contains(&name.chars().count())
            || name.contains(char::is_control)
        {
            return refuse("name", &quote(name), "it must be 1 to 64 characters on one line");
        }
        if self.days == 0 {
            return refuse("days", "0", "it must be 1 or more");
        }
        if self.step_days() > self.days {
            let cause = "that is longer than the plan's days, so an extension might add no \
                         requests; shorten it, or write 0 for a quota that never resets";
            return refuse("maxrq_window", &self.quota.window().to_string(), cause);
        }
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a plan's table")]
struct WrittenPlan {
    name: String,
    price: Amount,
    days: Node,
    max_requests: Node,
    maxrq_window: Option<Node>,
    routes: Option<Node>,
}

impl TryFrom<WrittenPlan> for Plan {
    type Error = String;

    fn try_from(written: WrittenPlan) -> Result<Self, String> {
        let requests = setting::limit(Field::MaxRequests, &written.max_requests)?;
        let window = match &written.maxrq_window {
            Some(window) => setting::limit(Field::MaxrqWindow, window)?,
            None if requests == Limit::Unlimited => Limit::Unlimited,
            None => {
                let remedy = "give it in seconds, or 0 for a quota that never resets";
                return Err(format!("maxrq_window is missing, but a quota needs it; {remedy}"));
            }
        };
        let plan = Self {
            name: written.name,
            price: written.price,
            days: setting::days("days", &written.days)?,
            quota: Quota::new(requests, window),
            routes: written.routes.as_ref().map(setting::routes).transpose()?,
        };
        plan.check().map_err(|refusal| refusal.message().to_owned())?;
        Ok(plan)
    }
}
