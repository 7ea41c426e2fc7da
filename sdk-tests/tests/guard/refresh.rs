//! How a change on chain, or an outage, reaches live sessions where each token is read on its own.

use std::time::Duration;

use futures_util::future::join_all;
use rodit_sdk::guard::{Guard, SignerWatch};
use rodit_sdk::{ClientIssuer, Signer, TokenId};
use rodit_testkit::prelude::*;

const INACTIVE: &str = "SIGNER_INACTIVE";
const OUTAGE: &str = "503 CHAIN_UNAVAILABLE";

async fn logged_in() -> (Ledger, Api, TokenId, String) {
    let (ledger, api) = Api::start().await;
    let client = ledger.client();
    let jwt = api.login(&client).await;
    ledger.take_reads();
    (ledger, api, client.id, jwt)
}

#[tokio::test(start_paused = true)]
async fn each_change_on_chain_ends_a_live_session_within_the_refresh_time() {
    type Change = fn(&Ledger, TokenId);
    let changes: [(Change, &str); 9] = [
        (|ledger, id| ledger.revoke(id), "401 REVOKED"),
        (|ledger, _| ledger.revoke(ledger.server.id), "401 REVOKED"),
        (|ledger, _| ledger.revoke(ledger.root), "401 REVOKED"),
        (|ledger, _| ledger.burn(ledger.server.id), "401 REVOKED"),
        (|ledger, id| ledger.burn(id), "401 TOKEN_NOT_FOUND"),
        (|ledger, id| drop(ledger.rotate(id)), "401 SESSION_ENDED"),
        (|ledger, id| ledger.edit(id, |it| it.public_key = None), "401 SESSION_ENDED"),
        (|ledger, id| ledger.edit(id, |it| it.owner_id = "bob.near".into()), "401 SESSION_ENDED"),
        (|ledger, _| drop(ledger.rotate(ledger.server.id)), "503 SIGNER_INACTIVE"),
    ];
    for (change, expected) in changes {
        let (ledger, api, id, jwt) = logged_in().await;
        change(&ledger, id);
        ledger.pass(30).await;
        for _ in 0..3 {
            assert_eq!(api.call(&jwt, "/a").await, expected);
        }
        assert_eq!(ledger.take_reads(), 1, "{expected} is cached like any other answer");
    }
}

#[tokio::test(start_paused = true)]
async fn a_renewal_of_server_and_client_opens_a_route_to_a_live_session() {
    let ledger = Ledger::with_routes("/a");
    let (api, client) = (Api::new(&ledger).await, ledger.client());
    let jwt = api.login(&client).await;
    assert_eq!(api.call(&jwt, "/b").await, "403 ROUTE_NOT_GRANTED");
    for id in [ledger.server.id, client.id] {
        ledger.edit(id, |token| token.metadata.permissioned_routes = routes("/a /b"));
    }
    ledger.pass(30).await;
    assert_eq!(api.call(&jwt, "/b").await, "200");
}

#[tokio::test(start_paused = true)]
async fn a_route_added_to_the_server_moves_no_grant_and_resets_no_rate() {
    let ledger = Ledger::with_routes("/b /c");
    let client = ledger.client_with_routes("/b=+2");
    let api = Api::new(&ledger).await;
    let jwt = api.login(&client).await;
    assert_eq!(api.call(&jwt, "/b").await, "200");
    // The new route sorts first, so each of the others changes its place.
    ledger.edit(ledger.server.id, |token| token.metadata.permissioned_routes = routes("/a /b /c"));
    ledger.pass(30).await;
    assert_eq!(api.call(&jwt, "/a").await, "403 ROUTE_NOT_GRANTED");
    assert_eq!(api.call(&jwt, "/b").await, "200");
    assert_eq!(api.call(&jwt, "/b").await, "429 RATE_EXCEEDED");
}

#[tokio::test(start_paused = true)]
async fn a_new_key_works_at_once_on_every_replica() {
    let (ledger, api, id, old) = logged_in().await;
    let other = Api::new(&ledger).await;
    assert_eq!(other.call(&old, "/a").await, "200");
    let new = api.login(&ledger.rotate(id)).await;
    assert_eq!(other.call(&new, "/a").await, "200");
    assert_eq!(other.call(&old, "/a").await, "401 SESSION_ENDED");
}

#[tokio::test(start_paused = true)]
async fn after_the_servers_key_is_replaced_its_old_jwts_are_worthless() {
    let (ledger, _, _, jwt) = logged_in().await;
    let server = ledger.rotate(ledger.server.id);
    let guard =
        Guard::builder(ledger.clone(), server.id, server.key).any_origin().clock(ledger.clock());
    assert_eq!(Api::guarded(&ledger, guard).await.call(&jwt, "/a").await, "401 INVALID_JWT");
}

