//! The service on a public node: visitors cannot use up its calls, and a stalled one is not believed.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use reqwest::RequestBuilder;
use rodit_sdk::TokenId;
use rodit_service::Service;
use rodit_testkit::prelude::*;
use serde_json::{Value, json};
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::caller::{Reply, Running, SendRequest, client};
use crate::folder::{ALL_ROLES, Folder, serving};

fn made_up_token(service: &Running, number: u128) -> RequestBuilder {
    service.get(&format!("/api/tokens/{}", TokenId::from_bytes(number.to_be_bytes())))
}

/// Sends 400 requests, 50 at a time, and checks that they cause at most 100 calls in each minute
/// that they take.
async fn flood(provider: &Folder, request: impl Fn(u128) -> RequestBuilder) -> Vec<Reply> {
    let (before, start) = (provider.node.seen().len(), Instant::now());
    let mut replies = Vec::new();
    for round in 0..8 {
        let sent: JoinSet<_> = (0..50).map(|number| request(round * 50 + number).reply()).collect();
        replies.extend(sent.join_all().await);
    }
    let calls = provider.node.seen().len() - before;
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
    let (provider, service) = serving("trusted_proxies = '127.0.0.1'").await;
    let from = |address: &str, request: RequestBuilder| request.header("x-forwarded-for", address);
    let replies = flood(&provider, |n| from("192.0.2.1", made_up_token(&service, n))).await;
    assert_eq!(statuses(&replies), [404, 429]);
    let renewal =
        json!({"token_id": provider.forge(&client_request()).token_id, "plan": "Starter"});
    let quote = |_| from("192.0.2.3", service.post("/api/quote/renewal", &renewal));
    assert_eq!(statuses(&flood(&provider, quote).await), [404, 429]);
    from("192.0.2.1", service.post("/api/signclient", &client())).reply().await.order();
    let server = service.get(&format!("/api/tokens/{}", provider.server.token_id));
    from("192.0.2.2", server).reply().await.ok();
}

#[tokio::test]
async fn deposits_and_forged_orders_are_held_to_as_few_calls() {
    let provider = Folder::new().await;
    let forged = provider.forge(&client_request());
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
    let provider = Folder::new().await;
    let settings = "roles = ['signroot', 'signclient']\nrefresh = 1\nreads_per_minute = 2000";
    let service = provider.serve(settings).await;
    provider.node.set(Act::html(503));
    for form in ["/api/forms/root", "/api/forms/client"] {
        service.get(form).reply_other_than(200).await;
        assert_eq!(statuses(&flood(&provider, |_| service.get(form)).await), [503]);
    }
    provider.node.set(Act::Pass);
    service.signroot().reply_other_than(503).await.order();
}

#[tokio::test]
async fn visitors_give_way_within_one_budget_of_calls() {
    let provider = Folder::new().await;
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
    provider.contract.revoke(&provider.owner, id(&provider.server)).await.unwrap();
    let reply = service.post("/api/signclient", &client()).reply_other_than(200).await;
    assert!(reply.refused(503, "SIGNER_INACTIVE").contains("revoked"));
}

#[tokio::test]
async fn signing_stops_under_a_revoked_server_when_the_first_node_has_stalled() {
    let provider = Folder::new().await;
    let (first, second) = (&provider.node, Node::always(Act::Pass).await);
    let settings = format!(
        "roles = ['signclient']\nrefresh = 1\norders_per_minute = 'unlimited'\n\
         [[rpc]]\nurl = '{}'\n[[rpc]]\nurl = '{}'",
        first.url, second.url
    );
    let answers = Arc::<Mutex<HashMap<String, Value>>>::default();
    let noted = answers.clone();
    first.script(move |seen, _| {
        let (noted, view) = (noted.clone(), seen.view().to_owned());
        Act::edit(move |reply| _ = noted.lock().insert(view.clone(), reply.clone()))
    });
    let service = provider.serve(&settings).await;
    // The first node needs an answer to repeat.
    while !answers.lock().contains_key("rodit_changes") {
        service.client_order().await;
        sleep(Duration::from_millis(100)).await;
    }
    let last_answers = answers.lock().clone();
    first.script(move |seen, _| match seen.view() {
        "" => Act::Pass,
        view => last_answers.get(view).map_or(Act::html(503), |it| Act::Reply(200, it.to_string())),
    });
    first.calls();
    provider.contract.revoke(&provider.owner, id(&provider.server)).await.unwrap();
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
    assert!(first.count("rodit_changes") > 0 && !second.seen().is_empty());
}
