//! `rodit_changes` and `rodit_chains`: how a guard follows the chain.

use near_workspaces::operations::Function;
use near_workspaces::types::{Gas, NearToken};
use rodit_core::{BatchAnswer, Changes, Code, Field, TokenBatch, TokenChain, TokenId};
use serde_json::{Value, json};

use crate::fixture::script::{self, give_back};
use crate::fixture::*;

const LOG_LENGTH: u64 = 4096;

async fn changes(env: &Env, since: Option<u64>) -> Changes {
    env.view("rodit_changes", json!({"since": since})).await
}

pub(crate) async fn position(env: &Env) -> u64 {
    changes(env, None).await.at.position
}

fn listed(changes: &Changes) -> Vec<String> {
    changes.token_ids.iter().map(TokenId::to_string).collect()
}

/// The number of changes that `call` logs, and their ids.
async fn logged<T>(env: &Env, call: impl Future<Output = T>) -> (u64, Vec<String>) {
    let before = position(env).await;
    call.await;
    let after = changes(env, Some(before)).await;
    assert!(!after.fell_off);
    (after.at.position - before, listed(&after))
}

#[tokio::test]
async fn all_that_can_change_a_guards_decision_is_logged_and_nothing_else() {
    let env = Env::start().await;
    let (order, receiver) = (env.client_order().await, env.receiver("receiver").await);
    let (id, alice) = (&order.token_id, &env.alice);
    let (once, never) = ((1, vec![id.clone()]), (0, vec![]));
    assert_eq!(logged(&env, env.mint(&order)).await, never);
    assert_eq!(logged(&env, env.approve(alice, id, env.bob.id())).await, never);
    assert_eq!(logged(&env, env.act(alice, "nft_revoke_all", id)).await, never);
    let refused = env.call(&env.bob, "rodit_revoke", json!({"token_id": id}), 1);
    assert_eq!(logged(&env, refused).await, never);

    let wider = order.with(Field::MaxRequests, 200_000).signed_by(SERVER);
    assert_eq!(logged(&env, env.renew(&wider)).await, once);
    assert_eq!(logged(&env, env.act(alice, "rodit_set_key", id)).await, once);
    let returned = script::transfer(id, receiver.id().as_str(), &[], &give_back());
    let returned = env.ok(alice, "nft_transfer_call", returned, 1);
    assert_eq!(logged(&env, returned).await, (2, vec![id.clone(); 2]));
    assert_eq!(logged(&env, env.transfer(alice, id, env.bob.id())).await, once);
    assert_eq!(logged(&env, env.act(&env.bob, "rodit_revoke", id)).await, once);
    assert_eq!(logged(&env, env.act(&env.bob, "nft_burn", id)).await, once);
    let root = &env.guide.root.token_id;
    let revoked = env.act(&env.provider, "rodit_revoke", root);
    assert_eq!(logged(&env, revoked).await, (1, vec![root.clone()]));
}

#[tokio::test]
async fn an_answer_gives_its_block_and_a_position_outside_this_log_is_off_it() {
    let env = Env::start().await;
    let before = env.worker.view_block().await.unwrap();
    let now = changes(&env, None).await;
    let after = env.worker.view_block().await.unwrap();
    assert!((before.height()..=after.height()).contains(&now.at.block_height));
    let seconds = before.timestamp() / 1_000_000_000..=after.timestamp() / 1_000_000_000;
    assert!(seconds.contains(&now.at.block_time));
    assert_eq!((now.fell_off, now.token_ids.len()), (false, 0));
    let of_another_log = position(&Env::start().await).await;
    for outside in [0, now.at.position - 1, now.at.position + 1, of_another_log, u64::MAX] {
        assert!(changes(&env, Some(outside)).await.fell_off, "{outside}");
    }
    // Otherwise a misspelt argument would read as "nothing changed".
    assert!(env.call(&env.bob, "rodit_changes", json!({"from": 0}), 0).await.0.is_failure());
}

#[tokio::test]
async fn a_flood_adds_no_storage_and_a_reader_knows_when_it_has_fallen_off() {
    let env = Env::on(Chain::local().await).await;
    // Three, so that the order of the ids is out of step with the log's pages.
    let ids = [env.client().await, env.client().await, env.client().await];
    let nth = |n: u64| ids[n as usize % ids.len()].clone();
    let (storage, start, total) = (env.storage().await, position(&env).await, LOG_LENGTH + 4);
    for first in (0..total).step_by(100) {
        let mut batch = env.alice.batch(env.contract.id());
        for n in first..first + 100 {
            let call = Function::new("rodit_set_key").args_json(json!({"token_id": nth(n)}));
            batch = batch.call(call.gas(Gas::from_tgas(3)).deposit(NearToken::from_yoctonear(1)));
        }
        Outcome(batch.transact().await.unwrap()).succeeded();
    }
    assert_eq!(env.storage().await, storage);
    for since in [4, 5, 32, LOG_LENGTH - 1, LOG_LENGTH, total] {
        let since_then = changes(&env, Some(start + since)).await;
        assert_eq!((since_then.at.position - start, since_then.fell_off), (total, false));
        assert!(listed(&since_then).into_iter().eq((since..total).map(nth)), "since {since}");
    }
    let too_old = changes(&env, Some(start + 3)).await;
    assert_eq!(
        (too_old.at.position - start, too_old.fell_off, too_old.token_ids.len()),
        (total, true, 0)
    );
    let gas = env.view_gas("rodit_changes", json!({"since": start + 4})).await;
    assert!(gas < Gas::from_tgas(30).as_gas(), "the whole log took {gas}");
}

