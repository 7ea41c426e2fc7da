//! Who answers a request: the gateway, the guard's own routes, or the API.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::extract::ConnectInfo;
use axum::response::IntoResponse;
use http::request::Parts;
use http::{Extensions, Request, Response};
use rodit_config::{Config, ConfigError, ForwardAuth, GatewaySettings};
use rodit_sdk::guard::{Caller, Guard};
use rodit_sdk::web::{Problem, check_no_api_key};
use rodit_sdk::{RouteKey, excerpt};
use tokio::sync::watch;
use tower::ServiceExt;

use crate::access_log::{Charge, Line};
use crate::activity::Activity;
use crate::body::Reply;
use crate::cors::{self, Cors};
use crate::downstream::RequestBody;
use crate::metrics::Metrics;
use crate::notices::Notices;
use crate::proxy::Proxy;
use crate::public::PublicPaths;
use crate::{forward_auth, guard_settings};

pub(crate) enum Mode {
    Proxy(Box<Proxy>),
    ForwardAuth(ForwardAuth),
}

/// The handler for the settings that are in force.
pub(crate) type Current = watch::Receiver<Arc<Handler>>;

/// Everything that the connections share.
pub(crate) struct Handler {
    pub(crate) guard: Guard,
    own_routes: Router,
    pub(crate) mode: Mode,
    public: PublicPaths,
    cors: Cors,
    pub(crate) metrics: Arc<Metrics>,
    /// `None` if webhooks are turned off.
    pub(crate) notices: Option<Arc<Notices>>,
    pub(crate) settings: GatewaySettings,
}

/// The gateway's own settings, checked.
pub(crate) struct Rules {
    mode: Mode,
    public: PublicPaths,
    settings: GatewaySettings,
}

impl Rules {
    /// For a gateway that listens at `address`.
    pub(crate) fn new(config: &Config, address: SocketAddr) -> Result<Self, ConfigError> {
        let settings = config.gateway();
        let public = PublicPaths::new(&settings.public)?;
        let refuse = |cause| Err(ConfigError::new("gateway.upstream", cause));
        let mode = match (&settings.upstream, settings.forward_auth) {
            (Some(url), None) => {
                let proxy = Proxy::new(url, config, &guard_settings::origins(&settings, address))?;
                if proxy.upstream.is_at(address) {
                    return refuse(
                        "it is the gateway's own address; give the gateway another --port",
                    );
                }
                Mode::Proxy(Box::new(proxy))
            }
            (None, Some(proxy)) => Mode::ForwardAuth(proxy),
            (Some(_), Some(_)) => {
                return refuse("with forward_auth the proxy calls the API; remove one of them");
            }
            (None, None) => return refuse("name your API, as in --upstream http://127.0.0.1:3000"),
        };
        Ok(Self { mode, public, settings })
    }
}

/// A request that may go to the API.
pub(crate) struct Admission {
    /// `None` on a public path.
    pub(crate) caller: Option<Caller>,
    pub(crate) address: IpAddr,
}

impl Handler {
    pub(crate) fn new(
        rules: Rules,
        guard: Guard,
        metrics: Arc<Metrics>,
        notices: Option<Arc<Notices>>,
    ) -> Self {
        let Rules { mode, public, settings } = rules;
        for key in &settings.public {
            let path = RouteKey::of(key).path();
            if guard.serves(path) && !gives_way(path) {
                tracing::warn!(
                    "the public route {} is hidden by one of RODiT's; if it is your login, set app_has_login",
                    excerpt(key)
                );
            }
        }
        let (own_routes, cors) = (guard.login_router(), Cors::new(&settings.cors_origins));
        Self { guard, own_routes, mode, public, cors, metrics, notices, settings }
    }

    pub(crate) async fn answer(
        &self,
        request: Request<RequestBody>,
        activity: &Arc<Activity>,
    ) -> Response<Reply> {
        activity.begin_request();
        let mut line = self.settings.access_log.then(|| Line::new(&request, &self.guard, activity));
        let response = self.route(request, activity).await;
        if let Some(line) = &mut line {
            line.set_status(response.status());
        }
        if matches!(response.body(), Reply::Left(_)) {
            activity.end_request();
        }
        response
    }

