//! How changes reach cached tokens, and what that costs.

use std::sync::Arc;
use std::time::Duration;

use rodit_core::Date;
use tokio::time::{Instant, sleep};

use super::fake_node::{Calls, FakeNode, LOG_CAPACITY, ROOT, SERVER};
use super::{ACTIVE, Fixture, Follower, OUTAGE, id, pass};
use crate::chain::{Contract, Network};

#[tokio::test(start_paused = true)]
async fn busy_tokens_with_ten_changes_a_minute_cost_at_most_40_calls_and_no_waiting() {
    let fixture = Fixture::busy(1000).await;
    let began = Instant::now();
    for number in 0..10 {
        fixture.node.touch(number, 1);
        fixture.keep_busy(6).await;
    }
    let calls = fixture.node.take_calls();
    assert!(calls.batches == 10 && calls.total() <= 40, "{calls:?}");
    assert!(began.elapsed() < Duration::from_secs(61));
}

#[tokio::test(start_paused = true)]
async fn a_revocation_reaches_a_busy_or_idle_session_within_3_s() {
    for idle_tenths in (0..200).step_by(7) {
        let fixture = Fixture::busy(2).await;
        sleep(Duration::from_millis(idle_tenths * 100)).await;
        fixture.node.revoke(0);
        sleep(Duration::from_millis(2500)).await;
        assert_eq!(fixture.request_by_all().await, ["REVOKED", ACTIVE], "after {idle_tenths}");
        assert_eq!(fixture.node.take_calls().batches, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_to_an_ancestor_reaches_all_its_clients() {
    for ancestor in [SERVER, ROOT] {
        let fixture = Fixture::busy(400).await;
        fixture.node.revoke(ancestor);
        pass(3).await;
        assert_eq!(fixture.request_by_all().await, ["REVOKED"; 400]);
        assert_eq!(fixture.node.take_calls().batches, 2);
    }
}

#[tokio::test(start_paused = true)]
async fn an_idle_cache_stops_polling_and_catches_up_with_one_poll() {
    let fixture = Fixture::busy(2).await;
    pass(15).await;
    fixture.node.take_calls();
    pass(3600).await;
    assert_eq!(fixture.node.take_calls(), Calls::default());
    assert_eq!(fixture.request_by_all().await, [ACTIVE; 2]);
    assert_eq!(fixture.node.take_calls(), Calls { polls: 1, ..Calls::default() });
}

#[test]
fn a_follower_is_shared_exactly_by_the_same_account_on_the_same_network() {
    let new_network = || Network::new("http://127.0.0.1:1").unwrap();
    let (network, other_network) = (new_network(), new_network());
    let follower_of = |network: &Network, id| Follower::of(Contract::new(network.clone(), id));
    let follower = follower_of(&network, "a.near");
    let others = [(&network, "a.near"), (&network, "b.near"), (&other_network, "a.near")];
    let is_shared = others.map(|(network, id)| Arc::ptr_eq(&follower, &follower_of(network, id)));
    assert_eq!(is_shared, [true, false, false]);
}

#[tokio::test(start_paused = true)]
async fn caches_with_one_follower_share_its_polls_and_each_hears_of_a_change() {
    let first = Fixture::busy(1).await;
    let second = Fixture::with(first.node.clone(), |it| it.follower = first.follower.clone());
    tokio::join!(first.keep_busy(22), second.keep_busy(22));
    assert_eq!(first.node.take_calls().polls, 10);
    first.node.revoke(0);
    pass(3).await;
    assert_eq!([first.request(0).await, second.request(0).await], ["REVOKED"; 2]);
}

#[tokio::test(start_paused = true)]
async fn a_change_that_is_polled_while_its_token_is_being_read_is_not_lost() {
    for changed in [1, SERVER] {
        let fixture = Fixture::busy(1).await;
        fixture.node.state().clients = 2;
        fixture.node.state().batch_delay = Duration::from_secs(4);
        let revoke_meanwhile = async {
            pass(1).await;
            fixture.node.state().batch_delay = Duration::ZERO;
            fixture.node.revoke(changed);
        };
        assert_eq!(tokio::join!(fixture.request(1), revoke_meanwhile).0, "REVOKED");
    }
}

#[tokio::test(start_paused = true)]
async fn dates_and_mints_take_effect_though_the_log_lists_neither() {
    let fixture = Fixture::on(FakeNode::new(3));
    let now = fixture.node.state().block_time;
    fixture.node.state().last_days.insert(id(0), Date::from_unix(now));
    fixture.node.state().first_days.insert(id(1), Date::from_unix(now + 86_400));
    assert_eq!(fixture.request_by_all().await, [ACTIVE, "NOT_YET_VALID", ACTIVE]);
    fixture.node.state().block_time += 86_400;
    pass(3).await;
    assert_eq!(fixture.request_by_all().await, ["EXPIRED", ACTIVE, ACTIVE]);

    assert_eq!(fixture.request(3).await, "NOT_FOUND");
    fixture.node.state().clients = 4;
    fixture.keep_busy(30).await;
    assert_eq!(fixture.request(3).await, ACTIVE);
}

#[tokio::test(start_paused = true)]
async fn with_no_refresh_time_each_request_sees_the_chain_as_it_is() {
    let fixture = Fixture::with(FakeNode::new(1), |it| it.refresh = Duration::ZERO);
    fixture.keep_busy(3).await;
    fixture.node.revoke(0);
    assert_eq!(fixture.request(0).await, "REVOKED");
}

#[tokio::test(start_paused = true)]
async fn a_contract_without_the_views_is_read_token_by_token_until_it_is_upgraded() {
    let fixture = Fixture::busy(10).await;
    fixture.node.state().lacks_views = true;
    fixture.node.state().revoked.insert(id(0));
    fixture.keep_busy(30).await;
    assert_eq!(fixture.request(0).await, "REVOKED");
    fixture.node.take_calls();
    fixture.keep_busy(100).await;
    let calls = fixture.node.take_calls();
    assert!(calls.single_reads == 40 && calls.batches == 0 && calls.polls <= 2, "{calls:?}");

    fixture.node.state().lacks_views = false;
    fixture.keep_busy(120).await;
    fixture.node.take_calls();
    fixture.node.revoke(1);
    fixture.keep_busy(3).await;
    assert_eq!(fixture.request(1).await, "REVOKED");
    assert_eq!(fixture.node.take_calls().single_reads, 0);
}

/// A cache that starts from ten tokens which were saved ten minutes ago, before `meanwhile`.
fn restored(grace: u64, meanwhile: impl FnOnce(&FakeNode)) -> Fixture {
    let fixture = Fixture::with(FakeNode::new(10), |it| it.grace = Duration::from_secs(grace));
    let mut at = fixture.node.state().checkpoint();
    at.block_time -= 600;
    let tokens = (0..10).filter_map(|number| fixture.node.state().chain(id(number))).collect();
    meanwhile(&fixture.node);
    fixture.cache.restore(at, tokens);
    fixture
}

#[tokio::test(start_paused = true)]
async fn a_start_from_saved_tokens_reads_only_those_that_have_changed() {
    let fixture = restored(0, |node| node.revoke(3));
    assert_eq!([fixture.request(0).await, fixture.request(9).await], [ACTIVE; 2]);
    assert_eq!(fixture.node.take_calls(), Calls { polls: 1, ..Calls::default() });
    assert_eq!(fixture.request(3).await, "REVOKED");

    let fallen_off = restored(0, |node| {
        node.revoke(3);
        node.touch(9, LOG_CAPACITY);
    });
    assert_eq!(fallen_off.request(3).await, "REVOKED");
}

#[tokio::test(start_paused = true)]
async fn the_grace_of_saved_tokens_runs_from_their_block() {
    for (grace, outcome) in [(500, OUTAGE), (700, ACTIVE)] {
        assert_eq!(restored(grace, |node| node.state().is_down = true).request(0).await, outcome);
    }
}
