//! Holding a transaction's receipts, and releasing them in a chosen order.

use anyhow::Result;
use near_workspaces::operations::TransactionStatus;
use rodit_devnet::Error;
use serde_json::json;

use crate::fixture::{Env, NEAR, function_call, sign, tokens_burnt};

async fn hold(env: &Env, method: &str, args: &str) -> Result<TransactionStatus> {
    env.net.hold_next_transaction().await?;
    Ok(env.prepare(method, args).transact_async().await?)
}

/// The methods that held receipts are ready to call.
async fn ready(env: &Env) -> Result<Vec<String>> {
    Ok(env.net.held_receipts().await?.into_iter().filter_map(|held| held.method).collect())
}

async fn release(env: &Env, method: &str) -> Result<()> {
    let receipts = env.net.held_receipts().await?;
    let receipt = receipts.iter().find(|held| held.method.as_deref() == Some(method));
    Ok(env.net.release(&receipt.unwrap().id).await?)
}

async fn release_all(env: &Env) -> Result<()> {
    while let Some(receipt) = env.net.held_receipts().await?.pop() {
        env.net.release(&receipt.id).await?;
    }
    Ok(())
}

#[tokio::test]
async fn held_receipts_run_in_the_order_of_their_release_and_others_pass_them() -> Result<()> {
    let env = Env::new().await?;
    let (first, second) = (hold(&env, "set", "first").await?, hold(&env, "set", "second").await?);
    env.call("set", "not held", 0).await?.into_result()?;
    assert_eq!(env.view("get").await?, b"not held");

    let receipts = env.net.held_receipts().await?;
    assert_eq!(receipts[0].transaction, first.hash().to_string());
    assert_eq!(receipts[1].transaction, second.hash().to_string());
    assert_eq!(receipts[0].predecessor, env.user.id().as_str());
    assert_eq!(receipts[0].receiver, env.contract.id().as_str());
    env.net.release(&receipts[1].id).await?;
    assert_eq!(env.view("get").await?, b"second");
    env.net.release(&receipts[0].id).await?;
    assert_eq!(env.view("get").await?, b"first");

    for id in [&receipts[0].id, "no id"] {
        let refused = env.net.release(id).await;
        assert!(matches!(refused, Err(Error::Invalid { field: "receipt_id", .. })));
    }
    Ok(())
}

#[tokio::test]
async fn a_held_callback_waits_for_its_results_and_the_money_adds_up() -> Result<()> {
    let env = Env::new().await?;
    let sent = hold(&env, "join", "ab").await?;
    release(&env, "join").await?;
    assert_eq!(ready(&env).await?, ["relay", "panic", "echo"]);
    for method in ["echo", "panic", "relay"] {
        release(&env, method).await?;
    }
    // `relay` returned a promise, so its result has still not come.
    assert_eq!(ready(&env).await?, ["echo"]);
    release(&env, "echo").await?;
    assert_eq!(ready(&env).await?, ["results"]);
    assert!(sent.status().await?.is_pending());

    release_all(&env).await?;
    let result = sent.await?;
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - tokens_burnt(&result));
    assert_eq!(result.raw_bytes()?, b"ab!ab");
    Ok(())
}

#[tokio::test]
async fn a_held_transaction_times_out_for_a_sender_that_waits_and_runs_once() -> Result<()> {
    let env = Env::new().await?;
    let key = env.user_key();
    let signed = sign(env.draft(&key, vec![function_call("echo", 10, NEAR)]).await?, &key);
    let params = json!({ "signed_tx_base64": signed });
    env.net.hold_next_transaction().await?;
    for _ in 0..2 {
        let reply = env.rpc("send_tx", params.clone()).await?;
        assert_eq!(reply["error"]["cause"]["name"], "TIMEOUT_ERROR");
    }
    release_all(&env).await?;
    assert_eq!(env.rpc("send_tx", params).await?["result"]["final_execution_status"], "FINAL");
    assert_eq!(env.balance(env.contract.id()).await?, 101 * NEAR);
    Ok(())
}
