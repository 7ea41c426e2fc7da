//! The headers that tell the API who is calling.

use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName, HeaderValue};
use rodit_sdk::Scope;
use rodit_sdk::guard::Caller;

use crate::handler::Admission;
use crate::headers::reads_as;

const SUBJECT: &str = "rodit-subject";
const NAMES: [&str; 5] = ["rodit-token-id", "rodit-owner", "rodit-route", "rodit-scope", SUBJECT];
const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

/// Whether an API could read `name` as one of the identity headers.
pub(crate) fn is_identity(name: &str) -> bool {
    NAMES.iter().any(|known| reads_as(name, known))
}

/// Whether every proxy overwrites the header `name`. One that was set up before there was a subject
/// would pass a caller's own on.
pub(crate) fn is_overwritten(name: &str) -> bool {
    NAMES.contains(&name) && name != SUBJECT
}

/// Replaces a request's credential by who the caller is, and where.
pub(crate) fn write_for_api(headers: &mut HeaderMap, admission: &Admission) {
    // The session would be as good in the API's logs as in the caller's hands.
    if admission.caller.is_some() {
        headers.remove(AUTHORIZATION);
    }
    write(headers, admission.caller.as_ref());
    headers.insert(X_FORWARDED_FOR, value(admission.address.to_string()));
}

/// Writes them all, empty where there is nothing to say. Some proxies would otherwise keep the
/// caller's own.
pub(crate) fn write(headers: &mut HeaderMap, caller: Option<&Caller>) {
    for (name, text) in NAMES.into_iter().zip(caller.map(texts).unwrap_or_default()) {
        headers.insert(name, value(text));
    }
}

fn texts(caller: &Caller) -> [String; 5] {
    let scope = match caller.scope() {
        Scope::Full => "full",
        Scope::Properties => "properties",
        Scope::Entity => "entity",
    };
    let owner = caller.confirmed_owner().unwrap_or_default();
    let (route, subject) =
        (in_ascii(caller.route()), in_ascii(caller.subject().unwrap_or_default()));
    [caller.token_id().to_string(), owner.to_owned(), route, scope.to_owned(), subject]
}

/// Percent-encodes what is not printable ASCII, since servers read such bytes in different ways.
pub(crate) fn in_ascii(route: &str) -> String {
    let mut text = String::with_capacity(route.len());
    for byte in route.bytes() {
        match byte {
            b' '..=b'~' => text.push(byte.into()),
            _ => text += &format!("%{byte:02X}"),
        }
    }
    text
}

/// Only a chain source that gives an impossible account could lead to the empty value.
fn value(text: String) -> HeaderValue {
    HeaderValue::try_from(text).unwrap_or(HeaderValue::from_static(""))
}
