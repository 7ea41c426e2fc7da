//! The shape of replies and errors on the wire.

use anyhow::Result;
use serde_json::{Value, json};

use crate::fixture::{Env, cause};

#[tokio::test]
async fn status_and_gas_price_describe_protocol_88() -> Result<()> {
    let env = Env::new().await?;
    let status = env.worker.status().await?;
    assert_eq!((status.protocol_version, status.chain_id.as_str()), (88, "localnet"));
    assert_eq!(env.worker.gas_price().await?.as_yoctonear(), 100_000_000);
    let health = env.rpc("health", json!([])).await?;
    assert_eq!(health, json!({ "jsonrpc": "2.0", "id": "x", "result": null }));
    Ok(())
}

#[tokio::test]
async fn the_protocol_config_gives_the_price_of_storage() -> Result<()> {
    let env = Env::new().await?;
    let reply = env.rpc("EXPERIMENTAL_protocol_config", json!({ "finality": "final" })).await?;
    let config = &reply["result"];
    assert_eq!(config["protocol_version"], 88);
    assert_eq!(config["runtime_config"]["storage_amount_per_byte"], "10000000000000000000");
    let reply = env.rpc("EXPERIMENTAL_protocol_config", json!({ "block_id": u64::MAX })).await?;
    assert_eq!(cause(&reply), "UNKNOWN_BLOCK");
    Ok(())
}

#[tokio::test]
async fn tx_status_adds_each_receipt_to_what_tx_gives() -> Result<()> {
    let env = Env::new().await?;
    let hash = env.call("relay", "far", 0).await?.outcome().transaction_hash.to_string();
    let params = json!({ "tx_hash": hash, "sender_account_id": env.user.id() });
    let mut reply = env.rpc("EXPERIMENTAL_tx_status", params.clone()).await?;
    let receipts = reply["result"].as_object_mut().unwrap().remove("receipts").unwrap();
    assert_eq!(reply, env.rpc("tx", params).await?);

    let ids = |list: &Value, name: &str| -> Vec<Value> {
        list.as_array().unwrap().iter().map(|item| item[name].clone()).collect()
    };
    assert_eq!(ids(&receipts, "receipt_id"), ids(&reply["result"]["receipts_outcome"], "id"));
    assert_eq!(receipts[1]["predecessor_id"], env.contract.id().as_str());
    let call = &receipts[1]["receipt"]["Action"]["actions"][0]["FunctionCall"];
    assert_eq!(call["method_name"], "echo");
    Ok(())
}

#[tokio::test]
async fn a_block_is_found_by_height_or_hash() -> Result<()> {
    let env = Env::new().await?;
    let head = env.worker.view_block().await?;
    assert_eq!(env.worker.view_block().block_height(head.height()).await?.hash(), head.hash());
    let before = env.worker.view_block().block_hash(*head.header().prev_hash()).await?;
    assert_eq!(before.height(), head.height() - 1);
    assert_eq!(cause(&env.rpc("block", json!([u64::MAX])).await?), "UNKNOWN_BLOCK");
    assert_eq!(cause(&env.rpc("gas_price", json!([u64::MAX])).await?), "UNKNOWN_BLOCK");
    Ok(())
}

#[tokio::test]
async fn a_past_block_is_never_answered_with_later_state() -> Result<()> {
    let env = Env::new().await?;
    let height = env.worker.view_block().await?.height();
    let query =
        json!({ "request_type": "view_account", "account_id": env.user.id(), "block_id": height });
    assert_eq!(env.rpc("query", query.clone()).await?["result"]["block_height"], height);
    env.call("echo", "", 0).await?.into_result()?;
    assert_eq!(cause(&env.rpc("query", query).await?), "GARBAGE_COLLECTED_BLOCK");
    Ok(())
}

#[tokio::test]
async fn view_errors_have_nearcores_two_shapes() -> Result<()> {
    let env = Env::new().await?;
    let (user, contract) = (env.user.id().as_str(), env.contract.id().as_str());
    let no_code =
        format!("CompilationError(CodeDoesNotExist {{ account_id: AccountId({user:?}) }})");
    let call = |method| json!({ "method_name": method, "args_base64": "bm8=" });
    for (account, method, error) in [
        (contract, "panic", "HostError(GuestPanic { panic_msg: \"no\" })"),
        (contract, "set", "HostError(ProhibitedInView { method_name: \"storage_write\" })"),
        (contract, "absent", "MethodResolveError(MethodNotFound)"),
        (user, "get", &no_code),
    ] {
        let reply = env.query("call_function", account, call(method)).await?;
        assert_eq!(reply["result"]["error"], format!("wasm execution failed with error: {error}"));
    }
    let key = env.user_key().public_key();
    let reply = env.query("view_access_key", contract, json!({ "public_key": key })).await?;
    assert_eq!(reply["result"]["error"], format!("access key {key} does not exist while viewing"));
    let reply = env.query("call_function", "nobody.near", call("get")).await?;
    assert_eq!(cause(&reply), "UNKNOWN_ACCOUNT");
    assert_eq!(cause(&env.query("view_code", user, json!({})).await?), "NO_CONTRACT_CODE");
    Ok(())
}

#[tokio::test]
async fn view_state_filters_by_prefix_and_pages() -> Result<()> {
    let env = Env::new().await?;
    for key in ["a", "b1", "b2", "c"] {
        env.call("insert", key, 0).await?.into_result()?;
    }
    let contract = env.contract.id().as_str();
    let first =
        env.query("view_state", contract, json!({ "prefix_base64": "Yg==", "limit": 1 })).await?;
    assert_eq!(first["result"]["values"], json!([{ "key": "YjE=", "value": "" }]));
    let rest = json!({ "prefix_base64": "Yg==", "limit": 1, "after_key_base64": first["result"]["last_key"] });
    let rest = env.query("view_state", contract, rest).await?;
    assert_eq!(rest["result"]["values"], json!([{ "key": "YjI=", "value": "" }]));
    assert_eq!(rest["result"]["last_key"], Value::Null);
    Ok(())
}

#[tokio::test]
async fn unsupported_and_malformed_requests_say_what_is_wrong() -> Result<()> {
    let env = Env::new().await?;
    let reply = env.rpc("validators", json!([null])).await?;
    assert_eq!(cause(&reply), "METHOD_NOT_FOUND");
    assert_eq!(reply["error"]["data"], "validators is not supported by the local chain");
    let proof = json!({ "prefix_base64": "", "include_proof": true });
    let reply = env.query("view_state", "test.near", proof).await?;
    assert_eq!(reply["error"]["data"], "include_proof is not supported by the local chain");

    let reply = env.rpc("send_tx", json!({})).await?;
    assert_eq!(reply["error"]["data"], "Failed parsing args: missing field `signed_tx_base64`");
    let response = env.post("{".into()).await?;
    assert_eq!(response.status(), 400);
    assert_eq!(cause(&response.json().await?), "PARSE_ERROR");
    Ok(())
}
