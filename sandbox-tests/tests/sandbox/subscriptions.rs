//! What the contract keeps for a subscription: a token's `day_value`, its narrowing, and its fees
//! after a burn.

use rodit_core::{ChainToken, Code, Field, MintOrder, TokenBatch};
use serde_json::json;

use crate::fixture::*;

async fn stored(env: &Env, order: &MintOrder) -> ChainToken {
    env.chain_of(&order.token_id).await.tokens.remove(0)
}

/// `order` with this number, and a deadline that is `later` than its own. It is not signed.
fn numbered(order: &MintOrder, number: usize, later: i64) -> MintOrder {
    let deadline = order.terms.deadline.parse::<i64>().unwrap() + later;
    order.with(Field::Deadline, format!("{}{deadline}", "0".repeat(number)))
}

async fn by_holder(env: &Env, order: &MintOrder) {
    env.ok(&env.alice, "rodit_renew", order, env.deposit(order).await).await;
}

async fn refused_to_holder(env: &Env, code: Code, order: &MintOrder) {
    env.refused(code, &env.alice, "rodit_renew", order, 9 * NEAR).await;
}

#[tokio::test]
async fn day_value_spreads_the_credit_and_the_fee_and_a_narrowing_drops_the_credit() {
    let env = Env::on(Chain::local().await).await;
    env.pass(env.day(0).await).await;
    let order = env.client_order().await;
    let through = async |days: u64, near: u128| {
        order.with(Field::NotAfter, env.day(days).await).with_fee(near * NEAR, env.operator.id())
    };
    let shows = async |value: u128| {
        let id = order.token_id.parse().unwrap();
        assert_eq!(stored(&env, &order).await.day_value, Some(value));
        assert_eq!(env.token(&order.token_id).await["day_value"], value.to_string());
        let batch: TokenBatch = env.view("rodit_chains", json!({"token_ids": [id]})).await;
        let chain = rodit_core::BatchAnswer::Found(env.chain_of(&order.token_id).await);
        assert_eq!(batch.chain(id), chain);
    };
    env.mint(&through(29, 3).await.signed_by(SERVER)).await;
    shows(NEAR / 10).await;
    env.pass(env.day(19).await).await;
    // Ten days are left, which are worth 1 NEAR.
    env.renew(&through(29, 11).await.signed_by(SERVER)).await;
    shows(12 * NEAR / 30).await;
    let lower = numbered(&through(59, 3).await.with(Field::MaxRequests, 1), 1, 1);
    by_holder(&env, &lower.signed_by(SERVER)).await;
    shows(3 * NEAR / 60).await;
}

#[tokio::test]
async fn a_released_token_has_its_last_fee_over_the_days_that_were_left_when_it_was_signed() {
    for release in crate::releases::all() {
        let env = release.with_provider(Chain::local_newest().await).await;
        env.pass(env.day(0).await).await;
        let order = env.client_order().await.with(Field::NotAfter, env.day(29).await);
        let order = order.with_fee(3 * NEAR, env.operator.id());
        let usual = order.with(Field::Deadline, env.now().await + 86_400).signed_by(SERVER);
        let far = order.another().signed_by(SERVER);
        for order in [&usual, &far] {
            env.mint(order).await;
        }
        env.pass(env.day(19).await).await;
        env.redeploy().await.succeeded();
        assert_eq!(stored(&env, &usual).await.day_value, Some(NEAR / 10));
        assert_eq!(env.token(&far.token_id).await["day_value"], (3 * NEAR / 10).to_string());

        let free = order.with(Field::Fee, 0).with(Field::FeeAccount, "");
        env.renew(&free.with(Field::NotAfter, env.day(19).await).signed_by(SERVER)).await;
        assert_eq!(stored(&env, &usual).await.day_value, Some(NEAR / 20));
    }
}

