//! The guard's own routes.

mod assertion;
mod discovery;
mod login;
mod oauth;
mod proof;
mod usage;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::{Next, from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
};
use http::{Method, StatusCode};

pub(super) use self::discovery::Discovery;
use super::decision::GuardState;
use crate::login::message::PATH as LOGIN;
use crate::web::ProblemCode;

const TOKEN: &str = "/api/rodit/token";
const USAGE: &str = "/api/rodit/usage";
const SERVER_DOCUMENT: &str = "/.well-known/oauth-authorization-server";
pub(super) const RESOURCE_DOCUMENT: &str = "/.well-known/oauth-protected-resource";
pub(super) const PATHS: [&str; 5] = [LOGIN, TOKEN, USAGE, SERVER_DOCUMENT, RESOURCE_DOCUMENT];

pub(super) fn router<S: Clone + Send + Sync + 'static>(guard: &Arc<GuardState>) -> Router<S> {
    let open = |handlers: MethodRouter<Arc<GuardState>>| -> MethodRouter<S> {
        handlers.with_state::<S>(guard.clone()).layer(from_fn(allow_any_origin))
    };
    let mut router = Router::new().route(LOGIN, open(post(login::log_in)));
    for (path, handlers) in [
        (TOKEN, post(oauth::log_in)),
        (USAGE, get(usage::show)),
        (SERVER_DOCUMENT, get(discovery::authorization_server)),
        (RESOURCE_DOCUMENT, get(discovery::protected_resource)),
    ] {
        // An app may have a route of its own at this path, and axum panics at two equal routes. So
        // the last letter is registered as a parameter, and axum prefers the app's literal route.
        let pattern = format!("{}{{last_letter}}", &path[..path.len() - 1]);
        router = router.route(&pattern, open(handlers).layer(from_fn_with_state(path, only_at)));
    }
    router
}

/// Refuses the other paths that a route's pattern matches.
async fn only_at(State(path): State<&'static str>, request: Request, next: Next) -> Response {
    if request.uri().path() != path {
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
