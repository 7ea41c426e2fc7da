//! A contract in memory, which counts its reads and can be made to fail.

use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rodit_sdk::guard::{ChainSource, Guard, GuardBuilder};
use rodit_sdk::{
    ChainToken, Date, LocalKey, Policy, Profile, Signer, Status, TokenChain, TokenId,
    TokenMetadata, unix_now,
};
use serde_json::json;

use crate::provider::{self, CONTRACT};

/// A token, and the key that its holder believes is its key.
#[derive(Clone)]
pub(crate) struct Holder {
    pub(crate) id: TokenId,
    pub(crate) key: LocalKey,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Node {
    #[default]
    Up,
    Down,
    Slow(Duration),
    Panics,
}

#[derive(Default)]
struct State {
    tokens: Mutex<HashMap<TokenId, ChainToken>>,
    node: Mutex<Node>,
    reads: AtomicUsize,
    now: AtomicU64,
}

#[derive(Clone)]
pub(crate) struct Ledger {
    state: Arc<State>,
    pub(crate) root: TokenId,
    pub(crate) server: Holder,
    /// The pattern for clients.
    client: ChainToken,
}

pub(crate) fn new_key() -> LocalKey {
    LocalKey::generate().unwrap()
}

pub(crate) fn new_id() -> TokenId {
    TokenId::from_bytes(new_key().public_key().as_bytes().as_chunks().0[0])
}

/// `permissioned_routes` from words such as `/a=+60`. A bare path is `+0`.
pub(crate) fn routes(words: &str) -> String {
    let grants = words.split(' ').map(|word| word.split_once('=').unwrap_or((word, "+0")));
    json!({"entities": {"name": "thing", "methods": grants.collect::<HashMap<_, _>>()}}).to_string()
}

impl Ledger {
    /// A root and a server with the routes `/a` and `/b`, at noon.
    pub(crate) fn new() -> Self {
        Self::with_routes("/a /b")
    }

    pub(crate) fn with_routes(words: &str) -> Self {
        let orders = provider::Orders::new(&routes(words));
        let client = orders.client(&new_key(), 0);
        let client = ChainToken::minted(client, Profile::Client).unwrap();
        let root = ChainToken::minted(orders.root, Profile::Root).unwrap();
        let server = ChainToken::minted(orders.server, Profile::Server).unwrap();
        let ledger = Self {
            state: Arc::default(),
            root: root.token_id,
            server: Holder { id: server.token_id, key: orders.server_key },
            client,
        };
        ledger.state.now.store(Date::from_unix(unix_now()).first_second() + 43_200, SeqCst);
        ledger.state.tokens.lock().unwrap().extend([root, server].map(|it| (it.token_id, it)));
        ledger
    }

    /// A client with the server's routes and no limits.
    pub(crate) fn client(&self) -> Holder {
        self.client_with(|_| {})
    }

    pub(crate) fn client_with(&self, edit: impl FnOnce(&mut TokenMetadata)) -> Holder {
        let (holder, mut token) = (Holder { id: new_id(), key: new_key() }, self.client.clone());
        (token.token_id, token.public_key) = (holder.id, Some(holder.key.public_key()));
        edit(&mut token.metadata);
        self.state.tokens.lock().unwrap().insert(holder.id, token);
        holder
    }

    pub(crate) fn client_with_quota(&self, requests: u64, seconds: u64) -> Holder {
        self.client_with(|it| {
            (it.max_requests, it.maxrq_window) = (requests.to_string(), seconds.to_string())
        })
    }

    pub(crate) fn edit(&self, id: TokenId, edit: impl FnOnce(&mut ChainToken)) {
        edit(self.state.tokens.lock().unwrap().get_mut(&id).unwrap());
    }

    pub(crate) fn revoke(&self, id: TokenId) {
        self.edit(id, |token| token.revoked = true);
    }

    pub(crate) fn rotate(&self, id: TokenId) -> Holder {
        let key = new_key();
        self.edit(id, |token| token.public_key = Some(key.public_key()));
        Holder { id, key }
    }

    pub(crate) fn burn(&self, id: TokenId) {
        self.state.tokens.lock().unwrap().remove(&id);
    }

    pub(crate) fn set_node(&self, node: Node) {
        *self.state.node.lock().unwrap() = node;
    }

    /// The reads since this was last asked.
    pub(crate) fn take_reads(&self) -> usize {
        self.state.reads.swap(0, SeqCst)
    }

    pub(crate) fn now(&self) -> u64 {
        self.state.now.load(SeqCst)
    }

    pub(crate) fn set_now(&self, now: u64) {
        self.state.now.store(now, SeqCst);
    }

    pub(crate) fn today(&self) -> Date {
        Date::from_unix(self.now())
    }

    pub(crate) fn clock(&self) -> impl Fn() -> u64 + Send + Sync + 'static {
        let state = self.state.clone();
        move || state.now.load(SeqCst)
    }

    /// Moves the calendar alone, for tests with real sockets, which cannot pause tokio's clock.
    pub(crate) fn skip(&self, seconds: u64) {
        self.state.now.fetch_add(seconds, SeqCst);
    }

    /// Moves the calendar and tokio's paused clock.
    pub(crate) async fn pass(&self, seconds: u64) {
        self.skip(seconds);
        tokio::time::sleep(Duration::from_secs(seconds)).await;
    }

    pub(crate) fn guard(&self) -> GuardBuilder {
        Guard::builder(self.clone(), self.server.id, self.server.key.clone())
            .clock(self.clock())
            .any_origin()
    }

    fn chain(&self, id: TokenId) -> Option<TokenChain> {
        let all = self.state.tokens.lock().unwrap();
        let parent = |token: &&ChainToken| all.get(&token.terms.parent_id.parse().ok()?);
        let tokens: Vec<_> = std::iter::successors(all.get(&id), parent).cloned().collect();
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
        CONTRACT
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Box<dyn Error + Send + Sync>> {
        self.state.reads.fetch_add(1, SeqCst);
        let (chain, node) = (self.chain(id), *self.state.node.lock().unwrap());
        match node {
            Node::Up => {}
            Node::Down => return Err("rpc.internal answered 502".into()),
            Node::Slow(time) => tokio::time::sleep(time).await,
            Node::Panics => panic!("a fault in the source"),
        }
        Ok(chain)
    }
}
