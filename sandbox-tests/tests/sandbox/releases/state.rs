//! Every kind of state that a release wrote reads the same after the upgrade, and goes on working.

use std::collections::BTreeSet;

use near_workspaces::Account;
use rodit_core::{Code, Field, MintOrder, Status};
use serde_json::{Value, json};

use super::{Release, staked};
use crate::fixture::*;
use crate::following;

const FEE: u128 = NEAR / 4;

/// The orders of what a release's contract holds, besides the guide's root and server.
struct Tokens {
    untouched: MintOrder,
    renewed: MintOrder,
    rekeyed: MintOrder,
    transferred: MintOrder,
    approved: MintOrder,
    revoked: MintOrder,
    burned: MintOrder,
    /// Minted by its holder, before the server gained a route.
    confirmed: MintOrder,
    /// Its fee is held, since the fee's account does not exist.
    with_held_fee: MintOrder,
    under_burned_server: MintOrder,
    /// Signed, and not submitted.
    unminted: MintOrder,
    /// What the mint of `untouched` staked.
    stake: u128,
    /// The log's position before all this, if the release has a log.
    log_start: Option<u64>,
}

#[tokio::test]
async fn a_releases_state_reads_the_same_after_the_upgrade_and_goes_on_working() {
    for release in super::all() {
        let env = release.with_provider(Chain::newest().await).await;
        let tokens = populate(&env, &release).await;
        let views = views(&env, &tokens, &release);
        let mut before = Vec::new();
        for (method, args) in &views {
            before.push(env.view::<Value>(method, args).await);
        }
        let dead = [&tokens.revoked.token_id, &tokens.under_burned_server.token_id];

        env.redeploy().await.succeeded();
        for ((method, args), mut before) in views.iter().zip(before) {
            drop_what_may_change(&mut before, &dead);
            let place = format!("{}: {method}({args})", release.name);
            assert_keeps(&env.view(method, args).await, &before, &place);
        }
        resume(&env, &tokens).await;
        use_old_clients(&env, &tokens).await;
        use_old_issuers(&env, &tokens).await;
    }
}

async fn populate(env: &Env, release: &Release) -> Tokens {
    let has_log = release.views().any(|name| name == "rodit_changes");
    let log_start = if has_log { Some(following::position(env).await) } else { None };
    let mint = async |order: MintOrder| {
        env.mint(&order).await;
        order
    };
    let client = async || mint(env.client_order().await).await;
    let server = mint(env.guide.server.another().signed_by(ROOT)).await;
    let with_fee = env.client_order().await.with_fee(FEE, &env.id("absent"));
    let untouched = env.client_order().await;
    let renewed = mint(env.client_order().await.with_fee(FEE, env.provider.id()).signed_by(SERVER));
    let renewed = renewed.await;
    let first_renewal = format!("0{}", renewed.terms.deadline);
    let tokens = Tokens {
        log_start,
        confirmed: env.client_order().await,
        stake: env.deposit(&untouched).await,
        untouched: mint(untouched).await,
        renewed: renewed.with(Field::MaxRequests, 200_000).with(Field::Deadline, first_renewal),
        rekeyed: client().await,
        transferred: client().await,
        approved: client().await,
        revoked: client().await,
        burned: client().await,
        with_held_fee: mint(with_fee.signed_by(SERVER)).await,
        under_burned_server: mint(env.client_order().await.under(&server).signed_by(SERVER)).await,
        unminted: env.client_order().await.with_fee(FEE, env.provider.id()).signed_by(SERVER),
    };
    env.renew(&tokens.renewed.signed_by(SERVER)).await;
    env.ok(&env.alice, "nft_mint", &tokens.confirmed, NEAR).await;
    // From here on, the clients above refer to routes that the server has retained.
    let wider = routes(json!({"/crud/onemethod": "+0", "/crud/anothermethod": "+0", "/new": "+0"}));
    for (order, signer) in [(&env.guide.root, AUTHORITY), (&env.guide.server, ROOT)] {
        env.renew(&order.with(Field::PermissionedRoutes, &wider).signed_by(signer)).await;
    }
    let new_key = json!({"token_id": tokens.rekeyed.token_id, "public_key": public(9)});
    env.ok(&env.alice, "rodit_set_key", new_key, 1).await;
    env.transfer(&env.alice, &tokens.transferred.token_id, env.bob.id()).await;
    for agent in [&env.bob, &env.owner] {
        env.approve(&env.alice, &tokens.approved.token_id, agent.id()).await;
    }
    env.act(&env.operator, "rodit_revoke", &tokens.revoked.token_id).await;
    env.act(&env.alice, "nft_burn", &tokens.burned.token_id).await;
    env.act(&env.operator, "nft_burn", &server.token_id).await;
    env.ok(&env.owner, "rodit_add_root_key", json!({"public_key": public(8)}), 1).await;
    env.ok(&env.owner, "rodit_propose_owner", json!({"owner_id": env.provider.id()}), 1).await;
    env.ok(&env.owner, "rodit_set_paused", json!({"paused": true}), 1).await;
    tokens
}

