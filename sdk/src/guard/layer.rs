//! The guard as a tower layer.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::Router;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use http::header::WWW_AUTHENTICATE;
use http::{HeaderValue, Request};
use rodit_core::{TokenId, quote};
use tower::{Layer, Service};

use super::decision::GuardState;
use super::routing::full_path;
use super::{Caller, ChainSource, GuardBuilder, Problem, endpoint};
use crate::Signer;
use crate::login::message;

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

    /// Guards all of `router`, its fallback included, and adds `POST /api/login`. Routes that are
    /// added afterwards are not guarded.
    pub fn protect<S: Clone + Send + Sync + 'static>(&self, router: Router<S>) -> Router<S> {
        self.login_router().merge(router.layer(self.clone()))
    }

    /// `POST /api/login` alone, for use beside `Router::layer` or `Router::route_layer`.
    pub fn login_router<S: Clone + Send + Sync + 'static>(&self) -> Router<S> {
        Router::new().route(message::PATH, post(endpoint::log_in).with_state(self.0.clone()))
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
        let guard = &self.guard.0;
        let session = match guard.sessions.presented(request.headers()) {
            Ok(session) => session,
            Err(problem) => return GuardedFuture::refused(refuse(&request, None, problem)),
        };
        let token = Some(session.token_id);
        match guard.decide_at_once(&request, session) {
            Some(Ok(caller)) => {
                let future = self.inner.call(admit(request, caller));
                GuardedFuture { state: State::Admitted { future } }
            }
            Some(Err(problem)) => GuardedFuture::refused(refuse(&request, token, problem)),
            None => {
                // The service that was polled ready goes with the request, and its clone stays.
                let (guard, clone) = (guard.clone(), self.inner.clone());
                let mut inner = std::mem::replace(&mut self.inner, clone);
                let future = Box::pin(async move {
                    match guard.decide(&mut request, session).await {
                        Ok(caller) => inner.call(admit(request, caller)).await,
                        Err(problem) => Ok(refuse(&request, token, problem)),
                    }
                });
                GuardedFuture { state: State::Waiting { future } }
            }
        }
    }
}

fn admit<B>(mut request: Request<B>, caller: Caller) -> Request<B> {
    tracing::debug!(
        token = %caller.token_id(),
        route = caller.route(),
        address = %caller.address(),
        "request admitted"
    );
    request.extensions_mut().insert(caller);
    request
}

fn refuse<B>(request: &Request<B>, token: Option<TokenId>, problem: Problem) -> Response {
    let (token, code) = (token.map(tracing::field::display), problem.code());
    let path = quote(full_path(request));
    if problem.status() == 500 {
        tracing::error!(token, %path, code, detail = problem.detail(), "request refused");
    } else {
        tracing::info!(token, %path, code, detail = problem.detail(), "request refused");
    }
    let mut response = problem.into_response();
    if let Some(scheme) = response.headers_mut().get_mut(WWW_AUTHENTICATE) {
        *scheme = HeaderValue::from_static(message::REALM);
    }
    response
}

pin_project_lite::pin_project! {
    /// The response of a [`Guarded`] service.
    pub struct GuardedFuture<F: Future> {
        #[pin]
        state: State<F>,
    }
}

pin_project_lite::pin_project! {
    /// Only a request that waits for the chain or for Redis pays for a box.
    #[project = Projected]
    enum State<F: Future> {
        Admitted { #[pin] future: F },
        Refused { response: Option<Response> },
        Waiting { future: Pin<Box<dyn Future<Output = F::Output> + Send>> },
    }
}

impl<F: Future> GuardedFuture<F> {
    fn refused(response: Response) -> Self {
        Self { state: State::Refused { response: Some(response) } }
    }
}

impl<F: Future<Output = Result<Response, E>>, E> Future for GuardedFuture<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        match self.project().state.project() {
            Projected::Admitted { future } => future.poll(context),
            Projected::Waiting { future } => future.as_mut().poll(context),
            Projected::Refused { response } => {
                Poll::Ready(Ok(response.take().expect("polled after it was ready")))
            }
        }
    }
}
