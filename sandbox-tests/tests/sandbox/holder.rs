//! `holder_confirmed`: whether the holder's own account stands behind a token's key.

use near_workspaces::Account;
use rodit_core::Field;
use serde_json::{Value, json};

use crate::fixture::script::{self, call, give_back, keep};
use crate::fixture::*;

async fn is_confirmed(env: &Env, id: &str) -> bool {
    let confirmed = env.chain_of(id).await.tokens[0].holder_confirmed;
    assert_eq!(env.token(id).await["holder_confirmed"], confirmed);
    confirmed
}

async fn set_key(env: &Env, holder: &Account, id: &str, key: Value) {
    env.ok(holder, "rodit_set_key", json!({"token_id": id, "public_key": key}), 1).await;
}

/// A client that alice minted herself.
async fn own_client(env: &Env) -> String {
    let order = env.client_order().await;
    env.ok(&env.alice, "nft_mint", &order, NEAR).await;
    order.token_id
}

#[tokio::test]
async fn only_a_mint_or_a_key_from_the_holders_own_account_confirms() {
    let env = Env::start().await;
    assert!(is_confirmed(&env, &own_client(&env).await).await);
    let from_a_stranger = env.client().await;
    assert!(!is_confirmed(&env, &from_a_stranger).await);
    // An approval shows that alice knows of the token, but not that she has its key.
    env.approve(&env.alice, &from_a_stranger, env.bob.id()).await;
    assert!(!is_confirmed(&env, &from_a_stranger).await);
    set_key(&env, &env.alice, &from_a_stranger, json!(public(9))).await;
    assert!(is_confirmed(&env, &from_a_stranger).await);
    set_key(&env, &env.alice, &from_a_stranger, Value::Null).await;
    assert!(!is_confirmed(&env, &from_a_stranger).await);
}

#[tokio::test]
async fn a_transfer_clears_it_even_when_the_token_is_sent_back() {
    let env = Env::start().await;
    let id = own_client(&env).await;
    env.transfer(&env.alice, &id, env.bob.id()).await;
    assert!(!is_confirmed(&env, &id).await);
    env.transfer(&env.bob, &id, env.alice.id()).await;
    assert!(!is_confirmed(&env, &id).await);
}

#[tokio::test]
async fn a_reverted_transfer_restores_what_it_was_whatever_the_receiver_did() {
    let env = Env::start().await;
    let receiver = env.receiver("receiver").await;
    let send = async |id: &str, calls: &[Value], answer: Value| {
        let args = script::transfer(id, receiver.id().as_str(), calls, &answer);
        env.ok(&env.alice, "nft_transfer_call", args, 1).await;
    };
    for (id, confirmed) in [(own_client(&env).await, true), (env.client().await, false)] {
        let rekey = call("rodit_set_key", json!({"token_id": id, "public_key": public(9)}), 1);
        for calls in [vec![], vec![rekey]] {
            send(&id, &calls, give_back()).await;
            assert_eq!(is_confirmed(&env, &id).await, confirmed);
        }
        send(&id, &[], keep()).await;
        assert!(!is_confirmed(&env, &id).await);
    }
}

#[tokio::test]
async fn a_renewal_leaves_it_alone_whoever_submits_it() {
    let env = Env::start().await;
    for (minter, renewer, confirmed) in
        [(&env.alice, &env.bob, true), (&env.bob, &env.alice, false)]
    {
        let order = env.client_order().await;
        env.ok(minter, "nft_mint", &order, NEAR).await;
        let wider = order.with(Field::MaxRequests, 200_000).signed_by(SERVER);
        env.ok(renewer, "rodit_renew", wider, NEAR).await;
        assert_eq!(is_confirmed(&env, &order.token_id).await, confirmed);
    }
}
