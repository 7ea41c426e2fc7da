//! What a request takes from its token's quota.

use std::collections::HashMap;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use rodit_core::{RouteKey, Routes, excerpt};

use super::BuildError;

const RODIT_COST: HeaderName = HeaderName::from_static("rodit-cost");

#[derive(Default, PartialEq)]
pub(super) struct Costs {
    by_path: HashMap<String, Vec<MethodCost>>,
    pub(super) charge_errors: bool,
}

/// `None` is every method.
type MethodCost = (Option<String>, u32);

impl Costs {
    pub(super) fn set(&mut self, route: &str, cost: u32) {
        let key = RouteKey::of(route.trim());
        let costs = self.by_path.entry(key.path().to_owned()).or_default();
        // The latest comes first, and is the one that is found.
        costs.insert(0, (key.method().map(str::to_owned), cost));
    }

    /// Refuses a cost that no request could have, since its route would be sold for less.
    pub(super) fn check(&self, server: &Routes) -> Result<(), BuildError> {
        let covers = |wide: RouteKey<'_>, narrow: RouteKey<'_>| {
            wide.path() == narrow.path()
                && narrow.covered_by().any(|key| key.method() == wide.method())
        };
        for (path, costs) in &self.by_path {
            for (method, _) in costs {
                let key = RouteKey::new(method.as_deref(), path);
                let mut routes = server.iter().map(|(route, _)| RouteKey::of(route));
                if !routes.any(|route| covers(route, key) || covers(key, route)) {
                    let cause = excerpt(&key.to_string())
                        + " is not a route of the server token; spell it as that does, or add it there";
                    return Err(BuildError::setting("cost", cause));
                }
            }
        }
        Ok(())
    }

    /// What is taken before a request goes on. `path` is a route's.
    pub(super) fn of(&self, method: &str, path: &str) -> u64 {
        let Some(costs) = self.by_path.get(path) else { return 1 };
        let cost_of = |key: RouteKey<'_>| costs.iter().find(|it| it.0.as_deref() == key.method());
        RouteKey::new(Some(method), path).covered_by().find_map(cost_of).map_or(1, |it| it.1.into())
    }

    /// What stays of the cost that was `taken`, once the API has answered.
    pub(super) fn after_reply(&self, taken: u64, status: StatusCode, reply: &HeaderMap) -> u64 {
        if status.is_server_error() && !self.charge_errors {
            return 0;
        }
        let named = |value: &HeaderValue| {
            let cost = value.to_str().ok().and_then(|text| text.trim().parse().ok());
            cost.unwrap_or_else(|| {
                tracing::warn!(
                    "the API's Rodit-Cost is no whole number, so the route's cost stands"
                );
                taken
            })
        };
        reply.get_all(RODIT_COST).iter().map(named).max().map_or(taken, |cost| cost.min(taken))
    }
}

pub(super) fn write_header(reply: &mut HeaderMap, cost: u64) {
    reply.insert(RODIT_COST, if cost == 1 { HeaderValue::from_static("1") } else { cost.into() });
}
