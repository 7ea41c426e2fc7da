//! A provider whose every id is a client like the guide's example, so that it holds none in memory.

use std::error::Error;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{ConnectInfo, Request};
use rodit_sdk::guard::{ChainSource, Guard, GuardBuilder, Proxies};
use rodit_sdk::{
    ChainToken, ClientBackend, ClientIssuer, ClientRequest, LocalKey, MintOrder, ParentToken,
    Profile, RootConfig, RootIssuer, RootRequest, ServerIssuer, ServerRequest, Signer, Status,
    TokenChain, TokenId, TokenMetadata, unix_now,
};
use serde_json::{Value, json};
use tower::ServiceExt;

const CONTRACT: &str = "20251001-rodit-org.testnet";
/// The first byte of the ids that no token has.
const MADE_UP: u8 = 0x7f;

/// What the proxy on loopback says of a caller within the guide's `allowed_cidr`.
pub const PROXY_HEADERS: [(&str, &str); 2] =
    [("x-forwarded-for", "203.0.113.7"), ("x-country", "ES")];

/// A root, a server and the pattern of its clients.
#[derive(Clone)]
pub struct Provider {
    /// The key of all three, which makes no difference to the work.
    pub key: LocalKey,
    /// Leaf first.
    tokens: Arc<[ChainToken; 3]>,
    reads: Arc<AtomicU64>,
    revocations: Arc<Mutex<Vec<TokenId>>>,
}

impl Provider {
    /// The guide's client with `routes`, each under `grant`, and then changed by `edit`.
    pub fn new(routes: &[String], grant: &str, edit: impl FnOnce(&mut TokenMetadata)) -> Self {
        let methods: Value = routes.iter().map(|route| (route.clone(), grant)).collect();
        let routes = json!({"entities": {"name": "thing", "methods": methods}}).to_string();
        let key = LocalKey::from_seed(&[7; 32]);
        let mut tokens = issue(&routes, &key).expect("the guide's examples are valid");
        edit(&mut tokens[0].metadata);
        Self { key, tokens: Arc::new(tokens), reads: Arc::default(), revocations: Arc::default() }
    }

    /// A client for which no check is skipped: its country is restricted and its routes have a rate.
    /// No benchmark reaches its limits.
    pub fn with_every_check(routes: &[String]) -> Self {
        Self::new(routes, "+1000000000", |client| {
            client.max_requests = "1000000000000".to_owned();
            client.not_after = "2999-12-31".to_owned();
            client.allowed_iso3166list = r#"{"allow":["ES","FR"]}"#.to_owned();
        })
    }

    /// The orders of its root and its server.
    pub fn parents(&self) -> [MintOrder; 2] {
        [self.tokens[2].order(), self.tokens[1].order()]
    }

    /// How often it has been read as a chain.
    pub fn reads(&self) -> u64 {
        self.reads.load(Ordering::Relaxed)
    }

    pub(crate) fn count_read(&self) {
        self.reads.fetch_add(1, Ordering::Relaxed);
    }

    /// The same tokens, with no revocations and a count of reads of its own.
    pub fn with_own_history(&self) -> Self {
        Self { reads: Arc::default(), revocations: Arc::default(), ..self.clone() }
    }

    /// Revokes a client.
    pub fn revoke(&self, id: TokenId) {
        self.revocations.lock().expect("no panic").push(id);
    }

    pub(crate) fn revocations(&self) -> Vec<TokenId> {
        self.revocations.lock().expect("no panic").clone()
    }

    pub(crate) fn chain(&self, id: TokenId) -> Option<TokenChain> {
        if id.to_bytes()[0] == MADE_UP {
            return None;
        }
        let leaf = self.tokens.iter().position(|token| token.token_id == id).unwrap_or(0);
        let mut tokens = self.tokens[leaf..].to_vec();
        (tokens[0].token_id, tokens[0].revoked) = (id, self.revocations().contains(&id));
        let status = if tokens[0].revoked { Status::Revoked } else { Status::Active };
        Some(TokenChain::new(status, tokens))
    }

    /// The settings of a guard behind a proxy on loopback, which reads its tokens from `source`.
    pub fn guard_builder(&self, source: impl ChainSource) -> GuardBuilder {
        Guard::builder(source, self.tokens[1].token_id, self.key.clone())
            .any_origin()
            .proxies(Proxies::new("127.0.0.1/32".parse().expect("a CIDR")))
            .country_header("x-country")
    }

    /// Such a guard, which reads no token twice while a benchmark runs.
    pub async fn guard(&self) -> Guard {
        let builder = self.guard_builder(self.clone()).refresh(Duration::from_secs(3600));
        builder.build().await.expect("a live server")
    }

