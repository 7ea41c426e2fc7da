//! A provider's contract in memory, which counts its reads. A guard reads it token by token as a
//! [`ChainSource`], with no socket, or follows its log through a [`Node`].

use std::collections::HashMap;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Bytes;
use parking_lot::Mutex;
use rodit_core::{Changes, Checkpoint, TokenBatch};
use rodit_sdk::guard::{ChainSource, Guard, GuardBuilder};
use rodit_sdk::{
    ChainToken, Date, LocalKey, MintOrder, Policy, Profile, ProviderId, RootConfig, Signer, Status,
    TokenChain, TokenId, TokenMetadata, unix_now,
};
use serde_json::from_value;

use crate::node::{Node, Seen};
use crate::provider::{CONTRACT, Provider, client_request, new_id, new_key, root_request, routes};

/// A token, and the key that its holder believes is its key.
#[derive(Clone)]
pub struct Holder {
    pub id: TokenId,
    pub key: LocalKey,
}

/// How a read with no socket goes.
#[derive(Clone, Copy, Default)]
pub enum Health {
    #[default]
    Up,
    Down,
    Slow(Duration),
    Panics,
}

#[derive(Default)]
struct State {
    tokens: Mutex<HashMap<TokenId, ChainToken>>,
    /// The id of each token that has changed, oldest first.
    log: Mutex<Vec<TokenId>>,
    health: Mutex<Health>,
    reads: AtomicUsize,
    now: AtomicU64,
}

#[derive(Clone)]
pub struct Ledger {
    state: Arc<State>,
    contract: String,
    pub root: TokenId,
    pub server: Holder,
    /// The pattern for clients.
    client: ChainToken,
}

/// The id of a client that every ledger has. It takes no memory until it is changed.
pub fn numbered(number: u64) -> TokenId {
    TokenId::from_bytes(u128::from(number).to_be_bytes())
}

impl Ledger {
    /// A root and a server with the routes `/a` and `/b`, at noon.
    #[expect(clippy::new_without_default, reason = "no two are alike")]
    pub fn new() -> Self {
        Self::with_routes("/a /b")
    }

    pub fn with_routes(words: &str) -> Self {
        Self::granting(&routes(words))
    }

    pub fn granting(routes: &str) -> Self {
        let config = RootConfig::default().permissioned_routes(routes);
        Self::of(&Provider::new(CONTRACT, root_request(), config))
    }

    /// Its clients have the server's routes and no limits.
    pub fn of(provider: &Provider) -> Self {
        let client = provider.sign(&client_request().max_requests(0).maxrq_window(0));
        Self::with_clients(provider, client)
    }

    /// Its clients are like `client`, whose signature nobody checks.
    pub fn with_clients(provider: &Provider, client: MintOrder) -> Self {
        let root = ChainToken::minted(provider.root.clone(), Profile::Root).unwrap();
        let server = ChainToken::minted(provider.server.clone(), Profile::Server).unwrap();
        let provider_id: ProviderId = root.metadata.serviceprovider_id.parse().unwrap();
        let ledger = Self {
            state: Arc::default(),
            contract: provider_id.contract,
            root: root.token_id,
            server: Holder { id: server.token_id, key: provider.server_key.clone() },
            client: ChainToken::minted(client, Profile::Client).unwrap(),
        };
        ledger.set_now(Date::from_unix(unix_now()).first_second() + 43_200);
        ledger.state.tokens.lock().extend([root, server].map(|it| (it.token_id, it)));
        ledger
    }

    pub fn client(&self) -> Holder {
        self.client_with(|_| {})
    }

    pub fn client_with(&self, edit: impl FnOnce(&mut TokenMetadata)) -> Holder {
        let (holder, mut token) = (Holder { id: new_id(), key: new_key() }, self.client.clone());
        (token.token_id, token.public_key) = (holder.id, Some(holder.key.public_key()));
        edit(&mut token.metadata);
        self.state.tokens.lock().insert(holder.id, token);
        holder
    }

    /// A client with these [`routes`].
    pub fn client_with_routes(&self, words: &str) -> Holder {
        self.client_with(|it| it.permissioned_routes = routes(words))
    }

    pub fn client_with_quota(&self, requests: u64, seconds: u64) -> Holder {
        self.client_with(|it| {
            (it.max_requests, it.maxrq_window) = (requests.to_string(), seconds.to_string())
        })
    }

    pub fn edit(&self, id: TokenId, edit: impl FnOnce(&mut ChainToken)) {
        let mut tokens = self.state.tokens.lock();
        edit(tokens.entry(id).or_insert_with(|| self.numbered(id).unwrap()));
        self.state.log.lock().push(id);
    }

    pub fn revoke(&self, id: TokenId) {
        self.edit(id, |token| token.revoked = true);
    }

