//! What a request must pass before a role sees it: its address, its rate, its secret and its body.

use std::error::Error;
use std::net::IpAddr;
use std::time::Duration;

use axum::body::{Bytes, HttpBody};
use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE};
use http_body_util::LengthLimitError;
use rodit_sdk::guard::{Problem, Proxies};
use rodit_sdk::input::Document;
use rodit_sdk::{MintOrder, ParentToken};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::ConfigError;
use crate::config::{Config, Serving, Source};
use crate::limiter::Limiter;
use crate::problem::{self, refused};

/// An order at every limit of a token fits, with its JSON escaped.
const MAX_BODY_BYTES: usize = 256 * 1024;
const MIN_SECRET_CHARACTERS: usize = 32;

pub(crate) struct Door {
    proxies: Proxies,
    orders: Limiter,
    reads: Limiter,
    pub(crate) timeout: Duration,
}

impl Door {
    pub(crate) fn new(serving: &Serving) -> Self {
        let trusted = serving.trusted_proxies.clone();
        let proxies = trusted.map_or_else(Proxies::none, |trusted| Proxies::new(trusted.0));
        let header = serving.proxy_header.clone().map(|header| header.0);
        Self {
            proxies: header.into_iter().fold(proxies, Proxies::header),
            orders: Limiter::new(serving.orders_per_minute.0.0),
            reads: Limiter::new(serving.reads_per_minute.0.0),
            timeout: serving.timeout.0.0,
        }
    }

    pub(crate) fn caller(&self, request: &Request) -> Result<IpAddr, Problem> {
        self.proxies.caller(request.headers(), request.extensions())
    }

    /// The caller, within its rate for signing and minting.
    pub(crate) fn admit_order(&self, request: &Request) -> Result<IpAddr, Problem> {
        self.caller(request).and_then(|caller| self.orders.admit(caller).map(|()| caller))
    }

    /// The caller, within its rate for quotes and reads of the chain.
    pub(crate) fn admit_read(&self, request: &Request) -> Result<IpAddr, Problem> {
        self.caller(request).and_then(|caller| self.reads.admit(caller).map(|()| caller))
    }

    /// The body. Insisting on its type also keeps another site's form from posting here.
    pub(crate) async fn json(&self, request: Request) -> Result<Bytes, Problem> {
        let media = request.headers().get(CONTENT_TYPE).and_then(|media| media.to_str().ok());
        let essence = media.and_then(|media| media.split(';').next()).unwrap_or_default();
        if !essence.trim().eq_ignore_ascii_case("application/json") {
            let detail = "the Content-Type must be application/json";
            return Err(problem::UNSUPPORTED_MEDIA_TYPE.because(detail));
        }
        let too_large = || problem::TOO_LARGE.because("the body is larger than 256 KiB");
        let body = request.into_body();
        if body.size_hint().lower() > MAX_BODY_BYTES as u64 {
            return Err(too_large());
        }
        match tokio::time::timeout(self.timeout, axum::body::to_bytes(body, MAX_BODY_BYTES)).await {
            Ok(Ok(bytes)) => Ok(bytes),
            Ok(Err(error)) if error.source().is_some_and(<dyn Error>::is::<LengthLimitError>) => {
                Err(too_large())
            }
            Ok(Err(_)) => Err(problem::BAD_REQUEST.because("the body broke off")),
            Err(_) => Err(problem::REQUEST_TIMEOUT.because("the body did not arrive in time")),
        }
    }

    /// The body as an order, of which nothing is verified yet.
    pub(crate) async fn order(&self, request: Request) -> Result<MintOrder, Problem> {
        Document::parse(&self.json(request).await?).map_err(refused)?.to_order().map_err(refused)
    }
}

/// Refuses a caller outside the `allowed_cidr` of the token that would issue to it.
pub(crate) fn check_within(parent: &ParentToken, caller: IpAddr) -> Result<(), Problem> {
    if parent.policy().allowed_cidr.contains(caller) {
        return Ok(());
    }
    let detail = format!("{caller} is outside the {}'s allowed_cidr", parent.profile());
    Err(problem::ADDRESS_NOT_ALLOWED.because(detail))
}

/// An operator's secret. Digests are compared, so that not even its length shows in the time taken.
pub(crate) struct Secret([u8; 32]);

impl Secret {
    pub(crate) fn load(config: &Config, name: &str, from: &Source) -> Result<Self, ConfigError> {
        let text = config.secret(name, from)?;
        if text.len() < MIN_SECRET_CHARACTERS || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            let form = format!(
                "it must be {MIN_SECRET_CHARACTERS} or more ASCII characters with no space, \
                 as `openssl rand -hex 32` prints"
            );
            return Err(ConfigError::at(name, form));
        }
        Ok(Self::of(text.as_bytes()))
    }

    pub(crate) fn matches(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }

    pub(crate) fn check(&self, request: &Request) -> Result<(), Problem> {
        let header = request.headers().get(AUTHORIZATION);
        let parts = header.and_then(|header| header.as_bytes().split_at_checked("Bearer ".len()));
        let given = parts.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"Bearer "));
        if given.is_some_and(|(_, secret)| self.matches(&Self::of(secret.trim_ascii()))) {
            return Ok(());
        }
        let detail = "this needs the operator's secret, as Authorization: Bearer SECRET";
        Err(problem::UNAUTHORIZED.because(detail))
    }

    fn of(text: &[u8]) -> Self {
        Self(Sha256::digest(text).into())
    }
}
