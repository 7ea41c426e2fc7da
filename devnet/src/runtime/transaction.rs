//! A transaction and the receipts that it causes, run to the end or one at a time.

use std::collections::HashMap;

use near_primitives::errors::InvalidTxError;
use near_primitives::hash::CryptoHash;
use near_primitives::transaction::SignedTransaction;
use near_primitives::types::{Balance, Gas};
use near_primitives::views::{
    ExecutionMetadataView, ExecutionOutcomeView, ExecutionOutcomeWithIdView,
    ExecutionStatusView as Status, FinalExecutionOutcomeView, FinalExecutionOutcomeWithReceiptView,
    FinalExecutionStatus, ReceiptView,
};
use near_vm_runner::logic::types::PromiseResult;

use super::admission;
use super::receipt::{self, Receipt};
use crate::blocks::{Block, Blocks};
use crate::protocol;
use crate::state::State;

/// A transaction that has been paid for, and whose receipts have not all run.
pub(crate) struct PendingTransaction {
    pub(crate) signed: SignedTransaction,
    transaction_outcome: ExecutionOutcomeWithIdView,
    first_receipt: CryptoHash,
    waiting: Vec<Receipt>,
    executed: HashMap<CryptoHash, (Receipt, ExecutionOutcomeWithIdView)>,
}

impl PendingTransaction {
    /// Checks the transaction, charges its signer and makes its first receipt.
    pub(crate) fn begin(
        state: &mut State,
        blocks: &mut Blocks,
        signed: SignedTransaction,
    ) -> Result<Self, InvalidTxError> {
        let gas_burnt = admission::admit(state, blocks, &signed)?;
        let tokens_burnt = protocol::burn_cost(gas_burnt);
        state.supply -= tokens_burnt;

        let first = Receipt::of_transaction(&signed);
        let conversion = ExecutionOutcomeView {
            logs: Vec::new(),
            receipt_ids: vec![first.id],
            gas_burnt: Gas::from_gas(gas_burnt),
            tokens_burnt: Balance::from_yoctonear(tokens_burnt),
            executor_id: first.signer.clone(),
            status: Status::SuccessReceiptId(first.id),
            metadata: ExecutionMetadataView::default(),
        };
        Ok(Self {
            transaction_outcome: in_block(signed.get_hash(), conversion, &blocks.produce()),
            signed,
            first_receipt: first.id,
            waiting: vec![first],
            executed: HashMap::new(),
        })
    }

    /// The receipts that can run now, because every result that they wait for has come.
    pub(crate) fn ready(&self) -> impl Iterator<Item = &Receipt> {
        self.waiting.iter().filter(|receipt| self.promise_results(receipt).is_some())
    }

    /// Runs a block at a time. Each holds the receipts that were ready before it.
    pub(crate) fn run_all(&mut self, state: &mut State, blocks: &mut Blocks) {
        loop {
            let ready: Vec<_> = self.ready().map(|receipt| receipt.id).collect();
            if ready.is_empty() {
                return;
            }
            let block = blocks.produce();
            for id in ready {
                self.run(state, &block, id);
            }
        }
    }

    /// Runs one of the [`Self::ready`] receipts.
    pub(crate) fn run(&mut self, state: &mut State, block: &Block, id: CryptoHash) {
        let place = self.waiting.iter().position(|receipt| receipt.id == id);
        let receipt = self.waiting.remove(place.expect("the receipt is waiting"));
        let results = self.promise_results(&receipt).expect("the receipt is ready");
        let (outcome, sent) = receipt::apply(state, block, &receipt, results);
        self.executed.insert(id, (receipt, in_block(id, outcome, block)));
        self.waiting.extend(sent);
    }

    /// The outcome, once no receipt is ready. Receipts are listed depth first, as by nearcore.
    pub(crate) fn finish(mut self) -> FinalExecutionOutcomeWithReceiptView {
        let status = match self.final_status(self.first_receipt) {
            Some(Status::SuccessValue(value)) => FinalExecutionStatus::SuccessValue(value.clone()),
            Some(Status::Failure(error)) => FinalExecutionStatus::Failure(error.clone()),
            _ => FinalExecutionStatus::Started,
        };
        let (mut receipts, mut receipts_outcome) = (Vec::new(), Vec::new());
        let mut stack = vec![self.first_receipt];
        while let Some(id) = stack.pop() {
            let Some((receipt, outcome)) = self.executed.remove(&id) else { continue };
            stack.extend(outcome.outcome.receipt_ids.iter().rev());
            receipts_outcome.push(outcome);
            // nearcore does not store the first receipt of a transaction to the signer itself.
            if id != self.first_receipt || receipt.signer != receipt.receiver {
                receipts.push(ReceiptView::from(receipt));
            }
        }
        let final_outcome = FinalExecutionOutcomeView {
            status,
            transaction: self.signed.into(),
            transaction_outcome: self.transaction_outcome,
            receipts_outcome,
        };
        FinalExecutionOutcomeWithReceiptView { final_outcome, receipts }
    }

    /// The results that a receipt waits for, or `None` while one is missing.
    fn promise_results(&self, receipt: &Receipt) -> Option<Vec<PromiseResult>> {
        let result = |id: &CryptoHash| {
            Some(match self.final_status(*id)? {
                Status::SuccessValue(value) => PromiseResult::Successful(value.as_slice().into()),
                _ => PromiseResult::Failed,
            })
        };
        receipt.inputs.iter().map(result).collect()
    }

    /// A receipt's value or failure, following the promises that it returned.
    fn final_status(&self, mut id: CryptoHash) -> Option<&Status> {
        loop {
            let (_, view) = self.executed.get(&id)?;
            match &view.outcome.status {
                Status::SuccessReceiptId(next) => id = *next,
                status => return Some(status),
            }
        }
    }
}

fn in_block(
    id: CryptoHash,
    outcome: ExecutionOutcomeView,
    block: &Block,
) -> ExecutionOutcomeWithIdView {
    ExecutionOutcomeWithIdView { proof: Vec::new(), block_hash: block.hash, id, outcome }
}
