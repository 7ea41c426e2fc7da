//! What may and may not appear in an error or a log.

use std::sync::Mutex;

use rodit_sdk::chain::{Endpoint, Network};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::reads::{UNKNOWN, empty, failed_view, value};

const ESCAPES: &str = "a\u{1b}[2J\u{9b}\r\u{7}\u{202e}z";

fn keyed(url: &str) -> Endpoint {
    let url = url.replace("//", "//user:hush-password@") + "/v1/hush-in-path?key=hush-in-query";
    let endpoint = Endpoint::new(&url).unwrap();
    endpoint.api_key("hush-bearer").unwrap().header("x-api-key", "hush-header").unwrap()
}

#[tokio::test]
async fn a_key_goes_to_its_own_endpoint_and_follows_no_redirect() {
    let (elsewhere, backup) = (Node::always(Act::Pass).await, Node::always(Act::Pass).await);
    let first = Node::always(Act::WithHeader(307, "location", elsewhere.url.clone())).await;
    let network = Network::builder().endpoints([keyed(&first.url), backup.endpoint()]);
    network.build().unwrap().status().await.unwrap();

    let seen = &first.seen()[0];
    assert_eq!(seen.uri, "/v1/hush-in-path?key=hush-in-query");
    assert_eq!(seen.headers["authorization"], "Bearer hush-bearer");
    assert_eq!(seen.headers["x-api-key"], "hush-header");
    assert!(elsewhere.seen().is_empty());
    let mut sent = backup.seen()[0].headers.clone().into_iter();
    assert!(sent.all(|(_, value)| !value.to_str().unwrap().contains("hush")));
}

#[tokio::test]
async fn no_key_reaches_an_error_or_a_log_even_when_the_node_echoes_it() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::TRACE);
    let subscriber = subscriber.with_writer(Mutex::new(log.reopen().unwrap())).finish();
    // With a single subscriber, tracing lets the first thread to reach a log line switch it off.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new());
    let _logging = tracing::subscriber::set_default(subscriber);

    let echo = Node::start(|seen, _| {
        let echoed = format!("{} {:?} hush-password", seen.uri, seen.headers);
        Act::error(401, "BAD_KEY", Value::Null, echoed.into())
    });
    let (_held, closed) = closed_port();
    let builder = Network::builder().endpoints([keyed(&echo.await.url), keyed(&closed)]).retries(0);
    let network = builder.clone().build().unwrap();
    let error = network.status().await.unwrap_err();
    let unparsed = Endpoint::new("127.0.0.1/hush-in-path").unwrap_err();
    let unsendable = keyed(&closed).api_key("hush\nbearer").unwrap_err();

    let log = std::fs::read_to_string(log.path()).unwrap();
    assert!(log.contains("BAD_KEY") && error.to_string().contains("BAD_KEY"), "{log}");
    let shown = format!("{log} {error} {error:?} {builder:?} {network:?} {unparsed} {unsendable}");
    assert!(!shown.contains("hush"), "{shown}");
}

#[track_caller]
fn assert_printable(shown: &str) {
    assert!(shown.contains("[2J"), "{shown:?}");
    assert!(!shown.contains(|c: char| c.is_control() || c == '\u{202e}'), "{shown:?}");
    assert!(shown.len() < 1000, "{} bytes", shown.len());
}

#[tokio::test]
async fn a_nodes_text_is_escaped_and_cut_short() {
    let text = ESCAPES.repeat(1000);
    let panic = format!("wasm execution failed: GuestPanic {{ panic_msg: \"PAUSED: {text}\" }}");
    for act in [
        Act::error(200, &text, Value::Null, Value::Null),
        Act::error(500, "INTERNAL_ERROR", Value::Null, json!(text)),
        failed_view(&text),
        failed_view(&panic),
        value(&json!(text).to_string()),
    ] {
        let contract = empty(Node::always(act).await.without_retries());
        assert_printable(&contract.chain(UNKNOWN).await.unwrap_err().to_string());
    }
    let status = Act::result(json!({"chain_id": ESCAPES, "protocol_version": 88}));
    let network = Node::always(status).await.without_retries();
    assert_printable(&network.status().await.unwrap().chain_id);
}

#[tokio::test]
async fn a_refusals_text_is_escaped_too() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let quote = json!({"refusal": {"code": "PAUSED", "message": ESCAPES}}).to_string();
    let contract = provider.through(Node::always(value(&quote)).await.without_retries());
    assert_printable(&contract.quote(&provider.order(&alice)).await.unwrap_err().to_string());

    let edit = Act::edit(|reply| {
        let kind = &mut reply["result"]["status"]["Failure"]["ActionError"]["kind"];
        kind["FunctionCallError"]["ExecutionError"] =
            format!("Smart contract panicked: PAUSED: {ESCAPES}").into();
    });
    let contract = provider.through(Node::first(1, "send_tx", edit).await.without_retries());
    assert_printable(&contract.burn(&alice, UNKNOWN).await.unwrap_err().to_string());
}
