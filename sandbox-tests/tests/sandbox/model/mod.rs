//! Random calls by several accounts, with the chain held to a simple model after each.
//!
//! `RODIT_MODEL_SEED` and `RODIT_MODEL_CALLS` choose another run or a longer one.

mod calls;
mod ledger;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::fixture::*;
use calls::Draw;
use ledger::{ACTORS, Ledger};

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

// Two runs, so that they take two cores.
#[tokio::test]
async fn the_chain_agrees_with_the_model_after_every_call() {
    run(setting("RODIT_MODEL_SEED", 1)).await;
}

#[tokio::test]
async fn the_chain_agrees_with_the_model_under_the_next_seed() {
    run(setting("RODIT_MODEL_SEED", 1) + 1).await;
}

async fn run(seed: u64) {
    let env = Env::initialised(Chain::local().await).await;
    let long = env.account(&env.longest_name("long")).await;
    let actors = [&env.owner, &env.bob, &long, &env.receiver("receiver").await];
    let templates = [env.guide.root.clone(), env.guide.server.clone(), env.client_order().await];
    let accounts: Vec<_> = actors.iter().chain([&&env.contract]).map(|it| it.id()).collect();
    // From the start of a day, so that midnight comes only when the run asks for it.
    env.pass(env.day(0).await).await;
    let mut ledger = Ledger {
        funds: env.funds(&accounts).await,
        accounts: accounts.into_iter().cloned().collect(),
        tokens: Vec::new(),
        ghost: env.id("ghost"),
        owed: 0,
        paused: false,
        today: env.day(0).await,
    };

    let (mut rng, mut seen) = (Rng::with_seed(seed), BTreeSet::new());
    let calls = setting("RODIT_MODEL_CALLS", 1000);
    for step in 1..=calls {
        let (call, expected) = Draw::next(&mut rng, &ledger, &templates);
        let (caller, at) = (actors[call.caller], format!("seed {seed}, call {step}: {call:?}"));
        let outcome = env.call(caller, call.method, &call.args, call.yocto).await;
        let refusal = outcome.0.is_failure().then(|| outcome.refusals().code());
        assert_eq!(refusal, expected.as_ref().err().copied(), "{at}");
        ledger = expected.unwrap_or(ledger);
        ledger.funds[call.caller] -= outcome.gas_paid(caller.id());
        seen.insert(refusal.map_or(call.method, |code| code.as_str()));

        if step % (calls / 10).max(1) == 0 {
            env.pass(ledger.today).await;
            ledger.today = env.day(0).await;
        }
        if ledger.owed > 0 && rng.u8(..100) < 3 {
            claim(&env, &mut ledger, rng.bool()).await;
            seen.insert("rodit_claim_fees");
        }
        compare(&env, &ledger, &at).await;
        seen.extend(ledger.live().into_iter().map(|n| ledger.status(n).as_str()));
    }
    // A run that never reached one of these would have shown little.
    let methods = "nft_mint rodit_renew nft_transfer nft_transfer_call nft_approve nft_revoke \
        nft_revoke_all nft_burn rodit_set_key rodit_revoke rodit_set_paused rodit_claim_fees";
    let ends =
        "UNAUTHORIZED WRONG_DEPOSIT REVOKED NOT_WIDER TOKEN_NOT_FOUND active expired revoked";
    for name in methods.split(' ').chain(ends.split(' ')) {
        assert!(seen.contains(name), "seed {seed} never reached {name}");
    }
}

/// A claim by an account that the model does not follow, while the ghost exists or does not.
async fn claim(env: &Env, ledger: &mut Ledger, exists: bool) {
    let args = json!({"account_id": ledger.ghost});
    let call = env.ok(&env.alice, "rodit_claim_fees", args, 0);
    if !exists {
        return assert_eq!(call.await.value(), false);
    }
    let ghost = env.account("ghost").await;
    assert_eq!(env.gains([ghost.id()], call).await.0, [ledger.claim().cast_signed()]);
    ghost.delete_account(env.alice.id()).await.unwrap().unwrap();
}

async fn compare(env: &Env, ledger: &Ledger, at: &str) {
    let accounts: Vec<_> = ledger.accounts.iter().collect();
    assert_eq!(env.funds(&accounts).await, ledger.funds, "balances after {at}");
    assert_eq!(env.owed(&ledger.ghost).await, ledger.owed, "{at}");

    let live = ledger.live();
    for holder in (0..ACTORS).map(Some).chain([None]) {
        let (count, list) = match holder {
            Some(_) => ("nft_supply_for_owner", "nft_tokens_for_owner"),
            None => ("nft_total_supply", "nft_tokens"),
        };
        let args = json!({"account_id": holder.map(|who| accounts[who])});
        let tokens = live.iter().map(|n| &ledger.tokens[*n]);
        let mut expected: Vec<_> = tokens
            .filter(|token| holder.is_none_or(|who| who == token.holder))
            .map(|token| {
                let approvals = token.approvals.iter().map(|(who, id)| (accounts[*who], id));
                let approvals: BTreeMap<_, _> = approvals.collect();
                json!([token.order.token_id, accounts[token.holder], approvals]).to_string()
            })
            .collect();
        let row = |it: &Value| json!([it["token_id"], it["owner_id"], it["approved_account_ids"]]);
        let listed: Vec<Value> = env.view(list, &args).await;
        let mut listed: Vec<_> = listed.iter().map(|token| row(token).to_string()).collect();
        listed.sort();
        expected.sort();
        assert_eq!(listed, expected, "{list} after {at}");
        assert_eq!(env.view::<String>(count, &args).await, expected.len().to_string(), "{at}");
    }

    for n in live {
        let (token, chain) =
            (&ledger.tokens[n], env.chain_of(&ledger.tokens[n].order.token_id).await);
        assert_eq!(chain.status, ledger.status(n), "{at}");
        assert_eq!(
            chain.tokens.len(),
            ledger.lineage(n).take_while(|it| !it.burned).count(),
            "{at}"
        );
        let link = &chain.tokens[0];
        assert_eq!((link.order(), link.revoked), (token.order.clone(), token.revoked), "{at}");
        assert_eq!(link.public_key.map(|key| key.to_string()), token.key.map(public), "{at}");
    }
}
