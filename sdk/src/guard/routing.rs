//! Whether a token grants the route and the scope that a request needs.

use std::collections::HashMap;

use rodit_core::{Grant, RouteKey, Scope, excerpt};

use super::Problem;
use super::clients::Client;
use super::codes::{ROUTE_NOT_GRANTED, SCOPE_NOT_GRANTED, UNSAFE_ROUTE};
use super::costs::Costs;
use super::head::Head;
use super::route_table::{Meaning, RouteTable, Router, Row};

/// How paths and scopes are judged.
#[derive(Default)]
pub(super) struct Routing {
    /// The routes that opted into a narrower scope.
    pub(super) narrower: HashMap<Box<str>, Vec<Scope>>,
    pub(super) unrouted_patterns: bool,
    pub(super) escaped_slashes: bool,
    pub(super) costs: Costs,
}

impl Routing {
    /// The client's route for the request, its grant, and the request's cost.
    pub(super) fn grant(
        &self,
        client: &Client,
        head: Head<'_>,
    ) -> Result<(Row, Grant, u64), Problem> {
        let (grants, handler) = (&client.grants, head.handler);
        let (method, path) = (head.method.as_str(), head.uri.path());
        let router = if handler.is_some() { Router::Axum } else { Router::Unknown };
        let meaning = self.resolve(grants.server(), method, path, router)?;
        let not_granted = |cause: &str| {
            let asked = excerpt(&RouteKey::new(Some(method), path).to_string());
            ROUTE_NOT_GRANTED.because(format!("the token does not grant {asked}{cause}"))
        };
        let held = meaning.path.and_then(|id| Some((id, grants.find(id, method)?)));
        let (id, (row, grant)) = held.ok_or_else(|| {
            let other = path.strip_suffix('/').map_or_else(|| format!("{path}/"), str::to_owned);
            let meant = self.resolve(grants.server(), method, &other, router).ok();
            match meant.and_then(|it| grants.find(it.path?, method)) {
                Some(_) => not_granted(&format!(", but it grants {}", excerpt(&other))),
                None => not_granted(""),
            }
        })?;
        if !grants.covers_all(&meaning.alternatives, method, grant) {
            return Err(not_granted(": the API could take that spelling for another route"));
        }
        let key = RouteKey::of(&grants.route(row).path);
        match handler {
            Some(handler)
                if handler != key.path() && !grants.server().is_served_by(id, handler) =>
            {
                return Err(not_granted(": its handler is a route of its own"));
            }
            None if meaning.is_pattern && !self.unrouted_patterns => {
                return Err(not_granted(": a pattern counts only for a route of the API's router"));
            }
            _ => {}
        }
        if grant.scope != Scope::Full && !self.allows(method, key.path(), grant.scope) {
            let route = excerpt(&key.to_string());
            let cause =
                format!("the token has {grant} on {route}, which does not allow that scope");
            return Err(SCOPE_NOT_GRANTED.because(cause));
        }
        // A spelling that the API could take for a dearer route costs as much as that.
        let others = meaning.alternatives.iter().filter_map(|id| grants.find(*id, method));
        let cost = others
            .map(|(row, _)| self.costs.of(method, RouteKey::of(&grants.route(row).path).path()))
            .fold(self.costs.of(method, key.path()), u64::max);
        Ok((row, grant, cost))
    }

    pub(super) fn check_path(&self, path: &str) -> Result<(), Problem> {
        self.resolve(&RouteTable::default(), "GET", path, Router::Unknown).map(drop)
    }

    fn resolve(
        &self,
        routes: &RouteTable,
        method: &str,
        path: &str,
        router: Router,
    ) -> Result<Meaning, Problem> {
        let meaning = match self.escaped_slashes {
            true => routes.resolve_with_slashes(method, path, router),
            false => routes.resolve(method, path, router),
        };
        meaning.map_err(|fault| UNSAFE_ROUTE.because(format!("the path {} {fault}", excerpt(path))))
    }

    fn allows(&self, method: &str, path: &str, scope: Scope) -> bool {
        let opted = |key: RouteKey<'_>| self.narrower.get(key.to_string().as_str());
        RouteKey::new(Some(method), path)
            .covered_by()
            .filter_map(opted)
            .flatten()
            .any(|it| *it == scope)
    }
}
