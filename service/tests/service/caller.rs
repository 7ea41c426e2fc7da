//! Calling a running service as a user would.

use std::net::SocketAddr;

use reqwest::header::HeaderMap;
use reqwest::{Client, Method, RequestBuilder};
use rodit_sdk::MintOrder;
use rodit_service::Service;
use rodit_testkit::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::folder::{ROOT_SECRET, SERVER_SECRET};

pub(crate) struct Running {
    pub(crate) address: SocketAddr,
    client: Client,
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Running {
    pub(crate) async fn start(service: Service) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, (stop, stopped)) = (listener.local_addr().unwrap(), oneshot::channel());
        let task = tokio::spawn(service.serve(listener, async { _ = stopped.await }));
        Self { address, client: http_client(), stop, task }
    }

    /// Asks it to stop. The task ends when it has.
    pub(crate) fn stop(self) -> JoinHandle<()> {
        self.stop.send(()).unwrap();
        self.task
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("http://{}{path}", self.address))
    }

    pub(crate) fn get(&self, path: &str) -> RequestBuilder {
        self.request(Method::GET, path)
    }

    pub(crate) fn post(&self, path: &str, body: &impl Serialize) -> RequestBuilder {
        self.request(Method::POST, path).json(body)
    }

    pub(crate) fn signroot(&self) -> RequestBuilder {
        self.post("/api/signroot", &root()).bearer_auth(ROOT_SECRET)
    }

    pub(crate) fn signserver(&self) -> RequestBuilder {
        self.post("/api/signserver", &server()).bearer_auth(SERVER_SECRET)
    }

    pub(crate) async fn client_order(&self) -> MintOrder {
        self.order(&client()).await
    }

    pub(crate) async fn order(&self, request: &Value) -> MintOrder {
        self.post("/api/signclient", request).reply().await.order()
    }
}

pub(crate) fn client() -> Value {
    json!({"owner_id": "alice.test.near", "max_requests": "100", "maxrq_window": "60"})
}

pub(crate) fn server() -> Value {
    json!({"owner_id": "bob.test.near", "subjectuniqueidentifier_url": "https://bob.example"})
}

pub(crate) fn root() -> Value {
    with(server(), "openapijson_url", "https://bob.example/api-docs")
}

pub(crate) fn with(mut request: Value, name: &str, value: impl Into<Value>) -> Value {
    request[name] = value.into();
    request
}

#[derive(Debug)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Value,
}

pub(crate) trait SendRequest {
    async fn reply(self) -> Reply;

    /// Repeats the request for as long as it gets this status.
    async fn reply_other_than(self, status: u16) -> Reply;
}

impl SendRequest for RequestBuilder {
    async fn reply(self) -> Reply {
        let response = self.send().await.unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Reply { status, headers, body: response.json().await.unwrap_or_default() }
    }

    async fn reply_other_than(self, status: u16) -> Reply {
        let mut reply = None;
        until(async || reply.insert(self.try_clone().unwrap().reply().await).status != status)
            .await;
        reply.unwrap()
    }
}

impl Reply {
    #[track_caller]
    pub(crate) fn ok(self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        self.body
    }

    #[track_caller]
    pub(crate) fn order(self) -> MintOrder {
        serde_json::from_value(self.ok()["order"].take()).unwrap()
    }

    /// Checks that this is a problem document, and returns its detail.
    #[track_caller]
    pub(crate) fn refused(&self, status: u16, code: &str) -> &str {
        assert_eq!((self.status, &self.body["code"]), (status, &json!(code)), "{}", self.body);
        assert_eq!(self.headers["content-type"], "application/problem+json");
        self.body["detail"].as_str().unwrap()
    }

    pub(crate) fn bad_fields(&self) -> Vec<&str> {
        let errors = self.body["errors"].as_array().unwrap();
        errors.iter().filter_map(|error| error["field"].as_str()).collect()
    }
}
