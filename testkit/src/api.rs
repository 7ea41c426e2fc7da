//! A guarded router, called as `docs/login.md` tells another language to call it.

use std::net::SocketAddr;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::ConnectInfo;
use axum::routing::get;
use rodit_sdk::LocalKey;
use rodit_sdk::guard::{Caller, ChainSource, GuardBuilder, Problem};
use rodit_sdk::login::http::{Request, Response, request::Builder};
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::ledger::{Holder, Ledger};
use crate::provider::new_id;

pub const ORIGIN: &str = "https://api.example";

/// Handlers at `/a` and `/b`, which answer with the caller's address.
pub fn handlers() -> Router {
    let handler = get(async |caller: Caller| caller.address().to_string());
    Router::new().route("/a", handler.clone()).route("/b", handler)
}

/// `login` with its signature.
pub fn signed(mut login: Value, key: &LocalKey) -> Value {
    let names = ["contract", "server_id", "token_id", "origin", "time", "nonce", "challenge"];
    let lines =
        names.map(|name| login[name].as_str().map_or(login[name].to_string(), str::to_owned));
    let message = format!("rodit-login-v1:{}", lines.join("\n"));
    login["signature"] = json!(key.sign_local(message.as_bytes()));
    login
}

pub struct Answer(pub Response<Vec<u8>>);

impl Answer {
    pub fn text(&self) -> &str {
        str::from_utf8(self.0.body()).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap()
    }

    pub fn problem(&self) -> Problem {
        Problem::from_response(&self.0).unwrap_or_else(|| panic!("no problem: {}", self.text()))
    }

    /// `200`, or the status and the code, such as `401 REVOKED`.
    pub fn outcome(&self) -> String {
        let status = self.0.status().as_u16();
        let Some(problem) = Problem::from_response(&self.0) else { return status.to_string() };
        assert_eq!(problem.status(), status);
        format!("{status} {}", problem.code())
    }
}

#[derive(Clone)]
pub struct Api {
    pub ledger: Ledger,
    pub app: Router,
    peer: SocketAddr,
    headers: Vec<(String, String)>,
}

impl Api {
    /// A new ledger, and a guard with the default settings.
    pub async fn start() -> (Ledger, Self) {
        let ledger = Ledger::new();
        (ledger.clone(), Self::new(&ledger).await)
    }

    pub async fn new(ledger: &Ledger) -> Self {
        Self::guarded(ledger, ledger.guard()).await
    }

    pub async fn guarded(ledger: &Ledger, guard: GuardBuilder) -> Self {
        Self::of(ledger, guard.build().await.unwrap().protect(handlers()))
    }

    /// `app` behind a guard with the default settings.
    pub async fn serving(ledger: &Ledger, app: Router) -> Self {
        Self::of(ledger, ledger.guard().build().await.unwrap().protect(app))
    }

    pub fn of(ledger: &Ledger, app: Router) -> Self {
        let peer = ([203, 0, 113, 7], 1).into();
        Self { ledger: ledger.clone(), app, peer, headers: Vec::new() }
    }

    pub fn via(&self, peer: &str) -> Self {
        Self { peer: SocketAddr::new(peer.parse().unwrap(), 1), ..self.clone() }
    }

    pub fn header(&self, name: &str, value: &str) -> Self {
        let mut api = self.clone();
        api.headers.push((name.to_owned(), value.to_owned()));
        api
    }

    pub async fn send(&self, request: Builder, body: impl Into<Body>) -> Answer {
        let request = self.headers.iter().fold(request, |it, (name, value)| it.header(name, value));
        let request = request.extension(ConnectInfo(self.peer)).body(body.into()).unwrap();
        let (head, body) = self.app.clone().oneshot(request).await.unwrap().into_parts();
        Answer(Response::from_parts(head, to_bytes(body, usize::MAX).await.unwrap().into()))
    }

    pub async fn get(&self, jwt: &str, path: &str) -> Answer {
        self.send(Request::get(path).header("authorization", format!("Bearer {jwt}")), ()).await
    }

    pub async fn call(&self, jwt: &str, path: &str) -> String {
        self.get(jwt, path).await.outcome()
    }

    pub async fn post(&self, login: &Value) -> Answer {
        self.send(Request::post("/api/login"), login.to_string()).await
    }

    /// A signed login, after `edit` has changed its members.
    pub fn sign(&self, holder: &Holder, edit: impl FnOnce(&mut Value)) -> Value {
        let mut login = json!({
            "contract": self.ledger.contract(), "server_id": self.ledger.server.id, "token_id": holder.id,
            "origin": ORIGIN, "time": self.ledger.now(), "nonce": new_id(), "challenge": "",
        });
        edit(&mut login);
        signed(login, &holder.key)
    }

    /// Logs in, with the challenge if one is asked for. Returns the last login and its answer.
    pub async fn attempt(&self, holder: &Holder, edit: impl Fn(&mut Value)) -> (Value, Answer) {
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

    pub async fn try_login(&self, holder: &Holder) -> String {
        self.attempt(holder, |_| {}).await.1.outcome()
    }

    pub async fn login(&self, holder: &Holder) -> String {
        let (_, answer) = self.attempt(holder, |_| {}).await;
        answer.json()["jwt"].as_str().unwrap_or_else(|| panic!("{}", answer.text())).to_owned()
    }
}
