//! Who answers a request: the gateway, the guard's own routes, or the API.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::ConnectInfo;
use axum::response::IntoResponse;
use http::request::Parts;
use http::{Extensions, Request, Response};
use hyper::body::{Body, Incoming};
use rodit_config::{ForwardAuth, GatewaySettings};
use rodit_sdk::guard::{Caller, Guard};
use rodit_sdk::web::Problem;
use tower::ServiceExt;

use crate::activity::Activity;
use crate::body::Reply;
use crate::cors::{self, Cors};
use crate::metrics::Metrics;
use crate::notices::Notices;
use crate::public::PublicPaths;
use crate::upstream::Upstream;
use crate::{forward_auth, proxy};

pub(crate) enum Mode {
    Proxy(Arc<Upstream>),
    ForwardAuth(ForwardAuth),
}

/// Everything that the connections share.
pub(crate) struct Handler {
    pub(crate) guard: Guard,
    pub(crate) own_routes: Router,
    pub(crate) mode: Mode,
    pub(crate) public: PublicPaths,
    pub(crate) cors: Cors,
    pub(crate) metrics: Metrics,
    /// `None` if webhooks are turned off.
    pub(crate) notices: Option<Arc<Notices>>,
    pub(crate) settings: GatewaySettings,
}

/// A request that may go to the API.
pub(crate) struct Admission {
    /// `None` on a public path.
    pub(crate) caller: Option<Caller>,
    pub(crate) address: IpAddr,
}

impl Handler {
    /// The rare branches are boxed, since every connection holds a future of this size.
    pub(crate) async fn answer(
        &self,
        request: Request<Incoming>,
        activity: &Arc<Activity>,
    ) -> Response<Reply> {
        activity.begin_request(!request.body().is_end_stream());
        if self.guard.serves(request.uri().path()) {
            let response = Box::pin(self.answer_own_route(request, activity)).await;
            activity.end_request();
            return response.map(Reply::Left);
        }
        let cors_origin = self.cors.allowed_origin(request.headers());
        let mut response = match &self.mode {
            _ if cors::is_preflight(&request) => {
                cors::preflight(request.headers(), cors_origin.is_some()).map(Reply::Left)
            }
            Mode::Proxy(upstream) => proxy::answer(self, upstream, request, activity).await,
            Mode::ForwardAuth(proxy) => {
                let check = forward_auth::answer(self, *proxy, request.into_parts().0, activity);
                Box::pin(check).await.map(Reply::Left)
            }
        };
        self.cors.mark(response.headers_mut(), cors_origin);
        if matches!(response.body(), Reply::Left(_)) {
            activity.end_request();
        }
        response
    }

    async fn answer_own_route(
        &self,
        mut request: Request<Incoming>,
        activity: &Activity,
    ) -> axum::response::Response {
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
            let mut extensions = Extensions::new();
            extensions.insert(ConnectInfo(activity.peer));
            let address = self.settings.proxies().caller(&head.headers, &extensions)?;
            self.metrics.public.inc();
            return Ok(Admission { caller: None, address });
        }
        let caller = self.guard.admit(head, activity.peer).await?;
        self.metrics.admitted.inc();
        Ok(Admission { address: caller.address(), caller: Some(caller) })
    }

    pub(crate) fn refuse(&self, head: &Parts, problem: Problem) -> axum::response::Response {
        self.metrics.count_refusal(&problem);
        self.guard.refusal(head, problem)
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