    /// The rare branches are boxed, since every connection holds a future of this size.
    async fn route(
        &self,
        request: Request<RequestBody>,
        activity: &Arc<Activity>,
    ) -> Response<Reply> {
        let path = request.uri().path();
        if self.guard.serves(path)
            && !(gives_way(path) && self.public.contains(request.method(), path))
        {
            let response = Box::pin(self.answer_own_route(request, activity)).await;
            return response.map(Reply::Left);
        }
        let cors_origin = self.cors.allowed_origin(request.headers());
        let mut response = match &self.mode {
            _ if cors::is_preflight(request.method(), request.headers())
                && !matches!(self.cors, Cors::Upstream) =>
            {
                cors::preflight(request.headers(), cors_origin.is_some()).map(Reply::Left)
            }
            Mode::Proxy(proxy) => proxy.answer(self, request, activity).await,
            Mode::ForwardAuth(proxy) => {
                let check = forward_auth::answer(self, *proxy, request.into_parts().0, activity);
                Box::pin(check).await.map(Reply::Left)
            }
        };
        self.cors.mark(&mut response, cors_origin);
        response
    }

    async fn answer_own_route(
        &self,
        mut request: Request<RequestBody>,
        activity: &Activity,
    ) -> axum::response::Response {
        // Anybody can begin a login and never finish its body.
        activity.seat.set_idle();
        request.body_mut().invite();
        request.extensions_mut().insert(ConnectInfo(activity.peer));
        let response = self.own_routes.clone().oneshot(request).await.into_response();
        self.metrics.count_own_route(response.status());
        response
    }

    /// Asks the guard about a request, unless its path is public. The guard counts what it admits.
    pub(crate) async fn admit(
        &self,
        head: &Parts,
        activity: &Activity,
    ) -> Result<Admission, Problem> {
        if self.public.contains(&head.method, head.uri.path()) {
            return self.admit_anybody(head, activity);
        }
        let caller = self.guard.admit(head, activity.peer).await?;
        self.metrics.admitted.inc();
        if self.settings.access_log {
            let route = caller.route().to_owned();
            activity.set_charge(Charge { token: caller.token_id(), route, cost: caller.cost() });
        }
        Ok(Admission { address: caller.address(), caller: Some(caller) })
    }

    /// Admits a preflight for an API that does its own CORS.
    pub(crate) fn admit_preflight(
        &self,
        head: &Parts,
        activity: &Activity,
    ) -> Result<Admission, Problem> {
        self.guard.check_path(head.uri.path())?;
        self.admit_anybody(head, activity)
    }

    fn admit_anybody(&self, head: &Parts, activity: &Activity) -> Result<Admission, Problem> {
        check_no_api_key(&head.uri)?;
        self.guard.check_open(&head.method, head.uri.path())?;
        let mut extensions = Extensions::new();
        extensions.insert(ConnectInfo(activity.peer));
        let address = self.settings.proxies().caller(&head.headers, &extensions)?;
        self.metrics.public.inc();
        Ok(Admission { caller: None, address })
    }

    pub(crate) fn refuse(&self, head: &Parts, problem: Problem) -> axum::response::Response {
        self.metrics.count_refusal(&problem);
        let mut response = self.guard.refusal(head, problem);
        response.extensions_mut().insert(cors::OwnReply);
        response
    }

    /// Whether a request that was admitted earlier may go on.
    pub(crate) async fn recheck(&self, caller: &Caller) -> Result<(), Problem> {
        self.guard.recheck(caller).await.inspect_err(|problem| {
            tracing::info!(token = %caller.token_id(), code = problem.code(), "open request ended");
            self.metrics.ended_streams.inc();
        })
    }

    /// Notes a request whose count stands, for the webhooks.
    pub(crate) fn observe(&self, caller: &Caller) {
        if let Some(notices) = &self.notices {
            notices.observe(caller);
        }
    }

    pub(crate) fn is_trusted_proxy(&self, activity: &Activity) -> bool {
        let peer = activity.peer.ip().to_canonical();
        self.settings.trusted_proxies.as_ref().is_some_and(|trusted| trusted.contains(peer))
    }
}

/// Whether this one of the guard's documents leaves its path to the API, if that is public. An API may have
/// an OpenID login of its own.
fn gives_way(path: &str) -> bool {
    path.starts_with("/.well-known/openid-")
        || path.starts_with("/.well-known/oauth-protected-resource/")
}
