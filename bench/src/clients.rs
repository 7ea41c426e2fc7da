//! Clients like the guide's example, and their requests as they arrive from a proxy on loopback.

use std::net::SocketAddr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{ConnectInfo, Request};
use rodit_sdk::chain::Contract;
use rodit_sdk::guard::{ChainSource, Guard, GuardBuilder, Proxies};
use rodit_sdk::{ClientBackend, RootConfig, TokenId, TokenMetadata, unix_now};
use rodit_testkit::api::signed;
use rodit_testkit::ledger::{Ledger, numbered};
use rodit_testkit::node::Node;
use rodit_testkit::provider::{Provider, client_request, granting, key, root_request};
use serde_json::{Value, json};
use tower::ServiceExt;

/// As long a name as the guide's.
pub const CONTRACT: &str = "20251001-rodit-org.testnet";
/// What the SDK allows itself on the default public node.
const CALLS_PER_MINUTE: u32 = 180;

/// What the proxy on loopback says of a caller within the guide's `allowed_cidr`.
pub const PROXY_HEADERS: [(&str, &str); 2] =
    [("x-forwarded-for", "203.0.113.7"), ("x-country", "ES")];

/// The guide's root and server with `routes`, each under `grant`.
pub fn provider(routes: &[String], grant: &str) -> Provider {
    let routes = granting(routes.iter().map(|route| (route, grant)));
    let root = root_request().openapijson_url("https://api.public.example/api-docs");
    let config = RootConfig::default().permissioned_routes(routes);
    Provider::new(CONTRACT, root.owner_id(longest_account()), config)
}

fn longest_account() -> String {
    "f".repeat(64)
}

/// A ledger whose clients are the guide's, changed by `edit`.
pub fn ledger(provider: &Provider, edit: impl FnOnce(&mut TokenMetadata)) -> Ledger {
    let backend = ClientBackend::default()
        .webhook_cidr("203.0.113.0/24")
        .allowed_cidr("203.0.113.0/24")
        .subjectuniqueidentifier_url("https://subjects.example/clients/123");
    let request = client_request().owner_id(longest_account()).userselected_dn("example-client");
    let draft = provider.issuer.clone().backend(backend).draft(&request).expect("a valid request");
    let mut client = draft.sign_local(&provider.server_key).expect("the server's key");
    edit(&mut client.metadata);
    Ledger::with_clients(provider, client)
}

/// Clients for which no check is skipped: their country is restricted and their routes have a rate.
/// No benchmark reaches their limits.
pub fn with_every_check(routes: &[String]) -> Ledger {
    ledger(&provider(routes, "+1000000000"), |client| {
        client.max_requests = "1000000000000".to_owned();
        client.not_after = "2999-12-31".to_owned();
        client.allowed_iso3166list = r#"{"allow":["ES","FR"]}"#.to_owned();
    })
}

/// The contract at `node`, with a network of its own, as it would have in a new process.
pub fn contract(node: &Node) -> Contract {
    let network = node.builder().calls_per_minute(CALLS_PER_MINUTE).build();
    Contract::new(network.expect("one endpoint"), CONTRACT)
}

/// The settings of a guard behind the proxy, which reads its tokens from `source`.
pub fn guard_builder(ledger: &Ledger, source: impl ChainSource) -> GuardBuilder {
    Guard::builder(source, ledger.server.id, ledger.server.key.clone())
        .any_origin()
        .proxies(Proxies::new("127.0.0.1/32".parse().expect("a CIDR")))
        .country_header("x-country")
}

/// Such a guard, which reads no token twice while a benchmark runs.
pub async fn guard(ledger: &Ledger) -> Guard {
    let builder = guard_builder(ledger, ledger.clone()).refresh(Duration::from_secs(3600));
    builder.build().await.expect("a live server")
}

/// Logins at one guard.
pub struct Logins {
    server_id: TokenId,
    app: Router,
    /// The one that the guard last asked for.
    challenge: Mutex<String>,
}

impl Logins {
    /// Logins by the clients of `ledger` at `app`.
    pub fn new(ledger: &Ledger, app: &Router) -> Self {
        Self { server_id: ledger.server.id, app: app.clone(), challenge: Mutex::default() }
    }

    /// The JWT of a new client.
    pub async fn next(&self) -> String {
        static CLIENTS: AtomicU64 = AtomicU64::new(1);
        let id = numbered(CLIENTS.fetch_add(1, Ordering::Relaxed));
        self.log_in(id).await.expect("a client logs in")
    }

    /// The JWT for the token `id`.
    ///
    /// # Errors
    ///
    /// The code of the refusal.
    pub async fn log_in(&self, id: TokenId) -> Result<String, String> {
        static NONCES: AtomicU64 = AtomicU64::new(1);
        let key = key(3);
        loop {
            let nonce = format!("{:032}", NONCES.fetch_add(1, Ordering::Relaxed));
            let challenge = self.challenge.lock().expect("no panic").clone();
            let login = json!({
                "contract": CONTRACT, "server_id": self.server_id, "token_id": id, "origin": "",
                "time": unix_now(), "nonce": nonce, "challenge": challenge,
            });
            let request =
                proxied(Request::post("/api/login"), signed(login, &key).to_string().into());
            let reply = reply(&self.app, request).await;
            let text = |name: &str| reply[name].as_str().map(str::to_owned);
            match text("challenge") {
                Some(asked) => *self.challenge.lock().expect("no panic") = asked,
                None => return text("jwt").ok_or_else(|| text("code").expect("a problem")),
            }
        }
    }
}

/// A `GET` with `jwt`, as it arrives from the proxy.
pub fn authorized(path: &str, jwt: &str) -> Request {
    proxied(Request::get(path).header("authorization", format!("Bearer {jwt}")), Body::empty())
}

/// Panics unless `app` refuses a request that differs in any one way from [`authorized`], as it must
/// for a client [`with_every_check`].
pub async fn assert_checks(app: &Router, path: &str, jwt: &str) {
    let with = |name, value: &str| {
        let mut request = authorized(path, jwt);
        request.headers_mut().insert(name, value.parse().expect("a header"));
        request
    };
    let (signed, _) = jwt.rsplit_once('.').expect("a JWT");
    let stranger = key(9).sign_local(signed.as_bytes());
    for (request, code) in [
        (authorized(path, &format!("{signed}.{stranger}")), "INVALID_JWT"),
        (authorized("/admin", jwt), "ROUTE_NOT_GRANTED"),
        (with("x-forwarded-for", "198.51.100.7"), "ADDRESS_NOT_ALLOWED"),
        (with("x-country", "DE"), "COUNTRY_NOT_ALLOWED"),
    ] {
        assert_eq!(reply(app, request).await["code"], code);
    }
}

async fn reply(app: &Router, request: Request) -> Value {
    let Ok(response) = app.clone().oneshot(request).await;
    let body = to_bytes(response.into_body(), 4096).await.expect("a short reply");
    serde_json::from_slice(&body).expect("JSON")
}

fn proxied(request: axum::http::request::Builder, body: Body) -> Request {
    let request = PROXY_HEADERS.iter().fold(request, |it, (name, value)| it.header(*name, *value));
    let proxy = ConnectInfo(SocketAddr::from(([127, 0, 0, 1], 1)));
    request.extension(proxy).body(body).expect("a valid request")
}

/// The two routes of the guide's examples.
pub fn guide_routes() -> Vec<String> {
    vec!["/crud/onemethod".to_owned(), "/crud/anothermethod".to_owned()]
}
