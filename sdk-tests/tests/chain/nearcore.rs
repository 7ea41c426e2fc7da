//! The chain and its transactions as nearcore's own crates see them.

use base64::prelude::{BASE64_STANDARD, Engine};
use near_primitives::action::Action;
use near_primitives::transaction::SignedTransaction;
use rodit_sdk::chain::Account;
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

/// The local chain's own `result` for a request.
pub(crate) async fn rpc(method: &str, params: Value) -> Value {
    let request = http_client().post(devnet().await.url());
    let request = request.json(&json!({"id": 0, "method": method, "params": params}));
    request.send().await.unwrap().json::<Value>().await.unwrap()["result"].take()
}

/// Runs `action` without the client's checks, as another tool would.
pub(crate) async fn send_unchecked(account: &Account, receiver_id: &str, action: Action) {
    let query = json!({"request_type": "view_access_key", "finality": "final",
        "account_id": account.id(), "public_key": account.public_key()});
    let key = rpc("query", query).await;
    let id: near_primitives::types::AccountId = account.id().parse().unwrap();
    let secret = account_key().expose_secret().parse().unwrap();
    let tx = SignedTransaction::from_actions(
        key["nonce"].as_u64().unwrap() + 1,
        id.clone(),
        receiver_id.parse().unwrap(),
        &near_crypto::InMemorySigner::from_secret_key(id, secret),
        vec![action],
        key["block_hash"].as_str().unwrap().parse().unwrap(),
    );
    let params = json!({"signed_tx_base64": BASE64_STANDARD.encode(borsh::to_vec(&tx).unwrap())});
    let status = rpc("send_tx", params).await["status"].take();
    assert!(status["SuccessValue"].is_string(), "{status}");
}

/// Each different transaction that `node` has seen.
pub(crate) fn sent(node: &Node) -> Vec<SignedTransaction> {
    node.transactions().iter().map(|bytes| borsh::from_slice(bytes).unwrap()).collect()
}

pub(crate) fn hash(transaction: &[u8]) -> String {
    borsh::from_slice::<SignedTransaction>(transaction).unwrap().get_hash().to_string()
}
