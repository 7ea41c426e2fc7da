//! One embedded file, served under one of the pages' two security policies.

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use sha2::{Digest, Sha256};

use super::lock;

const NONCE_SLOT: &str = "{{nonce}}";
const LOCK_SLOT: &str = "{{lock}}";

const HEADERS: [(&str, &str); 3] = [
    ("cross-origin-resource-policy", "same-origin"),
    // A web wallet names the shop by its referrer. A token's id in a page's URL is still not sent.
    ("referrer-policy", "strict-origin"),
    ("x-content-type-options", "nosniff"),
];

/// The policy of every page but those that load a wallet.
///
/// Such a page may hold a secret key, so it runs only its own files, and talks only to its own origin
/// and the API's. Trusted Types with no policy make the browser refuse any string as markup, and
/// `form-action` keeps a form whose script failed to load from putting its fields in a URL.
#[derive(Clone)]
pub(super) struct Strict([(&'static str, String); 2]);

impl Strict {
    pub(super) fn new(api_origin: Option<&str>) -> Self {
        let api = api_origin.map(|origin| format!(" {origin}")).unwrap_or_default();
        let policy = format!(
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
             connect-src 'self'{api}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
             require-trusted-types-for 'script'; trusted-types 'none'"
        );
        // This differs from a wallet page's value, so a wallet page that opens one of these gets no
        // handle on it, although they share an origin.
        let opener = "same-origin".to_owned();
        Self([("content-security-policy", policy), ("cross-origin-opener-policy", opener)])
    }

    pub(super) fn page(&self, html: &str) -> MethodRouter {
        self.file("text/html; charset=utf-8", html.replace(NONCE_SLOT, ""))
    }

    /// A page that keeps keys in the browser, under its [`lock`].
    pub(super) fn page_with_lock(&self, html: &str) -> MethodRouter {
        let (policy, html) = (self.0.clone(), html.replace(NONCE_SLOT, ""));
        get(move |request: HeaderMap| async move {
            let mut headers = HeaderMap::new();
            headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
            let mut kept = None;
            if lock::may_have(&request) {
                kept = lock::of(&request);
                let lock = kept.map(str::to_owned).or_else(random_hex::<32>);
                let cookie = lock.and_then(|lock| lock::cookie(&lock));
                headers.extend(cookie.map(|cookie| (header::SET_COOKIE, cookie)));
            }
            (HEADERS, policy, headers, Html(html.replace(LOCK_SLOT, kept.unwrap_or_default())))
        })
    }

    pub(super) fn not_found(&self, html: &str) -> Response {
        let page = Html(html.replace(NONCE_SLOT, ""));
        (StatusCode::NOT_FOUND, HEADERS, self.0.clone(), page).into_response()
    }

    pub(super) fn file(&self, media_type: &'static str, body: impl Into<Bytes>) -> MethodRouter {
        let (policy, body) = (self.0.clone(), body.into());
        let tag = format!("\"{:.32x}\"", Sha256::digest(&body));
        get(move |request: HeaderMap| async move {
            // A proxy that compresses the file marks its tag as weak, and a browser may send a list.
            let has_tag =
                |cached: &HeaderValue| cached.to_str().is_ok_and(|cached| cached.contains(&tag));
            let is_cached = request.get_all(header::IF_NONE_MATCH).iter().any(has_tag);
            // Kept, but checked at each use, so that an upgrade never mixes old scripts with new pages.
            let caching = [(header::CACHE_CONTROL, "no-cache".to_owned()), (header::ETAG, tag)];
            if is_cached {
                (StatusCode::NOT_MODIFIED, HEADERS, policy, caching).into_response()
            } else {
                (HEADERS, policy, caching, [(header::CONTENT_TYPE, media_type)], body)
                    .into_response()
            }
        })
    }
}

/// A page that loads a wallet, and therefore never holds a secret key.
///
/// A wallet's script runs in a sandboxed frame that inherits this policy. It needs a nonce to start,
/// and then reaches hosts and apps that nobody can list beforehand, so only scripts are restricted.
/// HOT Wallet's buttons on a phone are `onclick` attributes, which a nonce does not cover.
pub(super) fn wallet_page(html: String) -> MethodRouter {
    get(move || async move {
        let Some(nonce) = random_hex::<16>() else {
            return StatusCode::INTERNAL_SERVER_ERROR.into_response();
        };
        let policy = format!(
            "script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; script-src-attr 'unsafe-inline'; \
             worker-src 'none'; object-src 'none'; base-uri 'none'; form-action 'none'; \
             frame-ancestors 'none'"
        );
        let policy = [
            ("content-security-policy", policy.as_str()),
            ("cross-origin-opener-policy", "same-origin-allow-popups"),
            // A buyer may just have copied their key.
            ("permissions-policy", "clipboard-read=()"),
            ("cache-control", "no-store"),
        ];
        let page = Html(html.replace(NONCE_SLOT, &format!(r#" nonce="{nonce}""#)));
        (HEADERS, policy, page).into_response()
    })
}

fn random_hex<const BYTES: usize>() -> Option<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).ok()?;
    Some(bytes.map(|byte| format!("{byte:02x}")).concat())
}
