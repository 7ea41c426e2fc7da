//! One URL that is posted to, and the secrets that go with it.

use std::fmt;
use std::time::Duration;

use http::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use http::{Method, Request, Response};

use super::Error;
use super::budget::{Budget, FREE_NODE_CALLS};
use crate::http_client::{HttpClient, HttpError};

/// A shorter part of a URL is taken for a word, such as `v1` or `near`, and not for a key.
const SHORTEST_KEY_IN_URL: usize = 8;

/// A JSON-RPC URL with its credentials. Any part of a URL after the port may hold a key, so
/// `Display` and `Debug` show the origin alone.
#[derive(Clone)]
pub struct Endpoint {
    pub(super) http: HttpClient,
    headers: HeaderMap,
    secrets: Vec<String>,
}

impl Endpoint {
    /// An `http` or `https` URL.
    ///
    /// # Errors
    ///
    /// [`Error::Config`] for any other text.
    pub fn new(url: &str) -> Result<Self, Error> {
        let http = HttpClient::new(url).map_err(|error| Error::Config(error.to_string()))?;
        let url = &http.url;
        let written = url.query().unwrap_or_default().split('&');
        let written = written.map(|pair| pair.split_once('=').map_or(pair, |(_, value)| value));
        let secrets = (url.path().split('/').chain(written))
            .chain([url.username(), url.password().unwrap_or_default()])
            .map(str::to_owned)
            .chain(url.query_pairs().map(|(_, decoded)| decoded.into_owned()))
            .filter(|part| part.len() >= SHORTEST_KEY_IN_URL)
            .collect();
        Ok(Self { http, headers: HeaderMap::new(), secrets })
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
    ///
    /// # Errors
    ///
    /// [`Error::Config`] if it is empty, or cannot stand in a header.
    pub fn api_key(mut self, key: &str) -> Result<Self, Error> {
        let key = key.trim();
        if key.is_empty() {
            return Err(Error::Config("the API key is empty".to_owned()));
        }
        self.secrets.push(key.to_owned());
        self.header("authorization", &format!("Bearer {key}"))
    }

    /// Sends a header, such as `x-api-key`, whose value is kept as secret as an API key.
    ///
    /// # Errors
    ///
    /// [`Error::Config`] if it is empty, or cannot stand in a header.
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

    /// The budget of a free public node that is used without a key, and otherwise one with no limit.
    pub(super) fn free_budget(&self) -> Budget {
        match self.http.url.domain().filter(|_| self.secrets.is_empty()) {
            // It allows an address about 200.
            Some(host) if host.ends_with(".fastnear.com") => Budget::new(FREE_NODE_CALLS),
            Some(host) if host.ends_with(".near.org") => Budget::new(30).within_ten_minutes(75),
            _ => Budget::new(0),
        }
    }

    /// Posts `json` once.
    pub(super) async fn post(
        &self,
        json: &str,
        timeout: Duration,
        max_bytes: usize,
    ) -> Result<Response<Vec<u8>>, HttpError> {
        let mut request = Request::new(json.into());
        *request.method_mut() = Method::POST;
        *request.headers_mut() = self.headers.clone();
        request.headers_mut().append(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        self.http.send_to(self.http.url.clone(), request, timeout, max_bytes).await
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.http, f)
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_free_public_node_has_a_budget_by_default() {
        let budget = |url| Endpoint::new(url).unwrap().free_budget().calls_per_minute;
        for free in [Endpoint::testnet().remove(0), Endpoint::mainnet().remove(0)] {
            assert_eq!(free.free_budget().calls_per_minute, 180);
            assert_eq!(free.api_key("a-paid-key").unwrap().free_budget().calls_per_minute, 0);
        }
        assert_eq!(budget("https://rpc.testnet.near.org"), 30);
        assert_eq!(budget("https://rpc.mainnet.fastnear.com?apiKey=a-paid-key"), 0);
        assert_eq!(budget("https://rpc.example"), 0);
        assert_eq!(budget("http://127.0.0.1:3030"), 0);
    }

    #[tokio::test(start_paused = true)]
    async fn near_org_gets_30_calls_in_a_minute_and_75_in_ten() {
        let budget = Endpoint::new("https://rpc.mainnet.near.org").unwrap().free_budget();
        let mut calls = 0;
        for second in 1..=600 {
            while budget.take(crate::chain::budget::Purpose::Follow).is_ok() {
                calls += 1;
            }
            assert!(second != 60 || (25..=30).contains(&calls), "{calls}");
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        assert!((70..=75).contains(&calls), "{calls}");
    }
}
