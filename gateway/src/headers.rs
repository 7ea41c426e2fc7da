//! The headers that a proxy must not pass on.

use http::header::{CONNECTION, UPGRADE};
use http::request::Parts;
use http::{HeaderMap, Method, Version};

use crate::identity;

/// With these a framework would serve another method or path than the one that the guard checked.
const OVERRIDES: [&str; 5] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
    "x-original-url",
    "x-rewrite-url",
];

/// Beside `X-Forwarded-*`, frameworks take these for a proxy's word on the caller and the public address.
const FROM_PROXIES: [&str; 7] = [
    "forwarded",
    "x-real-ip",
    "client-ip",
    "x-client-ip",
    "true-client-ip",
    "x-scheme",
    "x-script-name",
];

/// Whether `name` is `known`, or would be taken for it. CGI, WSGI and PHP read `-`, `_` and other
/// punctuation alike.
pub(crate) fn reads_as(name: &str, known: &str) -> bool {
    let same = |(sent, known): (u8, u8)| {
        sent == known || !known.is_ascii_alphanumeric() && !sent.is_ascii_alphanumeric()
    };
    name.len() == known.len() && name.bytes().zip(known.bytes()).all(same)
}

pub(crate) fn is_override(name: &str) -> bool {
    OVERRIDES.iter().any(|known| reads_as(name, known))
}

/// RFC 9110, 7.6.1.
pub(crate) fn is_hop_by_hop(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "transfer-encoding"
            | "upgrade"
    )
}

/// Whether a reply may have this trailer. These would contradict its head, for a client that merges the two.
pub(crate) fn may_trail(name: &str) -> bool {
    let is_about_content =
        matches!(name, "content-length" | "content-type" | "content-encoding" | "content-range");
    let is_control = matches!(name, "cache-control" | "set-cookie" | "rodit-cost")
        || name.starts_with("ratelimit");
    !(is_about_content || is_control || is_hop_by_hop(name))
}

/// Whether the API must not get this header from a caller, or from a trusted proxy if `is_proxied`.
pub(crate) fn is_withheld(name: &str, is_proxied: bool) -> bool {
    const FORWARDED: &str = "x-forwarded-";
    let is_forwarded = name.get(..FORWARDED.len()).is_some_and(|start| reads_as(start, FORWARDED));
    let describes_caller = is_forwarded || FROM_PROXIES.iter().any(|known| reads_as(name, known));
    // Without `Trailer` no trailer is passed on, and one could pass for a header. The gateway itself
    // answers `Expect`. CGI programs take `Proxy` for their own proxy.
    matches!(name, "trailer" | "expect" | "proxy")
        || is_hop_by_hop(name)
        || describes_caller && (!is_proxied || name.contains(['_', '.']))
        || is_override(name)
        || identity::is_identity(name)
}

/// The members of a header that is a list.
pub(crate) fn members(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|byte| *byte == b',').map(<[u8]>::trim_ascii)
}

pub(crate) fn connection_options(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    headers.get_all(CONNECTION).into_iter().flat_map(|line| members(line.as_bytes()))
}

/// No other upgrade is passed on. With `h2c`, say, further requests would pass unchecked.
pub(crate) fn asks_for_websocket(head: &Parts) -> bool {
    head.headers.get(UPGRADE).is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"websocket"))
        && head.method == Method::GET
        && head.version == Version::HTTP_11
        && connection_options(&head.headers).any(|it| it.eq_ignore_ascii_case(b"upgrade"))
}
