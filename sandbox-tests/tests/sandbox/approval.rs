//! NEP-178.

use near_workspaces::AccountId;
use rodit_core::Code;
use serde_json::{Value, json};

use crate::fixture::*;

async fn is_approved(env: &Env, id: &str, agent: &AccountId, approval_id: Option<u64>) -> bool {
    let args = json!({"token_id": id, "approved_account_id": agent, "approval_id": approval_id});
    env.view("nft_is_approved", args).await
}

#[tokio::test]
async fn an_approved_account_transfers_and_the_holder_gets_the_stake_back() {
    let env = Env::start().await;
    let (id, alice, bob) = (env.client().await, env.alice.id(), env.bob.id());
    let (accounts, stake) = ([env.contract.id(), alice, bob], approvals_stake([bob]) as i128);
    let (gains, outcome) = env.gains(accounts, env.approve(&env.alice, &id, bob)).await;
    assert_eq!(gains, [0, -stake, 0]);
    let approved = json!({"token_id": id, "account_id": bob, "approval_id": 1});
    assert_eq!(outcome.events(), [event("approve", approved)]);

    let (gains, outcome) = env.gains(accounts, env.transfer(&env.bob, &id, env.owner.id())).await;
    assert_eq!(gains, [1, stake, -1]);
    let moved = json!({
        "authorized_id": bob, "old_owner_id": alice, "new_owner_id": env.owner.id(), "token_ids": [id],
    });
    assert_eq!(outcome.events(), [event("nft_transfer", moved)]);
    assert!(!is_approved(&env, &id, bob, None).await);
}

#[tokio::test]
async fn an_approval_id_is_never_used_twice() {
    let env = Env::start().await;
    let (id, bob) = (env.client().await, env.bob.id());
    env.approve(&env.alice, &id, bob).await;
    env.approve(&env.alice, &id, bob).await;
    env.act(&env.alice, "nft_revoke_all", &id).await;
    env.approve(&env.alice, &id, bob).await;
    env.transfer(&env.alice, &id, env.owner.id()).await;
    env.transfer(&env.owner, &id, env.alice.id()).await;
    env.approve(&env.alice, &id, bob).await;

    let sale =
        |approval_id| json!({"token_id": id, "receiver_id": bob, "approval_id": approval_id});
    for stale in 1..4 {
        assert!(!is_approved(&env, &id, bob, Some(stale)).await);
        env.refused(Code::Unauthorized, &env.bob, "nft_transfer", sale(stale), 1).await;
    }
    assert!(is_approved(&env, &id, bob, Some(4)).await && is_approved(&env, &id, bob, None).await);
    env.ok(&env.bob, "nft_transfer", sale(4), 1).await;
}

#[tokio::test]
async fn an_approval_grants_the_transfer_and_nothing_else() {
    let env = Env::start().await;
    let (id, bob) = (env.client().await, env.bob.id());
    env.approve(&env.alice, &id, bob).await;
    for method in ["nft_approve", "nft_revoke"] {
        let args = json!({"token_id": id, "account_id": bob});
        env.refused(Code::Unauthorized, &env.bob, method, &args, 1).await;
        env.refused(Code::WrongDeposit, &env.alice, method, &args, 0).await;
    }
    for method in ["nft_revoke_all", "nft_burn", "rodit_revoke", "rodit_set_key"] {
        env.refused(Code::Unauthorized, &env.bob, method, json!({"token_id": id}), 1).await;
        env.refused(Code::WrongDeposit, &env.alice, method, json!({"token_id": id}), 0).await;
    }
}

