//! NEP-171: `nft_transfer`, and `nft_transfer_call` against a real receiver.

use near_workspaces::types::{Gas, NearToken};
use near_workspaces::{Account, AccountId};
use rodit_core::{Code, Status};
use serde_json::{Value, json};

use crate::fixture::script::{self, call, give_back, keep, text};
use crate::fixture::*;

fn moved(id: &str, from: &Account, to: &Account) -> Value {
    json!({"old_owner_id": from.id(), "new_owner_id": to.id(), "token_ids": [id]})
}

#[tokio::test]
async fn a_transfer_moves_the_token_and_leaves_the_seller_no_access() {
    let env = Env::start().await;
    let id = env.client().await;
    env.approve(&env.alice, &id, env.owner.id()).await;
    let memo = "\"}]}\nEVENT_JSON:{";
    let args = json!({"token_id": id, "receiver_id": env.bob.id(), "memo": memo});
    let outcome = env.ok(&env.alice, "nft_transfer", &args, 1).await;
    let mut data = moved(&id, &env.alice, &env.bob);
    data["memo"] = json!(memo);
    assert_eq!(outcome.events(), [event("nft_transfer", data)]);
    let link = &env.chain_of(&id).await.tokens[0];
    assert_eq!((link.owner_id.as_str(), link.public_key), (env.bob.id().as_str(), None));
    assert_eq!(env.token(&id).await["approved_account_ids"], json!({}));
    let back = json!({"token_id": id, "receiver_id": env.alice.id()});
    for former in [&env.alice, &env.owner] {
        env.refused(Code::Unauthorized, former, "nft_transfer", &back, 1).await;
    }
}

#[tokio::test]
async fn a_transfer_needs_the_holder_and_sound_arguments() {
    let env = Env::start().await;
    let id = env.client().await;
    let unknown = env.client_order().await.token_id;
    for method in ["nft_transfer", "nft_transfer_call"] {
        let with = |name: &str, text: &str| {
            let mut args = json!({"token_id": id, "receiver_id": env.bob.id(), "msg": ""});
            args[name] = json!(text);
            args
        };
        for other in [&env.bob, &env.owner, &env.operator, &env.provider, &env.contract] {
            env.refused(Code::Unauthorized, other, method, with("memo", ""), 1).await;
        }
        for (code, args, yocto) in [
            (Code::WrongDeposit, with("memo", ""), 0),
            (Code::TooLarge, with("memo", &"x".repeat(1025)), 1),
            (Code::InvalidField, with("receiver_id", env.alice.id().as_str()), 1),
            (Code::InvalidField, with("receiver_id", "Not an account"), 1),
            (Code::InvalidField, with("token_id", &id.to_lowercase()), 1),
            (Code::TokenNotFound, with("token_id", &unknown), 1),
        ] {
            env.refused(code, &env.alice, method, args, yocto).await;
        }
    }
    // Each of these bytes takes six in the event.
    let args = json!({"token_id": id, "receiver_id": env.bob.id(), "memo": "\u{1}".repeat(1024)});
    env.ok(&env.alice, "nft_transfer", args, 1).await;
}

/// alice's client, with bob approved, about to be sent to a receiver.
struct Sending {
    env: Env,
    id: String,
    receiver: Account,
    /// The token as alice holds it.
    before: (Value, rodit_core::TokenChain),
}

impl Sending {
    async fn start() -> Self {
        let env = Env::start().await;
        let (id, receiver) = (env.client().await, env.receiver("receiver").await);
        env.approve(&env.alice, &id, env.bob.id()).await;
        let before = (env.token(&id).await, env.chain_of(&id).await);
        Self { env, id, receiver, before }
    }

    /// The gains of the contract, alice and the receiver.
    async fn send(&self, calls: &[Value], answer: &Value) -> ([i128; 3], Outcome) {
        let (env, to) = (&self.env, self.receiver.id());
        let args = script::transfer(&self.id, to.as_str(), calls, answer);
        let call = env.ok(&env.alice, "nft_transfer_call", args, 1);
        env.gains([env.contract.id(), env.alice.id(), to], call).await
    }

    /// The receiver makes `calls`, of which the contract keeps `yocto`, and all is as before.
    async fn expect_revert(&self, calls: &[Value], yocto: i128, answer: &Value) -> Outcome {
        let (gains, outcome) = self.send(calls, answer).await;
        assert_eq!((outcome.value(), gains), (json!(false), [1 + yocto, -1, -yocto]), "{answer}");
        let now = (self.env.token(&self.id).await, self.env.chain_of(&self.id).await);
        assert_eq!(now, self.before, "{answer}");
        outcome
    }

