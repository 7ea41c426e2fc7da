//! A transaction and all the receipts that it causes, run to the end.

use std::collections::HashMap;

use near_primitives::errors::InvalidTxError;
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::SignedTransaction;
use near_primitives::types::{Balance, Gas};
use near_primitives::views::{
    ExecutionMetadataView, ExecutionOutcomeView, ExecutionOutcomeWithIdView,
    ExecutionStatusView as Status, FinalExecutionOutcomeView, FinalExecutionStatus,
};
use near_vm_runner::logic::types::PromiseResult;

use super::admission;
use super::receipt::{self, Receipt};
use crate::blocks::{Block, Blocks};
use crate::protocol;
use crate::state::State;

type Outcomes = HashMap<CryptoHash, ExecutionOutcomeWithIdView>;

pub(crate) fn execute(
    state: &mut State,
    blocks: &mut Blocks,
    signed: SignedTransaction,
) -> Result<FinalExecutionOutcomeView, InvalidTxError> {
    let gas_burnt = admission::admit(state, blocks, &signed)?;
    let tokens_burnt = protocol::burn_cost(gas_burnt);
    state.supply -= tokens_burnt;

    let first = Receipt::of_transaction(&signed);
    let first_id = first.id;
    let conversion = ExecutionOutcomeView {
        logs: Vec::new(),
        receipt_ids: vec![first_id],
        gas_burnt: Gas::from_gas(gas_burnt),
        tokens_burnt: Balance::from_yoctonear(tokens_burnt),
        executor_id: first.signer.clone(),
        status: Status::SuccessReceiptId(first_id),
        metadata: ExecutionMetadataView::default(),
    };
    let transaction_outcome = in_block(signed.get_hash(), conversion, &blocks.produce());

    let outcomes = run_receipts(state, blocks, first);
    let status = match settled(&outcomes, first_id) {
        Some(Status::SuccessValue(value)) => FinalExecutionStatus::SuccessValue(value.clone()),
        Some(Status::Failure(error)) => FinalExecutionStatus::Failure(error.clone()),
        _ => FinalExecutionStatus::Started,
    };
    Ok(FinalExecutionOutcomeView {
        status,
        transaction: signed.into(),
        transaction_outcome,
        receipts_outcome: depth_first(outcomes, first_id),
    })
}

/// Runs a block at a time. Each holds the receipts whose inputs were settled before it.
fn run_receipts(state: &mut State, blocks: &mut Blocks, first: Receipt) -> Outcomes {
    let mut outcomes = Outcomes::new();
    let mut waiting = vec![first];
    loop {
        let mut ready = Vec::new();
        for receipt in std::mem::take(&mut waiting) {
            match promise_results(&outcomes, &receipt) {
                Some(results) => ready.push((receipt, results)),
                None => waiting.push(receipt),
            }
        }
        if ready.is_empty() {
            return outcomes;
        }
        let block = blocks.produce();
        for (receipt, results) in ready {
            let (outcome, sent) = receipt::apply(state, &block, &receipt, results);
            outcomes.insert(receipt.id, in_block(receipt.id, outcome, &block));
            waiting.extend(sent);
        }
    }
}

fn promise_results(outcomes: &Outcomes, receipt: &Receipt) -> Option<Vec<PromiseResult>> {
    let result = |id: &CryptoHash| {
        Some(match settled(outcomes, *id)? {
            Status::SuccessValue(value) => PromiseResult::Successful(value.as_slice().into()),
            _ => PromiseResult::Failed,
        })
    };
    receipt.inputs.iter().map(result).collect()
}

/// A receipt's value or failure, following the promises that it returned.
fn settled(outcomes: &Outcomes, mut id: CryptoHash) -> Option<&Status> {
    loop {
        match &outcomes.get(&id)?.outcome.status {
            Status::SuccessReceiptId(next) => id = *next,
            status => return Some(status),
        }
    }
}

/// The order in which nearcore lists receipts.
fn depth_first(mut outcomes: Outcomes, first: CryptoHash) -> Vec<ExecutionOutcomeWithIdView> {
    let mut ordered = Vec::with_capacity(outcomes.len());
    let mut stack = vec![first];
    while let Some(id) = stack.pop() {
        if let Some(view) = outcomes.remove(&id) {
            stack.extend(view.outcome.receipt_ids.iter().rev());
            ordered.push(view);
        }
    }
    ordered
}

fn in_block(
    id: CryptoHash,
    outcome: ExecutionOutcomeView,
    block: &Block,
) -> ExecutionOutcomeWithIdView {
    ExecutionOutcomeWithIdView { proof: Vec::new(), block_hash: block.hash, id, outcome }
}
