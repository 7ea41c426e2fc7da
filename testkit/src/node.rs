//! A JSON-RPC node on loopback, which notes each call and misbehaves as it is told.

use std::sync::Arc;

use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use axum::extract::State;
use axum::http::{HeaderMap, Request, Uri};
use axum::response::Response;
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use rodit_sdk::chain::{Endpoint, Network, NetworkBuilder};
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::loopback::serve;

type Edit = dyn FnMut(&mut Value) + Send;

#[derive(Clone)]
pub enum Act {
    Pass,
    /// Answers without asking the chain.
    Reply(u16, String),
    WithHeader(u16, &'static str, String),
    Hang,
    /// Passes the request on, and changes the reply.
    Edit(Arc<Mutex<Edit>>),
    /// Passes the request on, drops the reply, and does this instead.
    DropReply(Box<Act>),
    /// Has this run first, and then acts.
    After(Arc<dyn Fn() -> BoxFuture<'static, ()> + Send + Sync>, Box<Act>),
}

impl Act {
    pub fn result(result: Value) -> Self {
        Self::Reply(200, json!({"jsonrpc": "2.0", "id": "rodit", "result": result}).to_string())
    }

    pub fn error(status: u16, name: &str, info: Value, data: Value) -> Self {
        let error = json!({"name": "HANDLER_ERROR", "cause": {"name": name, "info": info},
            "code": -32000, "message": "Server error", "data": data});
        Self::Reply(status, json!({"jsonrpc": "2.0", "id": "rodit", "error": error}).to_string())
    }

    /// nearcore's rejection of a transaction.
    pub fn invalid(why: Value) -> Self {
        let data = json!({"TxExecutionError": {"InvalidTxError": why}});
        Self::error(200, "INVALID_TRANSACTION", json!({}), data)
    }

    pub fn timeout() -> Self {
        Self::error(408, "TIMEOUT_ERROR", Value::Null, json!("Timeout"))
    }

    pub fn html(status: u16) -> Self {
        Self::Reply(status, "<html><h1>null</h1></html>".to_owned())
    }

    pub fn edit(edit: impl FnMut(&mut Value) + Send + 'static) -> Self {
        Self::Edit(Arc::new(Mutex::new(edit)))
    }

    /// Changes the JSON that a view returns, and passes any other reply as it is.
    pub fn edit_view(mut edit: impl FnMut(&mut Value) + Send + 'static) -> Self {
        Self::edit(move |reply| {
            let Some(stored) = reply.pointer_mut("/result/result") else { return };
            let bytes: Vec<u8> = serde_json::from_value(stored.take()).unwrap();
            let mut result = serde_json::from_slice(&bytes).unwrap();
            edit(&mut result);
            *stored = json!(result.to_string().as_bytes());
        })
    }

    pub fn after_forwarding(self) -> Self {
        Self::DropReply(Box::new(self))
    }

    pub fn after<F>(self, first: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        Self::After(Arc::new(move || Box::pin(first())), Box::new(self))
    }
}

#[derive(Clone)]
pub struct Seen {
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: Value,
}

impl Seen {
    pub fn method(&self) -> &str {
        self.body["method"].as_str().unwrap_or_default()
    }

    /// The name of the view that is called, if one is.
    pub fn view(&self) -> &str {
        self.body["params"]["method_name"].as_str().unwrap_or_default()
    }

    /// The arguments of a view.
    pub fn args(&self) -> Value {
        serde_json::from_slice(&self.decode("args_base64").unwrap()).unwrap()
    }

    /// The bytes of the transaction that is sent, if one is.
    pub fn transaction(&self) -> Option<Vec<u8>> {
        self.decode("signed_tx_base64")
    }

    fn decode(&self, param: &str) -> Option<Vec<u8>> {
        self.body["params"][param].as_str().map(|text| BASE64_STANDARD.decode(text).unwrap())
    }
}

type Script = dyn FnMut(&Seen, usize) -> Act + Send;

struct Record {
    script: Box<Script>,
    seen: Vec<Seen>,
}

#[derive(Clone)]
pub struct Node {
    pub url: String,
    record: Arc<Mutex<Record>>,
}

impl Node {
    /// A node that passes each call to `chain`: a local chain's router, or a ledger's.
    pub async fn before(chain: Router) -> Self {
        let record = Record { script: Box::new(|_, _| Act::Pass), seen: Vec::new() };
        let record = Arc::new(Mutex::new(record));
        let app = Router::new().fallback(handle).with_state((record.clone(), chain));
        Self { url: serve(app).await, record }
    }

    /// From now on `script` decides, from a request and from how many of its method were seen before.
    pub fn script(&self, script: impl FnMut(&Seen, usize) -> Act + Send + 'static) {
        self.record.lock().script = Box::new(script);
    }

    /// From now on, does `act` to every request.
    pub fn set(&self, act: Act) {
        self.script(move |_, _| act.clone());
    }

    /// From now on, does `act` to each request of `method`, and passes all else.
    pub fn set_for(&self, method: &'static str, act: Act) {
        self.script(move |seen, _| if seen.method() == method { act.clone() } else { Act::Pass });
    }

    /// From now on, says that it belongs to this network.
    pub fn name_chain(&self, chain_id: &'static str) {
        self.set_for("status", Act::edit(move |it| it["result"]["chain_id"] = chain_id.into()));
    }

    pub fn endpoint(&self) -> Endpoint {
        Endpoint::new(&self.url).unwrap()
    }

    pub fn builder(&self) -> NetworkBuilder {
        Network::builder().endpoint(self.endpoint())
    }

    pub fn network(&self) -> Network {
        self.builder().build().unwrap()
    }

    pub fn without_retries(&self) -> Network {
        self.builder().retries(0).build().unwrap()
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.record.lock().seen.clone()
    }

    /// How many calls it has seen of a JSON-RPC method, or of a view.
    pub fn count(&self, name: &str) -> usize {
        self.record.lock().seen.iter().filter(|it| it.method() == name || it.view() == name).count()
    }

    /// The methods of the calls that it has seen, which it then forgets.
    pub fn calls(&self) -> Vec<String> {
        self.record.lock().seen.drain(..).map(|it| it.method().to_owned()).collect()
    }

    /// How many of [`Self::calls`] sent a transaction.
    pub fn sent(&self) -> usize {
        self.calls().iter().filter(|method| *method == "send_tx").count()
    }

    /// The bytes of each different transaction that it has seen.
    pub fn transactions(&self) -> Vec<Vec<u8>> {
        let mut sent: Vec<_> = self.seen().iter().filter_map(Seen::transaction).collect();
        sent.dedup();
        sent
    }
}

async fn handle(
    State((record, chain)): State<(Arc<Mutex<Record>>, Router)>,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let request = Seen { uri, headers, body: serde_json::from_slice(&body).unwrap_or_default() };
    let mut act = {
        let Record { script, seen } = &mut *record.lock();
        let before = seen.iter().filter(|it| it.method() == request.method()).count();
        seen.push(request.clone());
        script(&request, before)
    };
    let forward =
        || chain.clone().oneshot(Request::post("/").body(Body::from(body.clone())).unwrap());
    loop {
        act = match act {
            Act::Pass => return forward().await.unwrap(),
            Act::Reply(status, text) => {
                return Response::builder().status(status).body(text.into()).unwrap();
            }
            Act::WithHeader(status, name, value) => {
                let response = Response::builder().status(status).header(name, value);
                return response.body(Body::empty()).unwrap();
            }
            Act::Hang => std::future::pending().await,
            Act::Edit(edit) => {
                let (head, reply) = forward().await.unwrap().into_parts();
                let reply = to_bytes(reply, usize::MAX).await.unwrap();
                let mut reply = serde_json::from_slice(&reply).unwrap();
                edit.lock()(&mut reply);
                Act::Reply(head.status.as_u16(), reply.to_string())
            }
            Act::DropReply(next) => {
                forward().await.unwrap();
                *next
            }
            Act::After(first, next) => {
                first().await;
                *next
            }
        }
    }
}
