//! Signportal, and the money that it may spend.

use std::sync::Arc;

use rodit_sdk::{Amount, ClientRequest, MintOrder, RenewalRequest};
use rodit_testkit::prelude::*;
use tokio::sync::{OwnedRwLockWriteGuard, RwLock};
use tokio::task::JoinSet;

use crate::caller::{Reply, Running, SendRequest, client, server, with};
use crate::folder::{Folder, SERVER_SECRET, serving};

const PORTAL: &str = "/api/signportal";
const LARGE_BUDGET: &str = "budget = '5 NEAR'";
/// One mint's storage with the gas that is reserved for it, and not a second's.
const ONE_MINT: &str = "budget = '0.05 NEAR'";

async fn submit(service: &Running, order: &MintOrder) -> Reply {
    service.post(PORTAL, order).reply().await
}

async fn is_minted(provider: &Folder, order: &MintOrder) -> bool {
    provider.contract.chain(id(order)).await.unwrap().is_some()
}

/// Two orders that do not share a lock, as they would if their ids ended in the same byte.
async fn two_orders(service: &Running) -> (MintOrder, MintOrder) {
    loop {
        let (first, second) = (service.client_order().await, service.client_order().await);
        if id(&first).to_bytes()[15] != id(&second).to_bytes()[15] {
            return (first, second);
        }
    }
}

/// Transactions wait at the node until the result is dropped.
async fn hold_transactions(node: &Node) -> OwnedRwLockWriteGuard<()> {
    let lock = Arc::new(RwLock::new(()));
    let held = lock.clone().write_owned().await;
    let wait = move || {
        let lock = lock.clone();
        async move { drop(lock.read().await) }
    };
    node.set_for("send_tx", Act::Pass.after(wait));
    held
}

#[tokio::test]
async fn it_mints_each_profile_once_however_often_it_is_asked() {
    let (provider, service) = serving(LARGE_BUDGET).await;
    let root = service.signroot().reply().await.order();
    let server = service.signserver().reply().await.order();
    for order in [root, server, service.client_order().await] {
        let tries: JoinSet<_> = (0..4).map(|_| service.post(PORTAL, &order).reply()).collect();
        let replies = tries.join_all().await.into_iter().map(Reply::ok);
        assert_eq!(replies.filter(|reply| reply["transaction"].is_string()).count(), 1);
        assert!(is_minted(&provider, &order).await);
    }
    assert_eq!(provider.node.count("send_tx"), 3);
}

#[tokio::test]
async fn it_finishes_a_mint_when_the_node_asks_for_a_pause() {
    let (provider, service) = serving(LARGE_BUDGET).await;
    let order = service.client_order().await;
    let mut refusal = Some(Act::html(429));
    provider.node.script(move |_, _| refusal.take().unwrap_or(Act::Pass));
    submit(&service, &order).await.ok();
    assert!(is_minted(&provider, &order).await);
}

#[tokio::test]
async fn it_offers_no_mint_by_default_nor_with_too_little_for_one() {
    let provider = Folder::new().await;
    for settings in ["", "budget = '0.035 NEAR'"] {
        let service = provider.serve_all(settings).await;
        let reply = submit(&service, &service.client_order().await).await;
        assert_says(reply.refused(402, "BUDGET_EXHAUSTED"), "no budget left");
        assert!(!reply.headers.contains_key("retry-after"));
        assert_eq!(service.get("/api/provider").reply().await.ok()["portal_mints"], false);
    }
    assert_eq!(provider.node.count("send_tx"), 0);
}

#[tokio::test]
async fn it_never_pays_a_fee() {
    let fees = "[fees]\naccount = 'treasury.test.near'\nnever_expires = '1 yoctoNEAR'";
    let (provider, service) = serving(&format!("{LARGE_BUDGET}\n{fees}")).await;
    submit(&service, &service.client_order().await).await.refused(402, "FEE_NOT_PAID");
    assert_eq!(provider.node.count("send_tx"), 0);
}