#[tokio::test]
async fn only_a_clients_holder_submits_its_next_order_if_that_narrows_or_relabels() {
    let env = Env::start().await;
    for (field, text, unnumbered) in [
        (Field::MaxRequests, "1".to_owned(), Code::NotWider),
        (Field::NotAfter, "2900-01-01".to_owned(), Code::NotWider),
        (Field::PermissionedRoutes, routes(json!({"/crud/onemethod": "+0"})), Code::NotWider),
        (Field::WebhookUrl, "https://new.example/".to_owned(), Code::RenewalMismatch),
        (Field::UserselectedDn, "new".to_owned(), Code::RenewalMismatch),
    ] {
        let order = env.client_order().await;
        env.mint(&order).await;
        let changed = order.with(field, text);
        for (number, later) in [(0, 1), (2, 1), (1, 0)] {
            let not_next = numbered(&changed, number, later).signed_by(SERVER);
            refused_to_holder(&env, unnumbered, &not_next).await;
        }
        let next = numbered(&changed, 1, 1).signed_by(SERVER);
        for stranger in [&env.bob, &env.operator] {
            env.refused(Code::Unauthorized, stranger, "rodit_renew", &next, NEAR).await;
        }
        env.refused(Code::WrongDeposit, &env.alice, "rodit_renew", &next, 0).await;
        by_holder(&env, &next).await;
        let token = stored(&env, &order).await;
        assert_eq!((token.order(), token.narrowed), (next, unnumbered == Code::NotWider));
    }
    let other = numbered(&env.client_order().await, 0, 0).signed_by(SERVER);
    env.mint(&other).await;
    let shorter = numbered(&other.with(Field::JwtDuration, 60), 1, 1).signed_by(SERVER);
    refused_to_holder(&env, Code::RenewalMismatch, &shorter).await;
}

#[tokio::test]
async fn a_root_and_a_server_never_narrow() {
    let env = Env::start().await;
    for (order, holder, signer) in
        [(&env.guide.root, &env.provider, AUTHORITY), (&env.guide.server, &env.operator, ROOT)]
    {
        let narrower = numbered(&order.with(Field::NotAfter, "2900-01-01"), 1, 1).signed_by(signer);
        env.refused(Code::NotWider, holder, "rodit_renew", narrower, NEAR).await;
    }
}

#[tokio::test]
async fn no_earlier_order_brings_back_what_a_narrowing_took() {
    let env = Env::start().await;
    let order = env.client_order().await;
    env.mint(&order).await;
    let with = |requests: u64, number, later| {
        numbered(&order.with(Field::MaxRequests, requests), number, later).signed_by(SERVER)
    };
    let earlier = [order.clone(), with(200_000, 0, 100), with(200_000, 1, 0), with(200_000, 2, 1)];
    for step in 1..=10 {
        by_holder(&env, &with(step as u64, (step - 1) % 9 + 1, step as i64)).await;
        for order in &earlier {
            refused_to_holder(&env, Code::RenewalMismatch, order).await;
        }
    }
    env.renew(&with(200_000, 2, 11)).await;
}

#[tokio::test]
async fn an_order_with_a_late_deadline_does_not_work_again_when_its_number_comes_round() {
    let env = Env::start().await;
    let order = env.client_order().await;
    env.mint(&order).await;
    let with = |more: u64, number, later| {
        numbered(&order.with(Field::MaxRequests, 100_000 + more), number, later).signed_by(SERVER)
    };
    let first = with(1, 1, 1000);
    env.renew(&first).await;
    for number in 2..=9 {
        env.renew(&with(number as u64, number, 0)).await;
    }
    refused_to_holder(&env, Code::NotWider, &first).await;
    let earliest = stored(&env, &order).await.earliest_next_deadline();
    assert_eq!(earliest, first.parse().unwrap().deadline + 1);
    by_holder(&env, &with(1, 1, 1001)).await;
}

#[tokio::test]
async fn a_paid_token_keeps_17_bytes_more() {
    let env = Env::start().await;
    let free = env.client_order().await;
    let paid = free.another().with_fee(NEAR, env.operator.id()).signed_by(SERVER);
    for order in [&free, &paid] {
        env.mint(order).await;
    }
    let state = env.state().await;
    let bytes = |order: &MintOrder| {
        let id = order.parse().unwrap().token_id.to_bytes();
        state[&[&b"s"[..], &id].concat()].len()
    };
    let terms = paid.terms.fee.len() + paid.terms.fee_account.len();
    assert_eq!(bytes(&paid) - bytes(&free), terms + 17);
}

#[tokio::test]
async fn the_fees_of_a_burned_token_stay_with_its_issuer() {
    let env = Env::start().await;
    let server = &env.guide.server.token_id;
    assert_eq!(env.token(server).await.get("burned_fees"), None);
    for (fee, sum) in [(2, "2"), (15, "17")] {
        let order = env.client_order().await.with_fee(fee, env.operator.id()).signed_by(SERVER);
        env.mint(&order).await;
        let burn = env.act(&env.alice, "nft_burn", &order.token_id);
        assert_eq!(env.gains([env.contract.id()], burn).await.0, [1], "it keeps one yoctoNEAR");
        assert_eq!(env.token(server).await["burned_fees"], sum);
    }
    env.act(&env.operator, "nft_burn", server).await;
    assert!(env.state().await.keys().all(|key| key[0] != b'b'));
}
