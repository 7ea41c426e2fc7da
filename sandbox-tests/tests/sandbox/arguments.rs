//! How every method but an order's reads its arguments.

use rodit_core::Code;

use crate::fixture::*;

async fn send(env: &Env, method: &str, json: impl Into<Vec<u8>>) -> Outcome {
    let call = env.bob.call(env.contract.id(), method).args(json.into());
    Outcome(call.max_gas().transact().await.unwrap())
}

#[tokio::test]
async fn arguments_may_come_in_any_order_or_spelling_that_json_allows() {
    let env = Env::start().await;
    for json in [
        r#"{"from_index":"1","limit":1}"#,
        " {\"limit\" : 1,\n\"from_\\u0069ndex\":\"\\u0031\"} ",
        r#"{"from_index":"1","limit":null,"other":{"limit":[0]}}"#,
        r#"{"from_index":"1"}"#,
        r#"["1",null]"#,
    ] {
        let page = send(&env, "nft_tokens", json).await.value();
        assert_eq!(page.as_array().unwrap().len(), 1, "{json}");
        assert_eq!(page[0]["token_id"], env.guide.server.token_id, "{json}");
    }
}

#[tokio::test]
async fn malformed_arguments_get_a_refusal_that_names_the_fault() {
    let env = Env::start().await;
    let secret = key(9).expose_secret().to_string();
    let misplaced_secret = format!(r#"{{"limit":"{secret}"}}"#);
    for (method, json, says) in [
        ("nft_tokens", &b""[..], "must be a JSON object"),
        ("nft_tokens", b"null", "must be a JSON object"),
        ("nft_tokens", b"{}{}", "must be a JSON object"),
        ("nft_tokens", b"{\"other\":\"\xff\"}", "not UTF-8"),
        ("nft_tokens", b"[null]", "too short an array"),
        ("nft_tokens", b"[null,null,null]", "must be a JSON object"),
        ("nft_tokens", br#"{"limit":1,"limit":2}"#, "limit is given twice"),
        ("nft_tokens", br#"{"limit":-1}"#, r#"limit is "-1""#),
        ("nft_tokens", br#"{"from_index":1}"#, r#"from_index is "1""#),
        ("nft_tokens", misplaced_secret.as_bytes(), "withheld"),
        ("nft_token", b"{}", "token_id is missing"),
        ("nft_is_approved", br#"["1","Bob",null]"#, "approved_account_id is"),
        ("rodit_changes", br#"{"from":0}"#, "takes only since"),
    ] {
        let refusals = send(&env, method, json).await.refusals();
        assert_eq!(refusals.code(), Code::InvalidField, "{refusals}");
        let message = refusals.to_string();
        assert!(message.contains(says) && !message.contains(&secret[8..40]), "{message}");
    }
}
