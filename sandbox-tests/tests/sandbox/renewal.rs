//! `rodit_renew`: a fresh order that only widens.

use rodit_core::{Code, Field, MintOrder, Refusals, Status};
use rodit_sdk::{ClientIssuer, ParentToken, RenewalRequest};
use serde_json::json;

use crate::fixture::*;

/// A minted client, and an unsigned renewal that doubles its quota.
async fn minted(env: &Env) -> (MintOrder, MintOrder) {
    let order = env.client_order().await;
    env.mint(&order).await;
    let wider = order.with(Field::MaxRequests, 200_000);
    (order, wider)
}

async fn refused(env: &Env, code: Code, order: &MintOrder) -> Refusals {
    env.order_refused(code, "rodit_renew", order).await
}

#[tokio::test]
async fn the_sdks_renewal_revives_an_expired_token_and_keeps_its_approvals() {
    let env = Env::on(Chain::local().await).await;
    let tomorrow = env.day(1).await;
    let order = env.client_order().await.with(Field::NotAfter, tomorrow).signed_by(SERVER);
    let id = &order.token_id;
    env.mint(&order).await;
    env.approve(&env.alice, id, env.bob.id()).await;
    env.pass(tomorrow).await;
    let chain = env.chain_of(id).await;
    assert_eq!(chain.status, Status::Expired);

    let issuer = ClientIssuer::new(ParentToken::from_order(&env.guide.server).unwrap()).unwrap();
    let request = RenewalRequest::default().not_after(env.day(30).await);
    let draft = issuer.renew_at(&chain.tokens[0], &request, env.now().await).unwrap();
    let renewal = draft.sign_local(&key(SERVER)).unwrap();
    let events = [
        event("renew", json!({"token_id": id})),
        event("nft_metadata_update", json!({"token_ids": [id]})),
    ];
    assert_eq!(env.renew(&renewal).await.events(), events);
    let chain = env.chain_of(id).await;
    assert_eq!((chain.status, chain.tokens[0].order()), (Status::Active, renewal));
    assert_eq!(env.token(id).await["approved_account_ids"], json!({env.bob.id().as_str(): 1}));
}

#[tokio::test]
async fn a_renewal_is_strictly_wider_so_no_order_works_twice() {
    let env = Env::start().await;
    let (order, wider) = minted(&env).await;
    let wider = wider.signed_by(SERVER);
    refused(&env, Code::NotWider, &order.with(Field::Deadline, u64::MAX).signed_by(SERVER)).await;
    let trade = wider.with(Field::NotAfter, "2900-01-01").signed_by(SERVER);
    refused(&env, Code::NotWider, &trade).await;
    env.renew(&wider).await;
    env.refused(Code::NotWider, &env.bob, "rodit_renew", &wider, NEAR).await;
    refused(&env, Code::NotWider, &order).await;
}

#[tokio::test]
async fn of_two_renewals_priced_against_one_state_only_the_first_is_paid() {
    let env = Env::start().await;
    let (order, _) = minted(&env).await;
    let priced = |requests: u64, number: usize| {
        let deadline = "0".repeat(number) + &order.terms.deadline;
        let order = order.with(Field::MaxRequests, requests).with(Field::Deadline, deadline);
        order.with_fee(7, env.operator.id()).signed_by(SERVER)
    };
    env.renew(&priced(200_000, 1)).await;
    refused(&env, Code::RenewalMismatch, &priced(300_000, 1)).await;
    env.renew(&priced(300_000, 2)).await;
}

#[tokio::test]
async fn a_renewal_keeps_every_other_field_the_holder_and_the_key() {
    let env = Env::start().await;
    let (order, wider) = minted(&env).await;
    for (field, text) in [
        (Field::JwtDuration, "60"),
        (Field::AllowedCidr, "0.0.0.0/0"),
        (Field::WebhookUrl, "https://other.example/"),
        (Field::UserselectedDn, "other"),
        (Field::OwnerId, env.bob.id().as_str()),
        (Field::PublicKey, &public(9)),
    ] {
        let changed = wider.with(field, text).signed_by(SERVER);
        assert_eq!(
            refused(&env, Code::RenewalMismatch, &changed).await.first().field(),
            Some(field)
        );
    }
    env.transfer(&env.alice, &order.token_id, env.bob.id()).await;
    refused(&env, Code::RenewalMismatch, &wider.signed_by(SERVER)).await;
    let for_the_buyer = wider.with(Field::OwnerId, env.bob.id()).with(Field::PublicKey, "");
    env.renew(&for_the_buyer.signed_by(SERVER)).await;
}

