//! CORS, for pages on other origins. Sessions travel in a header, so cookies are never allowed.

use axum::response::{IntoResponse, Response};
use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD, ORIGIN, VARY,
};
use http::{HeaderMap, HeaderValue, Method, Request, StatusCode};

const ANY: HeaderValue = HeaderValue::from_static("*");

/// The origins whose pages may call the API.
pub(crate) enum Cors {
    None,
    Any,
    Only(Vec<String>),
}

impl Cors {
    pub(crate) fn new(origins: &[String]) -> Self {
        match origins {
            [] => Self::None,
            _ if origins.iter().any(|origin| origin == "*") => Self::Any,
            _ => Self::Only(origins.to_vec()),
        }
    }

    /// The `Access-Control-Allow-Origin` for a request, if its page is allowed.
    pub(crate) fn allowed_origin(&self, request: &HeaderMap) -> Option<HeaderValue> {
        match self {
            Self::None => None,
            Self::Any => Some(ANY),
            Self::Only(origins) => {
                request.get(ORIGIN).filter(|sent| origins.iter().any(|it| it == *sent)).cloned()
            }
        }
    }

    /// Replaces whatever the API says of CORS, unless no origin is set.
    pub(crate) fn mark(&self, reply: &mut HeaderMap, allowed_origin: Option<HeaderValue>) {
        match self {
            Self::None => return,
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

pub(crate) fn is_preflight<B>(request: &Request<B>) -> bool {
    request.method() == Method::OPTIONS
        && request.headers().contains_key(ACCESS_CONTROL_REQUEST_METHOD)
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
