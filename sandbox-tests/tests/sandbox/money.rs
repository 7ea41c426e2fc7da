//! Balances add up to the yoctoNEAR: the contract pays for no storage and strands no deposit.

use near_workspaces::AccountId;
use near_workspaces::operations::Function;
use near_workspaces::types::{Gas, NearToken};
use rodit_core::{Code, Field};
use serde_json::json;

use crate::fixture::*;

const FEE: u128 = NEAR + 7;

#[tokio::test]
async fn a_mint_keeps_the_storage_pays_the_fee_and_refunds_the_rest() {
    let env = Env::start().await;
    let order = env.client_order().await.with_fee(FEE, env.operator.id()).signed_by(SERVER);
    let stake = env.deposit(&order).await - FEE - fee_reserve(env.operator.id());
    let accounts = [env.contract.id(), env.bob.id(), env.operator.id(), env.alice.id()];
    let (gains, outcome) =
        env.gains(accounts, env.ok(&env.bob, "nft_mint", &order, 9 * NEAR)).await;
    assert_eq!(gains, [0, -((stake + FEE) as i128), FEE as i128, 0]);
    let paid = json!({"account_id": env.operator.id(), "amount": FEE.to_string()});
    assert_eq!(outcome.events()[1..], [event("fee_paid", paid)]);
    assert_eq!(env.owed(env.operator.id()).await, 0);
}

#[tokio::test]
async fn a_quote_suffices_and_one_yocto_less_does_not() {
    let env = Env::start().await;
    let free = env.client_order().await;
    let priced = free.another().with_fee(FEE, env.operator.id()).signed_by(SERVER);
    let renewal = priced.with(Field::MaxRequests, 100_000_000).signed_by(SERVER);
    for (method, order) in [("nft_mint", free), ("nft_mint", priced), ("rodit_renew", renewal)] {
        let due = env.deposit(&order).await;
        let short = env.refused(Code::WrongDeposit, &env.bob, method, &order, due - 1).await;
        assert!(short.to_string().ends_with(&format!("at least {due}")), "{short}");
        let call = env.ok(&env.bob, method, &order, due);
        assert_eq!(env.gains([env.contract.id()], call).await.0, [0]);
    }
}

#[tokio::test]
async fn a_fee_that_no_deposit_could_cover_is_refused() {
    let env = Env::start().await;
    let order = env.client_order().await.with_fee(u128::MAX, env.operator.id());
    env.mint_refused(Code::TooLarge, &order.signed_by(SERVER)).await;
}

/// Both calls run before either's callback, as receipts of two transactions can on a real node.
#[tokio::test]
async fn a_claim_and_a_new_fee_that_fail_together_are_both_held() {
    let env = Env::start().await;
    let payee = env.id("payee");
    let first = env.client_order().await.with_fee(FEE, &payee).signed_by(SERVER);
    let second = first.another().signed_by(SERVER);
    env.mint(&first).await;
    let function = |name| Function::new(name).gas(Gas::from_tgas(100));
    let mint = function("nft_mint").args_json(&second).deposit(NearToken::from_near(2));
    let claim = function("rodit_claim_fees").args_json(json!({"account_id": payee}));
    let batch = env.bob.batch(env.contract.id()).call(mint).call(claim);
    let both = async { Outcome(batch.transact().await.unwrap()).succeeded() };
    let ([gain], _) = env.gains([env.contract.id()], both).await;
    assert!(gain >= FEE as i128);
    assert_eq!(env.owed(&payee).await, FEE + gain as u128);
}

#[tokio::test]
async fn a_fee_for_a_missing_account_stays_claimable() {
    let env = Env::start().await;
    let name = env.longest_name("payee");
    let payee = env.id(&name);
    let (claim, reserve) = (json!({"account_id": payee}), fee_reserve(&payee));
    env.refused(Code::NothingOwed, &env.bob, "rodit_claim_fees", &claim, 0).await;

    // The first payer stakes the record, and the second gets the reserve back.
    for returned in [0, reserve] {
        let order = env.client_order().await.with_fee(FEE, &payee).signed_by(SERVER);
        let cost = env.deposit(&order).await - returned;
        let (gains, outcome) = env.gains([env.contract.id(), env.bob.id()], env.mint(&order)).await;
        assert_eq!(gains, [FEE as i128, -(cost as i128)]);
        let held = json!({"account_id": payee, "amount": FEE.to_string()});
        assert_eq!(outcome.events()[1..], [event("fee_held", held)]);
    }

    let too_early = env.ok(&env.alice, "rodit_claim_fees", &claim, 0);
    let (gains, outcome) = env.gains([env.contract.id(), env.alice.id()], too_early).await;
    assert_eq!((gains, outcome.value()), ([0, 0], json!(false)));
    assert_eq!(env.owed(&payee).await, 2 * FEE);

    env.account(&name).await;
    let in_time = env.ok(&env.alice, "rodit_claim_fees", &claim, 0);
    let (gains, outcome) = env.gains([env.contract.id(), env.alice.id(), &payee], in_time).await;
    assert_eq!(gains, [-2 * FEE as i128, 0, (2 * FEE + reserve) as i128]);
    assert_eq!((outcome.value(), env.owed(&payee).await), (json!(true), 0));
    env.refused(Code::NothingOwed, &env.bob, "rodit_claim_fees", &claim, 0).await;
}