#[tokio::test(start_paused = true)]
async fn concurrent_requests_share_one_read_even_if_the_first_hangs_up() {
    let (ledger, api, _, jwt) = logged_in().await;
    ledger.set_health(Health::Slow(Duration::from_secs(2)));
    ledger.pass(30).await;
    assert!(tokio::time::timeout(Duration::from_secs(1), api.call(&jwt, "/a")).await.is_err());
    assert_eq!(join_all((0..100).map(|_| api.call(&jwt, "/a"))).await, ["200"; 100]);
    assert_eq!(ledger.take_reads(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_busy_client_never_waits_for_the_chain() {
    let (ledger, api, _, jwt) = logged_in().await;
    ledger.set_health(Health::Slow(Duration::from_secs(2)));
    for _ in 0..110 {
        ledger.pass(1).await;
        let asked = tokio::time::Instant::now();
        assert_eq!(api.call(&jwt, "/a").await, "200");
        assert_eq!(asked.elapsed(), Duration::ZERO);
    }
    assert_eq!(ledger.take_reads(), 4);
}

#[tokio::test(start_paused = true)]
async fn a_read_that_began_too_long_ago_answers_no_new_request() {
    let ledger = Ledger::new();
    let api = Api::guarded(&ledger, ledger.guard().refresh(Duration::from_secs(1))).await;
    let client = ledger.client();
    let jwt = api.login(&client).await;
    ledger.set_health(Health::Slow(Duration::from_secs(4)));
    ledger.pass(1).await;
    let late = async {
        ledger.pass(1).await;
        ledger.revoke(client.id);
        ledger.pass(2).await;
        api.call(&jwt, "/a").await
    };
    assert_eq!(tokio::join!(api.call(&jwt, "/a"), late), ("200".into(), "401 REVOKED".into()));
}

#[tokio::test(start_paused = true)]
async fn an_outage_is_served_for_the_refresh_time_then_refused_then_recovered_from() {
    for health in [Health::Down, Health::Slow(Duration::from_secs(9999)), Health::Panics] {
        let (ledger, api, _, jwt) = logged_in().await;
        ledger.set_health(health);
        ledger.pass(29).await;
        assert_eq!(api.call(&jwt, "/a").await, "200");
        ledger.pass(1).await;
        let answer = api.get(&jwt, "/a").await;
        assert_eq!((answer.outcome().as_str(), answer.problem().retry_after()), (OUTAGE, Some(1)));
        assert!(!answer.text().contains("rpc.internal"));
        assert_eq!(api.try_login(&ledger.client()).await, OUTAGE);

        ledger.set_health(Health::Up);
        ledger.pass(32).await;
        assert_eq!(api.call(&jwt, "/a").await, "200");
    }
}

#[tokio::test(start_paused = true)]
async fn an_outage_is_not_met_with_a_read_for_each_request() {
    let (ledger, api, _, jwt) = logged_in().await;
    ledger.set_health(Health::Down);
    ledger.pass(30).await;
    for _ in 0..100 {
        assert_eq!(api.call(&jwt, "/a").await, OUTAGE);
    }
    assert_eq!(ledger.take_reads(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_grace_lengthens_only_what_is_served_during_an_outage() {
    let ledger = Ledger::new();
    let api = Api::guarded(&ledger, ledger.guard().outage_grace(Duration::from_secs(300))).await;
    let revoked = ledger.client();
    let jwts = [api.login(&ledger.client()).await, api.login(&revoked).await];
    let outcomes = async || join_all(jwts.iter().map(|jwt| api.call(jwt, "/a"))).await;
    ledger.revoke(revoked.id);
    ledger.pass(30).await;
    assert_eq!(outcomes().await, ["200", "401 REVOKED"]);
    ledger.set_health(Health::Down);
    ledger.pass(299).await;
    assert_eq!(outcomes().await, ["200", "401 REVOKED"]);
    ledger.pass(1).await;
    assert_eq!(outcomes().await, [OUTAGE, OUTAGE]);
}

#[tokio::test(start_paused = true)]
async fn a_signer_learns_within_the_refresh_time_that_it_may_no_longer_sign() {
    type Change = fn(&Ledger);
    let changes: [(Change, &str, &str); 5] = [
        (|ledger| ledger.revoke(ledger.root), INACTIVE, "revoked"),
        (|ledger| ledger.burn(ledger.server.id), INACTIVE, "burned"),
        (|ledger| drop(ledger.rotate(ledger.server.id)), INACTIVE, "is now ed25519:"),
        (|ledger| ledger.edit(ledger.server.id, |it| it.public_key = None), INACTIVE, "no key"),
        (|ledger| ledger.set_health(Health::Down), "CHAIN_UNAVAILABLE", "cannot be read"),
    ];
    for (change, code, cause) in changes {
        let (ledger, refresh) = (Ledger::new(), Duration::from_secs(30));
        let (id, key) = (ledger.server.id, ledger.server.key.public_key());
        let watch =
            SignerWatch::new(ledger.clone(), id, key, refresh, |it| Ok(ClientIssuer::new(it)?));
        for _ in 0..10 {
            assert_eq!(watch.clone().current().await.unwrap().parent().token_id(), id);
        }
        assert_eq!(ledger.take_reads(), 1);
        change(&ledger);
        ledger.pass(30).await;
        let problem = watch.current().await.unwrap_err();
        assert_eq!((problem.status(), problem.code()), (503, code));
        assert!(problem.detail().contains(cause), "{problem}");
    }
}
