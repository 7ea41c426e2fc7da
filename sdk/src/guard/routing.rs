//! Whether a token grants the route and the scope that a request needs.

use axum::extract::{MatchedPath, OriginalUri};
use http::Request;
use rodit_core::{Grant, Scope, quote};

use super::clients::Client;
use super::denial::{ROUTE_NOT_GRANTED, SCOPE_NOT_GRANTED, UNSAFE_ROUTE};
use super::route_table::{Row, serves};
use super::{FastMap, Problem};

/// How paths and scopes are judged.
#[derive(Default)]
pub(super) struct Routing {
    /// The routes that opted into a narrower scope.
    pub(super) narrower: FastMap<Box<str>, Vec<Scope>>,
    pub(super) unrouted_patterns: bool,
}

impl Routing {
    pub(super) fn grant<B>(
        &self,
        client: &Client,
        request: &Request<B>,
    ) -> Result<(Row, Grant), Problem> {
        let path = full_path(request);
        let found = client
            .grants
            .find(path)
            .map_err(|invalid| UNSAFE_ROUTE.because(invalid.to_string()))?;
        let not_granted = |cause: &str| {
            ROUTE_NOT_GRANTED.because(format!("the token does not grant {}{cause}", quote(path)))
        };
        let (row, grant) = found.ok_or_else(|| not_granted(""))?;
        let route = client.grants.route(row);
        match request.extensions().get::<MatchedPath>() {
            Some(handler) if !serves(handler.as_str(), &route.path) => return Err(not_granted("")),
            None if route.is_pattern && !self.unrouted_patterns => {
                return Err(not_granted(": a pattern counts only for a route of the API's router"));
            }
            _ => {}
        }
        let allows = |scopes: &Vec<Scope>| scopes.contains(&grant.scope);
        if grant.scope != Scope::Full && !self.narrower.get(&route.path).is_some_and(allows) {
            let route = quote(&route.path);
            let cause =
                format!("the token has {grant} on {route}, which does not allow that scope");
            return Err(SCOPE_NOT_GRANTED.because(cause));
        }
        Ok((row, grant))
    }
}

/// The path with the prefix that a nested router has stripped.
pub(super) fn full_path<B>(request: &Request<B>) -> &str {
    request.extensions().get::<OriginalUri>().map_or(request.uri(), |original| &original.0).path()
}