#[tokio::test]
async fn the_fees_callback_has_gas_to_refund_an_implicit_account() {
    let env = Env::start().await;
    let payer = env.implicit_account().await;
    let order = env.client_order().await.with_fee(FEE, payer.id()).signed_by(SERVER);
    let stake = env.deposit(&order).await - FEE - fee_reserve(payer.id());
    let call = payer
        .call(env.contract.id(), "nft_mint")
        .args_json(&order)
        .deposit(NearToken::from_near(3));
    let call =
        async { Outcome(call.gas(Gas::from_tgas(40)).transact().await.unwrap()).succeeded() };
    let (gains, _) = env.gains([env.contract.id(), payer.id()], call).await;
    assert_eq!(gains, [0, -(stake as i128)]);
}

#[tokio::test]
async fn no_one_yocto_call_changes_the_storage() {
    let env = Env::start().await;
    let keyless = env.client_order().await.with(Field::PublicKey, "").signed_by(SERVER);
    env.mint(&keyless).await;
    env.client().await;
    let (id, long) = (&keyless.token_id, env.account(&env.longest_name("long")).await);
    let short: AccountId = "ab".parse().unwrap();
    for (caller, method, args) in [
        (&env.alice, "nft_transfer", json!({"token_id": id, "receiver_id": long.id()})),
        (&long, "rodit_set_key", json!({"token_id": id, "public_key": public(9)})),
        (&long, "rodit_revoke", json!({"token_id": id})),
        (&long, "nft_transfer", json!({"token_id": id, "receiver_id": short})),
        (&env.owner, "rodit_add_root_key", json!({"public_key": public(9)})),
        (&env.owner, "rodit_remove_root_key", json!({"public_key": public(AUTHORITY)})),
        (&env.owner, "rodit_set_paused", json!({"paused": true})),
        (&env.owner, "rodit_propose_owner", json!({"owner_id": long.id()})),
        (&long, "rodit_accept_owner", json!({})),
    ] {
        for wrong in [0, 2] {
            env.refused(Code::WrongDeposit, caller, method, &args, wrong).await;
        }
        let call = env.ok(caller, method, &args, 1);
        assert_eq!(env.gains([env.contract.id(), caller.id()], call).await.0, [1, -1], "{method}");
    }
}

#[tokio::test]
async fn a_burn_refunds_the_holder_all_but_the_tombstone() {
    let env = Env::start().await;
    let order = env.client_order().await;
    let (id, stake) = (&order.token_id, env.deposit(&order).await);
    env.mint(&order).await;
    let long = env.account(&env.longest_name("long")).await;
    env.transfer(&env.alice, id, long.id()).await;
    env.approve(&long, id, env.bob.id()).await;
    let refund = stake + approvals_stake([env.bob.id()]) - TOMBSTONE;
    let (gains, _) =
        env.gains([env.contract.id(), long.id()], env.act(&long, "nft_burn", id)).await;
    assert_eq!(gains, [1, refund as i128 - 1]);
}

#[tokio::test]
async fn a_deleted_holders_refund_neither_fails_a_transfer_nor_costs_the_contract() {
    let env = Env::start().await;
    let id = env.client().await;
    env.approve(&env.alice, &id, env.bob.id()).await;
    env.alice.clone().delete_account(env.owner.id()).await.unwrap().unwrap();
    let transfer = env.transfer(&env.bob, &id, env.bob.id());
    let (gains, _) = env.gains([env.contract.id()], transfer).await;
    assert_eq!(gains, [1 + approvals_stake([env.bob.id()]) as i128]);
    assert_eq!(env.token(&id).await["owner_id"], env.bob.id().as_str());
}

#[tokio::test]
async fn a_shorter_renewal_leaves_its_stake_with_the_token() {
    let env = Env::start().await;
    let order = env.client_order().await;
    let stake = env.deposit(&order).await;
    env.mint(&order).await;
    let shorter = order.with(Field::MaxRequests, 0).signed_by(SERVER);
    assert_eq!(env.deposit(&shorter).await, 0);
    assert_eq!(env.gains([env.contract.id(), env.bob.id()], env.renew(&shorter)).await.0, [0, 0]);
    assert_eq!(env.chain_of(&order.token_id).await.tokens[0].order(), shorter);
    let burn = env.act(&env.alice, "nft_burn", &order.token_id);
    assert_eq!(env.gains([env.alice.id()], burn).await.0, [(stake - TOMBSTONE) as i128 - 1]);
}

#[tokio::test]
async fn a_resolver_runs_only_as_a_callback() {
    let env = Env::start().await;
    let (id, bob) = (env.client().await, env.bob.id());
    for (method, args) in [
        ("rodit_resolve_fee", json!({"account_id": bob, "amount": "1", "payer_id": bob})),
        (
            "nft_resolve_transfer",
            json!({"owner_id": bob, "receiver_id": env.alice.id(), "token_id": id}),
        ),
    ] {
        for caller in [&env.bob, &env.owner] {
            assert!(env.failed(caller, method, &args, 0).await.failure().contains("is private"));
        }
        // The contract's own account may be its owner too. It has no promise to resolve.
        env.failed(&env.contract, method, &args, 0).await;
    }
}
