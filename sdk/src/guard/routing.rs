//! Whether a token grants the route and the scope that a request needs.

use std::collections::HashMap;

use rodit_core::{Grant, RouteKey, Scope, excerpt};

use super::Problem;
use super::clients::Client;
use super::codes::{ROUTE_NOT_GRANTED, SCOPE_NOT_GRANTED, UNSAFE_ROUTE};
use super::head::Head;
use super::route_table::{Router, Row};

/// How paths and scopes are judged.
#[derive(Default)]
pub(super) struct Routing {
    /// The routes that opted into a narrower scope.
    pub(super) narrower: HashMap<Box<str>, Vec<Scope>>,
    pub(super) unrouted_patterns: bool,
}

impl Routing {
    pub(super) fn grant(&self, client: &Client, head: Head<'_>) -> Result<(Row, Grant), Problem> {
        let (grants, handler) = (&client.grants, head.handler);
        let (method, path) = (head.method.as_str(), head.uri.path());
        let router = if handler.is_some() { Router::Axum } else { Router::Unknown };
        let meaning = (grants.server().resolve(method, path, router))
            .map_err(|fault| UNSAFE_ROUTE.because(format!("the path {} {fault}", excerpt(path))))?;
        let not_granted = |cause: &str| {
            let asked = excerpt(&RouteKey::new(Some(method), path).to_string());
            ROUTE_NOT_GRANTED.because(format!("the token does not grant {asked}{cause}"))
        };
        let id = meaning.path.ok_or_else(|| not_granted(""))?;
        let (row, grant) = grants.find(id, method).ok_or_else(|| not_granted(""))?;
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
        Ok((row, grant))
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
