//! One URL that is posted to, and the secrets that go with it.

use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, StatusCode, redirect};
use url::{Host, Url};

use super::Error;
use super::error::REPLY_TOO_LARGE;
use crate::retry_after;

/// A shorter part of a URL is taken for a word, such as `v1` or `near`, and not for a key.
const SHORTEST_KEY_IN_URL: usize = 8;

/// A JSON-RPC URL with its credentials. Any part of a URL after the port may hold a key, so
/// `Display` and `Debug` show the origin alone.
#[derive(Clone)]
pub struct Endpoint {
    url: Url,
    headers: HeaderMap,
    secrets: Vec<String>,
    /// Built at first use, since that reads the system's certificates and can fail.
    client: OnceLock<Result<Client, String>>,
}

/// What came back, whatever its status.
pub(super) struct Reply {
    pub(super) status: StatusCode,
    pub(super) retry_after: Option<Duration>,
    pub(super) body: Vec<u8>,
}

/// Why nothing came back.
pub(super) struct NoReply {
    pub(super) cause: String,
    /// Whether the request may have been received all the same.
    pub(super) delivered: bool,
}

impl Endpoint {
    /// An `http` or `https` URL.
    pub fn new(url: &str) -> Result<Self, Error> {
        let bad = |cause: &dyn fmt::Display| {
            Error::Config(format!("the URL must be absolute and start with http(s):// ({cause})"))
        };
        let url = Url::parse(url.trim()).map_err(|error| bad(&error))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(bad(&"it has another scheme"));
        }
        let written = url.query().unwrap_or_default().split('&');
        let written = written.map(|pair| pair.split_once('=').map_or(pair, |(_, value)| value));
        let secrets = (url.path().split('/').chain(written))
            .chain([url.username(), url.password().unwrap_or_default()])
            .map(str::to_owned)
            .chain(url.query_pairs().map(|(_, decoded)| decoded.into_owned()))
            .filter(|part| part.len() >= SHORTEST_KEY_IN_URL)
            .collect();
        Ok(Self { url, headers: HeaderMap::new(), secrets, client: OnceLock::new() })
    }

    /// FastNEAR's testnet endpoint.
    pub fn testnet() -> Vec<Self> {
        vec![Self::known("https://test.rpc.fastnear.com")]
    }

    /// FastNEAR's free mainnet endpoint.
    pub fn mainnet() -> Vec<Self> {
        vec![Self::known("https://free.rpc.fastnear.com")]
    }

    pub(super) fn known(url: &'static str) -> Self {
        Self::new(url).expect("a built-in URL parses")
    }

    /// Sends `Authorization: Bearer <key>` to this endpoint, and to no other.
    pub fn api_key(mut self, key: &str) -> Result<Self, Error> {
        let key = key.trim();
        if key.is_empty() {
            return Err(Error::Config("the API key is empty".to_owned()));
        }
        self.secrets.push(key.to_owned());
        self.header("authorization", &format!("Bearer {key}"))
    }

    /// Sends a header, such as `x-api-key`, whose value is kept as secret as an API key.
    pub fn header(mut self, name: &str, value: &str) -> Result<Self, Error> {
        let bad = |message: &str| Error::Config(message.to_owned());
        let name = HeaderName::try_from(name).map_err(|_| bad("the header's name is not valid"))?;
        let value = value.trim();
        let mut secret = (HeaderValue::try_from(value).ok().filter(|_| !value.is_empty()))
            .ok_or_else(|| bad("an API key or header value must be one line, and not empty"))?;
        secret.set_sensitive(true);
        self.headers.insert(name, secret);
        self.secrets.push(value.to_owned());
        Ok(self)
    }

    /// `text` without this endpoint's secrets, which a server may echo.
    pub(super) fn redact(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.secrets {
            text = text.replace(secret, "(secret)");
        }
        text
    }

    /// The budget of a free public node that is used without a key, and otherwise 0 for no limit.
    pub(super) fn free_calls_per_minute(&self) -> u32 {
        match self.url.domain().filter(|_| self.secrets.is_empty()) {
            // It allows an address about 200.
            Some(host) if host.ends_with(".fastnear.com") => 180,
            Some(host) if host.ends_with(".near.org") => 30,
            _ => 0,
        }
    }

    /// Posts `json` once.
    pub(super) async fn post(
        &self,
        json: &str,
        timeout: Duration,
        max_bytes: usize,
    ) -> Result<Reply, NoReply> {
        let client = self.client.get_or_init(|| self.connector().map_err(root_cause));
        let client =
            client.as_ref().map_err(|cause| NoReply { cause: cause.clone(), delivered: false })?;
        let request = (client.post(self.url.clone()).headers(self.headers.clone()))
            .header(CONTENT_TYPE, "application/json")
            .timeout(timeout)
            .body(json.to_owned());
        let mut response = request.send().await?;
        let retry_after = retry_after::of(response.headers());
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            if body.len() + chunk.len() > max_bytes {
                let cause = format!("{REPLY_TOO_LARGE} {max_bytes} bytes");
                return Err(NoReply { cause, delivered: true });
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Reply { status: response.status(), retry_after, body })
    }

    fn connector(&self) -> reqwest::Result<Client> {
        // A redirect would carry a key to a host that nobody configured.
        let mut builder = Client::builder()
            .redirect(redirect::Policy::none())
            .user_agent(concat!("rodit-sdk/", env!("CARGO_PKG_VERSION")));
        if self.is_loopback() {
            // The local chain works behind a system proxy, and on a machine with no certificates.
            builder = builder.no_proxy();
            if self.url.scheme() == "http" {
                builder = builder.tls_certs_only([]);
            }
        }
        builder.build()
    }

    pub(super) fn is_loopback(&self) -> bool {
        match self.url.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url.origin().ascii_serialization())
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<reqwest::Error> for NoReply {
    fn from(error: reqwest::Error) -> Self {
        let delivered = !error.is_connect();
        let cause = if error.is_timeout() { "timed out".to_owned() } else { root_cause(error) };
        Self { cause, delivered }
    }
}

fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    cause.to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_free_public_node_has_a_budget_by_default() {
        let budget = |url| Endpoint::new(url).unwrap().free_calls_per_minute();
        for free in [Endpoint::testnet().remove(0), Endpoint::mainnet().remove(0)] {
            assert_eq!(free.free_calls_per_minute(), 180);
            assert_eq!(free.api_key("a-paid-key").unwrap().free_calls_per_minute(), 0);
        }
        assert_eq!(budget("https://rpc.testnet.near.org"), 30);
        assert_eq!(budget("https://rpc.mainnet.fastnear.com?apiKey=a-paid-key"), 0);
        assert_eq!(budget("https://rpc.example"), 0);
        assert_eq!(budget("http://127.0.0.1:3030"), 0);
    }
}
