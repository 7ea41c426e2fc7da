//! A provider whose contract is a map in memory.

use std::collections::HashMap;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;
use rodit_sdk::guard::ChainSource;
use rodit_sdk::login::Client;
use rodit_sdk::{
    ChainToken, ClientIssuer, ClientRequest, LocalKey, ParentToken, Profile, RootConfig,
    RootIssuer, RootRequest, ServerIssuer, ServerRequest, Signer, Status, TokenChain, TokenId,
};
use serde_json::{Value, json};

const CONTRACT: &str = "rodit.test.near";
pub(crate) const ALICE: &str = "alice.test.near";

#[derive(Clone)]
pub(crate) struct Provider {
    /// The key of every token.
    pub(crate) key: LocalKey,
    pub(crate) server: TokenId,
    tokens: Arc<Mutex<HashMap<TokenId, ChainToken>>>,
    is_down: Arc<AtomicBool>,
}

/// `permissioned_routes` that grants each of `keys` with no rate.
pub(crate) fn routes(keys: &[&str]) -> String {
    let methods: Value = keys.iter().map(|key| (*key, "+0")).collect();
    json!({"entities": {"name": "thing", "methods": methods}}).to_string()
}

impl Provider {
    pub(crate) fn new(keys: &[&str]) -> Self {
        let (key, routes) = (LocalKey::generate().unwrap(), routes(keys));
        let url = "https://provider.example";
        let request = RootRequest::new(CONTRACT).public_key(key.public_key()).openapijson_url(url);
        let draft = RootIssuer::new(CONTRACT, key.public_key())
            .config(RootConfig::default().permissioned_routes(&routes))
            .draft(&request.subjectuniqueidentifier_url(url));
        let root = draft.unwrap().sign_local(&key).unwrap();
        let request = ServerRequest::new(CONTRACT).public_key(key.public_key());
        let draft = ServerIssuer::new(ParentToken::from_order(&root).unwrap())
            .unwrap()
            .draft(&request.permissioned_routes(&routes).subjectuniqueidentifier_url(url));
        let server = draft.unwrap().sign_local(&key).unwrap();
        let tokens = [(root, Profile::Root), (server, Profile::Server)]
            .map(|(order, profile)| ChainToken::minted(order, profile).unwrap());
        let server = tokens[1].token_id;
        let tokens = Arc::new(Mutex::new(tokens.map(|token| (token.token_id, token)).into()));
        Self { key, server, tokens, is_down: Arc::default() }
    }

    /// Alice's client, with all the server's routes and `requests` in an hour.
    pub(crate) fn mint(&self, requests: u64) -> TokenId {
        let server = self.tokens.lock()[&self.server].order();
        let issuer = ClientIssuer::new(ParentToken::from_order(&server).unwrap()).unwrap();
        let request = ClientRequest::new(ALICE).public_key(self.key.public_key());
        let draft = issuer.draft(&request.max_requests(requests).maxrq_window(3600)).unwrap();
        let order = draft.sign_local(&self.key).unwrap();
        let token = ChainToken::minted(order, Profile::Client).unwrap();
        let id = token.token_id;
        self.tokens.lock().insert(id, token);
        id
    }

    pub(crate) fn edit(&self, id: TokenId, edit: impl FnOnce(&mut ChainToken)) {
        edit(self.tokens.lock().get_mut(&id).unwrap());
    }

    pub(crate) fn set_down(&self, is_down: bool) {
        self.is_down.store(is_down, SeqCst);
    }

    /// The `Authorization` header of a session that the SDK's client gets at `url`.
    pub(crate) async fn log_in(&self, id: TokenId, url: &str) -> String {
        let client = Client::builder(self.clone(), id, self.key.clone(), url).build().unwrap();
        format!("Authorization: Bearer {}", client.session().await.unwrap().jwt())
    }

    pub(crate) fn chain(&self, id: TokenId) -> Option<TokenChain> {
        let all = self.tokens.lock();
        let parent = |token: &&ChainToken| all.get(&token.terms.parent_id.parse().ok()?);
        let tokens: Vec<_> = std::iter::successors(Some(all.get(&id)?), parent).cloned().collect();
        let is_revoked = tokens.iter().any(|token| token.revoked);
        Some(TokenChain::new(if is_revoked { Status::Revoked } else { Status::Active }, tokens))
    }
}

impl ChainSource for Provider {
    fn contract(&self) -> &str {
        CONTRACT
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Box<dyn Error + Send + Sync>> {
        if self.is_down.load(SeqCst) { Err("the node is down".into()) } else { Ok(self.chain(id)) }
    }
}
