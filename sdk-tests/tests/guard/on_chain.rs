//! Today's and the released contract on the local chain, with a guard that reads it over loopback.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use futures_util::future::join_all;
use rodit_sdk::chain::{Account, AnySource, Contract, Transfer};
use rodit_sdk::guard::{Guard, SignerWatch};
use rodit_sdk::login::Client;
use rodit_sdk::{CONTRACT_WASM, RenewalRequest, RootConfig, Signer, unix_now};
use rodit_testkit::api::{Api, handlers};
use rodit_testkit::chain::{Deployed, RELEASED_WASM, deployment, user};
use rodit_testkit::ledger::{Holder, Ledger};
use rodit_testkit::loopback::serve;
use rodit_testkit::node::{Act, Node};
use rodit_testkit::provider::{client_request, id, key, new_id, new_key, routes};
use rodit_testkit::wait::until;

/// So long that within a test only the change log can bring a change.
const HOUR: Duration = Duration::from_secs(3600);

/// A guard, with its node, and Alice who buys its tokens.
struct Guarded {
    provider: Deployed,
    alice: Account,
    node: Node,
    /// The contract as the guard reaches it.
    contract: Contract,
    url: String,
    api: Api,
}

impl Guarded {
    async fn start(wasm: &[u8], refresh: Duration) -> Self {
        let config = RootConfig::default().permissioned_routes(routes("/a /b"));
        let provider = Deployed::with(wasm, config).await;
        let node = Node::always(Act::Pass).await;
        let contract = provider.through(node.network());
        let guard =
            Guard::builder(contract.clone(), id(&provider.server), provider.server_key.clone());
        let app = guard.refresh(refresh).any_origin().build().await.unwrap().protect(handlers());
        // Logins take their names and their time from a ledger.
        let api = Api::of(&Ledger::of(&provider), app.clone());
        api.ledger.set_now(unix_now());
        Self { provider, alice: user().await, node, contract, url: serve(app).await, api }
    }

    /// Alice's client, with `requests` that never reset.
    async fn mint(&self, requests: u64) -> Holder {
        let request = client_request().owner_id(self.alice.id()).max_requests(requests);
        let order = self.provider.sign(&request.maxrq_window(0));
        self.provider.contract.mint(&self.alice, &order).await.unwrap();
        Holder { id: id(&order), key: key(3) }
    }

    async fn log_in(&self, Holder { id, key }: Holder) -> String {
        let client = Client::builder(self.provider.contract.clone(), id, key, &self.url);
        client.build().unwrap().session().await.unwrap().jwt().to_owned()
    }

    async fn wait_until_revoked(&self, jwt: &str) {
        until(async || self.api.call(jwt, "/a").await == "401 REVOKED").await;
    }
}

/// With no refresh time each request asks the chain, so each change must show in the next one.
async fn each_change_reaches_a_live_session(wasm: &[u8]) -> Guarded {
    let guarded = Guarded::start(wasm, Duration::ZERO).await;
    let Guarded { provider, alice, .. } = &guarded;
    let Deployed { contract, owner, .. } = provider;
    let call = async |jwt: &str| guarded.api.call(jwt, "/a").await;

    let holder = guarded.mint(1).await;
    let (id, jwt) = (holder.id, guarded.log_in(holder).await);
    assert_eq!(call(&jwt).await, "200");
    assert_eq!(call(&jwt).await, "429 QUOTA_EXCEEDED");

    let token = &contract.chain(id).await.unwrap().unwrap().tokens[0];
    let wider = provider.renew(token, &RenewalRequest::default().max_requests(9));
    contract.renew(alice, &wider).await.unwrap();
    assert_eq!(call(&jwt).await, "200");

    let key = new_key();
    contract.set_key(alice, id, Some(key.public_key())).await.unwrap();
    assert_eq!(call(&jwt).await, "401 SESSION_ENDED");
    let jwt = guarded.log_in(Holder { id, key: key.clone() }).await;
    assert_eq!(call(&jwt).await, "200");

    contract.transfer(alice, &Transfer::new(id, owner.id())).await.unwrap();
    assert_eq!(call(&jwt).await, "401 SESSION_ENDED");
    contract.set_key(owner, id, Some(key.public_key())).await.unwrap();
    assert_eq!(call(&jwt).await, "401 SESSION_ENDED", "the same key under a new holder");
    let jwt = guarded.log_in(Holder { id, key }).await;
    assert_eq!(call(&jwt).await, "200");

    contract.revoke(owner, id).await.unwrap();
    assert_eq!(call(&jwt).await, "401 REVOKED");

    let jwt = guarded.log_in(guarded.mint(9).await).await;
    contract.burn(owner, guarded.api.ledger.server.id).await.unwrap();
    assert_eq!(call(&jwt).await, "401 REVOKED");
    guarded
}

#[tokio::test]
async fn each_change_reaches_a_live_session_through_the_log() {
    let guarded = each_change_reaches_a_live_session(CONTRACT_WASM).await;
    assert_eq!(guarded.node.count("rodit_chain"), 1, "only the start reads a token on its own");
}

