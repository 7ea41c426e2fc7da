//! The three kinds of receipt that the contract makes: a transfer, a call and a callback.
//!
//! near-sdk's `Promise` would link every kind of action into the wasm, used or not.

use near_sdk::{AccountId, Gas, GasWeight, NearToken, PromiseIndex, env};
use serde::{Serialize, Serializer};

pub(crate) fn transfer(account: &AccountId, yocto: u128) -> PromiseIndex {
    let receipt = env::promise_batch_create(account);
    env::promise_batch_action_transfer(receipt, NearToken::from_yoctonear(yocto));
    receipt
}

/// Calls another contract with all the gas that is left.
pub(crate) fn call(account: &AccountId, method: &str, arguments: &impl Serialize) -> PromiseIndex {
    let receipt = env::promise_batch_create(account);
    add_call(receipt, method, &to_json(arguments), Gas::from_gas(0), GasWeight(1))
}

/// Calls this contract back with exactly `gas` once `first` has an outcome, good or bad.
pub(crate) fn then_resolve(
    first: PromiseIndex,
    method: &str,
    arguments: &impl Serialize,
    gas: Gas,
) -> PromiseIndex {
    let receipt = env::promise_batch_then(first, &env::current_account_id());
    add_call(receipt, method, &to_json(arguments), gas, GasWeight(0))
}

fn add_call(
    receipt: PromiseIndex,
    method: &str,
    arguments: &[u8],
    gas: Gas,
    weight: GasWeight,
) -> PromiseIndex {
    let deposit = NearToken::from_yoctonear(0);
    env::promise_batch_action_function_call_weight(
        receipt, method, arguments, deposit, gas, weight,
    );
    receipt
}

fn to_json(arguments: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(arguments).unwrap_or_else(|_| env::abort())
}

/// A method's result that is the outcome of a receipt. `OF_BOOL` only chooses how the ABI shows it.
pub struct Outcome<const OF_BOOL: bool>(PromiseIndex);

pub(crate) type Promise = Outcome<false>;
pub(crate) type PromiseOfBool = Outcome<true>;

impl<const OF_BOOL: bool> Outcome<OF_BOOL> {
    /// The method must return this.
    pub(crate) fn to_return(receipt: PromiseIndex) -> Self {
        Self(receipt)
    }
}

/// near-sdk first returns a method's result as JSON, and drops it last. The host keeps the later of
/// the two answers. near-sdk's own `Promise` relies on the same order.
impl<const OF_BOOL: bool> Drop for Outcome<OF_BOOL> {
    fn drop(&mut self) {
        env::promise_return(self.0);
    }
}

impl<const OF_BOOL: bool> Serialize for Outcome<OF_BOOL> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

/// The names and schemas of near-sdk's types, which the ABI has always had.
#[cfg(not(target_family = "wasm"))]
impl<const OF_BOOL: bool> schemars::JsonSchema for Outcome<OF_BOOL> {
    fn schema_name() -> String {
        if OF_BOOL { "PromiseOrValueBoolean" } else { "Promise" }.to_owned()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::schema::Schema {
        if OF_BOOL { bool::json_schema(generator) } else { true.into() }
    }
}
