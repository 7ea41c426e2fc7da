//! How reads share calls, and who goes first.

use std::net::IpAddr;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{Instant, sleep};

use super::fake_node::FakeNode;
use super::{ACTIVE, Fixture, id};

/// The first of the ids that were never minted.
const MADE_UP: u32 = 500_000;

fn caller(number: u8) -> IpAddr {
    [192, 0, 2, number].into()
}

/// Whether the token exists, as the read for an unproven login finds it.
async fn login(fixture: &Fixture, number: u32, from: IpAddr) -> bool {
    fixture.cache.check_login(id(number), from, |it| Ok(it.token.is_ok())).await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn ten_thousand_tokens_that_return_at_once_are_all_served_with_50_calls() {
    let fixture = Fixture::on(FakeNode::new(10_000));
    assert!(fixture.request_by_all().await.iter().all(|outcome| *outcome == ACTIVE));
    assert_eq!(fixture.node.take_calls().total(), 50);
}

#[tokio::test(start_paused = true)]
async fn tokens_that_return_one_by_one_over_a_minute_cost_at_most_150_calls() {
    let fixture = Fixture::on(FakeNode::new(1000));
    let outcomes = join_all((0..1000).map(async |number| {
        sleep(Duration::from_millis(60) * number).await;
        let asked = Instant::now();
        let outcome = fixture.request(number).await;
        assert!(asked.elapsed() < Duration::from_millis(700));
        assert_eq!(fixture.request(number).await, outcome);
        outcome
    }));
    assert_eq!(outcomes.await, [ACTIVE; 1000]);
    let calls = fixture.node.take_calls();
    assert!(calls.total() <= 150, "{calls:?}");
}

#[tokio::test(start_paused = true)]
async fn ids_that_a_batch_leaves_out_are_asked_for_again() {
    let fixture = Fixture::on(FakeNode::new(10));
    fixture.node.state().most_in_a_batch = Some(3);
    assert_eq!(fixture.request_by_all().await, [ACTIVE; 10]);
    assert_eq!(fixture.node.take_calls().batches, 4);
}

#[tokio::test(start_paused = true)]
async fn false_logins_share_calls_and_are_not_cached() {
    let fixture = Fixture::on(FakeNode::new(0));
    join_all((0..50).map(async |worker| {
        sleep(Duration::from_millis(10) * worker).await;
        for round in 0..3 {
            assert!(!login(&fixture, MADE_UP + worker * 3 + round, caller(1)).await);
        }
    }))
    .await;
    let calls = fixture.node.take_calls();
    assert!(calls.total() <= 20, "{calls:?}");
    assert!(fixture.cache.last(id(MADE_UP)).is_none());
}

#[tokio::test(start_paused = true)]
async fn a_flood_of_logins_delays_neither_a_session_nor_another_callers_login() {
    let fixture = Fixture::on(FakeNode::new(2));
    // The flood also names both real tokens, at the end of its queue.
    let flooded = (MADE_UP..MADE_UP + 798).chain([0, 1]);
    let flood = join_all(flooded.map(|number| login(&fixture, number, caller(1))));
    let others = async {
        sleep(Duration::from_millis(1)).await;
        let one_more = fixture.cache.check_login(id(2), caller(1), |_| Ok(())).await;
        assert_eq!(one_more, Err("TOO_MANY_LOGINS"));
        let outcomes = tokio::join!(fixture.request(0), login(&fixture, 1, caller(2)));
        (outcomes, fixture.node.take_calls().batches)
    };
    assert_eq!(tokio::join!(flood, others).1, ((ACTIVE, true), 1));
}

#[tokio::test(start_paused = true)]
async fn an_endless_flood_of_logins_uses_about_a_third_of_the_budget() {
    let (fixture, began) = (Fixture::on(FakeNode::new(0)), Instant::now());
    while began.elapsed() < Duration::from_secs(60) {
        login(&fixture, MADE_UP, caller(1)).await;
    }
    let calls = fixture.node.take_calls();
    assert!((50..=62).contains(&calls.total()), "{calls:?}");
}

#[tokio::test(start_paused = true)]
async fn without_a_budget_full_batches_of_sessions_do_not_wait() {
    let fixture = Fixture::on(FakeNode::with_budget(14_000, 0));
    assert!(fixture.request_by_all().await.iter().all(|outcome| *outcome == ACTIVE));
}

#[tokio::test(start_paused = true)]
async fn a_login_gets_into_the_first_batch_however_many_sessions_wait() {
    let fixture = Fixture::on(FakeNode::new(1000));
    let newcomer = async {
        sleep(Duration::from_millis(1)).await;
        (login(&fixture, 999, caller(1)).await, fixture.node.take_calls().batches)
    };
    assert_eq!(tokio::join!(fixture.request_by_all(), newcomer).1, (true, 1));
}

#[tokio::test(start_paused = true)]
async fn on_a_small_budget_every_first_login_is_answered() {
    let fixture = Fixture::on(FakeNode::with_budget(20, 30));
    for number in 0..20 {
        assert!(login(&fixture, number, caller(1)).await, "login {number}");
    }
}
