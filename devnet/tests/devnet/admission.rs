//! Which transactions the chain accepts.

use anyhow::Result;
use near_crypto::{KeyType, SecretKey};
use near_primitives::action::{Action, StakeAction};
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::{SignedTransaction, TransactionV0};
use near_workspaces::types::AccessKey;
use serde_json::json;

use crate::fixture::{Env, NEAR, function_call, sign, transfer, yocto};

/// Asserts that the transaction is refused for this reason, and that no nonce or balance moves.
async fn assert_refused(env: &Env, signed: SignedTransaction, reason: &str) -> Result<()> {
    let standing = async || {
        let keys = env.query("view_access_key_list", env.user.id().as_str(), json!({})).await?;
        anyhow::Ok((keys["result"]["keys"].clone(), env.balance(env.user.id()).await?))
    };
    let before = standing().await?;
    let reply = env.rpc("send_tx", json!({ "signed_tx_base64": signed })).await?;
    assert_eq!(reply["error"]["cause"]["name"], "INVALID_TRANSACTION", "{reply}");
    let cause = reply["error"]["data"]["TxExecutionError"]["InvalidTxError"].to_string();
    assert!(cause.contains(reason), "expected {reason} in {cause}");
    assert_eq!(standing().await?, before);
    Ok(())
}

#[tokio::test]
async fn a_transaction_needs_its_keys_signature_a_fresh_nonce_and_a_recent_block() -> Result<()> {
    let env = Env::new().await?;
    let (key, stranger) = (env.user_key(), SecretKey::from_random(KeyType::ED25519));
    let good = env.draft(&key, vec![transfer(1)]).await?;
    assert_refused(&env, sign(good.clone(), &stranger), "InvalidSignature").await?;
    let foreign = TransactionV0 { public_key: stranger.public_key(), ..good.clone() };
    assert_refused(&env, sign(foreign, &stranger), "AccessKeyNotFound").await?;
    for (tx, reason) in [
        (TransactionV0 { signer_id: "nobody.near".parse()?, ..good.clone() }, "SignerDoesNotExist"),
        (TransactionV0 { nonce: good.nonce - 1, ..good.clone() }, "InvalidNonce"),
        (TransactionV0 { nonce: u64::MAX, ..good.clone() }, "NonceTooLarge"),
        (TransactionV0 { block_hash: CryptoHash::default(), ..good.clone() }, "Expired"),
    ] {
        assert_refused(&env, sign(tx, &key), reason).await?;
    }
    env.net.fast_forward_blocks(86_401).await?;
    assert_refused(&env, sign(good, &key), "Expired").await
}

#[tokio::test]
async fn actions_must_be_affordable_within_limits_and_supported() -> Result<()> {
    let env = Env::new().await?;
    let key = env.user_key();
    let stake =
        Action::Stake(Box::new(StakeAction { stake: yocto(1), public_key: key.public_key() }));
    for (actions, reason) in [
        (vec![transfer(100 * NEAR)], "NotEnoughBalance"),
        (vec![transfer(u128::MAX), transfer(1)], "CostOverflow"),
        (vec![transfer(1); 101], "TotalNumberOfActionsExceeded"),
        (vec![function_call("echo", 1001, 0)], "TotalPrepaidGasExceeded"),
        (vec![function_call("echo", 0, 0)], "FunctionCallZeroAttachedGas"),
        (vec![stake], "staking (not supported by the local chain)"),
    ] {
        assert_refused(&env, sign(env.draft(&key, actions).await?, &key), reason).await?;
    }
    Ok(())
}

#[tokio::test]
async fn a_signer_cannot_spend_the_stake_for_its_storage() -> Result<()> {
    let env = Env::new().await?;
    env.user.deploy(&[0; 10_000]).await?.into_result()?;
    let almost_all = env.balance(env.user.id()).await? - NEAR / 100;
    let tx = env.draft(&env.user_key(), vec![transfer(almost_all)]).await?;
    assert_refused(&env, sign(tx, &env.user_key()), "LackBalanceForState").await
}

