//! Today's and the released contract on the local chain, with a guard that reads it over loopback.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::middleware::map_request;
use futures_util::future::join_all;
use rodit_sdk::chain::{Contract, Network, Transfer};
use rodit_sdk::guard::{Guard, SignerWatch};
use rodit_sdk::login::Client;
use rodit_sdk::{CONTRACT_WASM, RenewalRequest, Signer, unix_now};
use serde_json::Value;

use crate::api::{Api, handlers, serve};
use crate::ledger::{Holder, Ledger, new_id, new_key};
use crate::provider::{CONTRACT, Provider};

const RELEASED_WASM: &[u8] = include_bytes!("../../../sandbox-tests/releases/6e5ff12.wasm");
/// So long that within a test only the change log can bring a change.
const HOUR: Duration = Duration::from_secs(3600);

/// A guard, with the views that it has called.
struct Guarded {
    contract: Contract,
    views: Arc<Mutex<Vec<String>>>,
    url: String,
    api: Api,
}

impl Guarded {
    async fn start(provider: &Provider, refresh: Duration) -> Self {
        let views = Arc::<Mutex<Vec<String>>>::default();
        let seen = views.clone();
        let record = map_request(move |request: Request| {
            let seen = seen.clone();
            async move {
                let (head, body) = request.into_parts();
                let body = to_bytes(body, usize::MAX).await.unwrap();
                let call: Value = serde_json::from_slice(&body).unwrap();
                seen.lock().unwrap().extend(call["params"]["method_name"].as_str().map(Into::into));
                Request::from_parts(head, Body::from(body))
            }
        });
        let node = serve(provider.net.router().layer(record)).await;
        let contract = Contract::new(Network::new(&node).unwrap(), CONTRACT);
        let key = provider.orders.server_key.clone();
        let guard = Guard::builder(contract.clone(), provider.server_id, key).refresh(refresh);
        let app = guard.any_origin().build().await.unwrap().protect(handlers());
        let mut ledger = Ledger::new();
        ledger.server.id = provider.server_id;
        ledger.set_now(unix_now());
        Self { contract, views, url: serve(app.clone()).await, api: Api::of(&ledger, app) }
    }

    async fn log_in(&self, provider: &Provider, Holder { id, key }: Holder) -> String {
        let client = Client::builder(provider.contract.clone(), id, key, &self.url);
        client.build().unwrap().session().await.unwrap().jwt().to_owned()
    }

    fn calls_of(&self, view: &str) -> usize {
        self.views.lock().unwrap().iter().filter(|called| *called == view).count()
    }
}

