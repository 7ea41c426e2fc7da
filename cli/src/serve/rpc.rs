//! The demo chain's JSON-RPC, without the methods that rewrite its state or its clock.

use axum::Router;
use axum::extract::Request;
use axum::http::Method;
use axum::http::header::ACCESS_CONTROL_ALLOW_ORIGIN;
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use rodit_devnet::Devnet;
use rodit_sdk::web::Problem;
use serde::Deserialize;

/// A deploy of the contract fits.
const MAX_BODY_BYTES: usize = 2 << 20;

pub(super) const PATH: &str = "/rpc";

pub(super) fn router(chain: &Devnet) -> Router {
    // As a nested router, it would get the service's 405 in place of its own answer to a preflight.
    Router::new().nest_service(PATH, chain.router().route_layer(from_fn(refuse_sandbox_methods)))
}

async fn refuse_sandbox_methods(request: Request, next: Next) -> Response {
    // Only a POST can call a method. The chain answers the rest, such as a CORS preflight.
    if request.method() != Method::POST {
        return next.run(request).await;
    }
    match check_method(request).await {
        Ok(request) => next.run(request).await,
        Err(problem) => ([(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], problem).into_response(),
    }
}

async fn check_method(request: Request) -> Result<Request, Problem> {
    /// A repeated member is an error here, so the chain cannot read another method than this does.
    #[derive(Deserialize)]
    struct Call {
        method: String,
    }

    let (parts, body) = request.into_parts();
    let body = axum::body::to_bytes(body, MAX_BODY_BYTES).await;
    let body = body.map_err(|_| Problem::new(413, "TOO_LARGE", "the body is larger than 2 MiB"))?;
    let call = serde_json::from_slice::<Call>(&body);
    let call = call.map_err(|_| Problem::new(400, "BAD_REQUEST", "it must be a JSON-RPC call"))?;
    if call.method.starts_with("sandbox_") {
        return Err(Problem::new(403, "UNAUTHORIZED", "the sandbox methods are not served here"));
    }
    Ok(Request::from_parts(parts, body.into()))
}
