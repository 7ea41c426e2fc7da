//! An NFT receiver that behaves, or misbehaves, as a test tells it to. It is for tests only: it
//! obeys anybody.

#![allow(missing_docs, reason = "near-sdk generates public items without any")]

use near_sdk::serde_json::{self, Value, json};
use near_sdk::{AccountId, Gas, GasWeight, NearToken, PromiseIndex, env, near};

const CALL_GAS: Gas = Gas::from_tgas(70);

/// The `msg` of a transfer: calls to make on the NFT contract, in order, and then an answer.
#[near(serializers = [json])]
pub struct Script {
    #[serde(default)]
    calls: Vec<Call>,
    answer: Answer,
}

#[near(serializers = [json])]
struct Call {
    method: String,
    args: Value,
    deposit: NearToken,
}

/// How `nft_on_transfer` ends.
#[near(serializers = [json])]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    /// With this text, whether or not it is JSON, repeated so many times.
    Text(String, usize),
    /// With a promise that gives this answer.
    Later(Box<Answer>),
    /// With a panic.
    Panic,
    /// Not before its gas is gone.
    OutOfGas,
}

/// It keeps no state.
#[near(contract_state)]
#[derive(Default)]
pub struct Receiver {}

#[near]
impl Receiver {
    /// Logs its arguments and follows the [`Script`] in `msg`.
    pub fn nft_on_transfer(
        &mut self,
        sender_id: AccountId,
        previous_owner_id: AccountId,
        token_id: String,
        msg: String,
    ) {
        env::log_str(&format!("received {token_id} of {previous_owner_id} from {sender_id}"));
        let Script { calls, answer } = serde_json::from_str(&msg).expect("msg is a script");
        let nft = env::predecessor_account_id();
        let last = calls.into_iter().fold(None, |after, Call { method, args, deposit }| {
            let (call, args) = (promise(after, &nft), args.to_string());
            env::promise_batch_action_function_call(
                call,
                &method,
                args.as_bytes(),
                deposit,
                CALL_GAS,
            );
            Some(call)
        });
        match last {
            Some(_) => answer_later(last, &answer),
            None => self.answer(answer),
        }
    }

    /// Ends as `answer` says.
    pub fn answer(&mut self, answer: Answer) {
        match answer {
            Answer::Text(text, times) => env::value_return(text.repeat(times)),
            Answer::Later(answer) => answer_later(None, &answer),
            Answer::Panic => env::panic_str("the receiver was told to panic"),
            Answer::OutOfGas => loop {
                env::storage_has_key(b"");
            },
        }
    }

    /// Returns its arguments, or panics if `msg` says so.
    pub fn nft_on_approve(
        &mut self,
        token_id: String,
        owner_id: AccountId,
        approval_id: u64,
        msg: String,
    ) -> Value {
        assert!(msg != "panic", "the receiver was told to panic");
        json!([token_id, owner_id, approval_id, msg])
    }
}

/// near-sdk's `Promise` would import actions that the contract's oldest protocol lacks.
fn promise(after: Option<PromiseIndex>, account: &AccountId) -> PromiseIndex {
    match after {
        Some(earlier) => env::promise_batch_then(earlier, account),
        None => env::promise_batch_create(account),
    }
}

fn answer_later(after: Option<PromiseIndex>, answer: &Answer) {
    let call = promise(after, &env::current_account_id());
    let args = json!({"answer": answer}).to_string();
    let (nothing, rest) = (NearToken::from_yoctonear(0), GasWeight(1));
    env::promise_batch_action_function_call_weight(
        call,
        "answer",
        args.as_bytes(),
        nothing,
        Gas::from_gas(0),
        rest,
    );
    env::promise_return(call);
}