impl Tokens {
    /// The clients that the guide's server can renew.
    fn active(&self) -> [&MintOrder; 6] {
        let Self { renewed, rekeyed, transferred, approved, confirmed, with_held_fee, .. } = self;
        [renewed, rekeyed, transferred, approved, confirmed, with_held_fee]
    }
}

/// Every view of the release, for every token and account.
fn views(env: &Env, tokens: &Tokens, release: &Release) -> Vec<(&'static str, Value)> {
    let mut views = vec![
        ("contract_source_metadata", json!({})),
        ("nft_metadata", json!({})),
        ("nft_total_supply", json!({})),
        ("nft_tokens", json!({})),
        ("nft_tokens", json!({"from_index": "3", "limit": 4})),
        ("rodit_info", json!({})),
        ("rodit_quote", json!(tokens.unminted)),
    ];
    let others = [&env.guide.root, &env.guide.server, &tokens.untouched, &tokens.unminted];
    let dead = [&tokens.revoked, &tokens.burned, &tokens.under_burned_server];
    let orders = tokens.active().into_iter().chain(others).chain(dead);
    let ids: Vec<_> = orders.map(|order| &order.token_id).collect();
    for id in &ids {
        let args = json!({"token_id": id, "approved_account_id": env.bob.id()});
        views.extend(["nft_token", "rodit_chain", "nft_is_approved"].map(|it| (it, args.clone())));
    }
    if let Some(since) = tokens.log_start {
        views.push(("rodit_changes", json!({"since": since})));
        views.push(("rodit_chains", json!({"token_ids": ids})));
    }
    let absent = env.id("absent");
    for account in [env.provider.id(), env.operator.id(), env.alice.id(), env.bob.id(), &absent] {
        let methods = ["nft_supply_for_owner", "nft_tokens_for_owner", "rodit_fees_owed"];
        views.extend(methods.map(|method| (method, json!({"account_id": account}))));
    }

    let called: BTreeSet<_> = views.iter().map(|(method, _)| *method).collect();
    for name in release.views() {
        assert!(called.contains(name), "add {name} to the views");
    }
    views
}

/// Removes the versions, the block, the description, and what else a wallet shows for a token that no
/// longer works.
fn drop_what_may_change(view: &mut Value, dead: &[&String]) {
    match view {
        Value::Array(items) => items.iter_mut().for_each(|it| drop_what_may_change(it, dead)),
        Value::Object(members) => {
            members.remove("state_version");
            members.remove("version");
            if let Some(Value::Object(at)) = members.get_mut("at") {
                at.retain(|name, _| name == "position");
            }
            if let Some(Value::Object(metadata)) = members.get_mut("metadata") {
                metadata.remove("description");
            }
            if dead.iter().any(|id| members.get("token_id").is_some_and(|it| it == *id)) {
                let shown = ["title", "media", "media_hash"];
                let metadata = members["metadata"].as_object_mut().unwrap();
                metadata.retain(|name, _| !shown.contains(&name.as_str()));
            }
        }
        _ => {}
    }
}

