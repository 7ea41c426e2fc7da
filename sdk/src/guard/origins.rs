//! The origins at which clients reach the API.

use http::header::HOST;
use http::uri::Authority;
use rodit_core::excerpt;

use super::Problem;
use super::codes::WRONG_ORIGIN;
use super::head::Head;
use crate::login::message::parse_base;

/// Each is written as a browser writes an origin. With none, the guard accepts any.
pub(super) struct Origins(pub(super) Vec<String>);

impl Origins {
    /// Checks the origin that a login names.
    pub(super) fn check(&self, origin: &str) -> Result<(), Problem> {
        if self.0.is_empty() || self.0.iter().any(|own| own == origin) {
            return Ok(());
        }
        let (held, allowed) = (excerpt(origin), self.0.join(" or "));
        Err(WRONG_ORIGIN.because(format!("origin is {held}, but must be {allowed}")))
    }

    /// The origin to name in the answer to a request. The request's `Host` only chooses among those
    /// that are set, unless none is.
    pub(super) fn of(&self, head: Head<'_>) -> Option<String> {
        let addressed = addressed_by(head);
        let own = addressed.iter().find(|origin| self.0.contains(origin)).or(self.0.first());
        own.or(addressed.first()).cloned()
    }

    /// Whether an OAuth assertion may name `origin`.
    pub(super) fn is_audience(&self, origin: &String, head: Head<'_>) -> bool {
        self.0.contains(origin) || self.0.is_empty() && addressed_by(head).contains(origin)
    }
}

/// The origins that the request's host can stand for, with the likelier scheme first.
fn addressed_by(head: Head<'_>) -> Vec<String> {
    let from_header = || Authority::try_from(head.headers.get(HOST)?.as_bytes()).ok();
    let Some(host) = head.uri.authority().cloned().or_else(from_header) else { return Vec::new() };
    let is_secure = head.uri.scheme_str() == Some("https")
        || head.headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let schemes = if is_secure { ["https", "http"] } else { ["http", "https"] };
    let urls = schemes.iter().filter_map(|scheme| parse_base(&format!("{scheme}://{host}")).ok());
    urls.map(|url| url.origin().ascii_serialization()).collect()
}
