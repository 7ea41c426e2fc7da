//! The headers that tell the API who is calling.

use std::fmt::Write;

use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName, HeaderValue};
use hyper::body::Bytes;
use rodit_sdk::Scope;
use rodit_sdk::guard::Caller;

use crate::handler::Admission;
use crate::headers::reads_as;

const NAMES: [&str; 4] = ["rodit-token-id", "rodit-owner", "rodit-route", "rodit-scope"];
static HEADERS: [HeaderName; 4] = [
    HeaderName::from_static(NAMES[0]),
    HeaderName::from_static(NAMES[1]),
    HeaderName::from_static(NAMES[2]),
    HeaderName::from_static(NAMES[3]),
];
const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

/// Whether an API could read `name` as one of the identity headers.
pub(crate) fn is_identity(name: &str) -> bool {
    NAMES.iter().any(|known| reads_as(name, known))
}

/// Whether `name` is one of them exactly, which a proxy overwrites.
pub(crate) fn is_spelled_as_sent(name: &str) -> bool {
    NAMES.contains(&name)
}

/// Replaces a request's credential by who the caller is, and where.
pub(crate) fn write_for_api(headers: &mut HeaderMap, admission: &Admission) {
    // The session would be as good in the API's logs as in the caller's hands.
    if admission.caller.is_some() {
        headers.remove(AUTHORIZATION);
    }
    write(headers, admission.caller.as_ref());
    headers.insert(X_FORWARDED_FOR, value(admission.address.to_string().into()));
}

/// Writes all four, empty where there is nothing to say. Some proxies would otherwise keep the
/// caller's own.
pub(crate) fn write(headers: &mut HeaderMap, caller: Option<&Caller>) {
    let values = caller.map_or([const { HeaderValue::from_static("") }; 4], values);
    for (name, value) in HEADERS.iter().zip(values) {
        headers.insert(name, value);
    }
}

fn values(caller: &Caller) -> [HeaderValue; 4] {
    // Three values share one allocation.
    let mut text = String::with_capacity(128);
    _ = write!(text, "{}", caller.token_id());
    let id_end = text.len();
    text.push_str(caller.confirmed_owner().unwrap_or_default());
    let owner_end = text.len();
    push_ascii(&mut text, caller.route());
    let text = Bytes::from(text);
    let scope = match caller.scope() {
        Scope::Full => "full",
        Scope::Properties => "properties",
        Scope::Entity => "entity",
    };
    [
        value(text.slice(..id_end)),
        value(text.slice(id_end..owner_end)),
        value(text.slice(owner_end..)),
        HeaderValue::from_static(scope),
    ]
}

/// Percent-encodes what is not printable ASCII, since servers read such bytes in different ways.
pub(crate) fn push_ascii(text: &mut String, route: &str) {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~');
    if route.bytes().all(is_plain) {
        return text.push_str(route);
    }
    for byte in route.bytes() {
        if is_plain(byte) {
            text.push(byte.into());
        } else {
            _ = write!(text, "%{byte:02X}");
        }
    }
}

/// Only a chain source that gives an impossible account could lead to the empty value.
fn value(text: Bytes) -> HeaderValue {
    HeaderValue::from_maybe_shared(text).unwrap_or(HeaderValue::from_static(""))
}