#[tokio::test]
async fn it_spends_nothing_on_an_order_that_this_provider_did_not_sign() {
    let (provider, rival) = (Folder::new().await, Folder::new().await);
    let service =
        provider.serve(&format!("roles = ['signclient', 'signportal']\n{LARGE_BUDGET}")).await;
    let request = ClientRequest::new("alice.test.near").max_requests(0);
    for order in [&rival.sign(&request), &provider.forge(&request), &rival.root] {
        submit(&service, order).await.refused(403, "FOREIGN_ORDER");
    }
    let mut altered = service.client_order().await;
    altered.terms.owner_id = "mallory.test.near".to_owned();
    submit(&service, &altered).await.refused(422, "BAD_SIGNATURE");
    assert_eq!(provider.node.count("send_tx"), 0);
}

#[tokio::test]
async fn it_submits_a_free_renewal_once_and_never_mints_a_burned_token_again() {
    let (provider, service) = serving(LARGE_BUDGET).await;
    let order = service.order(&with(client(), "owner_id", provider.owner.id())).await;
    provider.contract.mint(&provider.owner, &order).await.unwrap();
    let token = provider.token(id(&order)).await;
    let renewal = provider.renew(&token, &RenewalRequest::default().max_requests(200));
    assert!(submit(&service, &renewal).await.ok()["transaction"].is_string());
    assert_eq!(provider.token(id(&order)).await.metadata.max_requests, "200");
    for repeated in [&renewal, &order] {
        assert!(submit(&service, repeated).await.ok()["transaction"].is_null());
    }
    provider.contract.burn(&provider.owner, id(&order)).await.unwrap();
    submit(&service, &order).await.refused(409, "TOKEN_EXISTS");
    assert_eq!(provider.node.count("send_tx"), 1);
}

#[tokio::test]
async fn a_stranger_cannot_have_a_client_confirmed_as_the_payers() {
    let (provider, service) = serving(LARGE_BUDGET).await;
    let order = service.order(&with(client(), "owner_id", provider.owner.id())).await;
    let reply = submit(&service, &order).await;
    assert_eq!(reply.bad_fields(), ["owner_id"]);
    reply.refused(422, "UNAUTHORIZED");
    assert_eq!(provider.node.count("send_tx"), 0);

    let request = with(server(), "owner_id", provider.owner.id());
    let operators = service.post("/api/signserver", &request).bearer_auth(SERVER_SECRET);
    submit(&service, &operators.reply().await.order()).await.ok();
}

#[tokio::test]
async fn storage_and_gas_stay_within_the_budget_under_concurrent_orders() {
    let provider = Folder::new().await;
    let settings = "budget = '0.15 NEAR'\norders_per_minute = 'unlimited'";
    let (service, before) = (provider.serve_all(settings).await, provider.balance().await);
    let mut orders = Vec::new();
    for _ in 0..24 {
        orders.push(service.client_order().await);
    }
    let requests: JoinSet<_> = orders.iter().map(|it| service.post(PORTAL, it).reply()).collect();
    requests.join_all().await;
    // What was reserved and not spent is back in the budget, and single requests now use it up.
    let mut minted = 0;
    for order in &orders {
        match submit(&service, order).await {
            reply if reply.status == 200 => minted += 1,
            reply => _ = reply.refused(402, "BUDGET_EXHAUSTED"),
        }
    }
    let spent = Amount::from_yocto(before - provider.balance().await);
    assert!((5..24).contains(&minted), "{minted} were minted");
    assert!(spent <= Amount::from_millinear(150), "{spent} was spent");
}

#[tokio::test]
async fn a_budget_that_covers_only_the_storage_mints_nothing() {
    let provider = Folder::new().await;
    let order = provider.serve_all("").await.client_order().await;
    let storage = provider.contract.quote(&order).await.unwrap();
    let service = provider.serve_all(&format!("budget = '{storage}'")).await;
    submit(&service, &order).await.refused(402, "BUDGET_EXHAUSTED");
}

