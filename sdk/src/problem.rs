//! Refusals over HTTP, as problem documents (RFC 9457).

use std::fmt;

use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderMap, Response, StatusCode};
use rodit_core::Refusals;
use serde::{Deserialize, Serialize};

const MEDIA_TYPE: &str = "application/problem+json";

/// An `application/problem+json` document with a stable `code`. With the `web` feature it is an
/// axum response.
///
/// ```
/// let problem = rodit_sdk::web::Problem::new(429, "BUSY", "try later").with_retry_after(5);
/// assert_eq!(problem.to_string(), "BUSY: try later");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Problem(Box<Document>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Document {
    #[serde(default)]
    title: String,
    status: u16,
    code: String,
    detail: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    errors: Vec<FieldError>,
    #[serde(skip_serializing_if = "Option::is_none")]
    challenge: Option<String>,
    /// Where to buy what is lacking.
    #[serde(skip_serializing_if = "Option::is_none")]
    shop: Option<String>,
    /// The code and the detail again, where OpenAI's SDKs look for them.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    error: Option<FieldError>,
    #[serde(skip)]
    retry_after: Option<u64>,
    /// Further headers of its response.
    #[serde(skip)]
    #[cfg_attr(not(feature = "web"), allow(dead_code))]
    headers: HeaderMap,
}

/// One failed check among a [`Problem`]'s `errors`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FieldError {
    /// The field at fault, if one is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The stable code.
    pub code: String,
    /// The explanation, for people.
    pub message: String,
}

impl Problem {
    /// A problem with an HTTP `status` from 400 to 599; any other becomes 500. Pass users' text
    /// through [`excerpt`](crate::excerpt) before it enters `detail`.
    pub fn new(status: u16, code: impl Into<String>, detail: impl Into<String>) -> Self {
        let status = error_status(status);
        Self(Box::new(Document {
            title: status.canonical_reason().unwrap_or("Error").to_owned(),
            status: status.as_u16(),
            code: code.into(),
            detail: detail.into(),
            errors: Vec::new(),
            challenge: None,
            shop: None,
            error: None,
            retry_after: None,
            headers: HeaderMap::new(),
        }))
    }

    /// A problem with the first refusal's code and message, which lists them all in `errors`.
    pub fn refused(status: u16, refusals: impl Into<Refusals>) -> Self {
        let refusals = refusals.into();
        let mut problem = Self::new(status, refusals.code().as_str(), refusals.first().message());
        problem.0.errors.extend(refusals.iter().map(|refusal| FieldError {
            field: refusal.field().map(|field| field.to_string()),
            code: refusal.code().to_string(),
            message: refusal.message().to_owned(),
        }));
        problem
    }

    /// Adds a `Retry-After` header.
    #[must_use]
    pub fn with_retry_after(mut self, seconds: u64) -> Self {
        self.0.retry_after = Some(seconds);
        self
    }

    /// The problem in `response`, if it holds one. Its text is the sender's: treat it as untrusted.
    pub fn from_response(response: &Response<impl AsRef<[u8]>>) -> Option<Self> {
        let header = |name| response.headers().get(name)?.to_str().ok();
        header(CONTENT_TYPE).filter(|media| media.starts_with(MEDIA_TYPE))?;
        let mut problem: Self = serde_json::from_slice(response.body().as_ref()).ok()?;
        problem.0.retry_after = header(RETRY_AFTER).and_then(|seconds| seconds.parse().ok());
        Some(problem)
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.0.status
    }

    /// The stable code, for programs.
    pub fn code(&self) -> &str {
        &self.0.code
    }

    /// The explanation, for people. Its wording may change.
    pub fn detail(&self) -> &str {
        &self.0.detail
    }

    /// Every failed check, if the problem was made from [`Refusals`].
    pub fn errors(&self) -> &[FieldError] {
        &self.0.errors
    }

    /// The seconds after which to try again.
    pub fn retry_after(&self) -> Option<u64> {
        self.0.retry_after
    }

    #[cfg(feature = "client")]
    pub(crate) fn challenge(&self) -> Option<&str> {
        self.0.challenge.as_deref()
    }

    #[cfg(feature = "guard")]
    pub(crate) fn with_challenge(mut self, challenge: &str) -> Self {
        self.0.challenge = Some(challenge.to_owned());
        self
    }

    #[cfg(feature = "guard")]
    pub(crate) fn headers_mut(&mut self) -> &mut HeaderMap {
        &mut self.0.headers
    }

    /// Without this, OpenAI's SDK for JavaScript tells its user that the refusal has no body.
    #[cfg(feature = "guard")]
    pub(crate) fn with_error_member(mut self) -> Self {
        let (code, message) = (self.0.code.clone(), self.0.detail.clone());
        self.0.error = Some(FieldError { field: None, code, message });
        self
    }

    /// Names the shop for people, for programs, and for clients that read only headers.
    #[cfg(feature = "guard")]
    pub(crate) fn with_shop(mut self, words: &str, shop: &url::Url) -> Self {
        self.0.detail += &format!("; {words} {shop}");
        self.0.shop = Some(shop.to_string());
        if let Ok(link) = format!(r#"<{shop}>; rel="payment""#).try_into() {
            self.0.headers.insert(http::header::LINK, link);
        }
        self
    }
}

fn error_status(status: u16) -> StatusCode {
    let known = StatusCode::from_u16(status).ok().filter(|_| (400..600).contains(&status));
    known.unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

/// `CODE: detail` on one line. Another host may have written it, so control characters are escaped.
impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.code().chars().chain(": ".chars()).chain(self.detail().chars());
        text.try_for_each(
            |c| if c.is_control() { c.escape_unicode().fmt(f) } else { write!(f, "{c}") },
        )
    }
}

impl std::error::Error for Problem {}

#[cfg(feature = "web")]
impl axum::response::IntoResponse for Problem {
    fn into_response(self) -> axum::response::Response {
        use http::HeaderValue;
        use http::header::{CACHE_CONTROL, WWW_AUTHENTICATE};

        let status = error_status(self.status());
        let mut response = (status, axum::Json(&self)).into_response();
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
        headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        if let Some(seconds) = self.retry_after() {
            headers.insert(RETRY_AFTER, seconds.into());
        }
        if status == StatusCode::UNAUTHORIZED {
            headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        headers.extend(self.0.headers);
        response
    }
}
