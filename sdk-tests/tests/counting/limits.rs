//! Rates and quotas.

use std::time::Duration;

use rodit_testkit::prelude::*;

use super::{OK, QUOTA, on_stores};

const RATE: &str = "429 RATE_EXCEEDED";

/// Runs `rule` on each store, with a guard that caches the chain and with one that does not.
async fn on_each_store(rule: impl AsyncFn(&Ledger, &Api)) {
    for refresh in [Duration::from_secs(30), Duration::ZERO] {
        on_stores(refresh, async |_, api| rule(&api.ledger, api).await).await;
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
            expect(api, &api.login(&other).await, &[("/a", OK)]).await;
        }
    })
    .await;
}

#[tokio::test]
async fn a_rate_is_per_route_and_per_minute() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_routes("/a=+2 /b=+1");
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
            let client = ledger.client_with_routes("/a=+1");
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

/// Gives the token this last day, and logs in with a new key, which makes the guard read it again.
async fn renewed(api: &Api, client: &Holder, days: u32, requests: u64) -> String {
    let last_day = api.ledger.today().plus_days(days - 1).to_string();
    api.ledger.edit(client.id, |token| {
        token.metadata.not_after = last_day;
        token.metadata.max_requests = requests.to_string();
    });
    api.login(&api.ledger.rotate(client.id)).await
}

#[tokio::test]
async fn a_month_keeps_its_count_through_a_renewal_and_a_lapsed_token_starts_a_new_one() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(2, 30 * DAY);
        renewed(api, &client, 30, 2).await;
        ledger.skip(20 * DAY);
        let jwt = renewed(api, &client, 10, 2).await;
        expect(api, &jwt, &[("/a", OK), ("/a", OK), ("/a", QUOTA)]).await;
        expect(api, &renewed(api, &client, 10, 3).await, &[("/a", OK), ("/a", QUOTA)]).await;
        ledger.skip(12 * DAY);
        expect(api, &renewed(api, &client, 30, 1).await, &[("/a", OK), ("/a", QUOTA)]).await;
        expect(api, &renewed(api, &client, 60, 1).await, &[("/a", QUOTA)]).await;
    })
    .await;
}

#[tokio::test]
async fn a_daily_quota_resets_at_midnight_whenever_it_was_first_used() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(1, DAY);
        for _ in 0..2 {
            let jwt = api.login(&client).await;
            assert_eq!(api.call(&jwt, "/a").await, OK);
            let wait = api.get(&jwt, "/a").await.problem().retry_after();
            assert_eq!(wait, Some(DAY - ledger.now() % DAY));
            ledger.skip(DAY - 30);
        }
    })
    .await;
}

#[tokio::test]
async fn a_clock_that_is_wrong_for_a_moment_neither_locks_out_nor_resets() {
    on_each_store(async |ledger, api| {
        let by_quota = ledger.client_with_quota(2, 60);
        for (client, full) in [(by_quota, QUOTA), (ledger.client_with_routes("/a=+2"), RATE)] {
            let (jwt, now) = (api.login(&client).await, ledger.now());
            assert_eq!(api.call(&jwt, "/a").await, OK);
            ledger.skip(1800);
            expect(api, &jwt, &[("/a", OK), ("/a", OK), ("/a", full)]).await;
            ledger.set_now(now);
            expect(api, &jwt, &[("/a", OK), ("/a", full)]).await;
            ledger.skip(60);
            assert_eq!(api.call(&jwt, "/a").await, OK);
        }
    })
    .await;
}

#[tokio::test]
async fn a_total_that_gets_a_window_starts_at_zero() {
    on_each_store(async |ledger, api| {
        let client = ledger.client_with_quota(1, 0);
        expect(api, &api.login(&client).await, &[("/a", OK), ("/a", QUOTA)]).await;
        ledger.edit(client.id, |token| token.metadata.maxrq_window = DAY.to_string());
        expect(api, &renewed(api, &client, 1, 1).await, &[("/a", OK), ("/a", QUOTA)]).await;
    })
    .await;
}

#[tokio::test]
async fn a_token_logs_in_600_times_a_minute_and_replays_do_not_count() {
    on_stores(Duration::from_secs(30), async |_, api| {
        let ledger = &api.ledger;
        let client = ledger.client();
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
    })
    .await;
}
