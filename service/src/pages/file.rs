//! One embedded file, served under the pages' security headers.

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{MethodRouter, get};
use sha2::{Digest, Sha256};

/// A page holds a secret key, so it runs only its own files and talks only to its own origin.
/// Trusted Types with no policy make the browser refuse any string as markup, and `form-action`
/// keeps a form whose script failed to load from putting its fields in a URL.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
    // Kept, but checked at each use, so that an upgrade never mixes old scripts with new pages.
    ("cache-control", "no-cache"),
];

pub(super) fn serve(media_type: &'static str, body: impl Into<Bytes>) -> MethodRouter {
    let body = body.into();
    let tag = format!("\"{:.32x}\"", Sha256::digest(&body));
    get(move |request: HeaderMap| async move {
        // A proxy that compresses the file marks its tag as weak, and a browser may send a list.
        let has_tag =
            |cached: &HeaderValue| cached.to_str().is_ok_and(|cached| cached.contains(&tag));
        let is_cached = request.get_all(header::IF_NONE_MATCH).iter().any(has_tag);
        let headers = (HEADERS, [(header::ETAG, tag)]);
        if is_cached {
            (StatusCode::NOT_MODIFIED, headers).into_response()
        } else {
            (headers, [(header::CONTENT_TYPE, media_type)], body).into_response()
        }
    })
}
