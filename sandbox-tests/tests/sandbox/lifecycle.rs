//! Key rotation, revocation, expiry and burning.

use rodit_core::{Code, Field, Status};
use serde_json::{Value, json};

use crate::fixture::*;

#[tokio::test]
async fn a_new_key_issues_in_place_of_the_old_and_issued_tokens_stay_valid() {
    let env = Env::start().await;
    let (issued, pending) = (env.client().await, env.client_order().await);
    let set = |key: Value| json!({"token_id": env.guide.server.token_id, "public_key": key});
    let outcome = env.ok(&env.operator, "rodit_set_key", set(json!(public(9))), 1).await;
    assert_eq!(outcome.events(), [event("set_key", set(json!(public(9))))]);
    let chain = env.chain_of(&issued).await;
    assert_eq!(chain.status, Status::Active);
    assert_eq!(chain.tokens[1].public_key.unwrap().to_string(), public(9));
    env.mint_refused(Code::WrongIssuer, &pending).await;
    env.mint(&pending.signed_by(9)).await;

    for none in [Value::Null, json!("")] {
        let outcome = env.ok(&env.operator, "rodit_set_key", set(none), 1).await;
        assert_eq!(outcome.events(), [event("set_key", set(Value::Null))]);
    }
    env.mint_refused(Code::WrongIssuer, &pending.another().signed_by(9)).await;
}

#[tokio::test]
async fn only_the_holder_sets_a_key_and_only_a_sound_one() {
    let env = Env::start().await;
    let id = env.client().await;
    let set = |key: &str| json!({"token_id": id, "public_key": key});
    for other in [&env.operator, &env.provider, &env.owner] {
        env.refused(Code::Unauthorized, other, "rodit_set_key", set(&public(9)), 1).await;
    }
    env.refused(Code::WeakKey, &env.alice, "rodit_set_key", set(WEAK_KEY), 1).await;
    let secret = key(9).expose_secret();
    let refusals = env.refused(Code::InvalidField, &env.alice, "rodit_set_key", set(&secret), 1);
    assert!(!refusals.await.to_string().contains(&secret[8..40]));
    // Otherwise a misspelt argument would clear the key.
    env.failed(&env.alice, "rodit_set_key", json!({"token_id": id, "key": public(9)}), 1).await;
}

#[tokio::test]
async fn a_sold_server_issues_nothing_under_the_sellers_key() {
    let env = Env::start().await;
    env.transfer(&env.operator, &env.guide.server.token_id, env.bob.id()).await;
    env.mint_refused(Code::WrongIssuer, &env.client_order().await).await;
}

#[tokio::test]
async fn the_holder_of_a_token_or_of_an_ancestor_revokes_it_once() {
    let env = Env::start().await;
    let sibling = env.client().await;
    for caller in [&env.alice, &env.operator, &env.provider] {
        let id = env.client().await;
        let outcome = env.act(caller, "rodit_revoke", &id).await;
        let data = json!({"token_id": id, "revoked_by": caller.id()});
        let for_wallets = event("nft_metadata_update", json!({"token_ids": [id]}));
        assert_eq!(outcome.events(), [event("revoke", data), for_wallets]);
        let chain = env.chain_of(&id).await;
        assert_eq!((chain.status, chain.tokens[0].revoked), (Status::Revoked, true));
        env.refused(Code::Revoked, caller, "rodit_revoke", json!({"token_id": id}), 1).await;
    }
    assert_eq!(env.status(&sibling).await, Status::Active);
}

