//! Routes' costs, what goes back after a reply, and the refusals at a limit.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use axum::routing::get;
use rodit_sdk::guard::GuardBuilder;
use rodit_testkit::prelude::*;
use rodit_testkit::provider::routes;
use tokio::sync::Semaphore;

use super::{OK, QUOTA, USAGE};

/// Answers with the request's `x-status`, and with its `x-cost` as the cost.
async fn obey(request: HeaderMap) -> impl IntoResponse {
    let status = request.get("x-status").map(|it| StatusCode::from_bytes(it.as_bytes()).unwrap());
    (
        status.unwrap_or_default(),
        request.get("x-cost").map(|cost| [("rodit-cost", cost.clone())]),
        (),
    )
}

/// On each store, `/a` costs 50 and `/b` nothing.
async fn with_costs(app: Router, set: fn(GuardBuilder) -> GuardBuilder, test: impl AsyncFn(&Api)) {
    for store in crate::stores() {
        let ledger = Ledger::new();
        let guard = store(ledger.guard().refresh(Duration::ZERO)).cost("GET /a", 50).cost("/b", 0);
        test(&Api::of(&ledger, set(guard).build().await.unwrap().protect(app.clone()))).await;
    }
}

fn obeying() -> Router {
    Router::new().route("/a", get(obey)).route("/b", get(obey))
}

fn header<'a>(answer: &'a Answer, name: &str) -> &'a str {
    answer.0.headers().get(name).map_or("", |value| value.to_str().unwrap())
}

#[tokio::test]
async fn a_reply_can_lower_its_routes_cost_and_an_error_costs_nothing() {
    with_costs(
        obeying(),
        |guard| guard,
        async |api| {
            let (jwt, mut left) = (api.login(&api.ledger.client_with_quota(1000, 0)).await, 1000);
            for (status, named, charged) in [
                ("200", "5", 5),
                ("200", "0", 0),
                ("200", "51", 50),
                ("200", "-1", 50),
                ("200", "few", 50),
                ("404", "50", 50),
                ("500", "5", 0),
                ("503", "50", 0),
            ] {
                let answer =
                    api.header("x-status", status).header("x-cost", named).get(&jwt, "/a").await;
                left -= charged;
                assert_eq!(header(&answer, "rodit-cost"), charged.to_string(), "{status} {named}");
                assert_eq!(header(&answer, "ratelimit"), format!(r#""quota";r={left}"#));
            }
            let usage = api.get(&jwt, USAGE).await;
            assert_eq!(header(&usage, "ratelimit"), format!(r#""quota";r={left}"#));
            assert_eq!(usage.json()["requests"], 8);
        },
    )
    .await;
    with_costs(
        obeying(),
        |guard| guard.charge_errors(true),
        async |api| {
            let jwt = api.login(&api.ledger.client_with_quota(1000, 100)).await;
            assert_eq!(
                header(&api.header("x-status", "500").get(&jwt, "/a").await, "rodit-cost"),
                "50"
            );
        },
    )
    .await;
}

#[tokio::test]
async fn a_free_request_and_an_error_count_against_their_rate() {
    with_costs(
        obeying(),
        |guard| guard,
        async |api| {
            let client = api.ledger.client_with_quota(50, 0);
            api.ledger.edit(client.id, |token| {
                token.metadata.permissioned_routes = routes("/a=+2 /b=+1")
            });
            let (jwt, failing) = (api.login(&client).await, api.header("x-status", "500"));
            for outcome in ["500", "500", "429 RATE_EXCEEDED"] {
                assert_eq!(failing.call(&jwt, "/a").await, outcome);
            }
            api.ledger.skip(60);
            for (path, outcome) in
                [("/a", OK), ("/a", QUOTA), ("/b", OK), ("/b", "429 RATE_EXCEEDED")]
            {
                assert_eq!(api.call(&jwt, path).await, outcome, "{path}");
            }
        },
    )
    .await;
}

#[tokio::test]
async fn parallel_requests_never_overspend_and_hanging_up_makes_nothing_free() {
    let arrived = Arc::new(Semaphore::new(0));
    let never = get({
        let arrived = arrived.clone();
        async move || {
            arrived.add_permits(1);
            std::future::pending::<()>().await;
        }
    });
    with_costs(
        Router::new().route("/a", never),
        |guard| guard,
        async |api| {
            let jwt = api.login(&api.ledger.client_with_quota(520, 0)).await;
            let mut calls = tokio::task::JoinSet::new();
            for (api, jwt) in std::iter::repeat_n((api.clone(), jwt.clone()), 100) {
                calls.spawn(async move { api.call(&jwt, "/a").await });
            }
            for _ in 0..90 {
                assert_eq!(patiently(calls.join_next()).await.unwrap().unwrap(), QUOTA);
            }
            patiently(arrived.acquire_many(10)).await.unwrap().forget();
            let wait = async || api.get(&jwt, "/a").await.problem().retry_after();
            assert_eq!(wait().await, Some(1), "the ten may yet give some back");
            calls.shutdown().await;
            assert_eq!(wait().await, None);
            assert_eq!(api.get(&jwt, USAGE).await.json()["quota"]["remaining"], 20);
        },
    )
    .await;
}

#[tokio::test]
async fn a_refusal_says_to_wait_only_where_that_helps() {
    with_costs(
        obeying(),
        |guard| guard.shop("https://shop.example/"),
        async |api| {
            // Requests, window, whether the token ends with it, Retry-After, X-Should-Retry.
            for (most, window, is_last, wait, should_retry) in [
                (60, 0, false, "", "false"),
                (60, 30, false, "30", ""),
                (60, 86_400, false, "86400", "false"),
                (60, 86_400, true, "", "false"),
                (10, 30, false, "", "false"),
            ] {
                api.ledger.set_now(api.ledger.now().next_multiple_of(86_400));
                let client = api.ledger.client_with_quota(most, window);
                if is_last {
                    let today = rodit_sdk::Date::from_unix(api.ledger.now()).to_string();
                    api.ledger.edit(client.id, |token| token.metadata.not_after = today);
                }
                let jwt = api.login(&client).await;
                api.call(&jwt, "/a").await;
                let refusal = api.get(&jwt, "/a").await;
                assert_eq!(refusal.outcome(), QUOTA);
                let advice = ["retry-after", "x-should-retry"].map(|name| header(&refusal, name));
                assert_eq!(advice, [wait, should_retry], "{most} per {window}");
                assert!(header(&refusal, "ratelimit").starts_with(r#""quota";r=10"#));
                assert_eq!(header(&refusal, "link"), r#"<https://shop.example/>; rel="payment""#);
                assert_eq!(refusal.json()["shop"], "https://shop.example/");
            }
        },
    )
    .await;
}