    /// What alice gains when the token leaves her: her approval's stake, less her yoctoNEAR.
    fn alices_refund(&self) -> i128 {
        approvals_stake([self.env.bob.id()]) as i128 - 1
    }

    async fn holder(&self) -> AccountId {
        self.env.token(&self.id).await["owner_id"].as_str().unwrap().parse().unwrap()
    }
}

#[tokio::test]
async fn a_receiver_that_answers_false_keeps_the_token() {
    for answer in [keep(), text(" false\n"), json!({"later": keep()})] {
        let it = Sending::start().await;
        let (gains, outcome) = it.send(&[], &answer).await;
        assert_eq!((outcome.value(), gains), (json!(true), [1, it.alices_refund(), 0]));
        let data = moved(&it.id, &it.env.alice, &it.receiver);
        assert_eq!(outcome.events(), [event("nft_transfer", data)]);
        assert_eq!(it.holder().await, *it.receiver.id());
        assert_eq!(it.env.chain_of(&it.id).await.tokens[0].public_key, None);
        assert_eq!(it.env.token(&it.id).await["approved_account_ids"], json!({}));
    }
}

#[tokio::test]
async fn any_other_end_returns_the_token_with_its_key_and_approvals() {
    let it = Sending::start().await;
    let (id, alice, bob) = (&it.id, &it.env.alice, it.env.bob.id());
    let events = [
        event("nft_transfer", moved(id, alice, &it.receiver)),
        event("nft_transfer", moved(id, &it.receiver, alice)),
        event("set_key", json!({"token_id": id, "public_key": public(CLIENT)})),
        event("approve", json!({"token_id": id, "account_id": bob, "approval_id": 1})),
    ];
    for answer in [
        give_back(),
        json!({"later": give_back()}),
        json!("panic"),
        json!({"later": "panic"}),
        json!("out_of_gas"),
        text(""),
        text("\"false\""),
        text("0"),
        text("falsehood"),
        json!({"text": ["false", 100_000]}),
    ] {
        assert_eq!(it.expect_revert(&[], 0, &answer).await.events(), events);
    }
}

#[tokio::test]
async fn a_receiver_without_code_or_without_an_account_returns_the_token() {
    let it = Sending::start().await;
    for to in [it.env.bob.id(), &it.env.id("nobody")] {
        let args = script::transfer(&it.id, to.as_str(), &[], &keep());
        assert_eq!(it.env.ok(&it.env.alice, "nft_transfer_call", args, 1).await.value(), false);
        assert_eq!(it.env.token(&it.id).await, it.before.0);
    }
}

#[tokio::test]
async fn a_revert_drops_and_refunds_what_the_receiver_set_and_reuses_no_approval_id() {
    let it = Sending::start().await;
    let (env, id) = (&it.env, &it.id);
    let calls = [
        call("nft_approve", json!({"token_id": id, "account_id": env.owner.id()}), NEAR),
        call("rodit_set_key", json!({"token_id": id, "public_key": public(9)}), 1),
    ];
    let outcome = it.expect_revert(&calls, 1, &give_back()).await;
    assert!(outcome.0.failures().is_empty());
    env.approve(&env.alice, id, env.owner.id()).await;
    let approvals = json!({env.bob.id().as_str(): 1, env.owner.id().as_str(): 3});
    assert_eq!(env.token(id).await["approved_account_ids"], approvals);
}

#[tokio::test]
async fn a_forwarded_token_is_not_taken_from_its_new_holder() {
    for answer in [give_back(), keep(), json!("panic")] {
        let it = Sending::start().await;
        let forward = json!({"token_id": it.id, "receiver_id": it.env.owner.id()});
        let (gains, outcome) = it.send(&[call("nft_transfer", forward, 1)], &answer).await;
        assert_eq!((outcome.value(), gains), (json!(true), [2, it.alices_refund(), -1]));
        assert_eq!(it.holder().await, *it.env.owner.id());
        assert_eq!(it.env.chain_of(&it.id).await.tokens[0].public_key, None);
    }
}

