//! Reads against endpoints that fail, lag or send nonsense.

use std::time::{Duration, Instant};

use rodit_sdk::chain::{Contract, Endpoint, Error, Network};
use rodit_sdk::{Code, Status, TokenId};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

pub(crate) const UNKNOWN: TokenId = TokenId::from_bytes([1; 16]);

/// A contract that holds no token.
pub(crate) fn empty(network: Network) -> Contract {
    Contract::new(network, CONTRACT)
}

#[track_caller]
pub(crate) fn code<T: std::fmt::Debug>(result: Result<T, Error>) -> Code {
    match result {
        Err(Error::Refused(refusals)) => refusals.code(),
        other => panic!("not a refusal: {other:?}"),
    }
}

#[track_caller]
pub(crate) fn assert_unavailable<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    assert!(matches!(&result, Err(Error::Unavailable(why)) if why.contains(words)), "{result:?}");
}

pub(crate) fn value(text: &str) -> Act {
    Act::result(json!({"result": text.as_bytes(), "logs": [], "block_height": 1}))
}

pub(crate) fn failed_view(text: &str) -> Act {
    Act::result(json!({"error": text, "logs": [], "block_height": 1}))
}

#[tokio::test]
async fn an_rpc_failure_is_never_no_such_token() {
    assert_eq!(empty(network().await).chain(UNKNOWN).await.unwrap(), None);
    let at_block = json!({"block_height": 1, "vm_error": "HostError(GasLimitExceeded)"});
    let null = json!({"result": {"result": b"null", "block_height": 1}}).to_string();
    let mut faults = vec![
        Act::timeout(),
        Act::error(422, "UNKNOWN_BLOCK", json!({}), json!("DB Not Found")),
        Act::error(200, "NOT_SYNCED_YET", Value::Null, Value::Null),
        Act::error(500, "INTERNAL_ERROR", Value::Null, Value::Null),
        Act::result(Value::Null),
        Act::result(json!({"block_height": 1})),
        Act::Reply(200, String::new()),
        Act::Reply(200, "null".into()),
        Act::Reply(200, r#"{"error":"Rate limits exceeded"}"#.into()),
        Act::Reply(200, null[..null.len() - 2].into()),
        Act::Reply(200, "[".repeat(100_000)),
        Act::Reply(503, null),
        failed_view("wasm execution failed with error: HostError(GasLimitExceeded)"),
        failed_view("storage is on fire"),
        value(""),
        value("{}"),
        value(r#"{"status":"active","tokens":[]}"#),
    ];
    faults.extend([200, 400, 404, 408, 422, 429, 500, 502, 503].map(Act::html));
    let denials = ["UNKNOWN_ACCOUNT", "NO_CONTRACT_CODE", "CONTRACT_EXECUTION_ERROR"];
    faults.extend(denials.map(|name| Act::error(200, name, at_block.clone(), Value::Null)));
    for (place, fault) in faults.into_iter().enumerate() {
        let contract = empty(Node::always(fault).await.without_retries());
        assert!(contract.chain(UNKNOWN).await.is_err(), "fault {place}");
        assert!(contract.token(UNKNOWN).await.is_err(), "fault {place}");
    }
}

#[tokio::test]
async fn a_missing_contract_is_named_as_such() {
    let absent = Contract::new(network().await, free_name());
    assert!(matches!(absent.chain(UNKNOWN).await, Err(Error::NoAccount(id)) if id == absent.id()));
    let plain = Contract::new(network().await, user().await.id());
    assert!(matches!(plain.chain(UNKNOWN).await, Err(Error::NotRodit { .. })));
    let misspelt = Contract::new(network().await, "Not An Account");
    assert_eq!(code(misspelt.chain(UNKNOWN).await), Code::InvalidField);
}

#[tokio::test]
async fn a_views_refusal_is_typed_in_both_forms_of_error() {
    let message = r#"TOO_LARGE: limit is "a\u{a}", but no"#;
    let debug = format!("HostError(GuestPanic {{ panic_msg: {message:?} }})");
    let info = json!({"block_height": 1, "vm_error": debug});
    for act in [
        failed_view(&format!("wasm execution failed with error: {debug}")),
        Act::error(200, "CONTRACT_EXECUTION_ERROR", info, Value::Null),
    ] {
        let result = empty(Node::always(act).await.without_retries()).info().await;
        assert_eq!(result.as_ref().unwrap_err().to_string(), message);
        assert_eq!(code(result), Code::TooLarge);
    }
}

#[tokio::test]
async fn an_answer_about_another_token_is_refused() {
    let provider = Deployed::start().await;
    let other = provider.contract.chain(id(&provider.server)).await.unwrap();
    let proxy = Node::always(value(&json!(other).to_string())).await;
    let contract = provider.through(proxy.without_retries());
    assert_eq!(contract.chain(id(&provider.server)).await.unwrap(), other);
    assert!(matches!(contract.chain(UNKNOWN).await, Err(Error::Unavailable(_))));
}

#[tokio::test]
async fn a_passing_fault_is_retried_and_a_lasting_one_only_so_often() {
    let proxy = Node::first(2, "query", Act::html(502)).await;
    assert_eq!(empty(proxy.network()).chain(UNKNOWN).await.unwrap(), None);
    let proxy = Node::always(Act::html(502)).await;
    assert_fails(empty(proxy.network()).chain(UNKNOWN).await, &format!("{}: HTTP 502", proxy.url));
    assert_eq!(proxy.seen().len(), 3);
}

#[tokio::test]
async fn a_failed_endpoint_gives_way_and_is_then_asked_last() {
    let (_held, closed) = closed_port();
    let (broken, sound) = (Node::always(Act::html(500)).await, Node::always(Act::Pass).await);
    let endpoints = [Endpoint::new(&closed).unwrap(), broken.endpoint(), sound.endpoint()];
    let contract = empty(Network::builder().endpoints(endpoints).retries(0).build().unwrap());
    for _ in 0..3 {
        assert_eq!(contract.chain(UNKNOWN).await.unwrap(), None);
    }
    assert_eq!((broken.count("query"), sound.count("query")), (1, 3));
}

#[tokio::test]
async fn a_silent_endpoint_times_out() {
    let builder = Node::always(Act::Hang).await.builder().retries(0);
    let network = builder.timeout(Duration::from_millis(50)).build().unwrap();
    assert_unavailable(network.status().await, "timed out");
}

#[tokio::test]
async fn a_silent_endpoint_gives_way_long_before_the_timeout() {
    let (silent, backup) = (Node::always(Act::Hang).await, Node::always(value("null")).await);
    let network = silent.builder().endpoint(backup.endpoint()).timeout(Duration::from_secs(86_400));
    let contract = empty(network.build().unwrap());
    let read = contract.chain(UNKNOWN);
    assert_eq!(tokio::time::timeout(Duration::from_secs(120), read).await.unwrap().unwrap(), None);
}

#[tokio::test]
async fn a_slow_endpoint_is_waited_for_when_no_other_answers() {
    let slow = value("null").after(|| tokio::time::sleep(Duration::from_secs(3)));
    let (slow, broken) = (Node::always(slow).await, Node::always(Act::html(502)).await);
    let network = slow.builder().endpoint(broken.endpoint()).retries(0).build().unwrap();
    assert_eq!(empty(network).chain(UNKNOWN).await.unwrap(), None);
}

#[tokio::test]
async fn a_refusal_code_from_a_later_contract_is_no_outage() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let proxy =
        Node::always(value(r#"{"refusal": {"code": "SOLD_OUT", "message": "none left"}}"#)).await;
    let quoted = provider.through(proxy.network()).quote(&provider.order(&alice)).await;
    assert!(matches!(&quoted, Err(Error::View(why)) if why == "SOLD_OUT: none left"), "{quoted:?}");
    assert_eq!(proxy.seen().len(), 1);
}

#[tokio::test]
async fn a_reply_past_the_limit_is_not_read() {
    let builder = Node::always(Act::Pass).await.builder().retries(0);
    let error = builder.max_reply_bytes(100).build().unwrap().status().await.unwrap_err();
    assert!(error.to_string().ends_with("more than 100 bytes"), "{error}");
}

#[tokio::test]
async fn a_short_retry_after_is_waited_out() {
    let proxy = Node::first(1, "status", Act::WithHeader(429, "retry-after", "1".into())).await;
    let start = Instant::now();
    proxy.network().status().await.unwrap();
    assert!(start.elapsed() >= Duration::from_secs(1));
    assert_eq!(proxy.seen().len(), 2);
}

#[tokio::test]
async fn a_long_retry_after_spares_the_endpoint_in_later_calls_too() {
    for (wait, requests) in [
        ("120", 1),
        ("18446744073709551615", 1),
        ("Fri, 31 Dec 2999 23:59:59 GMT", 1),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 2),
        ("soon", 2),
    ] {
        let proxy = Node::always(Act::WithHeader(429, "retry-after", wait.into())).await;
        let network = proxy.without_retries();
        for _ in 0..2 {
            assert!(matches!(network.status().await, Err(Error::Unavailable(_))));
        }
        assert_eq!(proxy.seen().len(), requests, "{wait}");
    }
}

#[tokio::test]
async fn a_token_verifies_straight_after_anybodys_mint_though_final_lags() {
    let provider = Deployed::start().await;
    let lagging = Node::start(|seen, _| {
        if seen.body["params"]["finality"] == "final" { value("null") } else { Act::Pass }
    });
    let reader = provider.through(lagging.await.without_retries());
    let chain = reader.chain(provider.mint(&user().await).await).await.unwrap().unwrap();
    assert_eq!((chain.status, chain.tokens.len()), (Status::Active, 3));
}

#[tokio::test]
async fn a_node_that_has_not_seen_our_mint_is_not_believed() {
    let (provider, alice) = (Deployed::start().await, user().await);
    // The mint is said to be far ahead of the block at which every read is answered.
    let far_ahead = Act::edit(|reply| reply["result"]["header"]["height"] = 1_000_000.into());
    let mut is_sent = false;
    let proxy = Node::start(move |seen, _| {
        is_sent |= seen.method() == "send_tx";
        if is_sent && seen.method() == "block" { far_ahead.clone() } else { Act::Pass }
    })
    .await;
    let (contract, order) = (provider.through(proxy.without_retries()), provider.order(&alice));
    contract.mint(&alice, &order).await.unwrap();
    assert_unavailable(contract.chain(id(&order)).await, "behind");
}

#[test]
fn unusable_settings_are_refused_before_anything_is_sent() {
    let local = || Endpoint::new("http://127.0.0.1:1").unwrap();
    let errors = [
        "tesnet".parse::<Network>().err(),
        Network::new("ftp://127.0.0.1").err(),
        Network::builder().build().err(),
        Network::builder().endpoint(local()).timeout(Duration::ZERO).build().err(),
        Network::builder().endpoint(local()).outcome_timeout(Duration::MAX).build().err(),
        Network::builder().endpoint(local()).max_wait(Duration::MAX).build().err(),
        local().api_key(" ").err(),
        local().header("x api", "key").err(),
    ];
    for error in errors {
        assert!(matches!(error, Some(Error::Config(_))), "{error:?}");
    }
}
