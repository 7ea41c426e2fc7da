//! NEAR's JSON-RPC over HTTP.

mod blocks;
mod cors;
mod query;
mod sandbox;
mod transactions;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::from_fn;
use axum::routing::{get, post};
use axum::{Json, Router};
use near_jsonrpc_primitives::errors::{RpcError, RpcErrorKind, RpcRequestValidationErrorKind};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use crate::chain::Chain;
use crate::node::Node;
use transactions::Detail;

/// nearcore's default.
const MAX_BODY_BYTES: usize = 10 << 20;

/// JSON text, since building a `Value` first would double the work of each reply.
type Answer = Result<Box<RawValue>, RpcError>;

#[derive(Deserialize)]
struct Request {
    #[serde(default)]
    id: Value,
    method: String,
    #[serde(default)]
    params: Value,
}

#[derive(Serialize)]
struct Response {
    jsonrpc: &'static str,
    id: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<RpcError>,
}

pub(crate) fn router(node: Node) -> Router {
    Router::new()
        .route("/", post(json_rpc))
        .route("/status", get(status))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(from_fn(cors::allow_any_origin))
        .with_state(node)
}

async fn json_rpc(
    State(node): State<Node>,
    headers: HeaderMap,
    body: Bytes,
) -> (StatusCode, Json<Response>) {
    // A browser puts `Origin` on every POST, even one that needs no preflight or is to the page's
    // own origin, and a page cannot remove it.
    let is_from_page = headers.contains_key(header::ORIGIN);
    let (id, answer) = match serde_json::from_slice(&body) {
        Ok(Request { id, method, .. }) if is_from_page && method.starts_with("sandbox_") => {
            let reason =
                format!("{method} is refused to web pages; call it without an Origin header");
            (id, Err(method_not_found(method, reason)))
        }
        Ok(Request { id, method, params }) => {
            (id, ask(&node, move |chain| dispatch(chain, method, params)).await)
        }
        Err(error) => (Value::Null, Err(RpcError::parse_error(error.to_string()))),
    };
    let (status, result, error) = match answer {
        Ok(result) => (StatusCode::OK, Some(result), None),
        Err(error) => (http_status(&error), None, Some(error)),
    };
    (status, Json(Response { jsonrpc: "2.0", id, result, error }))
}

async fn status(
    State(node): State<Node>,
) -> Result<Json<Box<RawValue>>, (StatusCode, Json<RpcError>)> {
    ask(&node, blocks::status).await.map(Json).map_err(|error| (http_status(&error), Json(error)))
}

async fn ask(node: &Node, job: impl FnOnce(&mut Chain) -> Answer + Send + 'static) -> Answer {
    node.run(job)
        .await
        .unwrap_or_else(|error| Err(RpcError::new_internal_error(None, error.to_string())))
}

fn dispatch(chain: &mut Chain, method: String, params: Value) -> Answer {
    match method.as_str() {
        "status" => blocks::status(chain),
        "health" => answer(&()),
        "block" => blocks::block(chain, params),
        "gas_price" => blocks::gas_price(chain, params),
        "EXPERIMENTAL_protocol_config" => blocks::protocol_config(chain, &parse(params)?),
        "query" => query::query(chain, parse(params)?),
        "send_tx" => transactions::send(chain, parse(params)?),
        "broadcast_tx_commit" => transactions::broadcast_commit(chain, parse(params)?),
        "broadcast_tx_async" => transactions::broadcast_async(chain, parse(params)?),
        "tx" => transactions::status(chain, params, Detail::Outcome),
        "EXPERIMENTAL_tx_status" => transactions::status(chain, params, Detail::WithReceipts),
        "sandbox_fast_forward" => sandbox::fast_forward(chain, &parse(params)?),
        "sandbox_patch_state" => sandbox::patch_state(chain, parse(params)?),
        _ => Err(unsupported(method)),
    }
}

fn http_status(error: &RpcError) -> StatusCode {
    match error.error_struct {
        Some(RpcErrorKind::RequestValidationError(RpcRequestValidationErrorKind::ParseError {
            ..
        })) => StatusCode::BAD_REQUEST,
        Some(RpcErrorKind::InternalError(_)) => StatusCode::INTERNAL_SERVER_ERROR,
        // nearcore answers an unknown method with 400, but NEAR's own client then hides the reason.
        _ => StatusCode::OK,
    }
}

fn unsupported(what: impl Into<String>) -> RpcError {
    let what = what.into();
    let reason = format!("{what} is not supported by the local chain");
    method_not_found(what, reason)
}

fn method_not_found(method: String, reason: String) -> RpcError {
    RpcError { data: Some(Box::new(reason.into())), ..RpcError::method_not_found(method) }
}

fn parse<T: DeserializeOwned>(params: Value) -> Result<T, RpcError> {
    serde_json::from_value(params)
        .map_err(|error| RpcError::parse_error(format!("Failed parsing args: {error}")))
}

fn answer(result: &impl Serialize) -> Answer {
    to_raw_value(result).map_err(|error| RpcError::serialization_error(error.to_string()))
}