    /// The JWTs of new clients, each from a real login at `app`.
    pub fn logins(&self, app: &Router) -> impl AsyncFnMut() -> String {
        static CLIENTS: AtomicU64 = AtomicU64::new(1);
        let logins = Logins::new(self, app);
        async move || {
            let id = client_id(CLIENTS.fetch_add(1, Ordering::Relaxed));
            logins.log_in(id).await.expect("a client logs in")
        }
    }
}

/// The id of a client of every [`Provider`].
pub fn client_id(number: u64) -> TokenId {
    TokenId::from_bytes(u128::from(number).to_be_bytes())
}

/// An id that no [`Provider`] has.
pub fn made_up_id(number: u64) -> TokenId {
    let mut bytes = client_id(number).to_bytes();
    bytes[0] = MADE_UP;
    TokenId::from_bytes(bytes)
}

/// Logins at one guard.
pub struct Logins {
    provider: Provider,
    app: Router,
    /// The one that the guard last asked for.
    challenge: Mutex<String>,
}

impl Logins {
    /// Logins by the clients of `provider` at `app`.
    pub fn new(provider: &Provider, app: &Router) -> Self {
        Self { provider: provider.clone(), app: app.clone(), challenge: Mutex::default() }
    }

    /// The JWT for the token `id`, or the code of the refusal.
    pub async fn log_in(&self, id: TokenId) -> Result<String, String> {
        static NONCES: AtomicU64 = AtomicU64::new(1);
        let server_id = self.provider.tokens[1].token_id;
        loop {
            let nonce = format!("{:032}", NONCES.fetch_add(1, Ordering::Relaxed));
            let (time, challenge) = (unix_now(), self.challenge.lock().expect("no panic").clone());
            let message = format!(
                "rodit-login-v1:{CONTRACT}\n{server_id}\n{id}\n\n{time}\n{nonce}\n{challenge}"
            );
            let login = json!({
                "contract": CONTRACT, "server_id": server_id, "token_id": id, "origin": "",
                "time": time, "nonce": nonce, "challenge": challenge,
                "signature": self.provider.key.sign_local(message.as_bytes()),
            });
            let request = proxied(Request::post("/api/login"), login.to_string().into());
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
/// for a client [`Provider::with_every_check`].
pub async fn assert_checks(app: &Router, path: &str, jwt: &str) {
    let with = |name, value: &str| {
        let mut request = authorized(path, jwt);
        request.headers_mut().insert(name, value.parse().expect("a header"));
        request
    };
    let (signed, _) = jwt.rsplit_once('.').expect("a JWT");
    let stranger = LocalKey::from_seed(&[8; 32]).sign_local(signed.as_bytes());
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

fn issue(routes: &str, key: &LocalKey) -> Result<[ChainToken; 3], Box<dyn Error>> {
    // The longest account id that there is.
    let (owner, public) = ("f".repeat(64), key.public_key());
    let request = RootRequest::new(&owner)
        .public_key(public)
        .openapijson_url("https://api.public.example/api-docs")
        .subjectuniqueidentifier_url("https://root.internal.example/subject");
    let issuer =
        RootIssuer::new(CONTRACT, public).config(RootConfig::default().permissioned_routes(routes));
    let root = issuer.draft(&request)?.sign_local(key)?;

    let request = ServerRequest::new(&owner)
        .public_key(public)
        .permissioned_routes(routes)
        .subjectuniqueidentifier_url("https://server.internal.example/subject");
    let server =
        ServerIssuer::new(ParentToken::from_order(&root)?)?.draft(&request)?.sign_local(key)?;

    let backend = ClientBackend::default()
        .webhook_cidr("203.0.113.0/24")
        .allowed_cidr("203.0.113.0/24")
        .subjectuniqueidentifier_url("https://subjects.example/clients/123");
    let request = ClientRequest::new(&owner)
        .public_key(public)
        .max_requests(100_000)
        .maxrq_window(86_400)
        .userselected_dn("example-client");
    let issuer = ClientIssuer::new(ParentToken::from_order(&server)?)?.backend(backend);
    Ok([
        ChainToken::minted(issuer.draft(&request)?.sign_local(key)?, Profile::Client)?,
        ChainToken::minted(server, Profile::Server)?,
        ChainToken::minted(root, Profile::Root)?,
    ])
}

impl ChainSource for Provider {
    fn contract(&self) -> &str {
        CONTRACT
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Box<dyn Error + Send + Sync>> {
        self.count_read();
        Ok(self.chain(id))
    }
}

/// The two routes of the guide's examples.
pub fn guide_routes() -> Vec<String> {
    vec!["/crud/onemethod".to_owned(), "/crud/anothermethod".to_owned()]
}
