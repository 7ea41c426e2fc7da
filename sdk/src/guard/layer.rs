//! The guard as a tower layer.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::response::Response;
use http::Request;
use rodit_core::TokenId;
use tower::{Layer, Service};

use super::decision::GuardState;
use super::head::Head;
use super::{ChainSource, GuardBuilder, Problem, api_keys, endpoints};
use crate::Signer;
use crate::web::drain;

/// Admits only the requests that a client of one server token may make. Clones share their
/// sessions and counters. The [module](super) shows it in use.
#[derive(Clone)]
pub struct Guard(pub(super) Arc<GuardState>);

impl Guard {
    /// A guard for the clients of the server token `server_id`, whose key is `key`.
    pub fn builder(
        contract: impl ChainSource,
        server_id: TokenId,
        key: impl Signer + 'static,
    ) -> GuardBuilder {
        GuardBuilder::new(contract, server_id, key)
    }

    /// Guards all of `router`, its fallback included, and adds [`Self::login_router`]. Routes that
    /// are added afterwards are not guarded. Routers that one guard has protected can be merged.
    ///
    /// # Panics
    ///
    /// If `router` has a route that is one of the guard's own. The message gives the remedy.
    #[track_caller]
    pub fn protect<S: Clone + Send + Sync + 'static>(&self, router: Router<S>) -> Router<S> {
        let (own, guarded) = (endpoints::mergeable_router(&self.0), router.layer(self.clone()));
        // axum has no way to ask a router for its routes.
        let Ok(merged) = catch_unwind(AssertUnwindSafe(|| own.merge(guarded))) else {
            panic!(
                "the router has a route that the guard needs. If it is your own POST /api/login, build \
                 the guard with app_has_login(true), and add that route after protect. If another guard \
                 has added it, nest each guard's router under a path of its own"
            );
        };
        merged
    }

    /// The guard's own routes, for use beside `Router::layer` or `Router::route_layer`: `POST
    /// /api/login`, the OAuth login with its documents, and a token's usage. Except for the
    /// first, each gives way to a route of the app at the same path.
    pub fn login_router<S: Clone + Send + Sync + 'static>(&self) -> Router<S> {
        endpoints::router(&self.0)
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard")
            .field("server_id", &self.0.sessions.issuer.id)
            .finish_non_exhaustive()
    }
}

impl<S> Layer<S> for Guard {
    type Service = Guarded<S>;

    fn layer(&self, inner: S) -> Guarded<S> {
        Guarded { guard: self.clone(), inner }
    }
}

/// A service behind a [`Guard`].
#[derive(Clone, Debug)]
pub struct Guarded<S> {
    guard: Guard,
    inner: S,
}

impl<S, B> Service<Request<B>> for Guarded<S>
where
    S: Service<Request<B>, Response = Response> + Clone + Send + 'static,
    S::Future: Send,
    B: Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = GuardedFuture<S::Future>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        // The service that was polled ready goes with the request, and its clone stays.
        let guard = self.guard.clone();
        let clone = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, clone);
        GuardedFuture(Box::pin(async move {
            let mut caller = match guard.0.decide(Head::of_request(&request)).await {
                Ok(caller) => caller,
                Err(problem) => return Ok(refuse(&guard.0, request, problem)),
            };
            if guard.0.takes_api_keys {
                api_keys::withhold(request.headers_mut());
            }
            request.extensions_mut().insert(caller.clone());
            let mut response = inner.call(request).await?;
            guard.settle(&mut caller, Some(response.status()), response.headers_mut()).await;
            if response.body().size_hint().exact().is_none() {
                response = response.map(|body| guard.until_blocked(body, caller));
            }
            Ok(response)
        }))
    }
}

fn refuse<B: 'static>(guard: &GuardState, request: Request<B>, problem: Problem) -> Response {
    let response = guard.refuse(Head::of_request(&request), problem);
    // The layer accepts any type of body, and can read only axum's.
    let (head, mut body) = request.into_parts();
    if let Some(body) = (&mut body as &mut dyn Any).downcast_mut::<Body>()
        && !body.is_end_stream()
    {
        let body = std::mem::take(body);
        tokio::spawn(async move { drain(&head, body).await });
    }
    response
}

/// The response of a [`Guarded`] service.
pub struct GuardedFuture<F: Future>(Pin<Box<dyn Future<Output = F::Output> + Send>>);

impl<F: Future> Unpin for GuardedFuture<F> {}

impl<F: Future> Future for GuardedFuture<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        self.0.as_mut().poll(context)
    }
}
