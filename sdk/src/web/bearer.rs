//! The `Authorization: Bearer` header (RFC 6750).

use http::HeaderMap;
use http::header::AUTHORIZATION;

const SCHEME: &[u8] = b"Bearer ";

/// The credential of the request's `Authorization: Bearer` header.
///
/// Returns `None` if there are several `Authorization` headers, since a proxy and the server behind
/// it could each read a different one.
pub fn bearer(headers: &HeaderMap) -> Option<&[u8]> {
    let mut values = headers.get_all(AUTHORIZATION).iter();
    let only = values.next().filter(|_| values.next().is_none())?;
    let (scheme, credential) = only.as_bytes().split_at_checked(SCHEME.len())?;
    scheme.eq_ignore_ascii_case(SCHEME).then(|| credential.trim_ascii())
}