/// Waits until `outcome` gives `expected`, for far longer than a poll takes.
async fn eventually(expected: &str, outcome: impl AsyncFn() -> String) {
    for _ in 0..600 {
        if outcome().await == expected {
            return;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    assert_eq!(outcome().await, expected);
}

/// With no refresh time each request asks the chain, so each change must show in the next one.
async fn each_change_reaches_a_live_session(wasm: &[u8]) -> Guarded {
    let provider = Provider::deploy_wasm(wasm, "/a /b").await;
    let Provider { contract, orders, operator, alice, .. } = &provider;
    let guarded = Guarded::start(&provider, Duration::ZERO).await;
    let call = async |jwt: &str| guarded.api.call(jwt, "/a").await;

    let holder = provider.mint_client(1).await;
    let (id, jwt) = (holder.id, guarded.log_in(&provider, holder).await);
    assert_eq!(call(&jwt).await, "200");
    assert_eq!(call(&jwt).await, "429 QUOTA_EXCEEDED");

    let token = &contract.chain(id).await.unwrap().unwrap().tokens[0];
    let wider =
        orders.issuer().renew_at(token, &RenewalRequest::default().max_requests(9), unix_now());
    contract.renew(alice, &wider.unwrap().sign_local(&orders.server_key).unwrap()).await.unwrap();
    assert_eq!(call(&jwt).await, "200");

    let key = new_key();
    contract.set_key(alice, id, Some(key.public_key())).await.unwrap();
    assert_eq!(call(&jwt).await, "401 SESSION_ENDED");
    let jwt = guarded.log_in(&provider, Holder { id, key: key.clone() }).await;
    assert_eq!(call(&jwt).await, "200");

    contract.transfer(alice, &Transfer::new(id, CONTRACT)).await.unwrap();
    assert_eq!(call(&jwt).await, "401 SESSION_ENDED");
    contract.set_key(operator, id, Some(key.public_key())).await.unwrap();
    assert_eq!(call(&jwt).await, "401 SESSION_ENDED", "the same key under a new holder");
    let jwt = guarded.log_in(&provider, Holder { id, key }).await;
    assert_eq!(call(&jwt).await, "200");

    contract.revoke(operator, id).await.unwrap();
    assert_eq!(call(&jwt).await, "401 REVOKED");

    let jwt = guarded.log_in(&provider, provider.mint_client(9).await).await;
    contract.burn(operator, provider.server_id).await.unwrap();
    assert_eq!(call(&jwt).await, "401 REVOKED");
    guarded
}

#[tokio::test]
async fn each_change_reaches_a_live_session_through_the_log() {
    let guarded = each_change_reaches_a_live_session(CONTRACT_WASM).await;
    assert_eq!(guarded.calls_of("rodit_chain"), 1, "only the start reads a token on its own");
}

#[tokio::test]
async fn each_change_reaches_a_live_session_on_the_released_contract() {
    let guarded = each_change_reaches_a_live_session(RELEASED_WASM).await;
    assert_eq!(guarded.calls_of("rodit_chains"), 0);
}

#[tokio::test]
async fn repeated_changes_to_another_token_cause_no_read() {
    let provider = Provider::deploy("/a").await;
    let guarded = Guarded::start(&provider, Duration::ZERO).await;
    let other = provider.mint_client(0).await.id;
    let jwt = guarded.log_in(&provider, provider.mint_client(0).await).await;
    let reads = guarded.calls_of("rodit_chains");
    for _ in 0..3 {
        let key = Some(new_key().public_key());
        provider.contract.set_key(&provider.alice, other, key).await.unwrap();
        assert_eq!(guarded.api.call(&jwt, "/a").await, "200");
    }
    assert_eq!(guarded.calls_of("rodit_chains"), reads);
}

#[tokio::test]
async fn a_signer_hears_of_a_revocation_from_the_polls_of_a_guard_on_its_contract() {
    let provider = Provider::deploy("/a").await;
    let guarded = Guarded::start(&provider, HOUR).await;
    let jwt = guarded.log_in(&provider, provider.mint_client(0).await).await;
    let (id, key) = (provider.server_id, provider.orders.server_key.public_key());
    let watch = SignerWatch::new(guarded.contract.clone(), id, key, HOUR, Ok);
    assert_eq!(watch.current().await.unwrap().token_id(), id);

    let root = provider.orders.root.token_id.parse().unwrap();
    provider.contract.revoke(&provider.operator, root).await.unwrap();
    eventually("401 REVOKED", async || guarded.api.call(&jwt, "/a").await).await;
    assert_eq!(watch.current().await.unwrap_err().code(), "SIGNER_INACTIVE");
}

#[tokio::test]
async fn a_session_survives_the_contracts_upgrade_and_then_follows_its_log() {
    let provider = Provider::deploy_wasm(RELEASED_WASM, "/a").await;
    let guarded = Guarded::start(&provider, HOUR).await;
    let old = guarded.log_in(&provider, provider.mint_client(0).await).await;
    provider.operator.deploy(&provider.orders.deployment(CONTRACT_WASM)).await.unwrap();
    let holder = provider.mint_client(0).await;
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(60)).await;
    tokio::time::resume();

    let stranger = Holder { id: new_id(), key: new_key() };
    let reads_in_batches = async || {
        guarded.api.ledger.set_now(unix_now());
        guarded.api.try_login(&stranger).await;
        (guarded.calls_of("rodit_chains") > 0).to_string()
    };
    eventually("true", reads_in_batches).await;
    assert_eq!(guarded.api.call(&old, "/a").await, "200");
    let (id, jwt) = (holder.id, guarded.log_in(&provider, holder).await);
    provider.contract.revoke(&provider.operator, id).await.unwrap();
    eventually("401 REVOKED", async || guarded.api.call(&jwt, "/a").await).await;
}

#[tokio::test]
async fn a_new_client_logs_in_amid_false_logins_from_its_own_address() {
    let provider = Provider::deploy("/a").await;
    let guarded = Guarded::start(&provider, HOUR).await;
    let mut holders = vec![Holder { id: new_id(), key: new_key() }; 150];
    holders.iter_mut().for_each(|holder| holder.id = new_id());
    holders.push(provider.mint_client(0).await);
    guarded.api.ledger.set_now(unix_now());

    let mut outcomes = join_all(holders.iter().map(|holder| guarded.api.try_login(holder))).await;
    assert_eq!(outcomes.pop().unwrap(), "200");
    assert_eq!(outcomes, ["401 TOKEN_NOT_FOUND"; 150]);
    assert!(guarded.calls_of("rodit_chains") <= 20);
}

#[tokio::test]
async fn a_signer_derives_its_value_again_each_refresh_though_its_token_has_not_changed() {
    let provider = Provider::deploy("/a").await;
    let (id, key) = (provider.server_id, provider.orders.server_key.public_key());
    let runs = AtomicU32::new(0);
    let count = move |_| Ok(runs.fetch_add(1, SeqCst));
    let watch = SignerWatch::new(provider.contract, id, key, Duration::ZERO, count);
    assert_eq!([*watch.current().await.unwrap(), *watch.current().await.unwrap()], [0, 1]);
}
