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
use tokio::net::TcpListener;

use crate::api::signclient::Signclient;
use crate::api::signportal::Signportal;
use crate::api::signroot::Signroot;
use crate::api::signserver::Signserver;
use crate::api::{openapi, provider};
use crate::door::{Door, Secret};
use crate::listener::{self, Patience};
use crate::role::Role;
use crate::{Config, ConfigError, pages, problem};

/// The signers that a [`Config`] enables, with their pages. The crate's example shows it in use.
#[must_use]
pub struct Service {
    router: Router,
    timeout: Duration,
    portal: Option<Arc<Signportal>>,
}

impl Service {
    /// Loads the key of each enabled role, and checks on chain that the signers can sign.
    pub async fn new(config: &Config) -> Result<Self, ConfigError> {
        let is_on = |role: Role| config.serving().roles.iter().any(|on| on.0 == role);
        let roles: Vec<_> = Role::ALL.into_iter().filter(|role| is_on(*role)).collect();
        if roles.is_empty() {
            let cause = r#"no role is enabled; list one, such as ["signclient"], or pass --role"#;
            return Err(ConfigError::at("service.roles", cause));
        }
        let [root_secret, server_secret] = secrets(config, is_on)?;
        let (contract, door) = (config.contract()?, Arc::new(Door::new(config.serving())));
        let (mut router, mut authority, mut portal) = (openapi::router(&roles), None, None);
        if let Some(secret) = root_secret {
            let role = Signroot::start(config, contract.clone(), door.clone(), secret).await?;
            authority = Some(role.public_key());
            router = router.merge(role.router());
        }
        if let Some(secret) = server_secret {
            let role = Signserver::start(config, contract.clone(), door.clone(), secret).await?;
            router = router.merge(role.router());
        }
        if is_on(Role::Signclient) {
            let role = Signclient::start(config, contract.clone(), door.clone()).await?;
            router = router.merge(role.router());
        }
        if is_on(Role::Signportal) {
            let role = Signportal::start(config, contract.clone(), door.clone(), authority)?;
            router = router.merge(portal.insert(Arc::new(role)).clone().router());
        }
        let [root, server, client, _] = Role::ALL.map(is_on);
        let timeout = door.timeout;
        let router = router
            .merge(provider::router(config, contract, door, &roles, portal.clone()))
            .merge(pages::router(pages::Forms { root, server, client }));
        Ok(Self { router, timeout, portal })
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
        // Time for the body, for the work, and for either to report its own timeout first.
        let whole = 2 * self.timeout + Duration::from_secs(1);
        let no_route = async || problem::NOT_FOUND.because("there is no such route here");
        let no_method =
            async || problem::METHOD_NOT_ALLOWED.because("the route takes another method");
        let router = self.router.fallback(no_route).method_not_allowed_fallback(no_method);
        let router = router.layer(from_fn_with_state(whole, oversee));
        let patience = Patience { headers: self.timeout, last_reply: whole };
        listener::serve(listener, router, patience, shutdown).await;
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

/// The secrets of Signroot and Signserver, each if it is enabled.
fn secrets(
    config: &Config,
    is_on: impl Fn(Role) -> bool,
) -> Result<[Option<Secret>; 2], ConfigError> {
    let load = |role: Role, from| {
        let name = format!("service.{}_secret", role.name());
        is_on(role).then(|| Secret::load(config, &name, from)).transpose()
    };
    let root = load(Role::Signroot, &config.serving().signroot_secret)?;
    let server = load(Role::Signserver, &config.serving().signserver_secret)?;
    if root.as_ref().zip(server.as_ref()).is_some_and(|(root, server)| root.matches(server)) {
        let cause = "it must differ from Signroot's, or whoever signs servers could sign roots";
        return Err(ConfigError::at("service.signserver_secret", cause));
    }
    Ok([root, server])
}

/// Bounds a request's time, and keeps its reply out of caches unless the route says otherwise.
async fn oversee(State(limit): State<Duration>, request: Request, next: Next) -> Response {
    let late = |_| problem::TIMEOUT.because("the request took too long").into_response();
    let mut response = tokio::time::timeout(limit, next.run(request)).await.unwrap_or_else(late);
    let headers = response.headers_mut();
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
