//! A stand-in between the service and the chain, which counts calls and can fail, delay or stall them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use axum::Json;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use rodit_devnet::Devnet;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::{RwLock, watch};

#[derive(Default)]
pub(crate) struct Relay {
    pub(crate) url: String,
    pub(crate) calls: AtomicUsize,
    /// The queries other than for the contract's log of changes, which is polled on a timer.
    pub(crate) reads: AtomicUsize,
    /// The polls of that log that have been answered.
    pub(crate) polls: AtomicUsize,
    pub(crate) is_down: AtomicBool,
    /// The next call gets 429 with no header.
    pub(crate) refuses_once: AtomicBool,
    /// A stalled node repeats its last answer to each kind of query.
    pub(crate) is_stalled: AtomicBool,
    pub(crate) stale_answers: AtomicUsize,
    last_answers: Mutex<HashMap<String, Value>>,
    /// How many transactions have arrived.
    pub(crate) sent: watch::Sender<usize>,
    /// Transactions wait while this is locked for writing.
    pub(crate) transaction_lock: RwLock<()>,
}

impl Relay {
    pub(crate) async fn start(chain: &Devnet) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let relay = Arc::new(Self { url, ..Self::default() });
        let router = chain.router().layer(from_fn_with_state(relay.clone(), forward));
        tokio::spawn(axum::serve(listener, router).into_future());
        relay
    }

    pub(crate) fn transactions(&self) -> usize {
        *self.sent.borrow()
    }

    pub(crate) async fn first_transaction(&self) {
        self.sent.subscribe().wait_for(|sent| *sent > 0).await.unwrap();
    }
}

async fn forward(State(relay): State<Arc<Relay>>, request: Request, next: Next) -> Response {
    relay.calls.fetch_add(1, SeqCst);
    if relay.refuses_once.swap(false, SeqCst) {
        return StatusCode::TOO_MANY_REQUESTS.into_response();
    }
    if relay.is_down.load(SeqCst) {
        return StatusCode::SERVICE_UNAVAILABLE.into_response();
    }
    let (parts, body) = request.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
    let call: Value = serde_json::from_slice(&body).unwrap();
    let params = &call["params"];
    let kind = format!("{} {}", call["method"], params["method_name"]);
    let is_poll = params["method_name"] == "rodit_changes";
    relay.reads.fetch_add(usize::from(call["method"] == "query" && !is_poll), SeqCst);
    let last_answer = relay.last_answers.lock().unwrap().get(&kind).cloned();
    if relay.is_stalled.load(SeqCst) && call["method"] == "query" {
        relay.stale_answers.fetch_add(usize::from(last_answer.is_some()), SeqCst);
        return last_answer.map(Json).ok_or(StatusCode::SERVICE_UNAVAILABLE).into_response();
    }
    if call["method"] == "send_tx" {
        relay.sent.send_modify(|sent| *sent += 1);
        drop(relay.transaction_lock.read().await);
    }
    let (parts, body) = next.run(Request::from_parts(parts, body.into())).await.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
    relay.last_answers.lock().unwrap().insert(kind, serde_json::from_slice(&body).unwrap());
    relay.polls.fetch_add(usize::from(is_poll), SeqCst);
    Response::from_parts(parts, body.into())
}
