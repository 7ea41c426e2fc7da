//! The budget of calls, and nodes that say to slow down.

use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use rodit_sdk::Amount;
use rodit_sdk::chain::{Account, Contract, Error, Priority};
use rodit_testkit::chain::{Deployed, account_key, user};
use rodit_testkit::node::{Act, Node};
use serde_json::json;

use crate::reads::{UNKNOWN, value};

fn ways_to_say_slow_down() -> [Act; 3] {
    let error = json!({"jsonrpc": "2.0", "error": {"code": -429, "message": "Too many requests"}});
    [
        Act::html(429),
        Act::WithHeader(429, "retry-after", "0".into()),
        Act::Reply(200, error.to_string()),
    ]
}

#[tokio::test]
async fn two_seconds_of_refusals_are_waited_out_with_few_calls() {
    let provider = &Deployed::start().await;
    join_all(ways_to_say_slow_down().map(async |refusal| {
        let (alice, start) = (user().await, OnceLock::new());
        let proxy = Node::start(move |_, _| {
            let is_over = start.get_or_init(Instant::now).elapsed() > Duration::from_secs(2);
            if is_over { Act::Pass } else { refusal.clone() }
        })
        .await;
        provider.through(proxy.network()).mint(&alice, &provider.order(&alice)).await.unwrap();
        let seen = proxy.seen();
        assert!(seen.iter().take_while(|it| it.body == seen[0].body).count() <= 4);
    }))
    .await;
}

#[tokio::test]
async fn eight_orders_are_minted_at_ten_requests_a_second() {
    let provider = &Deployed::start().await;
    join_all(ways_to_say_slow_down().map(async |refusal| {
        let (alice, served) = (user().await, Mutex::new(Vec::<Instant>::new()));
        let proxy = Node::start(move |_, _| {
            let mut served = served.lock().unwrap();
            served.retain(|at| at.elapsed() < Duration::from_secs(1));
            if served.len() == 10 {
                return refusal.clone();
            }
            served.push(Instant::now());
            Act::Pass
        });
        let contract = provider.through(proxy.await.network());
        let orders = [(); 8].map(|()| provider.order(&alice));
        for minted in join_all(orders.iter().map(|order| contract.mint(&alice, order))).await {
            minted.unwrap();
        }
        assert_eq!(provider.held_by(&alice).await, 8);
    }))
    .await;
}

#[tokio::test]
async fn a_transaction_that_is_always_turned_away_is_not_in_doubt_and_names_the_remedy() {
    join_all(ways_to_say_slow_down().map(async |refusal| {
        let (alice, proxy) = (user().await, Node::first(usize::MAX, "send_tx", refusal).await);
        let network = proxy.builder().max_wait(Duration::from_secs(6)).build().unwrap();
        let payer = Account::new(network, alice.id(), account_key());
        let result = payer.transfer(alice.id(), Amount::from_near(1)).await;
        let Err(Error::Unavailable(cause)) = result else { panic!("{result:?}") };
        assert!(cause.contains("is rationing") && cause.contains("api_key"), "{cause}");
        assert!(proxy.count("send_tx") <= 4 && proxy.count("tx") == 0);
    }))
    .await;
}

#[tokio::test]
async fn a_transaction_that_may_have_been_sent_never_gives_way() {
    let alice = user().await;
    let proxy = Node::start(|seen, before| match (seen.method(), before) {
        ("send_tx", 0) => Act::timeout(),
        ("send_tx", 1) => Act::html(429),
        _ => Act::Pass,
    });
    let network = proxy.await.network().with_priority(Priority::Anonymous);
    let payer = Account::new(network, alice.id(), account_key());
    payer.transfer(alice.id(), Amount::from_near(1)).await.unwrap();
}

#[tokio::test]
async fn a_pause_holds_for_every_clone_and_another_endpoint_stands_in() {
    let first = Node::always(Act::WithHeader(429, "retry-after", "300".into())).await;
    let second = Node::always(Act::Pass).await;
    let network = first.builder().endpoint(second.endpoint()).build().unwrap();
    for priority in [Priority::Normal, Priority::Follow, Priority::Anonymous] {
        network.with_priority(priority).status().await.unwrap();
    }
    assert_eq!((first.seen().len(), second.seen().len()), (1, 3));
}

#[tokio::test]
async fn four_hundred_anonymous_reads_leave_the_budget_to_other_work() {
    let node = Node::always(value("null")).await;
    let network = node.builder().calls_per_minute(180).build().unwrap();
    let contract = Contract::new(network, "rodit.testnet");
    let visitor = contract.with_priority(Priority::Anonymous);
    let reads = join_all((0..400).map(|_| visitor.chain(UNKNOWN))).await;
    let refused = reads.iter().filter(|it| matches!(it, Err(Error::Busy { .. }))).count();
    assert!((20..=100).contains(&node.seen().len()));
    assert_eq!(refused, 400 - node.seen().len());

    // These are more than the budget has left, so some wait their turn.
    for read in join_all((0..15).map(|_| contract.chain(UNKNOWN))).await {
        read.unwrap();
    }
    contract.with_priority(Priority::Follow).chain(UNKNOWN).await.unwrap();
}

#[tokio::test]
async fn a_spent_budget_names_its_setting_and_a_local_node_has_none() {
    let node = Node::always(value("null")).await;
    let limited = node.builder().calls_per_minute(1).max_wait(Duration::from_millis(1));
    let limited = Contract::new(limited.build().unwrap(), "rodit.testnet");
    let (first, second) = tokio::join!(limited.chain(UNKNOWN), limited.chain(UNKNOWN));
    assert_eq!(first.unwrap(), None);
    assert!(second.unwrap_err().to_string().contains("1 a minute (calls_per_minute)"));

    let local = Contract::new(node.network(), "rodit.testnet").with_priority(Priority::Anonymous);
    for _ in 0..400 {
        local.chain(UNKNOWN).await.unwrap();
    }
}

#[tokio::test]
async fn anonymous_reads_outlast_a_short_pause() {
    for refusal in ways_to_say_slow_down() {
        let node =
            Node::start(move |_, before| if before == 0 { refusal.clone() } else { value("null") });
        let node = node.await;
        let visitor =
            Contract::new(node.network(), "rodit.testnet").with_priority(Priority::Anonymous);
        // The later reads fall in the time after the pause, in which calls are spaced.
        for _ in 0..3 {
            assert_eq!(visitor.chain(UNKNOWN).await.unwrap(), None);
        }
    }
}
