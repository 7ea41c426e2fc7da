//! A proxy on loopback that stands before the local chain and misbehaves as it is told.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, Request, Uri};
use axum::response::Response;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use near_primitives::transaction::SignedTransaction;
use rodit_sdk::chain::{Endpoint, Network, NetworkBuilder};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tower::ServiceExt;

use crate::provider::devnet;

#[derive(Clone)]
pub(crate) enum Act {
    Pass,
    /// Answers without asking the chain.
    Reply(u16, String),
    WithHeader(u16, &'static str, String),
    Hang,
    /// Passes the request on, and changes the reply.
    Edit(fn(&mut Value)),
    /// Passes the request on, drops the reply, and does this instead.
    DropReply(Box<Act>),
    /// Has this run first, and then acts.
    After(Arc<dyn Fn() -> futures_util::future::BoxFuture<'static, ()> + Send + Sync>, Box<Act>),
}

impl Act {
    pub(crate) fn result(result: Value) -> Self {
        Self::Reply(200, json!({"jsonrpc": "2.0", "id": "rodit", "result": result}).to_string())
    }

    pub(crate) fn error(status: u16, name: &str, info: Value, data: Value) -> Self {
        let error = json!({"name": "HANDLER_ERROR", "cause": {"name": name, "info": info},
            "code": -32000, "message": "Server error", "data": data});
        Self::Reply(status, json!({"jsonrpc": "2.0", "id": "rodit", "error": error}).to_string())
    }

    /// nearcore's rejection of a transaction.
    pub(crate) fn invalid(why: Value) -> Self {
        let data = json!({"TxExecutionError": {"InvalidTxError": why}});
        Self::error(200, "INVALID_TRANSACTION", json!({}), data)
    }

    pub(crate) fn timeout() -> Self {
        Self::error(408, "TIMEOUT_ERROR", Value::Null, json!("Timeout"))
    }

    pub(crate) fn html(status: u16) -> Self {
        Self::Reply(status, "<html><h1>null</h1></html>".to_owned())
    }

    pub(crate) fn after_forwarding(self) -> Self {
        Self::DropReply(Box::new(self))
    }

    pub(crate) fn after<F>(self, first: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        Self::After(Arc::new(move || Box::pin(first())), Box::new(self))
    }
}

#[derive(Clone)]
pub(crate) struct Seen {
    pub(crate) uri: Uri,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Value,
}

impl Seen {
    pub(crate) fn method(&self) -> &str {
        self.body["method"].as_str().unwrap_or_default()
    }

    /// The arguments of a view.
    pub(crate) fn args(&self) -> Value {
        serde_json::from_slice(&self.decode("args_base64")).unwrap()
    }

    /// The hash of the transaction that is sent.
    pub(crate) fn tx_hash(&self) -> String {
        let tx: SignedTransaction = borsh::from_slice(&self.decode("signed_tx_base64")).unwrap();
        tx.get_hash().to_string()
    }

    fn decode(&self, param: &str) -> Vec<u8> {
        STANDARD.decode(self.body["params"][param].as_str().unwrap()).unwrap()
    }
}

/// Decides from a request, and from how many of its method came before.
type Script = dyn Fn(&Seen, usize) -> Act + Send + Sync;

#[derive(Clone)]
pub(crate) struct Proxy {
    pub(crate) url: String,
    script: Arc<Script>,
    seen: Arc<Mutex<Vec<Seen>>>,
}

impl Proxy {
    pub(crate) async fn start(
        script: impl Fn(&Seen, usize) -> Act + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let proxy = Self { url, script: Arc::new(script), seen: Arc::default() };
        let app = Router::new().fallback(handle).with_state(proxy.clone());
        tokio::spawn(async { axum::serve(listener, app).await });
        proxy
    }

    pub(crate) async fn always(act: Act) -> Self {
        Self::start(move |_, _| act.clone()).await
    }

    /// Does `act` to the first `times` requests of `method`, and passes all else.
    pub(crate) async fn first(times: usize, method: &'static str, act: Act) -> Self {
        Self::start(
            move |seen, before| {
                if seen.method() == method && before < times { act.clone() } else { Act::Pass }
            },
        )
        .await
    }

    pub(crate) fn endpoint(&self) -> Endpoint {
        Endpoint::new(&self.url).unwrap()
    }

    pub(crate) fn builder(&self) -> NetworkBuilder {
        Network::builder().endpoint(self.endpoint())
    }

    pub(crate) fn network(&self) -> Network {
        self.builder().build().unwrap()
    }

    pub(crate) fn without_retries(&self) -> Network {
        self.builder().retries(0).build().unwrap()
    }

    pub(crate) fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    pub(crate) fn count(&self, method: &str) -> usize {
        self.seen().iter().filter(|it| it.method() == method).count()
    }

    /// The bytes of each different transaction that was sent.
    pub(crate) fn sent_bytes(&self) -> Vec<Vec<u8>> {
        let seen = self.seen();
        let sent = seen.iter().filter_map(|it| it.body["params"]["signed_tx_base64"].as_str());
        let mut sent: Vec<_> = sent.map(|text| STANDARD.decode(text).unwrap()).collect();
        sent.dedup();
        sent
    }

    pub(crate) fn sent(&self) -> Vec<SignedTransaction> {
        self.sent_bytes().iter().map(|bytes| borsh::from_slice(bytes).unwrap()).collect()
    }
}

/// A URL on loopback that refuses connections, for as long as the socket is held.
pub(crate) fn closed_port() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    (socket, url)
}

async fn handle(State(proxy): State<Proxy>, uri: Uri, headers: HeaderMap, body: Bytes) -> Response {
    let request = Seen { uri, headers, body: serde_json::from_slice(&body).unwrap_or_default() };
    let mut act = {
        let mut seen = proxy.seen.lock().unwrap();
        let before = seen.iter().filter(|it| it.method() == request.method()).count();
        seen.push(request.clone());
        (proxy.script)(&request, before)
    };
    loop {
        act = match act {
            Act::Pass => return forward(body).await,
            Act::Reply(status, text) => {
                return Response::builder().status(status).body(text.into()).unwrap();
            }
            Act::WithHeader(status, name, value) => {
                let response = Response::builder().status(status).header(name, value);
                return response.body(Body::empty()).unwrap();
            }
            Act::Hang => std::future::pending().await,
            Act::Edit(edit) => {
                let reply = forward(body.clone()).await.into_body();
                let reply = axum::body::to_bytes(reply, usize::MAX).await.unwrap();
                let mut reply = serde_json::from_slice(&reply).unwrap();
                edit(&mut reply);
                Act::Reply(200, reply.to_string())
            }
            Act::DropReply(next) => {
                forward(body.clone()).await;
                *next
            }
            Act::After(first, next) => {
                first().await;
                *next
            }
        }
    }
}

async fn forward(body: Bytes) -> Response {
    let request = Request::post("/").body(Body::from(body)).unwrap();
    devnet().await.router().oneshot(request).await.unwrap()
}
