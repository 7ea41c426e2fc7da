//! The one HTTP client. It follows no redirect, and reads a reply only up to a limit.

use std::error::Error;
use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use http::{Request, Response};
use reqwest::{Client, ClientBuilder, redirect};
use url::{Host, Url};

/// HTTP to one server, and to nowhere else.
///
/// Loopback is reached directly even behind a system proxy, and plain HTTP works on a machine with no
/// CA certificates. No message repeats the URL, which may hold a secret.
#[derive(Clone)]
pub struct HttpClient {
    pub(crate) url: Url,
    /// Built at first use, since that reads the system's certificates and can fail.
    client: OnceLock<Result<Client, String>>,
}

/// Why there is no reply.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum HttpError {
    /// The request never left.
    #[error("{0}")]
    NotSent(String),
    /// The request may have been received.
    #[error("{0}")]
    NoReply(String),
    /// The reply passed this limit.
    #[error("the reply has more than {0} bytes")]
    TooLarge(usize),
}

impl HttpClient {
    /// A client of the server at `url`, whose path goes in front of each request's.
    ///
    /// # Errors
    ///
    /// [`HttpError::NotSent`] unless it is an absolute `http` or `https` URL.
    pub fn new(url: &str) -> Result<Self, HttpError> {
        let bad = |cause: &dyn fmt::Display| {
            HttpError::NotSent(format!(
                "the URL must be absolute and start with http(s):// ({cause})"
            ))
        };
        let url = Url::parse(url.trim()).map_err(|error| bad(&error))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(bad(&"it has another scheme"));
        }
        Ok(Self { url, client: OnceLock::new() })
    }

    /// Sends `request` once, and returns the reply whatever its status. Only the path and the query
    /// of the request's target are used.
    ///
    /// # Errors
    ///
    /// If the whole reply does not come within `timeout`, or its body has more than `max_bytes`.
    pub async fn send(
        &self,
        request: Request<Vec<u8>>,
        timeout: Duration,
        max_bytes: usize,
    ) -> Result<Response<Vec<u8>>, HttpError> {
        let mut url = self.url.clone();
        url.set_path(&[self.url.path().trim_end_matches('/'), request.uri().path()].concat());
        url.set_query(request.uri().query().or(self.url.query()));
        self.send_to(url, request, timeout, max_bytes).await
    }

    pub(crate) async fn send_to(
        &self,
        url: Url,
        request: Request<Vec<u8>>,
        timeout: Duration,
        max_bytes: usize,
    ) -> Result<Response<Vec<u8>>, HttpError> {
        let client = self.client.get_or_init(|| self.connect());
        let client = client.as_ref().map_err(|cause| HttpError::NotSent(cause.clone()))?;
        let (head, body) = request.into_parts();
        let has_body = !body.is_empty() || !head.method.is_safe();
        let outgoing = client.request(head.method, url).headers(head.headers).timeout(timeout);
        let outgoing = if has_body { outgoing.body(body) } else { outgoing };

        let mut incoming = outgoing.send().await.map_err(failed)?;
        let mut response = Response::new(Vec::new());
        *response.status_mut() = incoming.status();
        *response.version_mut() = incoming.version();
        *response.headers_mut() = incoming.headers().clone();
        while let Some(chunk) = incoming.chunk().await.map_err(failed)? {
            if response.body().len() + chunk.len() > max_bytes {
                return Err(HttpError::TooLarge(max_bytes));
            }
            response.body_mut().extend_from_slice(&chunk);
        }
        Ok(response)
    }

    /// Whether the server is on this machine.
    pub fn is_local(&self) -> bool {
        match self.url.host() {
            Some(Host::Ipv4(address)) => address.is_loopback() || address.is_unspecified(),
            Some(Host::Ipv6(address)) => address.is_loopback() || address.is_unspecified(),
            host => host == Some(Host::Domain("localhost")),
        }
    }

    fn connect(&self) -> Result<Client, String> {
        let client = match (self.url.scheme(), self.is_local()) {
            ("http", true) => builder().no_proxy().tls_certs_only([]).build(),
            // The system's proxy may need certificates, though the server does not.
            ("http", false) => build_even_without_certificates(builder),
            (_, true) => builder().no_proxy().build(),
            (_, false) => builder().build(),
        };
        client.map_err(|error| root_cause(&error).to_string())
    }
}

/// The origin alone.
impl fmt::Debug for HttpClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url.origin().ascii_serialization())
    }
}

pub(crate) fn builder() -> ClientBuilder {
    // A redirect would carry a key or a signed message to a host that nobody configured.
    Client::builder()
        .redirect(redirect::Policy::none())
        .user_agent(concat!("rodit-sdk/", env!("CARGO_PKG_VERSION")))
}

pub(crate) fn build_even_without_certificates(
    builder: impl Fn() -> ClientBuilder,
) -> reqwest::Result<Client> {
    builder().build().or_else(|_| builder().tls_certs_only([]).build())
}

/// What reqwest has wrapped several times.
pub(crate) fn root_cause(error: &reqwest::Error) -> &(dyn Error + 'static) {
    let mut cause: &(dyn Error + 'static) = error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    cause
}

fn failed(error: reqwest::Error) -> HttpError {
    let error = error.without_url();
    let cause =
        if error.is_timeout() { "timed out".into() } else { root_cause(&error).to_string() };
    if error.is_connect() { HttpError::NotSent(cause) } else { HttpError::NoReply(cause) }
}