/// Asserts that `now` has every member of `before`, with the same value. It may have more.
fn assert_keeps(now: &Value, before: &Value, place: &str) {
    match before {
        Value::Object(members) if !place.ends_with(".approved_account_ids") => {
            for (name, value) in members {
                let place = format!("{place}.{name}");
                assert_keeps(now.get(name).expect(&place), value, &place);
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{place}");
            for (n, item) in items.iter().enumerate() {
                assert_keeps(&now[n], item, &format!("{place}[{n}]"));
            }
        }
        _ => assert_eq!(now, before, "{place}"),
    }
}

/// Asserts that `payer` pays for the storage that `call` adds or is refunded what it frees, and
/// pays `sent` to others and `kept` to the contract. Returns the stake that was added.
async fn assert_adds_up(
    env: &Env,
    payer: &Account,
    (sent, kept): (u128, i128),
    call: impl Future<Output = Outcome>,
) -> i128 {
    let before = staked(env).await;
    let (gains, _) = env.gains([env.contract.id(), payer.id()], call).await;
    let added = staked(env).await - before;
    assert_eq!(gains, [kept, -added - sent.cast_signed() - kept]);
    added
}

/// The proposed owner takes over and ends the pause, and what was waiting goes through.
async fn resume(env: &Env, tokens: &Tokens) {
    env.mint_refused(Code::Paused, &tokens.unminted).await;
    env.ok(&env.provider, "rodit_accept_owner", json!({}), 1).await;
    env.ok(&env.provider, "rodit_set_paused", json!({"paused": false}), 1).await;
    assert_adds_up(env, &env.bob, (FEE, 0), env.mint(&tokens.unminted)).await;
    assert_eq!(env.chain_of(&tokens.unminted.token_id).await.tokens[0].order(), tokens.unminted);
    env.mint_refused(Code::TokenExists, &tokens.burned).await;

    let payee = env.account("absent").await;
    let claim = env.ok(&env.bob, "rodit_claim_fees", json!({"account_id": payee.id()}), 0);
    let (gains, _) = env.gains([env.contract.id(), payee.id()], claim).await;
    assert_eq!(gains, [-FEE.cast_signed(), (FEE + fee_reserve(payee.id())).cast_signed()]);
}

async fn use_old_clients(env: &Env, tokens: &Tokens) {
    let priced_earlier = tokens.renewed.with(Field::MaxRequests, 300_000).signed_by(SERVER);
    env.order_refused(Code::RenewalMismatch, "rodit_renew", &priced_earlier).await;

    let burn = env.act(&env.alice, "nft_burn", &tokens.untouched.token_id);
    let added = assert_adds_up(env, &env.alice, (0, 1), burn).await;
    assert_eq!(-added, (tokens.stake - TOMBSTONE).cast_signed());

    // The longest name, since the new holder must fit in what the release staked for.
    let buyer = env.account(&env.longest_name("buyer")).await;
    for order in tokens.active() {
        let id = &order.token_id;
        let holder = if *id == tokens.transferred.token_id { &env.bob } else { &env.alice };
        let added = assert_adds_up(env, holder, (0, 1), env.transfer(holder, id, buyer.id())).await;
        assert_eq!(added < 0, *id == tokens.approved.token_id, "only approvals are freed");

        let wider = order.with(Field::MaxRequests, 3_000_000).with_fee(FEE, env.provider.id());
        let wider = wider.with(Field::OwnerId, buyer.id()).with(Field::PublicKey, "");
        let wider = wider.with(Field::Deadline, &tokens.untouched.terms.deadline).signed_by(SERVER);
        assert_adds_up(env, &env.bob, (FEE, 0), env.renew(&wider)).await;
        let chain = env.chain_of(id).await;
        assert_eq!((chain.status, chain.tokens[0].order()), (Status::Active, wider));

        assert!(assert_adds_up(env, &buyer, (0, 1), env.act(&buyer, "nft_burn", id)).await < 0);
        assert_eq!(env.token(id).await, Value::Null);
    }
    for order in [&tokens.revoked, &tokens.under_burned_server] {
        assert_eq!(env.status(&order.token_id).await, Status::Revoked);
        let burn = env.act(&env.alice, "nft_burn", &order.token_id);
        assert!(assert_adds_up(env, &env.alice, (0, 1), burn).await < 0);
    }
}

/// The old root and server are sold and burned, and the client minted since keeps its strings.
async fn use_old_issuers(env: &Env, tokens: &Tokens) {
    for (holder, order) in [(&env.operator, &env.guide.server), (&env.provider, &env.guide.root)] {
        let id = &order.token_id;
        assert_adds_up(env, holder, (0, 1), env.transfer(holder, id, env.bob.id())).await;
        let burn = env.act(&env.bob, "nft_burn", id);
        assert!(assert_adds_up(env, &env.bob, (0, 1), burn).await < 0);
    }
    let chain = env.chain_of(&tokens.unminted.token_id).await;
    assert_eq!((chain.status, &chain.tokens[0].order()), (Status::Revoked, &tokens.unminted));
    assert_eq!(env.view::<String>("nft_total_supply", json!({})).await, "1");
}
