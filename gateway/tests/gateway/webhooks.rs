//! The events that a buyer's receiver gets.

use std::net::Ipv4Addr;

use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode};
use rodit_sdk::webhook::Receiver;
use rodit_sdk::{Date, TokenId, unix_now};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::sync::{mpsc, oneshot};

use crate::api::{echo, serve, serve_tls};
use crate::counts::redis;
use crate::provider::Provider;
use crate::rig::{ROUTES, Rig};
use crate::wire::{eventually, patiently};

type Answer = (StatusCode, [(&'static str, &'static str); 1]);
const ACCEPTED: Answer = (StatusCode::NO_CONTENT, [("retry-after", "0")]);

/// A buyer's receiver, which answers when and how the test says.
struct Buyer {
    provider: Provider,
    url: String,
    settings: String,
    deliveries: mpsc::UnboundedReceiver<(HeaderMap, Bytes, oneshot::Sender<Answer>)>,
    folder: TempDir,
}

impl Buyer {
    async fn start() -> Self {
        let (inbox, deliveries) = mpsc::unbounded_channel();
        let app = Router::new().fallback(async move |headers: HeaderMap, body: Bytes| {
            let (answer, answered) = oneshot::channel();
            inbox.send((headers, body, answer)).unwrap();
            answered.await.unwrap_or(ACCEPTED)
        });
        let ((url, certificate), folder) = (serve_tls(app).await, TempDir::new().unwrap());
        let authority = folder.path().join("ca.pem");
        std::fs::write(&authority, certificate).unwrap();
        let settings = format!(
            "upstream = '{}'\nrefresh = 0\nwebhook_ca = '{}'\nwebhook_networks = '127.0.0.1'",
            serve(echo()).await,
            authority.display()
        );
        Self { provider: Provider::new(&ROUTES), url, settings, deliveries, folder }
    }

    /// A token with this receiver and `days` left, and its session.
    async fn session(&self, rig: &Rig, requests: u64, days: u64) -> (TokenId, String) {
        let id = self.provider.mint(requests);
        self.provider.edit(id, |token| {
            token.metadata.webhook_url = self.url.clone();
            token.metadata.not_after = day(days);
        });
        (id, self.provider.log_in(id, &rig.url).await)
    }

    /// The next event, which must be for `id` and pass the SDK's receiver. Its id and time are added.
    async fn next(&mut self, id: TokenId, answer: Answer) -> Value {
        let (headers, body, reply) = patiently(self.deliveries.recv()).await.unwrap();
        let (chain, mut event) =
            (self.provider.chain(id).unwrap(), serde_json::from_slice::<Value>(&body).unwrap());
        let verified =
            Receiver::new().verify(&chain, Ipv4Addr::LOCALHOST.into(), &headers, &body, unix_now());
        event["id"] = verified.unwrap_or_else(|error| panic!("{error}: {event}")).into();
        event["sent"] = headers["webhook-timestamp"].to_str().unwrap().parse().unwrap();
        reply.send(answer).unwrap();
        event
    }

    /// Has a new token spend its quota and be revoked. Any event that is due comes before those end.
    async fn expect_nothing_else(&mut self, rig: &Rig) {
        let (id, session) = self.session(rig, 1, 100).await;
        spend(rig, &session, 1).await;
        assert_eq!(self.next(id, ACCEPTED).await["type"], "quota.spent");
        self.provider.edit(id, |token| token.revoked = true);
        assert_eq!(self.next(id, ACCEPTED).await["type"], "token.revoked");
    }
}

fn day(days: u64) -> String {
    Date::from_unix(unix_now() + days * 86_400).to_string()
}

async fn spend(rig: &Rig, session: &str, requests: u64) {
    for _ in 0..requests {
        assert_eq!(rig.call("GET /a", &[session]).await.outcome(), "200");
    }
}

