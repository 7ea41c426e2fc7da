//! CORS, for pages on other origins. Sessions travel in a header, so the gateway allows no cookies
//! to the API unless that does its own CORS.

use axum::response::{IntoResponse, Response};
use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD, ORIGIN, VARY,
};
use http::{HeaderMap, HeaderValue, Method, StatusCode};

const ANY: HeaderValue = HeaderValue::from_static("*");
/// By name, since a `*` does not count for a page that sends cookies.
const OUR_HEADERS: HeaderValue = HeaderValue::from_static(
    "ratelimit, ratelimit-policy, rodit-cost, retry-after, x-should-retry, www-authenticate",
);

/// The origins whose pages may call the API.
pub(crate) enum Cors {
    None,
    Any,
    /// Each may hold one `*`.
    Only(Vec<String>),
    /// The API decides.
    Upstream,
}

/// Marks a refusal or a failure, which the API had no chance to give CORS headers.
#[derive(Clone)]
pub(crate) struct OwnReply;

impl Cors {
    pub(crate) fn new(origins: &[String]) -> Self {
        match origins {
            [] => Self::None,
            [only] if only == "upstream" => Self::Upstream,
            _ if origins.iter().any(|origin| origin == "*") => Self::Any,
            _ => Self::Only(origins.to_vec()),
        }
    }

    /// The `Access-Control-Allow-Origin` for a request, if its page is allowed.
    pub(crate) fn allowed_origin(&self, request: &HeaderMap) -> Option<HeaderValue> {
        match self {
            Self::None => None,
            Self::Any => Some(ANY),
            Self::Only(origins) => request
                .get(ORIGIN)
                .filter(|sent| origins.iter().any(|it| matches(it, sent.as_bytes())))
                .cloned(),
            Self::Upstream => request.get(ORIGIN).cloned(),
        }
    }

    /// Replaces whatever the API says of CORS, unless that is left to it.
    pub(crate) fn mark<B>(&self, response: &mut Response<B>, allowed_origin: Option<HeaderValue>) {
        let is_own = response.extensions().get::<OwnReply>().is_some();
        let reply = response.headers_mut();
        match self {
            Self::None => return,
            Self::Upstream => {
                // No cookie bears on the gateway's own reply, so any page may read it.
                if let Some(origin) = allowed_origin.filter(|_| is_own) {
                    reply.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
                    reply
                        .insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
                }
                if reply.contains_key(ACCESS_CONTROL_ALLOW_ORIGIN) {
                    reply.append(ACCESS_CONTROL_EXPOSE_HEADERS, OUR_HEADERS);
                }
                return;
            }
            Self::Any => {}
            Self::Only(_) => _ = reply.append(VARY, HeaderValue::from_static("Origin")),
        }
        reply.remove(ACCESS_CONTROL_ALLOW_CREDENTIALS);
        if let Some(origin) = allowed_origin {
            reply.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
            reply.insert(ACCESS_CONTROL_EXPOSE_HEADERS, ANY);
        } else {
            reply.remove(ACCESS_CONTROL_ALLOW_ORIGIN);
        }
    }
}

/// A `*` in `allowed` stands for a part of a host's name, or for a port.
fn matches(allowed: &str, sent: &[u8]) -> bool {
    let Some((start, end)) = allowed.split_once('*') else {
        return allowed.as_bytes().eq_ignore_ascii_case(sent);
    };
    let middle =
        sent.strip_prefix(start.as_bytes()).and_then(|rest| rest.strip_suffix(end.as_bytes()));
    let is_of_a_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"-.".contains(byte);
    middle.is_some_and(|middle| !middle.is_empty() && middle.iter().all(is_of_a_name))
}

pub(crate) fn is_preflight(method: &Method, headers: &HeaderMap) -> bool {
    method == Method::OPTIONS && headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD)
}

/// A preflight has no token, so it never reaches the API, whose handler might answer every method.
pub(crate) fn preflight(request: &HeaderMap, is_allowed: bool) -> Response {
    let mut response = StatusCode::NO_CONTENT.into_response();
    if !is_allowed {
        tracing::info!("a page was refused, because gateway.cors_origins does not name its origin");
        return response;
    }
    for (asked, allowed) in [
        (ACCESS_CONTROL_REQUEST_METHOD, ACCESS_CONTROL_ALLOW_METHODS),
        (ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_ALLOW_HEADERS),
    ] {
        for value in request.get_all(asked) {
            response.headers_mut().append(&allowed, value.clone());
        }
    }
    response.headers_mut().insert(ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("600"));
    response
}
