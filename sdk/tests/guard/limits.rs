//! Rates and quotas. Each rule is held against the store in memory and against Redis.

mod model;

use std::time::Duration;

use crate::api::Api;
use crate::ledger::{Ledger, routes};
use crate::redis::RedisServer;

pub(crate) const OK: &str = "200";
pub(crate) const QUOTA: &str = "429 QUOTA_EXCEEDED";
const RATE: &str = "429 RATE_EXCEEDED";

/// Runs `rule` on each store, with a guard that caches the chain and with one that does not.
async fn on_each_store(rule: impl AsyncFn(&Ledger, &Api)) {
    let redis = RedisServer::start().await;
    for shared in [false, true] {
        for refresh in [Duration::from_secs(30), Duration::ZERO] {
            let ledger = Ledger::new();
            let guard = ledger.guard().refresh(refresh);
            let guard = if shared { guard.redis(redis.url()) } else { guard };
            println!("Redis: {shared}, refresh: {refresh:?}");
            rule(&ledger, &Api::guarded(&ledger, guard).await).await;
        }
    }
}

async fn expect(api: &Api, jwt: &str, calls: &[(&str, &str)]) {
    for (number, (path, expected)) in calls.iter().enumerate() {
        assert_eq!(api.call(jwt, path).await, *expected, "call {number}");
    }
}

#[tokio::test]
async fn a_quota_spans_routes_and_returns_when_retry_after_says() {
    on_each_store(async |ledger, api| {
        let jwt = api.login(&ledger.client_with_quota(2, 100)).await;
        expect(api, &jwt, &[("/a", OK), ("/b", OK), ("/a", QUOTA)]).await;
        ledger.skip(99);
        assert_eq!(api.get(&jwt, "/b").await.problem().retry_after(), Some(1));
        ledger.skip(1);
        expect(api, &jwt, &[("/a", OK), ("/a", OK), ("/a", QUOTA)]).await;
        assert_eq!(api.get(&jwt, "/b").await.problem().retry_after(), Some(100));
    })
    .await;
}

#[tokio::test]
async fn a_quota_belongs_to_its_token_and_a_new_login_resets_nothing() {
    on_each_store(async |ledger, api| {
        for window in [0, u64::MAX] {
            let (client, other) =
                (ledger.client_with_quota(1, window), ledger.client_with_quota(1, window));
            expect(api, &api.login(&client).await, &[("/a", OK), ("/a", QUOTA)]).await;
            ledger.skip(1_000_000_000);
            let answer = api.get(&api.login(&ledger.rotate(client.id)).await, "/a").await;
            assert_eq!(answer.outcome(), QUOTA);
            assert!(answer.problem().retry_after().is_some_and(|seconds| seconds >= 86_400));
            expect(api, &api.login(&other).await, &[("/a", OK)]).await;
        }
    })
    .await;
}

#[tokio::test]
async fn a_rate_is_per_route_and_per_minute() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with(|it| it.permissioned_routes = routes("/a=+2 /b=+1"));
        let jwt = api.login(&client).await;
        expect(api, &jwt, &[("/a", OK), ("/b", OK), ("/b", RATE), ("/a", OK), ("/a", RATE)]).await;
        ledger.skip(59);
        assert_eq!(api.get(&jwt, "/a").await.problem().retry_after(), Some(1));
        ledger.skip(1);
        expect(api, &jwt, &[("/b", OK), ("/b", RATE)]).await;
    })
    .await;
}

/// There are more tokens than the store has shards, so some share one.
#[tokio::test]
async fn a_rate_belongs_to_its_token() {
    on_each_store(async |ledger, api| {
        for _ in 0..65 {
            let client = ledger.client_with(|it| it.permissioned_routes = routes("/a=+1"));
            expect(api, &api.login(&client).await, &[("/a", OK), ("/a", RATE)]).await;
        }
    })
    .await;
}

#[tokio::test]
async fn a_refused_request_uses_neither_quota_nor_rate() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(2, 10);
        ledger.edit(client.id, |token| token.metadata.permissioned_routes = routes("/a=+1 /b=+2"));
        let jwt = api.login(&client).await;
        let forbidden = ("/c", "403 ROUTE_NOT_GRANTED");
        expect(api, &jwt, &[("/a", OK), ("/a", RATE), forbidden, ("/b", OK), ("/b", QUOTA)]).await;
        ledger.skip(10);
        expect(api, &jwt, &[("/b", OK), ("/b", RATE)]).await;
    })
    .await;
}