#[tokio::test]
async fn each_event_is_signed_and_comes_once_even_across_a_restart() {
    let mut buyer = Buyer::start().await;
    let rig = Rig::start(&buyer.provider, &buyer.settings).await;
    let (id, session) = buyer.session(&rig, 30, 100).await;
    spend(&rig, &session, 29).await;
    let low = buyer.next(id, ACCEPTED).await;
    assert_eq!(
        [&low["type"], &low["data"]["limit"], &low["data"]["remaining"]],
        [&json!("quota.low"), &json!(30), &json!(3)]
    );
    spend(&rig, &session, 1).await;
    let spent = buyer.next(id, ACCEPTED).await;
    assert_eq!(
        [&spent["type"], &spent["data"]["resets_at"]],
        [&json!("quota.spent"), &low["data"]["resets_at"]]
    );
    let last_day = day(3);
    buyer.provider.edit(id, |token| token.metadata.not_after = last_day.clone());
    let expiring = buyer.next(id, ACCEPTED).await;
    assert_eq!(expiring["type"], "token.expiring");
    assert_eq!(expiring["data"], json!({"token_id": id, "not_after": last_day}));

    let rig = Rig::start_in(rig.stop().await, &buyer.provider, &buyer.settings).await;
    buyer.expect_nothing_else(&rig).await;
    let folder = rig.stop().await;
    buyer.provider.edit(id, |token| token.revoked = true);
    let _rig = Rig::start_in(folder, &buyer.provider, &buyer.settings).await;
    assert_eq!(buyer.next(id, ACCEPTED).await["type"], "token.revoked");
}

#[tokio::test]
async fn a_retry_honours_retry_after_and_keeps_its_id_even_across_a_restart() {
    let mut buyer = Buyer::start().await;
    let rig = Rig::start(&buyer.provider, &buyer.settings).await;
    let (id, session) = buyer.session(&rig, 1, 100).await;
    spend(&rig, &session, 1).await;
    let first = buyer.next(id, (StatusCode::SERVICE_UNAVAILABLE, [("retry-after", "8")])).await;
    let _rig = Rig::start_in(rig.stop().await, &buyer.provider, &buyer.settings).await;
    let second = buyer.next(id, (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "7")])).await;
    let third = buyer.next(id, ACCEPTED).await;
    let [sent_first, sent_second, sent_third] =
        [&first, &second, &third].map(|it| it["sent"].as_u64().unwrap());
    assert!(sent_second >= sent_first + 8 && sent_third >= sent_second + 7);
    assert!(first["id"] == second["id"] && first["id"] == third["id"]);
}

#[tokio::test]
async fn two_gateways_on_one_redis_send_an_event_once_between_them() {
    let mut buyer = Buyer::start().await;
    let (_redis, setting) = redis(&buyer.folder).await;
    let settings = format!("{}\n{setting}", buyer.settings);
    let rigs = [
        Rig::start(&buyer.provider, &settings).await,
        Rig::start(&buyer.provider, &settings).await,
    ];
    let (id, session) = buyer.session(&rigs[0], 100, 3).await;
    for rig in &rigs {
        spend(rig, &session, 1).await;
    }
    assert_eq!(buyer.next(id, ACCEPTED).await["type"], "token.expiring");
    for rig in &rigs {
        buyer.expect_nothing_else(rig).await;
    }
}

#[tokio::test]
async fn nothing_goes_to_a_private_address_that_is_not_allowed_or_when_turned_off() {
    let mut buyer = Buyer::start().await;
    let unallowed = buyer.settings.replace("webhook_networks = '127.0.0.1'", "");
    let mut silent = Vec::new();
    for settings in [unallowed, format!("{}\nwebhooks = false", buyer.settings)] {
        let rig = Rig::start(&buyer.provider, &settings).await;
        spend(&rig, &buyer.session(&rig, 1, 3).await.1, 1).await;
        silent.push(rig);
    }
    let rig = Rig::start(&buyer.provider, &buyer.settings).await;
    buyer.expect_nothing_else(&rig).await;
}

#[tokio::test]
async fn a_receiver_that_is_gone_is_given_up() {
    let mut buyer = Buyer::start().await;
    let rig = Rig::start(&buyer.provider, &buyer.settings).await;
    let (id, session) = buyer.session(&rig, 1, 100).await;
    spend(&rig, &session, 1).await;
    buyer.next(id, (StatusCode::GONE, ACCEPTED.1)).await;
    let given_up = r#"webhooks_total{outcome="given_up"} 1"#;
    eventually(async || rig.metrics().await.contains(given_up).then_some(())).await;
}