#[tokio::test]
async fn a_renewal_is_checked_like_a_mint_against_the_tokens_own_parent() {
    let env = Env::start().await;
    let (_, wider) = minted(&env).await;
    refused(&env, Code::BadSignature, &wider).await;
    refused(&env, Code::WrongIssuer, &wider.signed_by(CLIENT)).await;
    let admin = routes(json!({"/crud/onemethod": "+0", "/crud/anothermethod": "+0", "/a": "+0"}));
    let beyond = wider.with(Field::PermissionedRoutes, admin).signed_by(SERVER);
    refused(&env, Code::ExceedsParent, &beyond).await;
    let late = wider.with(Field::Deadline, 1).signed_by(SERVER);
    env.refused(Code::DeadlinePassed, &env.bob, "rodit_renew", late, NEAR).await;

    // A second server of the same root may not adopt the token, even with the same key.
    let rival = env.guide.server.another().signed_by(ROOT);
    env.mint(&rival).await;
    refused(&env, Code::ParentNotFound, &wider.under(&rival).signed_by(SERVER)).await;
    let unknown = wider.another().signed_by(SERVER);
    env.refused(Code::TokenNotFound, &env.bob, "rodit_renew", unknown, NEAR).await;
}

#[tokio::test]
async fn nothing_renews_a_revoked_token_or_one_under_a_revoked_parent() {
    let env = Env::start().await;
    let ((revoked, first), (_, second)) = (minted(&env).await, minted(&env).await);
    env.act(&env.operator, "rodit_revoke", &revoked.token_id).await;
    refused(&env, Code::Revoked, &first.signed_by(SERVER)).await;
    env.act(&env.provider, "rodit_revoke", &env.guide.server.token_id).await;
    refused(&env, Code::Revoked, &second.signed_by(SERVER)).await;
}

#[tokio::test]
async fn a_root_key_renews_a_root_which_can_then_issue_more() {
    let env = Env::start().await;
    let root = env.guide.root.another().with(Field::NotAfter, "2900-01-01");
    env.mint(&root.signed_by(AUTHORITY)).await;
    let server = env.guide.server.another().under(&root).signed_by(ROOT);
    env.mint_refused(Code::ExceedsParent, &server).await;
    let forever = root.with(Field::NotAfter, "1970-01-01");
    refused(&env, Code::WrongIssuer, &forever.signed_by(ROOT)).await;
    env.renew(&forever.signed_by(AUTHORITY)).await;
    env.mint(&server).await;
}

#[tokio::test]
async fn only_its_holder_can_have_a_root_renewed_by_another_root_key() {
    const OTHER: u8 = 9;
    let env = Env::start().await;
    env.ok(&env.owner, "rodit_add_root_key", json!({"public_key": public(OTHER)}), 1).await;
    let root = env.guide.root.another().with(Field::NotAfter, "2900-01-01");
    let until = |year: u32| root.with(Field::NotAfter, format!("{year}-01-01"));
    env.mint(&root.signed_by(AUTHORITY)).await;

    let renewal = until(2901).signed_by(OTHER);
    for stranger in [&env.bob, &env.owner] {
        env.refused(Code::Unauthorized, stranger, "rodit_renew", &renewal, NEAR).await;
    }
    // It adds no storage, but a call with no deposit could come from a function-call key.
    env.refused(Code::WrongDeposit, &env.provider, "rodit_renew", &renewal, 0).await;
    assert_eq!(env.deposit(&renewal).await, 1);
    env.ok(&env.provider, "rodit_renew", &renewal, 1).await;

    // The two keys have now changed places.
    env.renew(&until(2902).signed_by(OTHER)).await;
    let by_the_first = until(2903).signed_by(AUTHORITY);
    env.refused(Code::Unauthorized, &env.bob, "rodit_renew", by_the_first, NEAR).await;
}

#[tokio::test]
async fn anybody_can_submit_a_renewal_that_the_parents_new_key_signed() {
    let env = Env::start().await;
    let (_, wider) = minted(&env).await;
    let new_key = json!({"token_id": env.guide.server.token_id, "public_key": public(9)});
    env.ok(&env.operator, "rodit_set_key", new_key, 1).await;
    env.renew(&wider.signed_by(9)).await;
}