    pub fn rotate(&self, id: TokenId) -> Holder {
        let key = new_key();
        self.edit(id, |token| token.public_key = Some(key.public_key()));
        Holder { id, key }
    }

    pub fn burn(&self, id: TokenId) {
        self.state.tokens.lock().remove(&id);
        self.state.log.lock().push(id);
    }

    pub fn set_health(&self, health: Health) {
        *self.state.health.lock() = health;
    }

    /// The reads since this was last asked.
    pub fn take_reads(&self) -> usize {
        self.state.reads.swap(0, SeqCst)
    }

    pub fn now(&self) -> u64 {
        self.state.now.load(SeqCst)
    }

    pub fn set_now(&self, now: u64) {
        self.state.now.store(now, SeqCst);
    }

    pub fn today(&self) -> Date {
        Date::from_unix(self.now())
    }

    pub fn clock(&self) -> impl Fn() -> u64 + Send + Sync + 'static {
        let state = self.state.clone();
        move || state.now.load(SeqCst)
    }

    /// Moves the calendar alone, for tests with real sockets, which cannot pause tokio's clock.
    pub fn skip(&self, seconds: u64) {
        self.state.now.fetch_add(seconds, SeqCst);
    }

    /// Moves the calendar and tokio's paused clock.
    pub async fn pass(&self, seconds: u64) {
        self.skip(seconds);
        tokio::time::sleep(Duration::from_secs(seconds)).await;
    }

    pub fn guard(&self) -> GuardBuilder {
        Guard::builder(self.clone(), self.server.id, self.server.key.clone())
            .clock(self.clock())
            .any_origin()
    }

    /// A node that answers a guard's views from this ledger. Each call is one read.
    pub async fn node(&self) -> Node {
        let ledger = self.clone();
        let started = Instant::now();
        let view = async move |uri, headers, body: Bytes| {
            let call = Seen { uri, headers, body: serde_json::from_slice(&body).unwrap() };
            ledger.view(&call, started.elapsed().as_secs())
        };
        Node::before(Router::new().fallback(view)).await
    }

    fn view(&self, call: &Seen, height: u64) -> String {
        self.state.reads.fetch_add(1, SeqCst);
        let mut args = call.args();
        let log = self.state.log.lock().clone();
        let at = Checkpoint::new(log.len() as u64, height, unix_now());
        let value = match call.view() {
            "rodit_chain" => {
                serde_json::to_vec(&self.chain(from_value(args["token_id"].take()).unwrap()))
            }
            "rodit_changes" => {
                let since = args["since"].as_u64().map_or(log.len(), |since| since as usize);
                serde_json::to_vec(&Changes::new(at, log[since..].to_vec()))
            }
            "rodit_chains" => {
                let mut batch = TokenBatch::new(at);
                for id in from_value::<Vec<TokenId>>(args["token_ids"].take()).unwrap() {
                    batch.add(id, self.chain(id));
                }
                serde_json::to_vec(&batch)
            }
            other => panic!("a guard has no use for {other}"),
        };
        // A node sends the value as a list of numbers. As a `Value` each would take 32 bytes.
        let bytes = serde_json::to_string(&value.unwrap()).unwrap();
        let id = &call.body["id"];
        format!(
            r#"{{"jsonrpc":"2.0","id":{id},"result":{{"block_height":{height},"result":{bytes}}}}}"#
        )
    }

    fn numbered(&self, id: TokenId) -> Option<ChainToken> {
        u64::try_from(u128::from_be_bytes(id.to_bytes())).ok()?;
        let mut token = self.client.clone();
        token.token_id = id;
        Some(token)
    }

    pub fn chain(&self, id: TokenId) -> Option<TokenChain> {
        let all = self.state.tokens.lock();
        let leaf = all.get(&id).cloned().or_else(|| self.numbered(id));
        let parent = |token: &ChainToken| all.get(&token.terms.parent_id.parse().ok()?).cloned();
        let tokens: Vec<_> = std::iter::successors(leaf, parent).collect();
        let is_orphan = tokens.last()?.profile != Profile::Root;
        let status = tokens.iter().map(|token| match Policy::parse(&token.metadata) {
            _ if token.revoked || is_orphan => Status::Revoked,
            policy => policy.map_or(Status::Active, |policy| policy.status(self.now())),
        });
        Some(TokenChain::new(status.max()?, tokens))
    }
}

impl ChainSource for Ledger {
    fn contract(&self) -> &str {
        &self.contract
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Box<dyn Error + Send + Sync>> {
        self.state.reads.fetch_add(1, SeqCst);
        let chain = self.chain(id);
        let health = *self.state.health.lock();
        match health {
            Health::Up => {}
            Health::Down => return Err("rpc.internal answered 502".into()),
            Health::Slow(time) => tokio::time::sleep(time).await,
            Health::Panics => panic!("a fault in the source"),
        }
        Ok(chain)
    }
}
