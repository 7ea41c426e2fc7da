//! The headers in which a caller presents a secret.

use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName, Uri};

use super::{Problem, ProblemCode};
use crate::{ApiKey, ApiKeyError};

const SCHEME: &[u8] = b"Bearer ";
pub(crate) const X_API_KEY: HeaderName = HeaderName::from_static("x-api-key");

/// The credential of the request's `Authorization: Bearer` header (RFC 6750).
///
/// Returns `None` if there are several `Authorization` headers, since a proxy and the server behind
/// it could each read a different one.
pub fn bearer(headers: &HeaderMap) -> Option<&[u8]> {
    let (scheme, credential) = only(headers, &AUTHORIZATION)?.split_at_checked(SCHEME.len())?;
    scheme.eq_ignore_ascii_case(SCHEME).then(|| credential.trim_ascii())
}

/// The request's API key, from `Authorization: Bearer` or else from `X-Api-Key`. It is `None` if neither
/// starts as one does. Nothing but its form is checked.
pub fn api_key(headers: &HeaderMap) -> Option<Result<ApiKey, ApiKeyError>> {
    api_key_text(headers).map(ApiKey::from_ascii)
}

/// Refuses a request with an API key in its URL, which servers write to their logs.
///
/// # Errors
/// 400 `BAD_REQUEST`.
pub fn check_no_api_key(target: &Uri) -> Result<(), Problem> {
    if target.path_and_query().is_some_and(|text| ApiKey::is_in(text.as_str().as_bytes())) {
        return Err(ProblemCode::BAD_REQUEST
            .because("the URL holds an API key; send that only as Authorization: Bearer"));
    }
    Ok(())
}

pub(crate) fn api_key_text(headers: &HeaderMap) -> Option<&[u8]> {
    let is_ours = |text: &&[u8]| ApiKey::starts(text);
    bearer(headers).filter(is_ours).or_else(|| only(headers, &X_API_KEY).filter(is_ours))
}

pub(crate) fn only<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Option<&'a [u8]> {
    let mut values = headers.get_all(name).iter();
    values.next().filter(|_| values.next().is_none()).map(|value| value.as_bytes())
}
