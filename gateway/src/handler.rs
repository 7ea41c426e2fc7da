//! Who answers a request: the gateway, the guard's own routes, or the API.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::ConnectInfo;
use axum::response::IntoResponse;
use http::header::CONNECTION;
use http::request::Parts;
use http::{Extensions, HeaderValue, Request, Response};
use hyper::body::{Body, Incoming};
use rodit_config::{ForwardAuth, GatewaySettings};
use rodit_sdk::guard::{Caller, Guard, Problem};
use tower::ServiceExt;

use crate::activity::Activity;
use crate::body::Reply;
use crate::cors::{self, Cors};
use crate::metrics::Metrics;
use crate::public::PublicPaths;
use crate::upstream::Upstream;
use crate::{forward_auth, interim, proxy};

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
        let has_body = !request.body().is_end_stream();
        activity.begin_request(has_body);
        let cors_origin = self.cors.allowed_origin(request.headers());
        let mut response = if cors::is_preflight(&request) {
            cors::preflight(request.headers(), cors_origin.is_some()).map(Reply::Left)
        } else if request.uri().path() == "/api/login" {
            Box::pin(self.answer_own_route(request, activity)).await.map(Reply::Left)
        } else {
            match &self.mode {
                Mode::Proxy(upstream) => proxy::answer(self, upstream, request, activity).await,
                Mode::ForwardAuth(proxy) => {
                    let head = request.into_parts().0;
                    Box::pin(forward_auth::answer(self, *proxy, head, activity))
                        .await
                        .map(Reply::Left)
                }
            }
        };
        self.cors.mark(response.headers_mut(), cors_origin);
        if matches!(response.body(), Reply::Left(_)) {
            activity.end_request();
            if has_body && !response.status().is_success() {
                // The body may be unread, and then no further request can follow it.
                response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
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
        let caller = interim::admit(&self.guard, head, activity.peer).await?;
        self.metrics.admitted.inc();
        Ok(Admission { address: caller.address(), caller: Some(caller) })
    }

    pub(crate) fn refuse(&self, _head: &Parts, problem: Problem) -> axum::response::Response {
        self.metrics.count_refusal(&problem);
        interim::refusal(problem)
    }

    /// Whether a request that was admitted earlier may go on.
    pub(crate) async fn recheck(&self, caller: &Caller) -> Result<(), Problem> {
        let status = caller.policy().status(rodit_sdk::unix_now());
        status.check_active(caller.token_id()).map_err(|refusal| {
            let problem = Problem::refused(401, refusal);
            tracing::info!(token = %caller.token_id(), code = problem.code(), "open request ended");
            self.metrics.ended_streams.inc();
            problem
        })
    }

    pub(crate) fn is_trusted_proxy(&self, activity: &Activity) -> bool {
        let peer = activity.peer.ip().to_canonical();
        self.settings.trusted_proxies.as_ref().is_some_and(|trusted| trusted.contains(peer))
    }
}
