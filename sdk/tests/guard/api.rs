//! A guarded router, called as `docs/login.md` tells another language to call it.

use std::net::SocketAddr;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::ConnectInfo;
use axum::routing::get;
use rodit_sdk::guard::{Caller, GuardBuilder, Problem};
use rodit_sdk::login::http::{Request, Response, request::Builder};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tower::ServiceExt;

use crate::ledger::{Holder, Ledger, new_id};
use crate::provider::CONTRACT;

pub(crate) const ORIGIN: &str = "https://api.example";

/// Handlers at `/a` and `/b`, which answer with the caller's address.
pub(crate) fn handlers() -> Router {
    let handler = get(async |caller: Caller| caller.address().to_string());
    Router::new().route("/a", handler.clone()).route("/b", handler)
}

/// Serves `app` on loopback until the test ends, and returns its URL.
pub(crate) async fn serve(app: Router) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let service = app.into_make_service_with_connect_info::<SocketAddr>();
    tokio::spawn(axum::serve(listener, service).into_future());
    url
}

pub(crate) struct Answer(pub(crate) Response<Vec<u8>>);

impl Answer {
    pub(crate) fn text(&self) -> &str {
        str::from_utf8(self.0.body()).unwrap()
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap()
    }

    pub(crate) fn problem(&self) -> Problem {
        Problem::from_response(&self.0).unwrap_or_else(|| panic!("no problem: {}", self.text()))
    }

    /// `200`, or the status and the code, such as `401 REVOKED`.
    pub(crate) fn outcome(&self) -> String {
        let status = self.0.status().as_u16();
        let Some(problem) = Problem::from_response(&self.0) else { return status.to_string() };
        assert_eq!(problem.status(), status);
        format!("{status} {}", problem.code())
    }
}

#[derive(Clone)]
pub(crate) struct Api {
    pub(crate) ledger: Ledger,
    pub(crate) app: Router,
    peer: SocketAddr,
    headers: Vec<(String, String)>,
}

impl Api {
    pub(crate) async fn new(ledger: &Ledger) -> Self {
        Self::guarded(ledger, ledger.guard()).await
    }

    pub(crate) async fn guarded(ledger: &Ledger, guard: GuardBuilder) -> Self {
        Self::of(ledger, guard.build().await.unwrap().protect(handlers()))
    }

    pub(crate) fn of(ledger: &Ledger, app: Router) -> Self {
        Self {
            ledger: ledger.clone(),
            app,
            peer: ([203, 0, 113, 7], 1).into(),
            headers: Vec::new(),
        }
    }

    pub(crate) fn via(&self, peer: &str) -> Self {
        Self { peer: SocketAddr::new(peer.parse().unwrap(), 1), ..self.clone() }
    }

    pub(crate) fn header(&self, name: &str, value: &str) -> Self {
        let mut api = self.clone();
        api.headers.push((name.to_owned(), value.to_owned()));
        api
    }

    pub(crate) async fn send(&self, request: Builder, body: impl Into<Body>) -> Answer {
        let request = self.headers.iter().fold(request, |it, (name, value)| it.header(name, value));
        let request = request.extension(ConnectInfo(self.peer)).body(body.into()).unwrap();
        let (head, body) = self.app.clone().oneshot(request).await.unwrap().into_parts();
        Answer(Response::from_parts(head, to_bytes(body, usize::MAX).await.unwrap().into()))
    }

    pub(crate) async fn get(&self, jwt: &str, path: &str) -> Answer {
        self.send(Request::get(path).header("authorization", format!("Bearer {jwt}")), ()).await
    }

    pub(crate) async fn call(&self, jwt: &str, path: &str) -> String {
        self.get(jwt, path).await.outcome()
    }

    pub(crate) async fn post(&self, login: &Value) -> Answer {
        self.send(Request::post("/api/login"), login.to_string()).await
    }

    /// A signed login, after `edit` has changed its members.
    pub(crate) fn sign(&self, holder: &Holder, edit: impl FnOnce(&mut Value)) -> Value {
        let mut login = json!({
            "contract": CONTRACT, "server_id": self.ledger.server.id, "token_id": holder.id,
            "origin": ORIGIN, "time": self.ledger.now(), "nonce": new_id(), "challenge": "",
        });
        edit(&mut login);
        let names = ["contract", "server_id", "token_id", "origin", "time", "nonce", "challenge"];
        let lines =
            names.map(|name| login[name].as_str().map_or(login[name].to_string(), str::to_owned));
        let message = format!("rodit-login-v1:{}", lines.join("\n"));
        login["signature"] = json!(holder.key.sign_local(message.as_bytes()));
        login
    }

    /// Logs in, with the challenge if one is asked for. Returns the last login and its answer.
    pub(crate) async fn attempt(
        &self,
        holder: &Holder,
        edit: impl Fn(&mut Value),
    ) -> (Value, Answer) {
        let login = self.sign(holder, &edit);
        let answer = self.post(&login).await;
        let Some(challenge) = answer.json().get("challenge").cloned() else {
            return (login, answer);
        };
        let login = self.sign(holder, |login| {
            edit(login);
            login["challenge"] = challenge;
        });
        let answer = self.post(&login).await;
        (login, answer)
    }

    pub(crate) async fn try_login(&self, holder: &Holder) -> String {
        self.attempt(holder, |_| {}).await.1.outcome()
    }

    pub(crate) async fn login(&self, holder: &Holder) -> String {
        let (_, answer) = self.attempt(holder, |_| {}).await;
        answer.json()["jwt"].as_str().unwrap_or_else(|| panic!("{}", answer.text())).to_owned()
    }
}
