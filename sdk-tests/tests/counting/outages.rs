//! A guard whose store keeps its tokens, through an outage of the node and a restart.

use std::time::Duration;

use rodit_sdk::chain::Contract;
use rodit_sdk::guard::{Guard, GuardBuilder};
use rodit_testkit::prelude::*;

const OUTAGE: &str = "503 CHAIN_UNAVAILABLE";
const HOUR: Duration = Duration::from_secs(3600);

/// Each call is a new process, with a network of its own.
async fn start(
    ledger: &Ledger,
    node: &Node,
    store: &impl Fn(GuardBuilder) -> GuardBuilder,
    grace: Duration,
) -> (Guard, Api) {
    let contract = Contract::new(node.without_retries(), CONTRACT);
    let guard = Guard::builder(contract, ledger.server.id, ledger.server.key.clone());
    let guard = guard.any_origin().clock(ledger.clock()).refresh(Duration::from_secs(1));
    let guard = store(guard.outage_grace(grace).start_during_outage(true)).build().await.unwrap();
    let api = Api::of(ledger, guard.protect(handlers()));
    (guard, api)
}

pub(crate) async fn known_tokens_outlast_an_outage_and_a_restart(
    store: impl Fn(GuardBuilder) -> GuardBuilder,
) {
    let ledger = Ledger::new();
    let node = ledger.node().await;
    let [kept, revoked_before, revoked_during, unknown] = [(); 4].map(|()| ledger.client());

    node.set(Act::html(502));
    let (guard, api) = start(&ledger, &node, &store, HOUR).await;
    assert_eq!(api.try_login(&kept).await, OUTAGE, "with nothing saved, it starts all the same");
    node.set(Act::Pass);
    until(async || api.try_login(&kept).await == "200").await;
    let jwts = [api.login(&revoked_before).await, api.login(&revoked_during).await];
    ledger.revoke(revoked_before.id);
    until(async || api.call(&jwts[0], "/a").await == "401 REVOKED").await;
    guard.close().await.unwrap();
    drop((guard, api));

    for fault in [Act::html(502), Act::Hang] {
        node.set(fault);
        let (guard, api) = start(&ledger, &node, &store, HOUR).await;
        assert_eq!(api.call(&api.login(&kept).await, "/a").await, "200");
        assert_eq!(api.call(&jwts[1], "/a").await, "200");
        assert_eq!(api.call(&jwts[0], "/a").await, OUTAGE);
        guard.close().await.unwrap();
    }

    // More than these two seconds have passed since the chain last answered, though none in this process.
    node.set(Act::html(502));
    let (guard, api) = start(&ledger, &node, &store, Duration::from_secs(2)).await;
    assert_eq!(api.try_login(&kept).await, OUTAGE);
    guard.close().await.unwrap();
    drop((guard, api));

    let (guard, api) = start(&ledger, &node, &store, HOUR).await;
    assert_eq!(api.try_login(&unknown).await, OUTAGE);
    ledger.revoke(revoked_during.id);
    node.set(Act::Pass);
    until(async || api.call(&jwts[1], "/a").await == "401 REVOKED").await;
    guard.close().await.unwrap();
    drop((guard, api));

    let node = ledger.node().await;
    let (_guard, api) = start(&ledger, &node, &store, HOUR).await;
    assert_eq!(api.call(&api.login(&kept).await, "/a").await, "200");
    assert_eq!(node.count("rodit_chains"), 0, "a token that has not changed is not read again");
}
