//! The lock under which a browser keeps its tokens' keys.
//!
//! Every page of the shop can read the browser's storage, and so could a wallet that took over its
//! page. Keys are therefore stored encrypted. The lock lives in a cookie that no script can read, and
//! is written only into a page that the browser opens as a tab's own document. A script cannot fetch
//! such a page, and has no handle on one that it opens. The service keeps no lock, and sees no key.

use axum::http::header::COOKIE;
use axum::http::{HeaderMap, HeaderValue};

/// A browser that knows this prefix lets no script set the cookie.
const NAME: &str = "__Http-rodit-lock=";
/// The longest that browsers keep a cookie. Each visit starts it again.
const SECONDS: u32 = 400 * 86_400;
const HEX_DIGITS: usize = 64;

/// Another site can frame or fetch a page without the cookie, and must not cause a new one.
pub(super) fn may_have(request: &HeaderMap) -> bool {
    request.get("sec-fetch-dest").is_some_and(|destination| destination == "document")
}

/// The lock that the browser has sent back, which shows that it keeps it.
pub(super) fn of(request: &HeaderMap) -> Option<&str> {
    let lines = request.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
    let cookies = lines.flat_map(|line| line.split(';'));
    cookies
        .filter_map(|cookie| cookie.trim().strip_prefix(NAME))
        .find(|lock| lock.len() == HEX_DIGITS && lock.bytes().all(|it| it.is_ascii_hexdigit()))
}

/// With no `Path`, it goes only to the page's own folder, under whatever prefix a proxy adds.
pub(super) fn cookie(lock: &str) -> Option<HeaderValue> {
    format!("{NAME}{lock}; Max-Age={SECONDS}; Secure; HttpOnly; SameSite=Lax").parse().ok()
}