#[tokio::test]
async fn a_renewal_raises_the_quota_and_keeps_the_count() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(1, 0);
        expect(api, &api.login(&client).await, &[("/a", OK), ("/a", QUOTA)]).await;
        ledger.edit(client.id, |token| token.metadata.max_requests = "2".into());
        // A new key makes the guard read the token again.
        let jwt = api.login(&ledger.rotate(client.id)).await;
        expect(api, &jwt, &[("/a", OK), ("/a", QUOTA)]).await;
    })
    .await;
}

#[tokio::test]
async fn an_idle_token_keeps_its_count_when_a_renewal_lengthens_its_window() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(2, 10);
        expect(api, &api.login(&client).await, &[("/a", OK), ("/a", OK), ("/a", QUOTA)]).await;
        ledger.skip(1000);
        ledger.edit(client.id, |token| {
            token.metadata.max_requests = "3".into();
            token.metadata.maxrq_window = "2000".into();
        });
        let jwt = api.login(&ledger.rotate(client.id)).await;
        expect(api, &jwt, &[("/a", OK), ("/a", QUOTA)]).await;
    })
    .await;
}

#[tokio::test]
async fn yesterdays_window_keeps_what_it_had_left_and_a_raised_quota_follows_at_once() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(2, 86_400);
        let last_day = ledger.today().plus_days(1);
        ledger.edit(client.id, |token| token.metadata.not_after = last_day.to_string());
        expect(api, &api.login(&client).await, &[("/a", OK)]).await;
        // From noon to one in the morning, while the window is still open.
        ledger.skip(13 * 3600);
        ledger.edit(client.id, |token| token.metadata.max_requests = "3".into());
        let jwt = api.login(&ledger.rotate(client.id)).await;
        expect(api, &jwt, &[("/a", OK); 1 + 3]).await;
        assert_eq!(api.get(&jwt, "/a").await.problem().retry_after(), Some(86_400));
    })
    .await;
}

#[tokio::test]
async fn a_token_logs_in_600_times_a_minute_and_replays_do_not_count() {
    let (redis, ledger) = (RedisServer::start().await, Ledger::new());
    for guard in [ledger.guard(), ledger.guard().redis(redis.url())] {
        let (api, client) = (Api::guarded(&ledger, guard).await, ledger.client());
        api.login(&ledger.client()).await;
        ledger.skip(61);
        let (login, _) = api.attempt(&client, |_| {}).await;
        assert_eq!(api.post(&login).await.outcome(), "401 LOGIN_REPLAYED");
        for _ in 1..600 {
            api.login(&client).await;
        }
        assert_eq!(api.try_login(&client).await, "429 TOO_MANY_LOGINS");
        ledger.skip(60);
        assert_eq!(api.try_login(&client).await, OK);
    }
}

#[tokio::test]
async fn an_eviction_resets_no_quota() {
    let ledger = Ledger::new();
    let api = Api::guarded(&ledger, ledger.guard().cache_capacity(2)).await;
    let mut jwts = Vec::new();
    for _ in 0..20 {
        jwts.push(api.login(&ledger.client_with_quota(1, 0)).await);
    }
    for expected in [OK, QUOTA] {
        ledger.take_reads();
        for jwt in &jwts {
            assert_eq!(api.call(jwt, "/a").await, expected);
        }
        assert!(ledger.take_reads() >= 18, "the cache holds more than two tokens");
    }
}

/// How many of 400 concurrent requests, spread over `replicas`, are admitted.
pub(crate) async fn admitted(replicas: &[Api], jwt: &str) -> usize {
    let mut calls = tokio::task::JoinSet::new();
    for (api, jwt) in replicas.iter().cycle().take(400).map(|api| (api.clone(), jwt.to_owned())) {
        calls.spawn(async move { api.call(&jwt, "/a").await });
    }
    let outcomes = calls.join_all().await;
    assert!(outcomes.iter().all(|it| it == OK || it == QUOTA), "{outcomes:?}");
    outcomes.iter().filter(|outcome| *outcome == OK).count()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn concurrent_requests_are_admitted_exactly_up_to_the_quota() {
    let ledger = Ledger::new();
    let api = Api::new(&ledger).await;
    let jwt = api.login(&ledger.client_with_quota(101, 3600)).await;
    assert_eq!(admitted(&[api], &jwt).await, 101);
}
