//! The enabled roles, behind one router.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use rodit_config::Role;
use rodit_sdk::unix_now;
use rodit_sdk::web::{ProblemCode, accept};
use tokio::net::TcpListener;

use crate::admission::Admission;
use crate::api::signclient::Signclient;
use crate::api::signportal::Signportal;
use crate::api::signroot::Signroot;
use crate::api::signserver::Signserver;
use crate::api::{openapi, provider};
use crate::connection::{self, Timeouts};
use crate::pages::Pages;
use crate::secret::OperatorSecrets;
use crate::{Config, ConfigError, prefix};

/// The signers that a [`Config`] enables, with their pages. The crate's example shows it in use.
#[must_use]
pub struct Service {
    router: Router,
    pages: Arc<Pages>,
    url: String,
    timeout: Duration,
    portal: Option<Arc<Signportal>>,
}

impl Service {
    /// Loads the key of each enabled role, and checks on chain that the signers can sign.
    ///
    /// # Errors
    /// If no role is enabled, a key or a setting is missing or wrong, or the chain cannot be read.
    pub async fn new(config: &Config) -> Result<Self, ConfigError> {
        Self::with_clock(config, unix_now).await
    }

    /// As [`Self::new`], but clients are priced and signed at the Unix time that `clock` gives. It is
    /// for a test that moves a local chain's clock.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub async fn with_clock(
        config: &Config,
        clock: impl Fn() -> u64 + Send + Sync + 'static,
    ) -> Result<Self, ConfigError> {
        let roles = config.service().roles();
        if roles.is_empty() {
            let cause = r#"no role is enabled; list one, such as ["signclient"], or pass --role"#;
            return Err(ConfigError::new("service.roles", cause));
        }
        let secrets = OperatorSecrets::load(config)?;
        let contract = config.contract()?;
        let admission = Arc::new(Admission::new(config.service()));
        let mut router = openapi::router(&roles);
        let mut authority = None;
        if let Some(secret) = secrets.signroot {
            let role = Signroot::start(config, contract.clone(), admission.clone(), secret).await?;
            authority = Some(role.public_key());
            router = router.merge(role.router());
        }
        if let Some(secret) = secrets.signserver {
            let role =
                Signserver::start(config, contract.clone(), admission.clone(), secret).await?;
            router = router.merge(role.router());
        }
        let mut api_url = None;
        if roles.contains(&Role::Signclient) {
            let role =
                Signclient::start(config, contract.clone(), admission.clone(), clock).await?;
            api_url = Some(role.api_url.clone());
            router = router.merge(role.router());
        }
        let mut portal = None;
        if roles.contains(&Role::Signportal) {
            let role =
                Signportal::start(config, contract.clone(), admission.clone(), authority).await?;
            let role = Arc::new(role);
            router = router.merge(role.clone().router());
            portal = Some(role);
        }
        let timeout = admission.timeout;
        let pages = Arc::new(Pages::new(config, api_url.as_deref()));
        let router = router
            .merge(provider::router(config, contract, admission, portal.clone(), api_url))
            .merge(pages.router());
        Ok(Self { router, pages, url: config.url(), timeout, portal })
    }

    /// Serves `routes` on the same port. They get the peer's address as axum's `ConnectInfo`.
    ///
    /// # Panics
    ///
    /// If one of them is also the service's.
    pub fn merge(self, routes: Router) -> Self {
        Self { router: self.router.merge(routes), ..self }
    }

    /// Serves until `shutdown` completes, then finishes the requests and the mints under way.
    pub async fn serve(self, listener: TcpListener, shutdown: impl Future<Output = ()>) {
        // The body and the work each have `timeout`. The extra second lets either report its own.
        let request_timeout = 2 * self.timeout + Duration::from_secs(1);
        let pages = self.pages;
        let no_route = move |request: Request| async move {
            let problem = ProblemCode::NOT_FOUND.because("there is no such route here");
            pages.not_found(&request).unwrap_or_else(|| problem.into_response())
        };
        let no_method =
            async || ProblemCode::METHOD_NOT_ALLOWED.because("the route takes another method");
        let router = self.router.fallback(no_route).method_not_allowed_fallback(no_method);
        let router = prefix::also_under(&self.url, router);
        let router = router.layer(from_fn_with_state(request_timeout, limit_time_and_caching));
        let timeouts = Timeouts { headers: self.timeout, last_reply: request_timeout };
        let serve =
            |stream, peer, stop| connection::serve(stream, peer, router.clone(), timeouts, stop);
        accept(listener, shutdown, serve).await;
        if let Some(portal) = self.portal {
            portal.drain().await;
        }
    }
}

impl fmt::Debug for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Service").finish_non_exhaustive()
    }
}

/// Bounds a request's time, and keeps its reply out of caches unless the route says otherwise.
async fn limit_time_and_caching(
    State(limit): State<Duration>,
    request: Request,
    next: Next,
) -> Response {
    let late = |_| ProblemCode::TIMEOUT.because("the request took too long").into_response();
    let mut response = tokio::time::timeout(limit, next.run(request)).await.unwrap_or_else(late);
    let headers = response.headers_mut();
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
