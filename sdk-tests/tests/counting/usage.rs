//! What a buyer and a provider can learn of a token's use, from every store.

use std::time::Duration;

use rodit_sdk::guard::{Caller, Guard};
use rodit_sdk::login::http::Request;
use rodit_testkit::provider::routes;
use serde_json::{Value, json};

use super::{OK, QUOTA, USAGE, on_stores};

async fn admit(guard: &Guard, jwt: &str) -> Result<Caller, String> {
    let request = Request::get("/a").header("authorization", format!("Bearer {jwt}"));
    let (head, ()) = request.body(()).unwrap().into_parts();
    let admitted = guard.admit(&head, ([203, 0, 113, 7], 1).into()).await;
    admitted.map_err(|problem| problem.code().to_owned())
}

#[tokio::test]
async fn asking_for_usage_costs_nothing_and_works_when_the_quota_is_spent() {
    on_stores(Duration::ZERO, async |_, api| {
        let (ledger, began) = (&api.ledger, api.ledger.now());
        let client = ledger.client_with_quota(2, 100);
        let jwt = api.login(&client).await;
        let usage = async || api.get(&jwt, USAGE).await.json();
        let quota = |used: u64, resets_at: Option<u64>| {
            json!({
                "limit": 2, "used": used, "remaining": 2 - used, "window": 100,
                "resets_at": resets_at,
            })
        };
        let unused = usage().await;
        assert_eq!((&unused["quota"], &unused["last_request"]), (&quota(0, None), &Value::Null));
        for expected in [OK, OK, QUOTA] {
            assert_eq!(api.call(&jwt, "/a").await, expected);
            ledger.skip(1);
        }
        let spent = usage().await;
        assert_eq!(spent["quota"], quota(2, Some(began + 100)));
        assert_eq!((&spent["requests"], &spent["last_request"]), (&json!(2), &json!(began + 1)));
        assert_eq!(spent["token_id"], json!(client.id));
        ledger.skip(97);
        assert_eq!(usage().await["quota"], quota(0, None));

        ledger.revoke(client.id);
        assert_eq!(api.call(&jwt, USAGE).await, "401 REVOKED");
        assert_eq!(api.call("forged", USAGE).await, "401 INVALID_JWT");
    })
    .await;
}

#[tokio::test]
async fn an_admitted_reply_states_each_limit_and_what_is_left() {
    on_stores(Duration::ZERO, async |_, api| {
        let most = "999999999999999";
        let left = format!(r#""quota";r={most};t=93, "route";r=3;t=53"#);
        let both = format!(r#"{left} | "quota";q={most};w=100, "route";q=5;w=60"#);
        for (requests, window, route, expected) in [
            (0, 0, "/a", String::new()),
            (10, 0, "/a", r#""quota";r=8 | "quota";q=10"#.into()),
            (10, 100, "/a", r#""quota";r=8;t=93 | "quota";q=10;w=100"#.into()),
            (0, 0, "/a=+5", r#""route";r=3;t=53 | "route";q=5;w=60"#.into()),
            (1 << 52, 100, "/a=+5", both),
        ] {
            // Both a period and a route's minute begin here.
            api.ledger.set_now(api.ledger.now().next_multiple_of(300));
            let client = api.ledger.client_with_quota(requests, window);
            api.ledger.edit(client.id, |token| token.metadata.permissioned_routes = routes(route));
            let jwt = api.login(&client).await;
            assert_eq!(api.call(&jwt, "/a").await, OK);
            api.ledger.skip(7);
            let answer = api.get(&jwt, "/a").await;
            let line = |name: &str| answer.0.headers().get(name)?.to_str().ok();
            let lines: Vec<_> =
                ["ratelimit", "ratelimit-policy"].into_iter().filter_map(line).collect();
            assert_eq!(lines.join(" | "), expected);
        }
    })
    .await;
}

#[tokio::test]
async fn a_request_that_is_given_back_is_free_unless_its_window_is_over() {
    on_stores(Duration::ZERO, async |guard, api| {
        let client = api.ledger.client_with_quota(1, 60);
        api.ledger.edit(client.id, |token| token.metadata.permissioned_routes = routes("/a=+1"));
        let jwt = api.login(&client).await;
        guard.give_back(&admit(guard, &jwt).await.unwrap()).await;
        assert_eq!(guard.usage().await.unwrap(), []);

        let late = admit(guard, &jwt).await.unwrap();
        assert_eq!(late.quota().map(|quota| (quota.used, quota.remaining())), Some((1, 0)));
        api.ledger.skip(60);
        let current = admit(guard, &jwt).await.unwrap();
        guard.give_back(&late).await;
        assert_eq!(admit(guard, &jwt).await.unwrap_err(), "QUOTA_EXCEEDED");
        let [usage] = &guard.usage().await.unwrap()[..] else { panic!("one token was used") };
        assert_eq!((usage.token_id, usage.requests, usage.quota), (client.id, 1, current.quota()));
    })
    .await;
}

#[tokio::test]
async fn a_mark_is_claimed_once() {
    on_stores(Duration::ZERO, async |guard, _| {
        assert_eq!(guard.claim_mark("one", 1000).await, Ok(true));
        assert_eq!(guard.claim_mark("one", 1000).await, Ok(false));
        guard.set_mark("other", u64::MAX).await.unwrap();
        assert_eq!(guard.claim_mark("other", 1000).await, Ok(false));
    })
    .await;
}

#[tokio::test]
async fn a_recheck_counts_nothing_and_follows_the_token() {
    on_stores(Duration::ZERO, async |guard, api| {
        let (ledger, client) = (&api.ledger, api.ledger.client_with_quota(1, 0));
        let caller = admit(guard, &api.login(&client).await).await.unwrap();
        assert_eq!(guard.recheck(&caller).await, Ok(()));
        assert_eq!(guard.token(client.id).await, Ok(caller.metadata()));
        ledger.rotate(client.id);
        assert_eq!(guard.recheck(&caller).await.unwrap_err().code(), "SESSION_ENDED");
        ledger.revoke(client.id);
        assert_eq!(guard.recheck(&caller).await.unwrap_err().code(), "REVOKED");
        assert_eq!(guard.token(client.id).await.unwrap_err().code(), "REVOKED");
    })
    .await;
}