#[tokio::test]
async fn approvals_are_capped_paid_for_and_refunded() {
    let env = Env::start().await;
    let id = env.client().await;
    let agents: Vec<_> = (0..16).map(|n| env.id(&env.longest_name(&format!("a{n}")))).collect();
    let of = |agent: &AccountId| json!({"token_id": id, "account_id": agent});
    let first = approvals_stake(&agents[..1]);
    env.refused(Code::WrongDeposit, &env.alice, "nft_approve", of(&agents[0]), first - 1).await;
    for agent in &agents {
        env.ok(&env.alice, "nft_approve", of(agent), first).await;
    }
    env.refused(Code::TooLarge, &env.alice, "nft_approve", of(env.bob.id()), NEAR).await;
    env.ok(&env.alice, "nft_approve", of(&agents[0]), 1).await;

    let accounts = [env.contract.id(), env.alice.id()];
    let (all, rest) = (approvals_stake(&agents) as i128, approvals_stake(&agents[1..]) as i128);
    let (gains, outcome) =
        env.gains(accounts, env.ok(&env.alice, "nft_revoke", of(&agents[0]), 1)).await;
    assert_eq!(gains, [1, all - rest - 1]);
    let withdrawn = json!({"token_id": id, "account_ids": [agents[0]]});
    assert_eq!(outcome.events(), [event("unapprove", withdrawn)]);
    assert!(!is_approved(&env, &id, &agents[0], None).await);
    assert!(is_approved(&env, &id, &agents[1], Some(2)).await);

    let (gains, outcome) =
        env.gains(accounts, env.ok(&env.alice, "nft_revoke", of(&agents[0]), 1)).await;
    assert_eq!((gains, outcome.events()), ([1, -1], Vec::<Value>::new()));
    let (gains, _) = env.gains(accounts, env.act(&env.alice, "nft_revoke_all", &id)).await;
    assert_eq!(gains, [1, rest - 1]);
    assert_eq!(env.token(&id).await["approved_account_ids"], json!({}));
}

#[tokio::test]
async fn a_msg_is_passed_on_and_the_approval_stands_whatever_comes_of_it() {
    let env = Env::start().await;
    let (id, market) = (env.client().await, env.receiver("market").await);
    let args = |msg| json!({"token_id": id, "account_id": market.id(), "msg": msg});
    let outcome = env.ok(&env.alice, "nft_approve", args("sell"), NEAR).await;
    assert_eq!(outcome.value(), json!([id, env.alice.id(), 1, "sell"]));
    assert!(env.call(&env.alice, "nft_approve", args("panic"), 1).await.0.is_failure());
    assert!(is_approved(&env, &id, market.id(), Some(2)).await);
}

#[tokio::test]
async fn the_deposit_that_nft_clients_attach_is_enough_and_pays_for_all_that_is_stored() {
    let env = Env::start().await;
    let id = env.client().await;
    for agent in ["ab", env.bob.id().as_str(), &"a".repeat(64)] {
        let (args, deposit) = (json!({"token_id": id, "account_id": agent}), agent.len() + 12);
        let approve = env.ok(&env.alice, "nft_approve", args, deposit as u128 * BYTE);
        assert_eq!(env.gains([env.contract.id()], approve).await.0, [0]);
    }
}

#[tokio::test]
async fn only_its_holder_moves_a_token_that_is_revoked_or_under_a_revoked_or_burned_ancestor() {
    let env = Env::start().await;
    let receiver = env.receiver("receiver").await;
    for (method, ended) in [
        ("rodit_revoke", 2),
        ("rodit_revoke", 1),
        ("rodit_revoke", 0),
        ("nft_burn", 1),
        ("nft_burn", 0),
    ] {
        let root = env.guide.root.another().signed_by(AUTHORITY);
        let server = env.guide.server.another().under(&root).signed_by(ROOT);
        let client = env.client_order().await.under(&server).signed_by(SERVER);
        let chain = [(&env.provider, &root), (&env.operator, &server), (&env.alice, &client)];
        for (_, order) in chain {
            env.mint(order).await;
        }
        env.approve(&env.alice, &client.token_id, env.bob.id()).await;
        env.act(chain[ended].0, method, &chain[ended].1.token_id).await;
        let sale = script::transfer(&client.token_id, receiver.id().as_str(), &[], &script::keep());
        for transfer in ["nft_transfer", "nft_transfer_call"] {
            env.refused(Code::Revoked, &env.bob, transfer, &sale, 1).await;
        }
        env.transfer(&env.alice, &client.token_id, env.bob.id()).await;
    }
}
