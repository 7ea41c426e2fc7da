//! Today's code answers the callbacks that a release's code asked for just before the upgrade.

use near_workspaces::Account;
use near_workspaces::operations::TransactionStatus;
use near_workspaces::types::{Gas, NearToken};
use serde_json::{Value, json};

use crate::fixture::script::{self, give_back, keep};
use crate::fixture::*;

async fn hold(
    env: &Env,
    caller: &Account,
    method: &str,
    args: Value,
    yocto: u128,
) -> TransactionStatus {
    let call = caller.call(env.contract.id(), method).args_json(args);
    env.hold_callback(call.deposit(NearToken::from_yoctonear(yocto)).gas(Gas::from_tgas(300))).await
}

/// The cost is the gas, and the stake for the storage that the new code and `migrate` add.
async fn upgrade_and_return_its_cost(env: &Env) -> i128 {
    let before = env.funds(&[env.contract.id()]).await[0];
    env.redeploy().await.succeeded();
    before - env.funds(&[env.contract.id()]).await[0]
}

#[tokio::test]
async fn a_pending_transfer_ends_as_its_receiver_said_and_strands_no_stake() {
    for release in super::all() {
        let env = release.with_provider(Chain::local_newest().await).await;
        let receiver = env.receiver("receiver").await;
        let (returned, kept) = (env.client().await, env.client().await);
        let funds = env.funds(&[env.contract.id()]).await[0];
        let mut pending = Vec::new();
        for (id, answer) in [(&returned, give_back()), (&kept, keep())] {
            env.approve(&env.alice, id, env.bob.id()).await;
            let args = script::transfer(id, receiver.id().as_str(), &[], &answer);
            pending.push(hold(&env, &env.alice, "nft_transfer_call", args, 1).await);
        }

        let cost = upgrade_and_return_its_cost(&env).await;
        for (sent, stands) in pending.into_iter().zip([false, true]) {
            assert_eq!(env.finish(sent).await.value(), stands);
        }
        let token = env.token(&returned).await;
        assert_eq!(token["owner_id"], env.alice.id().as_str());
        assert_eq!(token["approved_account_ids"], json!({env.bob.id().as_str(): 1}));
        let key = env.chain_of(&returned).await.tokens[0].public_key;
        assert_eq!(key.map(|key| key.to_string()), Some(public(CLIENT)));
        assert_eq!(env.token(&kept).await["owner_id"], receiver.id().as_str());
        // All that the contract keeps is the yoctoNEAR of each transfer.
        assert_eq!(env.funds(&[env.contract.id()]).await[0], funds - cost + 2);
    }
}

/// A refund to an implicit account takes the most gas, and the release chose the callback's gas.
#[tokio::test]
async fn a_pending_transfer_has_gas_for_every_refund_to_implicit_accounts() {
    for release in super::all() {
        let env = release.with_provider(Chain::local_newest().await).await;
        let (seller, receiver) = (env.implicit_account().await, env.implicit_account().await);
        receiver.deploy(wasm::receiver()).await.unwrap().unwrap();
        let mut pending = Vec::new();
        for answer in [give_back(), keep()] {
            let id = env.client().await;
            env.transfer(&env.alice, &id, seller.id()).await;
            for agent in 0..16 {
                env.approve(&seller, &id, &env.id(&env.longest_name(&agent.to_string()))).await;
            }
            let args = script::transfer(&id, receiver.id().as_str(), &[], &answer);
            pending.push(hold(&env, &seller, "nft_transfer_call", args, 1).await);
            env.approve(&receiver, &id, env.bob.id()).await;
        }

        env.redeploy().await.succeeded();
        for (sent, stands) in pending.into_iter().zip([false, true]) {
            assert_eq!(env.finish(sent).await.succeeded().value(), stands);
        }
    }
}

#[tokio::test]
async fn pending_fees_and_a_pending_claim_end_paid_or_held_with_nothing_lost() {
    for release in super::all() {
        let env = release.with_provider(Chain::local_newest().await).await;
        let absent = env.id("absent");
        let order = async |payee| env.client_order().await.with_fee(NEAR, payee).signed_by(SERVER);
        let funds = env.funds(&[env.contract.id(), env.provider.id()]).await;
        env.mint(&order(&absent).await).await;
        let pending = [
            hold(&env, &env.bob, "nft_mint", json!(order(env.provider.id()).await), 2 * NEAR).await,
            hold(&env, &env.bob, "nft_mint", json!(order(&absent).await), 2 * NEAR).await,
            hold(&env, &env.bob, "rodit_claim_fees", json!({"account_id": absent}), 0).await,
        ];

        let cost = upgrade_and_return_its_cost(&env).await;
        for sent in pending {
            env.finish(sent).await.succeeded();
        }
        // The second fee made a new record, so the stake of the claimed one is owed too.
        let owed = 2 * NEAR + fee_reserve(&absent);
        assert_eq!(env.owed(&absent).await, owed);
        let expected = [funds[0] - cost + owed.cast_signed(), funds[1] + NEAR.cast_signed()];
        assert_eq!(env.funds(&[env.contract.id(), env.provider.id()]).await, expected);
    }
}