#[tokio::test]
async fn a_mint_whose_outcome_is_unknown_keeps_its_share_of_the_budget() {
    let (provider, service) = serving(&format!("{ONE_MINT}\ntimeout = 2")).await;
    let (first, second) = two_orders(&service).await;
    let paused = hold_transactions(&provider.node).await;
    while provider.node.count("send_tx") == 0 {
        submit(&service, &first).await.refused(504, "OUTCOME_UNKNOWN");
    }
    let reply = service.post(PORTAL, &second).reply_other_than(504).await;
    assert_says(reply.refused(402, "BUDGET_EXHAUSTED"), "try again in a moment");
    assert!(reply.headers.contains_key("retry-after"));
    assert_eq!(service.get("/api/provider").reply().await.ok()["portal_mints"], true);
    drop(paused);
    service.post(PORTAL, &first).reply_other_than(504).await.ok();
    assert_eq!(provider.node.count("send_tx"), 1);
}

#[tokio::test]
async fn a_mint_whose_caller_hangs_up_is_counted_and_is_finished_before_the_service_stops() {
    let (provider, service) = serving(ONE_MINT).await;
    let (first, second) = two_orders(&service).await;
    let paused = hold_transactions(&provider.node).await;
    tokio::select! {
        reply = submit(&service, &first) => panic!("the mint did not wait: {reply:?}"),
        () = until(async || provider.node.count("send_tx") > 0) => {}
    }
    service.post(PORTAL, &second).reply_other_than(504).await.refused(402, "BUDGET_EXHAUSTED");
    let stopping = service.stop();
    assert!(!is_minted(&provider, &first).await && !stopping.is_finished());
    drop(paused);
    stopping.await.unwrap();
    assert!(is_minted(&provider, &first).await);
}

#[tokio::test]
async fn a_mint_that_could_not_be_sent_costs_no_budget() {
    let provider = Folder::new().await;
    provider.save_key(provider.owner.id(), key(9));
    let service = provider.serve_all(ONE_MINT).await;
    let order = service.client_order().await;
    for _ in 0..3 {
        submit(&service, &order).await.refused(502, "MINT_FAILED");
    }
}

#[tokio::test]
async fn what_was_spent_stays_spent_after_a_restart_until_the_budget_is_raised() {
    let (provider, service) = serving(ONE_MINT).await;
    let (first, second) = two_orders(&service).await;
    submit(&service, &first).await.ok();
    service.stop().await.unwrap();

    let service = provider.serve_all("budget = '0.04 NEAR'").await;
    submit(&service, &second).await.refused(402, "BUDGET_EXHAUSTED");
    service.stop().await.unwrap();
    // A budget with no past would cover the same order.
    let service = provider.serve_all("budget = '0.04 NEAR'\nstore = 'other.db'").await;
    submit(&service, &second).await.ok();
    service.stop().await.unwrap();

    let service = provider.serve_all(LARGE_BUDGET).await;
    submit(&service, &service.client_order().await).await.ok();
}

#[tokio::test]
async fn nothing_is_spent_that_cannot_be_counted() {
    let provider = Folder::new().await;
    let settings = format!("roles = ['signclient', 'signportal']\n{LARGE_BUDGET}");
    let service = provider.serve(&settings).await;
    assert_fails(provider.service(&settings).await, "service.store");

    std::fs::remove_file(provider.path("signportal.db")).unwrap();
    submit(&service, &service.client_order().await).await.refused(402, "BUDGET_EXHAUSTED");
    assert_eq!(provider.node.count("send_tx"), 0);

    provider.write("damaged.db", "not a count");
    let damaged = provider.service(&format!("{settings}\nstore = 'damaged.db'")).await;
    assert_fails(damaged, "damaged.db");
}