#[tokio::test]
async fn a_function_call_key_keeps_to_its_permission_and_pays_from_its_allowance() -> Result<()> {
    let (env, key) = (Env::new().await?, SecretKey::from_random(KeyType::ED25519));
    let allowance = NEAR / 10;
    let access =
        AccessKey::function_call_access(env.contract.id(), &["echo"], Some(yocto(allowance)));
    let add = env.user.batch(env.user.id()).add_key(key.public_key().to_string().parse()?, access);
    add.transact().await?.into_result()?;
    for (action, reason) in [
        (transfer(1), "RequiresFullAccess"),
        (function_call("echo", 10, 1), "DepositWithFunctionCall"),
        (function_call("set", 10, 0), "MethodNameMismatch"),
        (function_call("echo", 100, 0), "NotEnoughAllowance"),
    ] {
        assert_refused(&env, sign(env.draft(&key, vec![action]).await?, &key), reason).await?;
    }
    let good = env.draft(&key, vec![function_call("echo", 10, 0)]).await?;
    let elsewhere = TransactionV0 { receiver_id: env.user.id().clone(), ..good.clone() };
    assert_refused(&env, sign(elsewhere, &key), "ReceiverMismatch").await?;

    let before = env.balance(env.user.id()).await?;
    let reply = env.rpc("broadcast_tx_commit", json!([sign(good, &key)])).await?;
    assert_eq!(reply["result"]["status"], json!({ "SuccessValue": "" }));
    let spent = before - env.balance(env.user.id()).await?;
    let params = json!({ "public_key": key.public_key() });
    let view = env.query("view_access_key", env.user.id().as_str(), params).await?;
    let left = &view["result"]["permission"]["FunctionCall"]["allowance"];
    assert_eq!(*left, (allowance - spent).to_string());
    Ok(())
}

#[tokio::test]
async fn the_same_signed_bytes_run_once_and_give_the_first_outcome() -> Result<()> {
    let env = Env::new().await?;
    let tx = env.draft(&env.user_key(), vec![transfer(NEAR)]).await?;
    let signed = sign(tx.clone(), &env.user_key());
    let first = env.rpc("send_tx", json!({ "signed_tx_base64": signed })).await?;
    assert_eq!(first["result"]["final_execution_status"], "FINAL");
    for (method, params) in [
        ("send_tx", json!({ "signed_tx_base64": signed, "wait_until": "FINAL" })),
        ("broadcast_tx_commit", json!([signed])),
        ("tx", json!([signed.get_hash(), env.user.id()])),
        ("tx", json!([signed])),
        ("tx", json!({ "tx_hash": signed.get_hash(), "sender_account_id": env.user.id() })),
    ] {
        assert_eq!(env.rpc(method, params).await?, first);
    }
    assert_eq!(env.balance(env.contract.id()).await?, 101 * NEAR);
    assert_refused(&env, sign(tx, &SecretKey::from_random(KeyType::ED25519)), "InvalidSignature")
        .await
}

#[tokio::test]
async fn a_sender_that_did_not_wait_learns_the_outcome_or_refusal_by_hash() -> Result<()> {
    let env = Env::new().await?;
    let pending = env.prepare("echo", "later").transact_async().await?;
    assert_eq!(pending.await?.raw_bytes()?, b"later");

    let signed =
        sign(env.draft(&env.user_key(), vec![transfer(1000 * NEAR)]).await?, &env.user_key());
    let status = async || env.rpc("tx", json!([signed.get_hash(), env.user.id()])).await;
    assert_eq!(status().await?["error"]["cause"]["name"], "UNKNOWN_TRANSACTION");
    let reply =
        env.rpc("send_tx", json!({ "signed_tx_base64": signed, "wait_until": "NONE" })).await?;
    assert_eq!(reply["result"], json!({ "final_execution_status": "NONE" }));
    assert_eq!(status().await?["error"]["cause"]["name"], "INVALID_TRANSACTION");
    Ok(())
}
