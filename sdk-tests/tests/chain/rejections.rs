//! Every way in which nearcore rejects a transaction, as an error and as an outcome.

use std::time::Duration;

use futures_util::future::join_all;
use near_primitives::errors::InvalidTxError;
use rodit_sdk::chain::{Account, Error};
use rodit_sdk::{Amount, Signer};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::nearcore::hash;
use crate::sending::assert_paid_once;

type Form = fn(&Seen, &Value) -> Act;

fn as_error(_: &Seen, why: &Value) -> Act {
    Act::invalid(why.clone())
}

fn as_outcome(seen: &Seen, why: &Value) -> Act {
    let status = json!({"Failure": {"InvalidTxError": why}});
    let outcome = json!({"gas_burnt": 0, "tokens_burnt": "0", "status": status});
    let step = json!({"id": hash(&seen.transaction().unwrap()), "block_hash": "1".repeat(32), "outcome": outcome});
    Act::result(json!({"final_execution_status": "FINAL", "status": status,
        "transaction_outcome": step, "receipts_outcome": []}))
}

/// A node that rejects the first `times` transactions.
async fn rejecting(times: usize, form: Form, why: Value) -> Node {
    Node::start(move |seen, before| {
        if seen.method() == "send_tx" && before < times { form(seen, &why) } else { Act::Pass }
    })
    .await
}

async fn error_for(payer: &Account, form: Form, why: &Value) -> Error {
    let builder = rejecting(usize::MAX, form, why.clone()).await.builder();
    let network = builder.max_wait(Duration::from_secs(3)).build().unwrap();
    reaching(network, payer).transfer(payer.id(), Amount::from_near(1)).await.unwrap_err()
}

/// Each rejection, with words that its sentence must have.
fn rejections() -> Vec<(Value, &'static str)> {
    let key = account_key().public_key();
    let short = json!({"signer_id": "a.near", "balance": "1", "cost": "2"});
    let mut no_deposit = short.clone();
    no_deposit["reason"] = "NotEnoughBalance".into();
    let allowance =
        json!({"account_id": "a.near", "public_key": key, "allowance": "1", "cost": "2"});
    let unknown_key = json!({"account_id": "a.near", "public_key": key});
    let receivers = json!({"tx_receiver": "a.near", "ak_receiver": "b.near"});
    let lack = json!({"signer_id": "a.near", "amount": (2 * 10u128.pow(24)).to_string()});
    let bad_key = |why: Value| json!({"InvalidAccessKeyError": why});
    let bad_action = |why: Value| json!({"ActionsValidation": why});
    vec![
        (bad_key(json!({"AccessKeyNotFound": unknown_key})), "is not a key of"),
        (bad_key(json!({"ReceiverMismatch": receivers})), "only b.near"),
        (bad_key(json!({"MethodNameMismatch": {"method_name": "nft_mint"}})), "not call nft_mint"),
        (bad_key(json!("RequiresFullAccess")), "only call functions"),
        (bad_key(json!({"NotEnoughAllowance": allowance})), "spent the allowance"),
        (bad_key(json!("DepositWithFunctionCall")), "attach a deposit"),
        (bad_key(json!("DelegateActionRequiresGasKey")), "delegate action requires gas key"),
        (json!({"InvalidSignerId": {"signer_id": "A"}}), "the payer's name"),
        (json!({"SignerDoesNotExist": {"signer_id": "a.near"}}), "does not exist"),
        (json!({"NonceTooLarge": {"tx_nonce": 9, "upper_bound": 8}}), "too high"),
        (json!({"InvalidReceiverId": {"receiver_id": "b..near"}}), "b..near is not"),
        (json!("InvalidSignature"), "signature does not match"),
        (json!({"NotEnoughBalance": short}), "fund the account"),
        (json!({"LackBalanceForState": lack}), "2 NEAR more"),
        (json!("CostOverflow"), "check the amount"),
        (json!("InvalidChain"), "same network"),
        (json!("Expired"), "too old"),
        (bad_action(json!({"ContractSizeExceeded": {"size": 9, "limit": 8}})), "smaller wasm"),
        (bad_action(json!("FunctionCallZeroAttachedGas")), "zero attached gas"),
        (json!({"TransactionSizeExceeded": {"size": 9, "limit": 8}}), "9 bytes where at most 8"),
        (json!("InvalidTransactionVersion"), "its format"),
        (json!({"StorageError": "StorageInternalError"}), "its own storage"),
        (json!({"ShardCongested": {"shard_id": 3, "congestion_level": 1.0}}), "shard 3"),
        (json!({"ShardStuck": {"shard_id": 4, "missed_chunks": 9}}), "shard 4"),
        (json!({"InvalidNonceIndex": {"tx_nonce_index": null, "num_nonces": 2}}), "gas key"),
        (json!({"NotEnoughGasKeyBalance": short}), "gas key"),
        (json!({"NotEnoughBalanceForDeposit": no_deposit}), "fund the account"),
    ]
}

#[track_caller]
fn assert_sentence(error: &Error, words: &str) {
    assert!(matches!(error, Error::Rejected(_) | Error::InsufficientBalance { .. }), "{error:?}");
    let text = error.to_string();
    assert!(text.contains(words) && text.contains("; ") && !text.contains(['{', '"']), "{text}");
}

#[tokio::test]
async fn every_rejection_has_the_same_cause_and_remedy_in_both_forms() {
    let alice = &user().await;
    let mut cases = rejections();
    for (why, _) in &cases {
        serde_json::from_value::<InvalidTxError>(why.clone()).expect("it is nearcore's form");
    }
    cases.push((json!({"NotYetInvented": {"some_limit": 5}}), "not yet invented (some limit 5)"));
    join_all(cases.iter().map(async |(why, words)| {
        let (error, outcome) =
            tokio::join!(error_for(alice, as_error, why), error_for(alice, as_outcome, why));
        assert_sentence(&error, words);
        assert_eq!(error.to_string(), outcome.to_string());
    }))
    .await;
}

#[tokio::test]
async fn a_nonce_that_is_always_taken_ends_in_a_sentence() {
    let taken = json!({"InvalidNonce": {"tx_nonce": 1, "ak_nonce": 1}});
    assert_sentence(&error_for(&user().await, as_outcome, &taken).await, "a key of its own");
}

#[tokio::test]
async fn a_passing_rejection_in_an_outcome_is_signed_again_and_runs_once() {
    let provider = Deployed::start().await;
    for why in [
        json!({"InvalidNonce": {"tx_nonce": 1, "ak_nonce": 1}}),
        json!("Expired"),
        json!({"ShardCongested": {"shard_id": 3, "congestion_level": 1.0}}),
    ] {
        let (alice, bob) = (user().await, user().await);
        let proxy = rejecting(1, as_outcome, why.clone()).await;
        let payer = reaching(proxy.network(), &alice);
        payer.transfer(bob.id(), Amount::from_near(1)).await.unwrap();
        assert_paid_once(&proxy, 2, &bob).await;

        let contract = provider.through(rejecting(1, as_outcome, why).await.network());
        assert!(contract.mint(&alice, &provider.order(&alice)).await.unwrap().outcome().is_some());
    }
}
