//! Replicas that share a real `redis-server`.

use redis::Commands;
use rodit_sdk::guard::Usage;
use rodit_testkit::oauth::{ACCEPTED, REPLAYED, SKEW, assertion, present};
use rodit_testkit::prelude::*;
use rodit_testkit::redis::RedisServer;
use serde_json::json;

use crate::counting::{OK, QUOTA, admitted};

async fn replica(redis: &RedisServer, ledger: &Ledger) -> Api {
    Api::guarded(ledger, ledger.guard().redis(redis.url()).origin(ORIGIN)).await
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn two_replicas_admit_exactly_the_quota_between_them_and_a_restart_resets_nothing() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let replicas = [replica(&redis, &ledger).await, replica(&redis, &ledger).await];
    let jwt = replicas[0].login(&ledger.client_with_quota(101, 3600)).await;
    assert_eq!(admitted(&replicas, &jwt).await, 101);
    assert_eq!(replica(&redis, &ledger).await.call(&jwt, "/a").await, QUOTA);
}

#[tokio::test]
async fn a_quotas_key_drops_a_period_when_redis_own_clock_has_passed_it() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let (api, mut connection) = (replica(&redis, &ledger).await, redis.connect());
    let client = ledger.client_with_quota(5, 60);
    let key = format!("rodit:v1:{CONTRACT}:{}:quota:{}", ledger.server.id, client.id);
    let old = [("count:60/60", 1), ("until:count:60/60", 120)];
    let () = connection.hset_multiple(&key, &old).unwrap();
    let jwt = api.login(&client).await;
    for _ in 0..2 {
        assert_eq!(api.call(&jwt, "/a").await, OK);
        ledger.skip(1800);
    }
    let fields: Vec<String> = connection.hkeys(&key).unwrap();
    assert_eq!(fields.iter().filter(|field| field.starts_with("count:")).count(), 2, "{fields:?}");
    assert!(!fields.iter().any(|field| field.ends_with(":60/60")), "{fields:?}");
}

#[tokio::test]
async fn a_login_replayed_on_another_replica_is_refused() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let (one, other) = (replica(&redis, &ledger).await, replica(&redis, &ledger).await);
    let (login, answer) = one.attempt(&ledger.client(), |_| {}).await;
    assert_eq!(answer.outcome(), "200");
    assert_eq!(other.post(&login).await.outcome(), "401 LOGIN_REPLAYED");
}

#[tokio::test]
async fn without_redis_nothing_is_counted_or_served_and_on_its_return_no_login_replays() {
    let (mut redis, ledger) = (RedisServer::start(), Ledger::new());
    let (api, client) = (replica(&redis, &ledger).await, ledger.client_with_quota(100, 0));
    let jwt = api.login(&client).await;
    ledger.skip(1000);
    let (login, answer) = api.attempt(&client, |_| {}).await;
    assert_eq!((answer.outcome().as_str(), login["challenge"].as_str()), ("200", Some("")));

    redis.stop();
    assert_eq!(api.call(&jwt, "/a").await, "503 STORE_UNAVAILABLE");
    assert_eq!(api.try_login(&client).await, "503 STORE_UNAVAILABLE");

    redis.resume();
    // The first request may still meet the closed connection, which is then replaced.
    api.call(&jwt, "/a").await;
    assert_eq!(api.call(&jwt, "/a").await, "200");
    assert_eq!(api.post(&login).await.outcome(), "401 CHALLENGE_REQUIRED");
    assert_eq!(api.try_login(&client).await, "200");
}

#[tokio::test]
async fn a_key_outlives_its_window_and_only_a_quota_is_kept_for_ever() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let api = replica(&redis, &ledger).await;
    let (total, windowed) = (ledger.client_with_quota(5, 0), ledger.client_with_quota(5, 1000));
    ledger.edit(total.id, |token| token.metadata.permissioned_routes = routes("/a=+5"));
    for client in [&total, &windowed] {
        assert_eq!(api.call(&api.login(client).await, "/a").await, "200");
    }
    let mut connection = redis.connect();
    let lives = [
        (format!("quota:{}", total.id), -1..=-1),
        (format!("quota:{}", windowed.id), -1..=-1),
        (format!("rate:{}:/a", total.id), 60..=120),
        ("nonce:*".to_owned(), 120..=180),
    ];
    for (name, expected) in lives {
        let keys: Vec<String> = connection.keys(format!("rodit:v1:*:{name}")).unwrap();
        let seconds: i64 = connection.ttl(&keys[0]).unwrap();
        assert!(expected.contains(&seconds), "{name}: {seconds}");
    }
}

#[tokio::test]
async fn a_counter_that_the_first_release_wrote_keeps_its_meaning_and_no_longer_expires() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let (api, mut connection) = (replica(&redis, &ledger).await, redis.connect());
    // It is noon. The last count began in yesterday's period, and so is over.
    for (window, ago, used, left) in
        [(DAY, 400, 4, 1), (DAY, 400, 5, 0), (0, 400, 3, 2), (DAY, 50_000, 5, 5)]
    {
        let client = ledger.client_with_quota(5, window);
        let key = format!("rodit:v1:{CONTRACT}:{}:quota:{}", ledger.server.id, client.id);
        let stored = [("began", ledger.now() - ago), ("count", used)];
        let () = connection.hset_multiple(&key, &stored).unwrap();
        let () = connection.expire(&key, 660).unwrap();

        let jwt = api.login(&client).await;
        for _ in 0..left {
            assert_eq!(api.call(&jwt, "/a").await, OK);
        }
        let refused = api.get(&jwt, "/a").await;
        assert_eq!(refused.outcome(), QUOTA);
        assert_eq!(refused.problem().retry_after(), (window != 0).then_some(DAY / 2));
        assert_eq!(connection.ttl::<_, i64>(&key).unwrap(), -1);
    }
}

#[tokio::test]
async fn replicas_accept_an_assertion_once_and_none_again_when_redis_loses_its_data() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let (one, other) = (replica(&redis, &ledger).await, replica(&redis, &ledger).await);
    let client = ledger.client();
    let signed = assertion(&ledger, &client, json!({}));
    assert_eq!(present(&one, &signed).await, ACCEPTED);
    assert_eq!(present(&other, &signed).await, REPLAYED);

    redis.command("FLUSHALL").unwrap();
    assert_eq!(present(&other, &signed).await, SKEW);
    ledger.skip(1);
    assert_eq!(present(&other, &assertion(&ledger, &client, json!({}))).await, ACCEPTED);
}

#[tokio::test]
async fn redis_counts_an_unlimited_token_too_and_is_read_without_a_guard() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let api = Api::guarded(&ledger, ledger.guard().redis(redis.url())).await;
    let client = ledger.client();
    assert_eq!(api.call(&api.login(&client).await, "/a").await, OK);
    // The request did not wait for its count.
    let read = async || Usage::read_redis(&redis.url(), CONTRACT, ledger.server.id).await.unwrap();
    until(async || !read().await.is_empty()).await;
    let [usage] = &read().await[..] else { panic!("one token was used") };
    assert_eq!((usage.token_id, usage.requests, usage.quota), (client.id, 1, None));
}
