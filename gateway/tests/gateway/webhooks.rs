//! The events that a buyer's receiver gets.

use axum::http::StatusCode;
use serde_json::json;

use crate::fixture::*;

#[tokio::test]
async fn each_event_is_signed_and_comes_once_even_across_a_restart() {
    let mut buyer = Buyer::start().await;
    let rig = buyer.gateway().await;
    let (id, session) = buyer.session(&rig, 30, 100).await;
    spend(&rig, &session, 29).await;
    let low = buyer.next(id, ACCEPTED).await;
    assert_eq!(low["type"], "quota.low");
    assert_eq!([&low["data"]["limit"], &low["data"]["remaining"]], [30, 3]);
    spend(&rig, &session, 1).await;
    let spent = buyer.next(id, ACCEPTED).await;
    assert_eq!(spent["type"], "quota.spent");
    assert_eq!(spent["data"]["resets_at"], low["data"]["resets_at"].as_u64().unwrap());
    let last_day = day(3);
    buyer.ledger.edit(id, |token| token.metadata.not_after = last_day.clone());
    let expiring = buyer.next(id, ACCEPTED).await;
    assert_eq!(expiring["type"], "token.expiring");
    assert_eq!(expiring["data"], json!({"token_id": id, "not_after": last_day}));

    let rig = rig.restart(&buyer.settings).await;
    buyer.expect_nothing_else(&rig).await;
    let folder = rig.stop().await;
    buyer.ledger.edit(id, |token| token.revoked = true);
    let _rig = Rig::start_in(folder, &buyer.ledger, &buyer.settings).await;
    assert_eq!(buyer.next(id, ACCEPTED).await["type"], "token.revoked");
}

#[tokio::test]
async fn a_retry_honours_retry_after_and_keeps_its_id_even_across_a_restart() {
    let mut buyer = Buyer::start().await;
    let rig = buyer.gateway().await;
    let (id, session) = buyer.session(&rig, 1, 100).await;
    spend(&rig, &session, 1).await;
    let first = buyer.next(id, (StatusCode::SERVICE_UNAVAILABLE, [("retry-after", "8")])).await;
    let _rig = rig.restart(&buyer.settings).await;
    let second = buyer.next(id, (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "7")])).await;
    let third = buyer.next(id, ACCEPTED).await;
    let [sent_first, sent_second, sent_third] =
        [&first, &second, &third].map(|it| it["sent"].as_u64().unwrap());
    assert!(sent_second >= sent_first + 8 && sent_third >= sent_second + 7);
    assert!(first["id"] == second["id"] && first["id"] == third["id"]);
}

#[tokio::test]
async fn nothing_goes_to_a_private_address_that_is_not_allowed_or_when_turned_off() {
    let mut buyer = Buyer::start().await;
    let unallowed = buyer.settings.replace("webhook_networks = '127.0.0.1'", "");
    let mut silent = Vec::new();
    for settings in [unallowed, format!("{}\nwebhooks = false", buyer.settings)] {
        let rig = Rig::start(&buyer.ledger, &settings).await;
        spend(&rig, &buyer.session(&rig, 1, 3).await.1, 1).await;
        silent.push(rig);
    }
    let rig = buyer.gateway().await;
    buyer.expect_nothing_else(&rig).await;
}

#[tokio::test]
async fn a_receiver_that_is_gone_is_given_up() {
    let mut buyer = Buyer::start().await;
    let rig = buyer.gateway().await;
    let (id, session) = buyer.session(&rig, 1, 100).await;
    spend(&rig, &session, 1).await;
    buyer.next(id, (StatusCode::GONE, ACCEPTED.1)).await;
    let given_up = r#"webhooks_total{outcome="given_up"} 1"#;
    until(async || rig.metrics().await.contains(given_up)).await;
}
