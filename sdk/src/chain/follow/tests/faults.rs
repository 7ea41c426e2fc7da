//! A node that fails or stalls, and a log that is flooded or rewritten.

use std::time::Duration;

use tokio::time::Instant;

use super::fake_node::{FakeNode, LOG_CAPACITY};
use super::{ACTIVE, Fixture, OUTAGE, pass};

/// A token that no cache holds.
const STRANGER: u32 = 900_000;

/// The whole seconds for which token 0 is still served, with a request in each.
async fn seconds_served(fixture: &Fixture) -> u64 {
    let began = Instant::now();
    while fixture.request(0).await == ACTIVE {
        assert!(began.elapsed() < Duration::from_secs(1000), "it is served for ever");
        pass(1).await;
    }
    began.elapsed().as_secs()
}

#[tokio::test(start_paused = true)]
async fn an_outage_is_served_for_the_refresh_time_or_the_grace_after_the_last_poll() {
    for (grace, limit) in [(0, 30), (300, 300)] {
        let fixture = Fixture::with(FakeNode::new(1), |it| it.grace = Duration::from_secs(grace));
        fixture.keep_busy(400).await;
        fixture.node.state().is_down = true;
        let served = seconds_served(&fixture).await;
        assert!((limit - 3..=limit).contains(&served), "{served}");

        fixture.node.take_calls();
        for _ in 0..100 {
            assert_eq!(fixture.request(0).await, OUTAGE);
        }
        assert!(fixture.node.take_calls().total() <= 1);
        fixture.node.state().is_down = false;
        pass(1).await;
        assert_eq!(fixture.request(0).await, ACTIVE);
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_that_is_known_to_have_changed_is_not_served_during_an_outage() {
    let fixture = Fixture::busy(2).await;
    fixture.node.revoke(0);
    pass(3).await;
    fixture.node.state().is_down = true;
    assert_eq!(fixture.request_by_all().await, [OUTAGE, ACTIVE]);
}

#[tokio::test(start_paused = true)]
async fn a_stalled_node_is_believed_for_the_refresh_time_and_ten_seconds() {
    let fixture = Fixture::busy(1).await;
    fixture.node.state().stalled_at = Some(Instant::now());
    let served = seconds_served(&fixture).await;
    assert!((35..=42).contains(&served), "{served}");
    pass(3).await;
    fixture.node.state().clients = 2;
    assert_eq!(fixture.request(1).await, OUTAGE);
}

#[tokio::test(start_paused = true)]
async fn a_local_chain_that_was_started_again_is_followed_from_its_new_start() {
    let fixture = Fixture::busy(1).await;
    fixture.node.revoke(0);
    fixture.keep_busy(20).await;
    {
        let mut state = fixture.node.state();
        state.revoked.clear();
        state.log.clear();
    }
    pass(3).await;
    assert_eq!(fixture.request(0).await, ACTIVE);
}

#[tokio::test(start_paused = true)]
async fn a_revocation_that_takes_the_place_of_a_dropped_blocks_change_is_seen() {
    let fixture = Fixture::busy(1).await;
    fixture.node.touch(STRANGER, 1);
    fixture.keep_busy(3).await;
    fixture.node.state().log.pop();
    fixture.node.revoke(0);
    pass(3).await;
    assert_eq!(fixture.request(0).await, "REVOKED");
}

#[tokio::test(start_paused = true)]
async fn changes_to_other_tokens_cost_no_read_while_the_log_holds_them() {
    let fixture = Fixture::busy(10).await;
    for _ in 0..20 {
        fixture.node.touch(STRANGER, LOG_CAPACITY / 4);
        fixture.keep_busy(1).await;
    }
    assert_eq!(fixture.node.take_calls().batches, 0);
}

#[tokio::test(start_paused = true)]
async fn a_revocation_that_is_pushed_off_the_log_still_shows_within_3_s() {
    let fixture = Fixture::busy(2).await;
    fixture.node.revoke(0);
    fixture.node.touch(STRANGER, LOG_CAPACITY);
    pass(3).await;
    assert_eq!(fixture.request_by_all().await, ["REVOKED", ACTIVE]);
}

#[tokio::test(start_paused = true)]
async fn after_falling_off_the_log_thousands_of_tokens_are_read_again_at_once() {
    let fixture = Fixture::busy(4000).await;
    fixture.node.revoke(3999);
    fixture.node.touch(STRANGER, LOG_CAPACITY);
    pass(3).await;
    fixture.keep_busy(1).await;
    assert_eq!(fixture.request(3999).await, "REVOKED");
}

#[tokio::test(start_paused = true)]
async fn an_endless_flood_of_the_log_hides_nothing_refuses_nobody_and_keeps_to_the_budget() {
    // This budget allows a batch of 200 every 3 s, so reading all takes most of the refresh time.
    let fixture = Fixture::on(FakeNode::with_budget(1600, 48));
    fixture.keep_busy(60).await;
    fixture.node.take_calls();

    let began = Instant::now();
    let flood = async {
        for second in 0..60 {
            if second == 25 {
                fixture.node.revoke(777);
            }
            fixture.node.touch(STRANGER, LOG_CAPACITY + 1);
            pass(1).await;
        }
        fixture.node.take_calls()
    };
    let requests = async {
        while began.elapsed() < Duration::from_secs(55) {
            fixture.keep_busy(1).await;
        }
        fixture.request(777).await
    };
    let (calls, outcome) = tokio::join!(flood, requests);
    assert!(calls.batches > 20 && calls.total() <= 48, "{calls:?}");
    assert_eq!(outcome, "REVOKED");
}

#[tokio::test(start_paused = true)]
async fn a_quiet_cache_keeps_its_whole_grace_and_no_request_waits_for_a_silent_node() {
    let fixture = Fixture::with(FakeNode::new(2), |it| it.grace = Duration::from_secs(300));
    fixture.keep_busy(1).await;
    pass(1000).await;
    fixture.node.state().poll_delay = Duration::from_secs(9999);
    pass(3).await;
    fixture.node.revoke(1);
    for _ in 0..290 {
        let asked = Instant::now();
        assert_eq!((fixture.request(1).await, asked.elapsed()), (ACTIVE, Duration::ZERO));
        pass(1).await;
    }
    fixture.node.state().poll_delay = Duration::ZERO;
    pass(3).await;
    assert_eq!(fixture.request_by_all().await, [ACTIVE, "REVOKED"]);
}
