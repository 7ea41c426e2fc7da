//! What one request is counted against, and its refusal at a limit.

use http::{HeaderName, HeaderValue};
use rodit_core::{Grant, Period, Policy, TokenId, excerpt};

use super::{Allowance, Counted, LOGINS_A_MINUTE, MINUTE, Window};
use crate::guard::codes::{QUOTA_EXCEEDED, RATE_EXCEEDED};
use crate::guard::reservations::Reservations;
use crate::guard::route_table::Route;
use crate::guard::{Caller, Problem};

/// The SDKs of OpenAI and Anthropic retry a 429 unless this is `false`.
const SHOULD_RETRY: HeaderName = HeaderName::from_static("x-should-retry");

pub(in crate::guard) struct Charge<'a> {
    pub(super) token: TokenId,
    pub(super) route: &'a Route,
    /// What it takes from the quota. It takes 1 from the rate.
    pub(super) cost: u64,
    policy: &'a Policy,
    per_minute: Option<u64>,
    reservations: &'a Reservations,
}

/// What goes back after a request was counted.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::guard) enum Refund {
    /// So much of its cost. It still counts as a request, and against its route's rate.
    Cost(u64),
    /// All, as if it had never been made.
    Request,
}

impl Refund {
    /// What goes back to the quota, and what to the rate and the number of requests.
    pub(super) fn amounts(self, counted: &Counted) -> (u64, u64) {
        match self {
            Self::Cost(cost) => (cost, 0),
            Self::Request => (counted.cost, 1),
        }
    }
}

impl<'a> Charge<'a> {
    pub(in crate::guard) fn new(
        caller: &'a Caller,
        grant: Grant,
        cost: u64,
        reservations: &'a Reservations,
    ) -> Self {
        let route = caller.client.grants.route(caller.route);
        let per_minute = grant.rate.bound();
        Self {
            token: caller.token_id(),
            route,
            cost,
            policy: caller.policy(),
            per_minute,
            reservations,
        }
    }

    pub(super) fn quota(&self, now: u64) -> Option<Allowance> {
        Allowance::of_quota(self.policy, now)
    }

    pub(super) fn rate(&self, now: u64) -> Option<Allowance> {
        self.per_minute.map(|most| Allowance::per_minute(most, now))
    }

    /// The 429 for a request that does not fit in the windows of `standing`.
    pub(super) fn refusal(&self, standing: &Counted) -> Problem {
        let (mut problem, reset) = match standing.quota.filter(|quota| !quota.has_room(self.cost)) {
            Some(quota) if self.may_soon_fit(quota) => {
                let cause = "requests that are under way hold the rest of the quota, and may give some back";
                (QUOTA_EXCEEDED.because(cause), Some(standing.time + 1))
            }
            Some(quota) => {
                (self.quota_exceeded(quota), quota.ends_at().filter(|_| self.cost <= quota.most))
            }
            None => (self.rate_exceeded(), standing.rate.and_then(Window::ends_at)),
        };
        let last_second = self.policy.not_after.last_second().unwrap_or(u64::MAX);
        let wait = reset
            .filter(|time| *time <= last_second)
            .map(|time| time.saturating_sub(standing.time));
        standing.write_headers(problem.headers_mut());
        if wait.is_none_or(|seconds| seconds > MINUTE.get()) {
            problem.headers_mut().insert(SHOULD_RETRY, HeaderValue::from_static("false"));
        }
        match wait {
            Some(seconds) => problem.with_retry_after(seconds),
            None => problem,
        }
    }

    fn may_soon_fit(&self, quota: Window) -> bool {
        let count = quota.count.saturating_sub(self.reservations.of(self.token));
        Window { count, ..quota }.has_room(self.cost)
    }

    fn quota_exceeded(&self, quota: Window) -> Problem {
        let (most, left, cost) = (quota.most, quota.remaining(), self.cost);
        QUOTA_EXCEEDED.because(match quota.seconds {
            _ if left > 0 => format!(
                "this route costs {cost} requests, and the token has {left} of its {most} left"
            ),
            Some(seconds) => format!("the token has made its {most} requests per {seconds} s"),
            None => format!("the token has made all its {most} requests; only a renewal adds more"),
        })
    }

    fn rate_exceeded(&self) -> Problem {
        let (most, path) = (self.per_minute.unwrap_or_default(), excerpt(&self.route.path));
        RATE_EXCEEDED
            .because(format!("the token has made its {most} requests per {MINUTE} s to {path}"))
    }
}

impl Allowance {
    /// The token's quota at the Unix time `now`, unless it is unlimited.
    pub(in crate::guard) fn of_quota(policy: &Policy, now: u64) -> Option<Self> {
        Some(Self { most: policy.quota.max_requests().bound()?, period: policy.period(now) })
    }

    fn per_minute(most: u64, now: u64) -> Self {
        Self { most, period: Some(Period::from_epoch(MINUTE, now)) }
    }

    #[cfg_attr(not(feature = "redis"), expect(dead_code))]
    pub(super) fn of_logins(now: u64) -> Self {
        Self::per_minute(LOGINS_A_MINUTE, now)
    }
}