#[tokio::test]
async fn each_change_reaches_a_live_session_on_the_released_contract() {
    let guarded = each_change_reaches_a_live_session(RELEASED_WASM).await;
    assert_eq!(guarded.node.count("rodit_chains"), 0);
}

#[tokio::test]
async fn repeated_changes_to_another_token_cause_no_read() {
    let guarded = Guarded::start(CONTRACT_WASM, Duration::ZERO).await;
    let other = guarded.mint(0).await.id;
    let jwt = guarded.log_in(guarded.mint(0).await).await;
    let reads = guarded.node.count("rodit_chains");
    for _ in 0..3 {
        let key = Some(new_key().public_key());
        guarded.provider.contract.set_key(&guarded.alice, other, key).await.unwrap();
        assert_eq!(guarded.api.call(&jwt, "/a").await, "200");
    }
    assert_eq!(guarded.node.count("rodit_chains"), reads);
}

#[tokio::test]
async fn a_signer_hears_of_a_revocation_from_the_polls_of_a_guard_on_its_contract() {
    let guarded = Guarded::start(CONTRACT_WASM, HOUR).await;
    let jwt = guarded.log_in(guarded.mint(0).await).await;
    let provider = &guarded.provider;
    let (id, key) = (id(&provider.server), provider.server_key.public_key());
    let watch = SignerWatch::new(guarded.contract.clone(), id, key, HOUR, Ok);
    assert_eq!(watch.current().await.unwrap().token_id(), id);

    let root = provider.root.token_id.parse().unwrap();
    provider.contract.revoke(&provider.owner, root).await.unwrap();
    guarded.wait_until_revoked(&jwt).await;
    assert_eq!(watch.current().await.unwrap_err().code(), "SIGNER_INACTIVE");
}

#[tokio::test]
async fn a_session_survives_the_contracts_upgrade_and_then_follows_its_log() {
    let guarded = Guarded::start(RELEASED_WASM, HOUR).await;
    let old = guarded.log_in(guarded.mint(0).await).await;
    let provider = &guarded.provider;
    provider.owner.deploy(&deployment(provider.owner.id())).await.unwrap();
    let holder = guarded.mint(0).await;
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(60)).await;
    tokio::time::resume();

    let stranger = Holder { id: new_id(), key: new_key() };
    let reads_in_batches = async || {
        guarded.api.ledger.set_now(unix_now());
        guarded.api.try_login(&stranger).await;
        guarded.node.count("rodit_chains") > 0
    };
    until(reads_in_batches).await;
    assert_eq!(guarded.api.call(&old, "/a").await, "200");
    let (id, jwt) = (holder.id, guarded.log_in(holder).await);
    provider.contract.revoke(&provider.owner, id).await.unwrap();
    guarded.wait_until_revoked(&jwt).await;
}

#[tokio::test]
async fn a_new_client_logs_in_amid_false_logins_from_its_own_address() {
    let guarded = Guarded::start(CONTRACT_WASM, HOUR).await;
    let mut holders = vec![Holder { id: new_id(), key: new_key() }; 150];
    holders.iter_mut().for_each(|holder| holder.id = new_id());
    holders.push(guarded.mint(0).await);
    guarded.api.ledger.set_now(unix_now());

    let mut outcomes = join_all(holders.iter().map(|holder| guarded.api.try_login(holder))).await;
    assert_eq!(outcomes.pop().unwrap(), "200");
    assert_eq!(outcomes, ["401 TOKEN_NOT_FOUND"; 150]);
    assert!(guarded.node.count("rodit_chains") <= 20);
}

#[tokio::test]
async fn a_signer_derives_its_value_again_each_refresh_though_its_token_has_not_changed() {
    let provider = Deployed::start().await;
    let (id, key) = (id(&provider.server), provider.server_key.public_key());
    let runs = AtomicU32::new(0);
    let count = move |_| Ok(runs.fetch_add(1, SeqCst));
    let watch = SignerWatch::new(provider.contract, id, key, Duration::ZERO, count);
    assert_eq!([*watch.current().await.unwrap(), *watch.current().await.unwrap()], [0, 1]);
}

#[tokio::test]
async fn a_guard_follows_the_log_through_a_wrapper_from_the_tokens_that_were_saved() {
    let ledger = Ledger::new();
    let (kept, revoked, node) = (ledger.client(), ledger.client(), ledger.node().await);
    let earlier = Api::new(&ledger).await;
    let jwts = [earlier.login(&kept).await, earlier.login(&revoked).await];
    let contract = Contract::new(node.network(), rodit_testkit::provider::CONTRACT);
    let at = contract.changes(None).await.unwrap().unwrap().at;
    let saved = [kept.id, revoked.id].map(|id| ledger.chain(id).unwrap());
    ledger.revoke(revoked.id);

    let guard =
        Guard::builder(AnySource::new(contract), ledger.server.id, ledger.server.key.clone());
    let api =
        Api::guarded(&ledger, guard.any_origin().clock(ledger.clock()).start_from(at, saved)).await;
    assert_eq!(api.call(&jwts[0], "/a").await, "200");
    assert_eq!((node.count("rodit_chain"), node.count("rodit_chains")), (1, 0));
    assert_eq!(api.call(&jwts[1], "/a").await, "401 REVOKED");
}
