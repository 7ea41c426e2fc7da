//! What the gateway asks of the guard, over the guard's tower layer.

use std::convert::Infallible;
use std::net::SocketAddr;

use axum::extract::ConnectInfo;
use axum::response::{IntoResponse, Response};
use http::request::Parts;
use http::{HeaderValue, Request};
use rodit_sdk::guard::{Caller, Guard, Problem};
use tower::{Layer, ServiceExt, service_fn};

pub(crate) async fn admit(
    guard: &Guard,
    head: &Parts,
    peer: SocketAddr,
) -> Result<Caller, Problem> {
    let mut request = Request::from_parts(head.clone(), ());
    request.extensions_mut().insert(ConnectInfo(peer));
    let inner = service_fn(|request: Request<()>| {
        let mut response = Response::default();
        *response.extensions_mut() = request.into_parts().0.extensions;
        std::future::ready(Ok::<_, Infallible>(response))
    });
    let Ok(response) = guard.layer(inner).oneshot(request).await;
    let (mut head, body) = response.into_parts();
    if let Some(caller) = head.extensions.remove() {
        return Ok(caller);
    }
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap_or_default();
    Err(Problem::from_response(&Response::from_parts(head, body)).expect("a refusal is a problem"))
}

pub(crate) fn refusal(problem: Problem) -> Response {
    let mut response = problem.into_response();
    if let Some(scheme) = response.headers_mut().get_mut(http::header::WWW_AUTHENTICATE) {
        *scheme = HeaderValue::from_static("Bearer realm=\"rodit\"");
    }
    response
}