#[tokio::test]
async fn a_token_that_bounces_off_a_second_receiver_still_comes_back() {
    let it = Sending::start().await;
    let second = it.env.receiver("second").await;
    let onward = script::transfer(&it.id, second.id().as_str(), &[], &give_back());
    let calls = [call("nft_transfer_call", onward, 1)];
    let events = it.expect_revert(&calls, 1, &give_back()).await.events();
    assert_eq!(events.iter().filter(|event| event["event"] == "nft_transfer").count(), 4);
}

#[tokio::test]
async fn a_burned_token_is_not_brought_back() {
    let it = Sending::start().await;
    let burn = call("nft_burn", json!({"token_id": it.id}), 1);
    let ([contract, alice, receiver], outcome) = it.send(&[burn], &give_back()).await;
    assert_eq!((outcome.value(), contract, alice), (json!(true), 2, it.alices_refund()));
    assert!(receiver > 0, "the burner gets the stake");
    assert_eq!(it.env.token(&it.id).await, Value::Null);
}

#[tokio::test]
async fn a_revert_does_not_undo_a_revocation() {
    let it = Sending::start().await;
    it.send(&[call("rodit_revoke", json!({"token_id": it.id}), 1)], &give_back()).await;
    assert_eq!(it.holder().await, *it.env.alice.id());
    assert_eq!(it.env.status(&it.id).await, Status::Revoked);
}

#[tokio::test]
async fn a_revert_does_not_undo_what_the_receiver_issued() {
    let env = Env::start().await;
    let (server, receiver) = (&env.guide.server.token_id, env.receiver("receiver").await);
    let client = env.client_order().await.signed_by(9);
    let set_key = call("rodit_set_key", json!({"token_id": server, "public_key": public(9)}), 1);
    let calls = [set_key, call("nft_mint", json!(client), NEAR)];
    let (before, to) = (env.chain_of(server).await, receiver.id().as_str());
    env.ok(
        &env.operator,
        "nft_transfer_call",
        script::transfer(server, to, &calls, &give_back()),
        1,
    )
    .await;
    assert_eq!(env.chain_of(server).await, before);
    assert_eq!(env.status(&client.token_id).await, Status::Active);
}

#[tokio::test]
async fn an_approved_sender_is_named_and_a_revert_goes_to_the_holder() {
    let it = Sending::start().await;
    let (id, alice, bob) = (&it.id, it.env.alice.id(), it.env.bob.id());
    let args = script::transfer(id, it.receiver.id().as_str(), &[], &give_back());
    let outcome = it.env.ok(&it.env.bob, "nft_transfer_call", args, 1).await;
    assert_eq!(outcome.events()[0]["data"][0]["authorized_id"], json!(bob));
    assert_eq!(outcome.0.logs()[1], format!("received {id} of {alice} from {bob}"));
    assert_eq!(it.env.token(id).await, it.before.0);
}

#[tokio::test]
async fn the_resolver_has_gas_for_the_costliest_revert() {
    let env = Env::start().await;
    let (id, receiver) = (env.client().await, env.implicit_account().await);
    receiver.deploy(wasm::receiver()).await.unwrap().unwrap();
    for n in 0..16 {
        env.approve(&env.alice, &id, &env.id(&env.longest_name(&format!("agent{n}")))).await;
    }
    let before = env.token(&id).await;
    let approve = call("nft_approve", json!({"token_id": id, "account_id": env.bob.id()}), NEAR);
    let args = script::transfer(&id, receiver.id().as_str(), &[approve], &json!("out_of_gas"));
    let call = env.ok(&env.alice, "nft_transfer_call", args, 1);
    let (gains, outcome) = env.gains([env.contract.id(), receiver.id()], call).await;
    assert_eq!((gains, outcome.events()[1]["event"].as_str()), ([1, 0], Some("approve")));
    assert_eq!(env.token(&id).await, before);
}

#[tokio::test]
async fn however_little_gas_is_attached_the_token_is_not_lost() {
    let it = Sending::start().await;
    let args = script::transfer(&it.id, it.receiver.id().as_str(), &[], &give_back());
    for tgas in 15..32 {
        let call = it.env.alice.call(it.env.contract.id(), "nft_transfer_call").args_json(&args);
        let call = call.deposit(NearToken::from_yoctonear(1)).gas(Gas::from_tgas(tgas));
        let succeeded = call.transact().await.unwrap().is_success();
        assert!(succeeded || tgas < 30, "30 Tgas, the usual floor, must do");
        assert_eq!(it.env.token(&it.id).await, it.before.0, "with {tgas} Tgas");
    }
}
