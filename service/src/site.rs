//! The enabled roles of one set of settings, behind one router.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use rodit_config::Role;
use rodit_sdk::ParentToken;
use rodit_sdk::web::{ProblemCode, chain_unavailable};

use crate::admission::Admission;
use crate::api::signclient::{self, Signclient};
use crate::api::signportal::Signportal;
use crate::api::signroot::Signroot;
use crate::api::signserver::Signserver;
use crate::api::{openapi, provider};
use crate::pages::Pages;
use crate::secret::OperatorSecrets;
use crate::{Config, ConfigError, Key, prefix};

/// Unix seconds.
pub(crate) type Clock = Arc<dyn Fn() -> u64 + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Site {
    /// What is served: `routes`, with the answers to all else.
    pub(crate) router: Router,
    routes: Router,
    /// `None` while it waits for the chain.
    pages: Option<Arc<Pages>>,
    pub(crate) portal: Option<Arc<Signportal>>,
    config: Config,
}

impl Site {
    /// `earlier` is the Signportal whose budget this one takes over.
    pub(crate) async fn load(
        config: &Config,
        clock: Clock,
        earlier: Option<&Signportal>,
    ) -> Result<Self, ConfigError> {
        let roles = roles(config)?;
        let secrets = OperatorSecrets::load(config)?;
        let contract = config.contract()?;
        let admission = Arc::new(Admission::new(config.service(), config.gateway().suspension()?));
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
        let mut api = None;
        if roles.contains(&Role::Signclient) {
            let (role, sold) =
                Signclient::start(config, contract.clone(), admission.clone(), clock).await?;
            api = Some(sold);
            router = router.merge(role.router());
        }
        let mut portal = None;
        if roles.contains(&Role::Signportal) {
            let role =
                Signportal::start(config, contract.clone(), admission.clone(), authority, earlier)
                    .await?;
            let role = Arc::new(role);
            router = router.merge(role.clone().router());
            portal = Some(role);
        }
        let pages = Arc::new(Pages::new(config, api.as_ref())?);
        let api_url = api.map(|api| api.origin);
        let routes = router
            .merge(provider::router(config, contract, admission, portal.clone(), api_url))
            .merge(pages.router());
        let site = Self {
            router: Router::new(),
            routes,
            pages: Some(pages),
            portal,
            config: config.clone(),
        };
        Ok(site.merge(Router::new()))
    }

    /// A site that answers 503, once the settings have passed every check that needs no chain.
    pub(crate) fn waiting(config: &Config, now: u64) -> Result<Self, ConfigError> {
        OperatorSecrets::load(config)?;
        config.contract()?;
        config.logo()?;
        for role in roles(config)? {
            match role {
                Role::Signroot => drop(config.key(Key::Authority)?),
                Role::Signserver => drop((config.root_token().id()?, config.key(Key::Root)?)),
                Role::Signclient => {
                    config.key(Key::Server)?;
                    if let Some(order) = config.server_token().order()? {
                        let wrong = |why| ConfigError::new("signclient", why);
                        let server = ParentToken::from_order(&order).map_err(wrong)?;
                        let issuer =
                            config.client_issuer(server).map_err(|why| wrong(why.into()))?;
                        signclient::check_settings(&issuer, now)?;
                    }
                }
                _ => {}
            }
        }
        let routes = Router::new().route("/healthz", get(provider::healthz));
        let site = Self {
            router: Router::new(),
            routes,
            pages: None,
            portal: None,
            config: config.clone(),
        };
        Ok(site.merge(Router::new()))
    }

    pub(crate) fn merge(&self, more: Router) -> Self {
        let (routes, pages) = (self.routes.clone().merge(more), self.pages.clone());
        let no_route = move |request: Request| async move {
            let Some(pages) = pages else { return chain_unavailable().into_response() };
            let problem = ProblemCode::NOT_FOUND.because("there is no such route here");
            pages.not_found(&request).unwrap_or_else(|| problem.into_response())
        };
        let no_method =
            async || ProblemCode::METHOD_NOT_ALLOWED.because("the route takes another method");
        let router = routes.clone().fallback(no_route).method_not_allowed_fallback(no_method);
        let router = prefix::also_under(&self.config.url(), router);
        let router = router
            .layer(from_fn_with_state(request_timeout(self.timeout()), limit_time_and_caching));
        Self { router, routes, ..self.clone() }
    }

    /// The time for each of a request's headers, its body and its work.
    pub(crate) fn timeout(&self) -> Duration {
        self.config.service().timeout()
    }
}

fn roles(config: &Config) -> Result<Vec<Role>, ConfigError> {
    let cause = r#"no role is enabled; list one, such as ["signclient"], or pass --role"#;
    Some(config.service().roles())
        .filter(|it| !it.is_empty())
        .ok_or(ConfigError::new("service.roles", cause))
}

/// The body and the work each have `timeout`. The extra second lets either report its own.
pub(crate) fn request_timeout(timeout: Duration) -> Duration {
    2 * timeout + Duration::from_secs(1)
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
