//! The contract's owner: root keys, the pause and handing over.

use rodit_core::{Code, ContractInfo, Field, Status};
use serde_json::{Value, json};

use crate::fixture::*;

async fn info(env: &Env) -> ContractInfo {
    env.view("rodit_info", json!({})).await
}

#[tokio::test]
async fn only_the_owner_governs() {
    let env = Env::start().await;
    for (method, args) in [
        ("rodit_add_root_key", json!({"public_key": public(9)})),
        ("rodit_remove_root_key", json!({"public_key": public(AUTHORITY)})),
        ("rodit_set_paused", json!({"paused": true})),
        ("rodit_propose_owner", json!({"owner_id": env.bob.id()})),
        ("rodit_accept_owner", json!({})),
    ] {
        for caller in [&env.bob, &env.provider, &env.contract] {
            env.refused(Code::Unauthorized, caller, method, &args, 1).await;
        }
    }
}

#[tokio::test]
async fn a_root_key_signs_from_its_adding_to_its_removal_and_its_roots_stay() {
    let env = Env::start().await;
    let (args, root) = (json!({"public_key": public(9)}), env.guide.root.another().signed_by(9));
    env.mint_refused(Code::WrongIssuer, &root).await;
    let outcome = env.ok(&env.owner, "rodit_add_root_key", &args, 1).await;
    assert_eq!(outcome.events(), [event("add_root_key", args.clone())]);
    assert_eq!(json!(info(&env).await.root_keys), json!([public(AUTHORITY), public(9)]));
    env.mint(&root).await;
    let outcome = env.ok(&env.owner, "rodit_remove_root_key", &args, 1).await;
    assert_eq!(outcome.events(), [event("remove_root_key", args.clone())]);
    env.mint_refused(Code::WrongIssuer, &root.another().signed_by(9)).await;
    assert_eq!(env.status(&root.token_id).await, Status::Active);
    env.refused(Code::InvalidField, &env.owner, "rodit_remove_root_key", &args, 1).await;
}

#[tokio::test]
async fn root_keys_are_sound_distinct_and_at_most_sixteen_even_under_the_longest_names() {
    let env = Env::start().await;
    let owner = env.account(&env.longest_name("owner")).await;
    let offer = json!({"owner_id": owner.id()});
    env.ok(&env.owner, "rodit_propose_owner", &offer, 1).await;
    env.ok(&owner, "rodit_accept_owner", json!({}), 1).await;
    env.ok(&owner, "rodit_propose_owner", &offer, 1).await;
    for seed in 101..116 {
        env.ok(&owner, "rodit_add_root_key", json!({"public_key": public(seed)}), 1).await;
    }
    for (code, key) in [
        (Code::WeakKey, WEAK_KEY),
        (Code::InvalidField, "ed25519:abc"),
        (Code::InvalidField, &public(AUTHORITY)),
        (Code::TooLarge, &public(9)),
    ] {
        env.refused(code, &owner, "rodit_add_root_key", json!({"public_key": key}), 1).await;
    }
}

#[tokio::test]
async fn a_pause_stops_orders_and_nothing_that_a_holder_does() {
    let env = Env::start().await;
    let (minted, pending) = (env.client_order().await, env.client_order().await);
    env.mint(&minted).await;
    let outcome = env.ok(&env.owner, "rodit_set_paused", json!({"paused": true}), 1).await;
    assert_eq!(outcome.events(), [event("set_paused", json!({"paused": true}))]);
    assert!(info(&env).await.paused);
    env.mint_refused(Code::Paused, &pending).await;
    let renewal = minted.with(Field::MaxRequests, 0).signed_by(SERVER);
    env.order_refused(Code::Paused, "rodit_renew", &renewal).await;

    assert_eq!(env.status(&minted.token_id).await, Status::Active);
    env.transfer(&env.alice, &minted.token_id, env.bob.id()).await;
    for method in ["rodit_set_key", "rodit_revoke", "nft_burn"] {
        env.act(&env.bob, method, &minted.token_id).await;
    }
    env.ok(&env.owner, "rodit_set_paused", json!({"paused": false}), 1).await;
    env.mint(&pending).await;
}

#[tokio::test]
async fn ownership_passes_only_when_the_proposed_owner_accepts() {
    let env = Env::start().await;
    let (old, new) = (env.owner.id(), env.bob.id());
    let propose = |to: Value| env.ok(&env.owner, "rodit_propose_owner", json!({"owner_id": to}), 1);
    propose(json!(env.alice.id())).await;
    assert_eq!(
        propose(Value::Null).await.events(),
        [event("propose_owner", json!({"owner_id": null}))]
    );
    env.refused(Code::Unauthorized, &env.alice, "rodit_accept_owner", json!({}), 1).await;

    propose(json!(new)).await;
    let offered = info(&env).await;
    assert_eq!(
        (offered.owner_id, offered.pending_owner_id),
        (old.to_string(), Some(new.to_string()))
    );
    let pause = json!({"paused": true});
    env.refused(Code::Unauthorized, &env.bob, "rodit_set_paused", &pause, 1).await;

    let outcome = env.ok(&env.bob, "rodit_accept_owner", json!({}), 1).await;
    let data = json!({"old_owner_id": old, "new_owner_id": new});
    assert_eq!(outcome.events(), [event("accept_owner", data)]);
    assert_eq!(info(&env).await.pending_owner_id, None);
    env.refused(Code::Unauthorized, &env.owner, "rodit_set_paused", &pause, 1).await;
    env.ok(&env.bob, "rodit_set_paused", &pause, 1).await;
}