#[tokio::test]
async fn nobody_revokes_upwards_and_the_owner_revokes_only_roots() {
    let env = Env::start().await;
    let (root, server) = (&env.guide.root.token_id, &env.guide.server.token_id);
    let client = &env.client().await;
    for (caller, id) in [
        (&env.bob, client),
        (&env.owner, client),
        (&env.owner, server),
        (&env.alice, server),
        (&env.operator, root),
    ] {
        env.refused(Code::Unauthorized, caller, "rodit_revoke", json!({"token_id": id}), 1).await;
    }
    env.transfer(&env.operator, server, env.bob.id()).await;
    let args = json!({"token_id": client});
    env.refused(Code::Unauthorized, &env.operator, "rodit_revoke", args, 1).await;
    env.act(&env.bob, "rodit_revoke", client).await;
    env.act(&env.owner, "rodit_revoke", root).await;
}

#[tokio::test]
async fn a_revoked_root_ends_every_descendant_and_all_issuing() {
    let env = Env::start().await;
    let client = env.client().await;
    env.act(&env.provider, "rodit_revoke", &env.guide.root.token_id).await;
    let chain = env.chain_of(&client).await;
    let flags: Vec<_> = chain.tokens.iter().map(|token| token.revoked).collect();
    assert_eq!((chain.status, flags), (Status::Revoked, vec![false, false, true]));
    assert_eq!(env.status(&env.guide.server.token_id).await, Status::Revoked);
    env.mint_refused(Code::Revoked, &env.client_order().await).await;
    env.mint_refused(Code::Revoked, &env.guide.server.another().signed_by(ROOT)).await;
}

#[tokio::test]
async fn a_burned_ancestor_counts_as_revoked() {
    for generations in [1, 2] {
        let env = Env::start().await;
        let (holder, order) = match generations {
            1 => (&env.operator, &env.guide.server),
            _ => (&env.provider, &env.guide.root),
        };
        let client = env.client().await;
        let outcome = env.act(holder, "nft_burn", &order.token_id).await;
        let data = json!({"owner_id": holder.id(), "token_ids": [order.token_id]});
        assert_eq!(outcome.events(), [event("nft_burn", data)]);
        let chain = env.chain_of(&client).await;
        assert_eq!((chain.status, chain.tokens.len()), (Status::Revoked, generations));
        env.mint_refused(Code::Revoked, &env.client_order().await).await;
        // The orphan's holder can still recover its stake.
        env.act(&env.alice, "nft_burn", &client).await;
    }
}

#[tokio::test]
async fn neither_a_transfer_nor_a_burn_undoes_a_revocation() {
    let env = Env::start().await;
    let (client, server) = (env.client().await, &env.guide.server);
    env.act(&env.provider, "rodit_revoke", &server.token_id).await;
    env.transfer(&env.operator, &server.token_id, env.bob.id()).await;
    assert_eq!(env.status(&client).await, Status::Revoked);
    env.act(&env.bob, "nft_burn", &server.token_id).await;
    env.mint_refused(Code::TokenExists, server).await;
    assert_eq!(env.status(&client).await, Status::Revoked);
    let again = json!({"token_id": server.token_id});
    env.refused(Code::TokenNotFound, &env.bob, "nft_burn", again, 1).await;
}

#[tokio::test]
async fn a_status_follows_the_calendar_and_an_expired_parent_issues_nothing() {
    let env = Env::on(Chain::local().await).await;
    let (eve, day) = (env.day(1).await, env.day(2).await);
    let root = env.guide.root.another().with(Field::NotBefore, day).with(Field::NotAfter, day);
    let server = root.another().under(&root).signed_by(ROOT);
    env.mint(&root.signed_by(AUTHORITY)).await;
    env.mint(&server).await;
    assert_eq!(env.status(&server.token_id).await, Status::NotYetValid);
    env.pass(eve).await;
    assert_eq!(env.status(&server.token_id).await, Status::Active);
    env.pass(day).await;
    assert_eq!(env.status(&server.token_id).await, Status::Expired);
    let refusals = env.mint_refused(Code::Expired, &server.another().signed_by(ROOT)).await;
    assert!(refusals.first().message().contains(&root.token_id), "{refusals}");
    env.act(&env.provider, "rodit_revoke", &root.token_id).await;
    assert_eq!(env.status(&server.token_id).await, Status::Revoked);
}
