//! What became of a transaction that ran.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::rpc::Digits;
use super::{Error, Network, wording};
use crate::Amount;

/// A transaction that succeeded and is final.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Its hash, in base58.
    pub hash: String,
    /// The gas that it and all its receipts burnt.
    pub gas_burnt: u64,
    /// What the protocol charged for it.
    pub gas_cost: Amount,
    /// What was attached or transferred. A contract may have sent some of it back.
    pub deposit: Amount,
}

impl Outcome {
    /// The gas and the deposit together: the most that the payer is out of pocket.
    pub fn cost(&self) -> Amount {
        Amount::from_yocto(self.gas_cost.as_yocto().saturating_add(self.deposit.as_yocto()))
    }
}

/// A node's report of a final transaction.
#[derive(Deserialize)]
pub(super) struct Execution {
    status: Status,
    transaction_outcome: Step,
    receipts_outcome: Vec<Step>,
}

#[derive(Deserialize)]
enum Status {
    SuccessValue(String),
    Failure(Value),
}

#[derive(Deserialize)]
struct Step {
    id: String,
    block_hash: String,
    outcome: Effect,
}

#[derive(Deserialize)]
struct Effect {
    gas_burnt: u64,
    tokens_burnt: Digits,
    status: Value,
}

impl Execution {
    /// The block in which the transaction's own actions ran.
    pub(super) fn block_hash(&self) -> &str {
        &self.receipts_outcome.first().unwrap_or(&self.transaction_outcome).block_hash
    }

    /// The outcome, and whether the value returned is `true`.
    pub(super) fn finish(
        self,
        network: &Network,
        deposit: Amount,
    ) -> Result<(Outcome, bool), Error> {
        let steps = || self.receipts_outcome.iter().chain([&self.transaction_outcome]);
        let gas_burnt = steps().map(|it| it.outcome.gas_burnt).fold(0, u64::saturating_add);
        let burnt = steps().map(|it| it.outcome.tokens_burnt.0).fold(0, u128::saturating_add);
        let hash = self.transaction_outcome.id.clone();
        let failure = match &self.status {
            Status::SuccessValue(value) => {
                let gas_cost = Amount::from_yocto(burnt);
                let returned = STANDARD.decode(value).is_ok_and(|value| value == b"true");
                return Ok((Outcome { hash, gas_burnt, gas_cost, deposit }, returned));
            }
            Status::Failure(failure) => failure,
        };
        let kind = failure.pointer("/ActionError/kind").unwrap_or(failure);
        let text = kind["FunctionCallError"]["ExecutionError"].as_str();
        let cause = network.printable(&wording::failure(kind));
        // Another contract's panic is no refusal of ours, however it reads, and undoes nothing.
        if steps().next().is_some_and(|first| first.outcome.status["Failure"].is_null()) {
            let cause = format!("the call took effect, but one that it made did not: {cause}");
            return Err(Error::Failed { hash, cause });
        }
        let panic = text.and_then(|text| text.strip_prefix("Smart contract panicked: "));
        let refusals = panic.and_then(|message| network.refusals(message));
        Err(refusals.map_or(Error::Failed { hash, cause }, Error::Refused))
    }
}