#[tokio::test]
async fn a_batch_says_of_each_id_what_rodit_chain_says() {
    let env = Env::start().await;
    let (root, server) = (&env.guide.root, &env.guide.server);
    let doomed = server.another().signed_by(ROOT);
    let orphan = env.client_order().await.under(&doomed).signed_by(SERVER);
    let narrow = env.client_order().await.with_fee(5, env.operator.id());
    let narrow = narrow.with(Field::PermissionedRoutes, routes(json!({"/crud/onemethod": "1"})));
    for order in [&doomed, &orphan, &narrow.signed_by(SERVER)] {
        env.mint(order).await;
    }
    let (revoked, burned) = (env.client().await, env.client().await);
    env.act(&env.operator, "nft_burn", &doomed.token_id).await;
    env.act(&env.alice, "rodit_revoke", &revoked).await;
    env.act(&env.alice, "nft_burn", &burned).await;
    let (active, unused) = (env.client().await, root.another().token_id);
    let mut ids = vec![&active, &revoked, &burned, &unused, &active];
    ids.extend([&orphan, &narrow, &doomed, server, root].map(|order| &order.token_id));

    for _ in ["children first", "ancestors first"] {
        let reply: Value = env.view("rodit_chains", json!({"token_ids": ids})).await;
        assert_eq!(reply["tokens"].as_array().unwrap().len(), 6);
        let shared_routes = json!(server.metadata.permissioned_routes).to_string();
        // Once in the root, and once in the orphan, which has no parent to take them from.
        assert_eq!(reply.to_string().matches(&shared_routes).count(), 2);
        let batch: TokenBatch = serde_json::from_value(reply).unwrap();
        assert_eq!(batch.at.position, position(&env).await);
        for id in &ids {
            let alone: Option<TokenChain> = env.view("rodit_chain", json!({"token_id": id})).await;
            let alone = alone.map_or(BatchAnswer::NoSuchToken, BatchAnswer::Found);
            assert_eq!(batch.chain(id.parse().unwrap()), alone);
        }
        assert_eq!(batch.chain(TokenId::from_bytes([1; 16])), BatchAnswer::NotAnswered);
        ids.reverse();
    }
}

#[tokio::test]
async fn a_batch_refuses_too_many_ids_and_text_that_is_no_id() {
    let env = Env::start().await;
    let root = &env.guide.root.token_id;
    let ask =
        async |ids: Value| env.call(&env.bob, "rodit_chains", json!({"token_ids": ids}), 0).await;
    ask(json!(vec![root; TokenBatch::MAX_IDS])).await.succeeded();
    let too_many = ask(json!(vec![root; TokenBatch::MAX_IDS + 1])).await;
    assert_eq!(too_many.refusals().code(), Code::TooLarge);
    assert_eq!(ask(json!([root, "1"])).await.refusals().code(), Code::InvalidField);
}

/// These servers' routes equal their root's, so they are left out of the reply but must be read.
#[tokio::test]
async fn many_large_tokens_shorten_a_batch_and_asking_again_gets_the_rest() {
    let env = Env::on(Chain::local().await).await;
    let routes = &env.guide.root.metadata.permissioned_routes;
    let padded = routes.clone() + &" ".repeat(64 * 1024 - routes.len());
    let root = env.guide.root.another().with(Field::PermissionedRoutes, &padded);
    env.mint(&root.signed_by(AUTHORITY)).await;
    let mut unanswered = Vec::new();
    for _ in 0..14 {
        let server = root.another().under(&root).signed_by(ROOT);
        env.ok(&env.bob, "nft_mint", &server, NEAR).await;
        unanswered.push(server.token_id.parse::<TokenId>().unwrap());
    }
    for some_are_left in [true, false] {
        let args = json!({"token_ids": unanswered});
        assert!(env.view_gas("rodit_chains", args.clone()).await < Gas::from_tgas(60).as_gas());
        let batch: TokenBatch = env.view("rodit_chains", args).await;
        unanswered.retain(|id| batch.chain(*id) == BatchAnswer::NotAnswered);
        assert_eq!(!unanswered.is_empty(), some_are_left);
    }
}

#[test]
fn a_batch_that_lacks_a_status_or_a_token_never_reads_as_no_such_token() {
    let id = TokenId::from_bytes([1; 16]);
    let at = json!({"position": 0, "block_height": 1, "block_time": 1});
    let read = |answer| {
        serde_json::from_value::<TokenBatch>(json!({"at": at, "answers": [answer], "tokens": []}))
    };
    assert!(read(json!({"token_id": id})).is_err());
    let without_its_token = read(json!({"token_id": id, "status": "active"})).unwrap();
    assert_eq!(without_its_token.chain(id), BatchAnswer::NotAnswered);
}
