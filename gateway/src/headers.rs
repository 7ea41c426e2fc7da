//! The headers that a proxy must remove or rewrite.

use http::header::{CONNECTION, CONTENT_LENGTH, Entry, HOST, LOCATION, TRANSFER_ENCODING, UPGRADE};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Method, Version};
use hyper::body::Body;

use crate::identity;

const X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// With these a framework would serve another method or path than the one that the guard checked.
const OVERRIDES: [&str; 5] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
    "x-original-url",
    "x-rewrite-url",
];

/// Whether `name` is `known`, or would be taken for it. CGI, WSGI and PHP read `-`, `_` and other
/// punctuation alike.
pub(crate) fn reads_as(name: &str, known: &str) -> bool {
    let same =
        |(sent, known): (u8, u8)| sent == known || known == b'-' && !sent.is_ascii_alphanumeric();
    name.len() == known.len() && name.bytes().zip(known.bytes()).all(same)
}

pub(crate) fn is_override(name: &str) -> bool {
    OVERRIDES.iter().any(|known| reads_as(name, known))
}

/// RFC 9110, 7.6.1.
fn is_hop_by_hop(name: &str) -> bool {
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

/// Whether the API must not get this header from a caller, or from a trusted proxy if `is_proxied`.
fn is_withheld(name: &str, is_proxied: bool) -> bool {
    const FORWARDED: &str = "x-forwarded-";
    let is_forwarded = name.get(..FORWARDED.len()).is_some_and(|start| reads_as(start, FORWARDED));
    let describes_caller = is_forwarded || name == "forwarded" || reads_as(name, "x-real-ip");
    // Without `Trailer` no trailer is passed on, and one could pass for a header. The gateway itself
    // answers `Expect`. CGI programs take `Proxy` for their own proxy.
    matches!(name, "trailer" | "expect" | "proxy")
        || describes_caller && (!is_proxied || name.contains(['_', '.']))
        || is_override(name)
        || identity::is_identity(name)
}

/// Removes the hop-by-hop headers, and those for which `is_unwanted`.
fn remove(headers: &mut HeaderMap, is_unwanted: impl Fn(&str) -> bool) {
    let is_removed =
        |name: &&HeaderName| is_hop_by_hop(name.as_str()) || is_unwanted(name.as_str());
    let mut names: Vec<HeaderName> = headers.keys().filter(is_removed).cloned().collect();
    names.extend(connection_options(headers).filter_map(|name| HeaderName::from_bytes(name).ok()));
    // The length of a message with both is that of its chunks.
    if names.contains(&TRANSFER_ENCODING) {
        names.push(CONTENT_LENGTH);
    }
    for name in names {
        headers.remove(name);
    }
}

fn connection_options(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let lines = headers.get_all(CONNECTION).into_iter();
    lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b',')).map(<[u8]>::trim_ascii)
}

/// Leaves what the API may believe, and addresses it to `authority`.
pub(crate) fn rewrite_request(headers: &mut HeaderMap, authority: &HeaderValue, is_proxied: bool) {
    remove(headers, |name| is_withheld(name, is_proxied));
    if let Some(host) = headers.insert(HOST, authority.clone()) {
        headers.entry(X_FORWARDED_HOST).or_insert(host);
    }
    headers.entry(X_FORWARDED_PROTO).or_insert(HeaderValue::from_static("http"));
}

/// hyper would send a `GET` of unknown length without its body.
pub(crate) fn describe_body(headers: &mut HeaderMap, body: &impl Body) {
    if body.size_hint().exact().is_none() {
        headers.insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
    }
}

/// Some servers take a body that their handler did not read for the next request, which nobody has
/// checked. So a body ends its link if anybody may send it, or if its method seldom has one.
pub(crate) fn close_after_doubtful_body(head: &mut Parts, is_public: bool) {
    if is_public || ![Method::POST, Method::PUT, Method::PATCH].contains(&head.method) {
        head.headers.insert(CONNECTION, HeaderValue::from_static("close"));
    }
}

/// A redirect to the API's private `origin` becomes a path, which leads through the gateway.
pub(crate) fn rewrite_reply(headers: &mut HeaderMap, origin: &str) {
    remove(headers, |_| false);
    if let Entry::Occupied(mut location) = headers.entry(LOCATION)
        && let Some(path) = location.get().as_bytes().strip_prefix(origin.as_bytes())
        // A browser would read a host after two slashes.
        && matches!(path, [b'/', rest @ ..] if !matches!(rest, [b'/' | b'\\' | b'\t', ..]))
        && let Ok(path) = HeaderValue::from_bytes(path)
    {
        location.insert(path);
    }
}

/// No other upgrade is passed on. With `h2c`, say, further requests would pass unchecked.
pub(crate) fn asks_for_websocket(head: &Parts) -> bool {
    head.headers.get(UPGRADE).is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"websocket"))
        && head.method == Method::GET
        && head.version == Version::HTTP_11
        && connection_options(&head.headers).any(|it| it.eq_ignore_ascii_case(b"upgrade"))
}

pub(crate) fn add_websocket_upgrade(headers: &mut HeaderMap) {
    headers.insert(CONNECTION, HeaderValue::from_static("upgrade"));
    headers.insert(UPGRADE, HeaderValue::from_static("websocket"));
}
