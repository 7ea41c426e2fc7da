//! The guard's own routes.

mod assertion;
mod discovery;
mod login;
mod oauth;
mod proof;
mod usage;

use std::sync::{Arc, Weak};

use axum::extract::{Request, State};
use axum::middleware::{Next, from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Router};
use http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
};
use http::{Method, StatusCode};
use parking_lot::Mutex;
use rodit_core::{RouteKey, Routes, excerpt};
use tower::ServiceExt;

pub(super) use self::discovery::Discovery;
use super::decision::GuardState;
use crate::login::message;
use crate::web::ProblemCode;

const TOKEN: &str = "/api/rodit/token";
const USAGE: &str = "/api/rodit/usage";
const SERVER_DOCUMENT: &str = "/.well-known/oauth-authorization-server";
const OPENID_DOCUMENT: &str = "/.well-known/openid-configuration";
pub(super) const RESOURCE_DOCUMENT: &str = "/.well-known/oauth-protected-resource";

/// Where one guard's own routes stand.
pub(super) struct Endpoints {
    pub(in crate::guard) login: &'static str,
    /// Alive for as long as a router has the routes that `protect` adds first.
    first_protected: Mutex<Weak<()>>,
}

impl Endpoints {
    pub(super) fn new(app_has_login: bool) -> Self {
        let login = if app_has_login { message::OTHER_PATH } else { message::PATH };
        Self { login, first_protected: Mutex::default() }
    }

    pub(super) fn serves(&self, path: &str) -> bool {
        [self.login, TOKEN, USAGE, SERVER_DOCUMENT, OPENID_DOCUMENT].contains(&path)
            || resource_in(path).is_some()
    }

    pub(super) fn warn_of_hidden(&self, routes: &Routes) {
        for (route, _) in routes.iter().filter(|(route, _)| self.serves(RouteKey::of(route).path()))
        {
            let remedy = match RouteKey::of(route).path() {
                message::PATH => "set app_has_login, which moves ours",
                _ => "give it another path",
            };
            tracing::warn!(
                "the API's route {} is hidden by one of RODiT's; {remedy}",
                excerpt(route)
            );
        }
    }
}

/// The path of the resource whose document is at `path`. It is empty for the whole API.
fn resource_in(path: &str) -> Option<&str> {
    path.strip_prefix(RESOURCE_DOCUMENT).filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub(super) fn router<S: Clone + Send + Sync + 'static>(guard: &Arc<GuardState>) -> Router<S> {
    router_of(guard, |handlers| handlers.with_state(()))
}

/// [`router`], in a form that can be merged with any that an earlier call gave.
///
/// axum panics when it merges two handlers of one method, but takes any number of default answers to a
/// wrong method. So the routes of a later call have no method, and answer in the place of that default.
pub(super) fn mergeable_router<S: Clone + Send + Sync + 'static>(
    guard: &Arc<GuardState>,
) -> Router<S> {
    let mut first = guard.endpoints.first_protected.lock();
    if first.strong_count() > 0 {
        let answer = async |State(handlers): State<MethodRouter>, request: Request, _: Next| {
            handlers.oneshot(request).await
        };
        return router_of(guard, |it| MethodRouter::new().layer(from_fn_with_state(it, answer)));
    }
    let alive = Arc::new(());
    *first = Arc::downgrade(&alive);
    router_of(guard, |handlers| handlers.layer(Extension(alive.clone())).with_state(()))
}

fn router_of<S: Clone + Send + Sync + 'static>(
    guard: &Arc<GuardState>,
    register: impl Fn(MethodRouter) -> MethodRouter<S>,
) -> Router<S> {
    let open = |handlers: MethodRouter<Arc<GuardState>>| -> MethodRouter {
        handlers.with_state(guard.clone()).layer(from_fn(allow_any_origin))
    };
    let mut router =
        Router::new().route(guard.endpoints.login, register(open(post(login::log_in))));
    for (path, handlers) in [
        (TOKEN, post(oauth::log_in)),
        (USAGE, get(usage::show)),
        (SERVER_DOCUMENT, get(discovery::authorization_server)),
        (OPENID_DOCUMENT, get(discovery::authorization_server)),
        (RESOURCE_DOCUMENT, get(discovery::protected_resource)),
    ] {
        // An app may have a route of its own at this path, and axum panics at two equal routes. So
        // the last letter is registered as a parameter, and axum prefers the app's literal route.
        let pattern = format!("{}{{last_letter}}", &path[..path.len() - 1]);
        let handlers = open(handlers).layer(from_fn_with_state(path, only_at));
        if path == RESOURCE_DOCUMENT {
            router = router.route(&format!("{pattern}/{{*resource}}"), register(handlers.clone()));
        }
        router = router.route(&pattern, register(handlers));
    }
    router
}

/// Refuses the other paths that a route's pattern matches.
async fn only_at(State(path): State<&'static str>, request: Request, next: Next) -> Response {
    if request.uri().path() != path && resource_in(request.uri().path()).is_none() {
        return ProblemCode::NOT_FOUND.because("there is no such route").into_response();
    }
    next.run(request).await
}

/// Lets any page call these routes. They use no cookies, so a page gains nothing that it could not
/// get from a server of its own without the token's key.
async fn allow_any_origin(request: Request, next: Next) -> Response {
    let everyone = [(ACCESS_CONTROL_ALLOW_ORIGIN, "*")];
    if request.method() == Method::OPTIONS {
        let allowed = [
            (ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"),
            (ACCESS_CONTROL_ALLOW_HEADERS, "authorization, *"),
            (ACCESS_CONTROL_MAX_AGE, "7200"),
        ];
        return (StatusCode::NO_CONTENT, everyone, allowed, ()).into_response();
    }
    let exposed = [(ACCESS_CONTROL_EXPOSE_HEADERS, "retry-after, www-authenticate")];
    (everyone, exposed, next.run(request).await).into_response()
}
