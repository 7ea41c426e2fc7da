//! What holds of counts and their routes, whatever the store.

use rodit_sdk::login::http::{Method, Request};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::counting::{OK, QUOTA, USAGE, admitted, model};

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

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn concurrent_requests_are_admitted_exactly_up_to_the_quota() {
    let (ledger, api) = Api::start().await;
    let jwt = api.login(&ledger.client_with_quota(101, 3600)).await;
    assert_eq!(admitted(&[api], &jwt).await, 101);
}

#[tokio::test]
async fn a_buyer_can_use_every_request_that_was_charged_for_and_no_more() {
    model::run(3000, &Ledger::new(), None).await;
}

#[tokio::test]
async fn a_token_with_no_end_has_no_last_day() {
    let (ledger, api) = Api::start().await;
    let today = ledger.today().to_string();
    for (last_day, shown) in [("1970-01-01".to_owned(), Value::Null), (today.clone(), json!(today))]
    {
        let jwt = api.login(&ledger.client_with(|it| it.not_after = last_day)).await;
        assert_eq!(api.get(&jwt, USAGE).await.json()["not_after"], shown);
    }
}

#[tokio::test]
async fn a_page_of_any_origin_may_call_the_guards_routes_and_no_others() {
    let api = Api::new(&Ledger::new()).await.header("origin", "https://shop.example");
    let send = async |method, path: &str| {
        api.send(Request::builder().method(method).uri(path), ()).await.0
    };
    for (method, path) in
        [(Method::POST, "/api/login"), (Method::POST, "/api/rodit/token"), (Method::GET, USAGE)]
    {
        let preflight = send(Method::OPTIONS, path).await;
        assert_eq!(preflight.status(), 204, "{path}");
        assert_eq!(preflight.headers()["access-control-allow-headers"], "authorization, *");
        for reply in [preflight, send(method, path).await] {
            assert_eq!(reply.headers()["access-control-allow-origin"], "*");
            assert!(!reply.headers().contains_key("access-control-allow-credentials"));
        }
    }
    let guarded = send(Method::OPTIONS, "/a").await;
    assert!(!guarded.headers().contains_key("access-control-allow-origin"));
}
