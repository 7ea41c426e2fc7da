//! The service on a public node: visitors cannot use up its calls, and a stalled one is not believed.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use reqwest::RequestBuilder;
use rodit_sdk::{ClientIssuer, ClientRequest, MintOrder, ParentToken, Signer, TokenId};
use rodit_service::Service;
use serde_json::json;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::caller::{Reply, Running, SendRequest, client, root};
use crate::provider::{ALL_ROLES, Provider, ROOT_SECRET, id, key};
use crate::relay::Relay;

fn made_up_token(service: &Running, number: u128) -> RequestBuilder {
    service.get(&format!("/api/tokens/{}", TokenId::from_bytes(number.to_be_bytes())))
}

/// An order with a new id, which names the provider's server and is signed by another key.
fn forged_order(provider: &Provider) -> MintOrder {
    let server = ParentToken::from_order(&provider.server).unwrap().with_key(key(9).public_key());
    let request = ClientRequest::new("alice.test.near").max_requests(0);
    ClientIssuer::new(server).unwrap().draft(&request).unwrap().sign_local(&key(9)).unwrap()
}

/// Sends 400 requests, 50 at a time, and checks that they cause at most 100 calls in each minute
/// that they take.
async fn flood(provider: &Provider, request: impl Fn(u128) -> RequestBuilder) -> Vec<Reply> {
    let (before, start) = (provider.relay.calls.load(SeqCst), Instant::now());
    let mut replies = Vec::new();
    for round in 0..8 {
        let sent: JoinSet<_> = (0..50).map(|number| request(round * 50 + number).reply()).collect();
        replies.extend(sent.join_all().await);
    }
    let calls = provider.relay.calls.load(SeqCst) - before;
    let minutes = 1 + start.elapsed().as_secs() as usize / 60;
    println!("400 requests caused {calls} calls");
    assert!(calls <= 100 * minutes, "{calls} calls");
    replies
}

fn statuses(replies: &[Reply]) -> Vec<u16> {
    let mut statuses: Vec<_> = replies.iter().map(|reply| reply.status).collect();
    statuses.sort_unstable();
    statuses.dedup();
    statuses
}

#[tokio::test]
async fn one_callers_400_made_up_ids_cause_at_most_100_calls_and_stop_nobody_else() {
    let provider = Provider::new().await;
    let service = provider.serve_all("trusted_proxies = '127.0.0.1'").await;
    let from = |address: &str, request: RequestBuilder| request.header("x-forwarded-for", address);
    let replies = flood(&provider, |n| from("192.0.2.1", made_up_token(&service, n))).await;
    assert_eq!(statuses(&replies), [404, 429]);
    let renewal = json!({"token_id": forged_order(&provider).token_id, "plan": "Starter"});
    let quote = |_| from("192.0.2.3", service.post("/api/quote/renewal", &renewal));
    assert_eq!(statuses(&flood(&provider, quote).await), [404, 429]);
    from("192.0.2.1", service.post("/api/signclient", &client())).reply().await.order();
    let server = service.get(&format!("/api/tokens/{}", provider.server.token_id));
    from("192.0.2.2", server).reply().await.ok();
}

#[tokio::test]
async fn deposits_and_forged_orders_are_held_to_as_few_calls() {
    let provider = Provider::new().await;
    let forged = forged_order(&provider);
    let service = provider.serve_all("budget = '1 NEAR'").await;
    let replies = flood(&provider, |_| service.post("/api/deposit", &forged)).await;
    assert_eq!(statuses(&replies), [422, 429]);
    let replies = flood(&provider, |_| service.post("/api/signportal", &forged)).await;
    assert_eq!(statuses(&replies), [403, 429]);

    let service = provider.serve_all("").await;
    let order = service.client_order().await;
    service.post("/api/deposit", &order).reply().await.ok();
    flood(&provider, |_| service.post("/api/deposit", &order)).await;
}

#[tokio::test]
async fn visitors_to_the_forms_cause_few_calls_in_an_outage() {
    let provider = Provider::new().await;
    let settings = "roles = ['signroot', 'signclient']\nrefresh = 1\nreads_per_minute = 2000";
    let service = provider.serve(settings).await;
    provider.relay.is_down.store(true, SeqCst);
    for form in ["/api/forms/root", "/api/forms/client"] {
        service.get(form).reply_other_than(200).await;
        assert_eq!(statuses(&flood(&provider, |_| service.get(form)).await), [503]);
    }
    provider.relay.is_down.store(false, SeqCst);
    let request = service.post("/api/signroot", &root()).bearer_auth(ROOT_SECRET);
    request.reply_other_than(503).await.order();
}

#[tokio::test]
async fn visitors_give_way_within_one_budget_of_calls() {
    let provider = Provider::new().await;
    let settings = format!(
        "{ALL_ROLES}\nrefresh = 5\norders_per_minute = 'unlimited'\nreads_per_minute = 'unlimited'"
    );
    let config = provider.config("calls_per_minute = 90", &settings).unwrap();
    let service = Running::start(Service::new(&config).await.unwrap()).await;
    let replies = flood(&provider, |number| made_up_token(&service, number)).await;
    let turned_away = replies.iter().find(|reply| reply.status != 404).unwrap();
    turned_away.refused(503, "CHAIN_UNAVAILABLE");
    assert!(turned_away.headers.contains_key("retry-after"));

    // The budget is the Config's, so another part of the process finds it spent too.
    let reader = config.clone().contract().unwrap();
    let reader = reader.with_priority(rodit_sdk::chain::Priority::Anonymous);
    let mut reads = JoinSet::new();
    for _ in 0..90 {
        let reader = reader.clone();
        reads.spawn(async move { reader.info().await.is_ok() });
    }
    assert!(reads.join_all().await.contains(&false));

    service.client_order().await;
    provider.contract.revoke(&provider.account, id(&provider.server)).await.unwrap();
    let reply = service.post("/api/signclient", &client()).reply_other_than(200).await;
    assert!(reply.refused(503, "SIGNER_INACTIVE").contains("revoked"));
}

#[tokio::test]
async fn signing_stops_under_a_revoked_server_when_the_first_node_has_stalled() {
    let provider = Provider::new().await;
    let (first, second) = (&provider.relay, Relay::start(provider.chain).await);
    let settings = format!(
        "roles = ['signclient']\nrefresh = 1\norders_per_minute = 'unlimited'\n\
         [[rpc]]\nurl = '{}'\n[[rpc]]\nurl = '{}'",
        first.url, second.url
    );
    let service = provider.serve(&settings).await;
    // The first node needs an answer to repeat.
    while first.polls.load(SeqCst) == 0 {
        service.client_order().await;
        sleep(Duration::from_millis(100)).await;
    }
    first.is_stalled.store(true, SeqCst);
    provider.contract.revoke(&provider.account, id(&provider.server)).await.unwrap();
    let request = || service.post("/api/signclient", &client());
    let mut reply = request().reply_other_than(200).await;
    // It may sign nothing for a moment before it has turned to the second node.
    for _ in 0..300 {
        if reply.body["code"] != "CHAIN_UNAVAILABLE" {
            break;
        }
        sleep(Duration::from_millis(100)).await;
        reply = request().reply().await;
    }
    assert!(reply.refused(503, "SIGNER_INACTIVE").contains("revoked"));
    assert!(first.stale_answers.load(SeqCst) > 0 && second.calls.load(SeqCst) > 0);
}
