//! A fixed token at a fixed price.

use rodit_core::{Code, Field, Limit, Quota, Refusal, excerpt};
use serde::Deserialize;

use super::setting;
use crate::Amount;
use crate::input::Node;

const MAX_NAME_CHARACTERS: usize = 64;
const MAX_DESCRIPTION_CHARACTERS: usize = 500;
pub(super) const SECONDS_A_DAY: u64 = 86_400;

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
    description: String,
    is_trial: bool,
}

impl Plan {
    /// A plan of `days` days, counting the day of purchase, with every route that is on offer.
    pub fn new(name: impl Into<String>, price: Amount, days: u32, quota: Quota) -> Self {
        let (name, description) = (name.into(), String::new());
        Self { name, price, days, quota, routes: None, description, is_trial: false }
    }

    /// Grants only these routes, given as JSON or as a JSON list of paths.
    pub fn routes(self, routes: impl ToString) -> Self {
        Self { routes: Some(routes.to_string()), ..self }
    }

    /// Gives it a sentence for the shop to show.
    pub fn described(self, description: impl Into<String>) -> Self {
        Self { description: description.into(), ..self }
    }

    /// Whether it is sold only as a new token. The service also refuses it to an account that holds
    /// one of the server's tokens, which an issuer cannot see. Default: no.
    pub fn trial(self, is_trial: bool) -> Self {
        Self { is_trial, ..self }
    }

    /// What [`Self::routes`] was given, if anything.
    pub fn listed_routes(&self) -> Option<&str> {
        self.routes.as_deref()
    }

    /// What the shop says of it, which may be empty.
    pub fn description(&self) -> &str {
        self.description.trim()
    }

    /// Whether it is a [trial](Self::trial).
    pub fn is_trial(&self) -> bool {
        self.is_trial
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

    pub(super) fn not_for_sale(&self, cause: &str) -> Refusal {
        Refusal::of_name(Code::NotForSale, "plan", &excerpt(self.name()), cause)
    }

    /// The fewest days that are added at once: a whole number of windows, so that a token keeps its
    /// periods. If no such number is within the plan's days, it is one window, rounded up.
    fn step_days(&self) -> u32 {
        let Some(window) = self.quota.window().bound().filter(|_| has_long_window(self.quota))
        else {
            return 1;
        };
        let whole = window / greatest_common_divisor(window, SECONDS_A_DAY);
        let days = if whole <= self.days.into() { whole } else { window.div_ceil(SECONDS_A_DAY) };
        days.try_into().unwrap_or(u32::MAX)
    }

    /// `days`, rounded up to whole windows, since a window's requests can all be made on one day.
    pub(super) fn in_whole_windows(&self, days: u32) -> u32 {
        days.checked_next_multiple_of(self.step_days()).unwrap_or(u32::MAX)
    }

    /// The days that an extension adds.
    pub(super) fn whole_days(&self) -> u32 {
        self.in_whole_windows(self.days)
    }

    /// The yoctoNEAR that `days` cost at this plan's rate.
    pub(super) fn price_of_days(&self, days: u32) -> u128 {
        let (price, part) = (self.price.as_yocto(), u128::from(days));
        let whole = u128::from(self.whole_days().max(1));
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
            return refuse("name", &excerpt(name), "it must be 1 to 64 characters on one line");
        }
        let description = self.description();
        if description.chars().count() > MAX_DESCRIPTION_CHARACTERS
            || description.contains(|c: char| c.is_control() && !c.is_whitespace())
        {
            let cause = "it must be text of at most 500 characters";
            return refuse("description", &excerpt(description), cause);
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

/// Whether the quota's window is longer than a day.
pub(super) fn has_long_window(quota: Quota) -> bool {
    quota.window().bound().is_some_and(|seconds| seconds > SECONDS_A_DAY)
}

fn greatest_common_divisor(one: u64, other: u64) -> u64 {
    if other == 0 { one } else { greatest_common_divisor(other, one % other) }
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
    #[serde(default)]
    description: String,
    trial: Option<Node>,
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
        let is_trial = written.trial.map(|value| setting::boolean("trial", &value)).transpose();
        let plan = Self {
            name: written.name,
            price: written.price,
            days: setting::days("days", &written.days)?,
            quota: Quota::new(requests, window),
            routes: written.routes.as_ref().map(setting::routes).transpose()?,
            description: written.description,
            is_trial: is_trial.map_err(|refusal| refusal.message().to_owned())?.unwrap_or(false),
        };
        plan.check().map_err(|refusal| refusal.message().to_owned())?;
        Ok(plan)
    }
}
