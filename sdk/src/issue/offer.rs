//! The ceilings on what a provider sells.

use rodit_core::{Code, Date, Expiry, Field, Limit, Policy, Quota, Refusal, excerpt};
use serde::Deserialize;

use super::setting;
use crate::input::{self, Node};

/// The most that a [`ClientIssuer`](super::ClientIssuer) sells, where that is less than its server
/// holds. It reads from `[client.offer]` in `rodit.toml`. By default it has no ceiling.
///
/// ```
/// let offer = rodit_sdk::Offer::default().max_rate(100, 60).max_days(90).routes(r#"["/pets"]"#);
/// assert_eq!(offer.rate_ceiling().to_string(), "100 per 60 s");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "WrittenOffer")]
#[must_use]
pub struct Offer {
    max_rate: Option<Quota>,
    max_days: Option<u32>,
    pub(super) routes: Option<String>,
}

impl Offer {
    /// Sells no more than `requests` per `seconds` on average. A quota that never resets, or whose
    /// window outlasts the token, is spread over the days that are bought. As in a token, 0 requests
    /// is no limit. 0 seconds counts as 1.
    pub fn max_rate(self, requests: u64, seconds: u64) -> Self {
        let rate = Quota::new(Limit::from_stored(requests), Limit::from_stored(seconds.max(1)));
        Self { max_rate: Some(rate), ..self }
    }

    /// Sells no token with more than this many days left, counting today.
    pub fn max_days(self, days: u32) -> Self {
        Self { max_days: Some(days), ..self }
    }

    /// Sells only these of the server's routes, given as JSON or as a JSON list of paths.
    pub fn routes(self, routes: impl ToString) -> Self {
        Self { routes: Some(routes.to_string()), ..self }
    }

    /// What [`Self::routes`] was given, if anything.
    pub fn listed_routes(&self) -> Option<&str> {
        self.routes.as_deref()
    }

    /// The highest average rate that is sold.
    pub fn rate_ceiling(&self) -> Quota {
        self.max_rate.unwrap_or(Quota::Unlimited)
    }

    /// The most days that are sold, if there is a limit.
    pub fn days_ceiling(&self) -> Option<u32> {
        self.max_days
    }

    /// The latest last day that is sold at the Unix time `now`, for a token under `server`.
    pub(super) fn latest_day(&self, server: &Policy, now: u64) -> Expiry {
        let latest = self.max_days.map(|days| Expiry::Through(last_day(server, days, now)));
        latest.unwrap_or(Expiry::Never).min(server.not_after)
    }

    /// Refuses a token with more days left than `max_days`, or than `always_allowed` if that is more.
    pub(super) fn check_days(
        &self,
        policy: &Policy,
        always_allowed: u32,
        now: u64,
    ) -> Result<(), Refusal> {
        let Some(most) = self.max_days.map(|most| most.max(always_allowed)) else { return Ok(()) };
        let latest = last_day(policy, most, now);
        let held = match policy.not_after {
            Expiry::Through(day) if day <= latest => return Ok(()),
            Expiry::Through(day) => day.to_string(),
            Expiry::Never => "never".to_owned(),
        };
        let cause = format!(
            "the offer's max_days allows {most} days ahead; end by {latest}, and renew later"
        );
        Err(Refusal::of_field(Code::NotForSale, Field::NotAfter, &held, &cause))
    }

    /// Refuses a quota that is above `max_rate` when it is bought for `days`.
    pub(super) fn check_rate(&self, quota: Quota, days: u32) -> Result<(), Refusal> {
        let (ceiling, rate) = (self.rate_ceiling(), quota.spread_over(days));
        if ceiling.covers(rate) {
            return Ok(());
        }
        let held = if rate == quota { rate.to_string() } else { format!("{rate} over its days") };
        let cause = format!("the offer's max_rate is {ceiling}; ask for fewer requests");
        Err(Refusal::of_field(Code::NotForSale, Field::MaxRequests, &held, &cause))
    }
}

/// The last of `days` days that begin at the Unix time `now`, or on the first day of `policy` if that
/// is later.
pub(super) fn last_day(policy: &Policy, days: u32, now: u64) -> Date {
    Date::from_unix(now).max(policy.not_before).plus_days(days.saturating_sub(1))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of max_rate, max_days and routes")]
struct WrittenOffer {
    max_rate: Option<Node>,
    max_days: Option<Node>,
    routes: Option<Node>,
}

impl TryFrom<WrittenOffer> for Offer {
    type Error = String;

    fn try_from(written: WrittenOffer) -> Result<Self, String> {
        let read_rate = |value: Node| {
            let text = value.to_text();
            parse_rate(&text).ok_or_else(|| {
                let form = r#"it must be requests per seconds, such as "100 per 60", or left out"#;
                format!("max_rate is {}, but {form}", excerpt(&text))
            })
        };
        Ok(Self {
            max_rate: written.max_rate.map(read_rate).transpose()?,
            max_days: written.max_days.map(|days| setting::days("max_days", &days)).transpose()?,
            routes: written.routes.as_ref().map(setting::routes).transpose()?,
        })
    }
}

/// Reads `100 per 60`, `100/60 s`, `100 per minute`, `5000 per 2 hours` and `unlimited`.
fn parse_rate(text: &str) -> Option<Quota> {
    let text = text.trim().to_ascii_lowercase();
    if text == "unlimited" {
        return Some(Quota::Unlimited);
    }
    let (requests, window) = text.split_once("per").or_else(|| text.split_once('/'))?;
    let seconds = input::seconds(window)?.try_into().ok()?;
    Some(Quota::PerWindow { requests: requests.trim().parse().ok()?, seconds })
}
