//! What a request must pass before a role sees it: its address, its rate and its body.

use std::error::Error;
use std::net::IpAddr;
use std::time::Duration;

use axum::body::{Bytes, HttpBody};
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use http_body_util::LengthLimitError;
use rodit_config::ServiceSettings;
use rodit_sdk::input::Document;
use rodit_sdk::web::{Problem, ProblemCode, Proxies, RateLimiter, Seat, Suspended};
use rodit_sdk::{MintOrder, ParentToken};

use crate::problem::{self, refused};

/// An order at every limit of a token fits, with its JSON escaped.
const MAX_BODY_BYTES: usize = 256 * 1024;

pub(crate) struct Admission {
    proxies: Proxies,
    orders: RateLimiter,
    reads: RateLimiter,
    chain_reads: RateLimiter,
    pub(crate) timeout: Duration,
    pub(crate) suspended: Suspended,
}

impl Admission {
    pub(crate) fn new(settings: &ServiceSettings, suspended: Suspended) -> Self {
        Self {
            proxies: settings.proxies(),
            orders: RateLimiter::per_minute(settings.orders_per_minute()),
            reads: RateLimiter::per_minute(settings.reads_per_minute()),
            chain_reads: RateLimiter::per_minute(settings.chain_reads_per_minute()),
            timeout: settings.timeout(),
            suspended,
        }
    }

    pub(crate) fn caller(&self, request: &Request) -> Result<IpAddr, Problem> {
        self.proxies.caller(request.headers(), request.extensions())
    }

    /// The caller, within its rate for signing and minting.
    pub(crate) fn admit_order(&self, request: &Request) -> Result<IpAddr, Problem> {
        let caller = self.caller(request)?;
        self.orders.admit(caller)?;
        Ok(caller)
    }

    /// The caller, within its rate for quotes, forms and reads.
    pub(crate) fn admit_read(&self, request: &Request) -> Result<IpAddr, Problem> {
        let caller = self.caller(request)?;
        self.reads.admit(caller)?;
        Ok(caller)
    }

    /// Counts a read of the chain that `caller` is about to cause. The process's budget of calls
    /// protects the signers from all visitors together, and this protects visitors from each other.
    pub(crate) fn admit_chain_read(&self, caller: IpAddr) -> Result<(), Problem> {
        self.chain_reads.admit(caller)
    }

    /// The body. Insisting on its type also keeps another site's form from posting here.
    pub(crate) async fn json(&self, request: Request) -> Result<Bytes, Problem> {
        let media = request.headers().get(CONTENT_TYPE).and_then(|media| media.to_str().ok());
        let essence = media.and_then(|media| media.split(';').next()).unwrap_or_default();
        if !essence.trim().eq_ignore_ascii_case("application/json") {
            let detail = "the Content-Type must be application/json";
            return Err(problem::UNSUPPORTED_MEDIA_TYPE.because(detail));
        }
        let too_large = || ProblemCode::TOO_LARGE.because("the body is larger than 256 KiB");
        let seat = request.extensions().get::<Seat>().cloned();
        let body = request.into_body();
        if body.size_hint().lower() > MAX_BODY_BYTES as u64 {
            return Err(too_large());
        }
        match tokio::time::timeout(self.timeout, axum::body::to_bytes(body, MAX_BODY_BYTES)).await {
            Ok(Ok(bytes)) => {
                seat.inspect(Seat::set_busy);
                Ok(bytes)
            }
            Ok(Err(error)) if error.source().is_some_and(<dyn Error>::is::<LengthLimitError>) => {
                Err(too_large())
            }
            Ok(Err(_)) => Err(ProblemCode::BAD_REQUEST.because("the body broke off")),
            Err(_) => Err(ProblemCode::REQUEST_TIMEOUT.because("the body did not arrive in time")),
        }
    }

    /// The body as an order, of which nothing is verified yet.
    pub(crate) async fn order(&self, request: Request) -> Result<MintOrder, Problem> {
        Document::parse(&self.json(request).await?).map_err(refused)?.to_order().map_err(refused)
    }
}

/// Refuses a caller outside the `allowed_cidr` of the token that would issue to it.
pub(crate) fn check_address(parent: &ParentToken, caller: IpAddr) -> Result<(), Problem> {
    if parent.policy().allowed_cidr.contains(caller) {
        return Ok(());
    }
    let detail = format!("{caller} is outside the {}'s allowed_cidr", parent.profile());
    Err(ProblemCode::ADDRESS_NOT_ALLOWED.because(detail))
}
