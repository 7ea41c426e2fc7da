//! Records of state version 1, which today's code reads where they lie.

use near_workspaces::types::{Gas, NearToken};
use rodit_core::{Field, MintOrder};
use serde_json::json;

use crate::fixture::*;

/// What version 1 charged for the record around a token's approvals.
const APPROVALS_RECORD: i128 = 61 * BYTE as i128;

/// The code of version 1, with the guide's root and server.
async fn version_1(chain: Chain) -> Env {
    let env = Env::deployed(chain).await;
    let code = include_bytes!("../../releases/6e5ff12.wasm");
    env.contract.deploy(code).await.unwrap().unwrap();
    let args = json!({"owner_id": env.owner.id(), "root_keys": [public(AUTHORITY)]});
    env.ok(&env.contract, "new", args, 0).await;
    env.mint(&env.guide.root).await;
    env.mint(&env.guide.server).await;
    env
}

#[tokio::test]
async fn migrating_costs_the_same_for_any_number_of_tokens_and_rewrites_none() {
    let mut costs = Vec::new();
    for clients in [1, 50] {
        let env = version_1(Chain::local_newest().await).await;
        let order = env.client_order().await;
        env.mint_all((0..clients).map(|_| order.another().signed_by(SERVER))).await;
        env.contract.deploy(wasm::contract()).await.unwrap().unwrap();
        let (mut before, storage) = (env.state().await, env.storage().await);
        let outcome = env.ok(&env.contract, "migrate", json!({}), 0).await;
        let versions = json!({"from_version": 1, "to_version": 3});
        assert_eq!(outcome.events(), [event("migrate", versions)]);
        costs.push((env.gas(outcome).await, env.storage().await - storage));

        let after = env.state().await;
        before.remove(&b"STATE"[..]);
        assert!(before.iter().all(|(key, value)| after[key] == *value));
        let supply: String = env.view("nft_total_supply", json!({})).await;
        assert_eq!(supply, (clients + 2).to_string());
    }
    assert_eq!(costs[0], costs[1]);
    assert_eq!(costs[0].1, 71_060, "the manual gives this stake");
}

#[tokio::test]
async fn an_old_token_is_approved_at_the_reference_deposit_and_frees_its_old_record() {
    let env = version_1(Chain::newest().await).await;
    let (plain, approved, sold) = (env.client().await, env.client().await, env.client().await);
    for id in [&approved, &sold] {
        env.approve(&env.alice, id, env.bob.id()).await;
    }
    env.redeploy().await.succeeded();
    let (market, accounts) = (env.id("market"), [env.contract.id(), env.alice.id()]);
    let deposit = approvals_stake([&market]);
    for (id, freed) in [(&plain, 0), (&approved, APPROVALS_RECORD)] {
        let args = json!({"token_id": id, "account_id": market});
        let (gains, _) =
            env.gains(accounts, env.ok(&env.alice, "nft_approve", args, deposit)).await;
        assert_eq!(gains, [0, freed - deposit as i128]);
    }
    let both = json!({env.bob.id().as_str(): 1, market.as_str(): 2});
    assert_eq!(env.token(&approved).await["approved_account_ids"], both);
    let (gains, _) = env.gains(accounts, env.transfer(&env.bob, &sold, env.bob.id())).await;
    assert_eq!(gains, [1, APPROVALS_RECORD + approvals_stake([env.bob.id()]) as i128]);
}

/// A refund to an implicit account takes over 8 Tgas, so a second refund would not fit.
#[tokio::test]
async fn an_implicit_accounts_old_approvals_are_refunded_within_the_gas_that_used_to_suffice() {
    let env = version_1(Chain::newest().await).await;
    let (holder, receiver) = (env.implicit_account().await, env.receiver("receiver").await);
    let order = env.client_order().await.with(Field::OwnerId, holder.id());
    let [sold, sent] = [(); 2].map(|()| order.another().signed_by(SERVER));
    for order in [&sold, &sent] {
        env.mint(order).await;
        env.approve(&holder, &order.token_id, env.bob.id()).await;
    }
    env.redeploy().await.succeeded();
    let stake = APPROVALS_RECORD + approvals_stake([env.bob.id()]) as i128;
    for (method, order, answer, tgas, refund) in [
        ("nft_transfer", &sold, script::keep(), 15, stake),
        ("nft_transfer_call", &sent, script::give_back(), 30, 0),
        ("nft_transfer_call", &sent, script::keep(), 30, stake),
    ] {
        let args = script::transfer(&order.token_id, receiver.id().as_str(), &[], &answer);
        let call = env.bob.call(env.contract.id(), method).args_json(args);
        let call = call.deposit(NearToken::from_yoctonear(1)).gas(Gas::from_tgas(tgas));
        let call = async { Outcome(call.transact().await.unwrap()).succeeded() };
        assert_eq!(env.gains([env.contract.id(), holder.id()], call).await.0, [1, refund]);
    }
}

#[tokio::test]
async fn an_old_token_starts_unconfirmed_and_its_fees_start_from_the_last() {
    let env = version_1(Chain::newest().await).await;
    let order = env.client_order().await;
    let priced = |requests: u64, fee| -> MintOrder {
        order.with(Field::MaxRequests, requests).with_fee(fee, env.operator.id()).signed_by(SERVER)
    };
    env.ok(&env.alice, "nft_mint", priced(1, 100), NEAR).await;
    env.renew(&priced(2, 20)).await;
    env.redeploy().await.succeeded();
    let token = async || env.chain_of(&order.token_id).await.tokens.remove(0);
    assert_eq!((token().await.holder_confirmed, token().await.fees_paid()), (false, 20));
    env.renew(&priced(3, 3)).await;
    let key = json!({"token_id": order.token_id, "public_key": public(CLIENT)});
    env.ok(&env.alice, "rodit_set_key", key, 1).await;
    assert_eq!((token().await.holder_confirmed, token().await.fees_paid()), (true, 23));
}

#[tokio::test]
async fn a_new_client_shares_the_strings_of_an_old_server_and_outlives_it() {
    let env = version_1(Chain::newest().await).await;
    let order = env.client_order().await;
    let unpacked = env.deposit(&order).await;
    env.redeploy().await.succeeded();
    assert!(env.deposit(&order).await < unpacked - 300 * BYTE);
    env.mint(&order).await;
    let burn = env.act(&env.operator, "nft_burn", &env.guide.server.token_id);
    assert_eq!(env.gains([env.contract.id()], burn).await.0, [1]);
    assert_eq!(env.chain_of(&order.token_id).await.tokens[0].order(), order);
}
