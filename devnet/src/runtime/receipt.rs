//! One receipt: all of its actions or none, then the refunds.

use near_crypto::{PublicKey, PublicKeyHandle};
use near_primitives::action::{Action, TransferAction};
use near_primitives::errors::TxExecutionError;
use near_primitives::hash::CryptoHash;
use near_primitives::profile_data_v3::ProfileDataV3;
use near_primitives::transaction::{ExecutionMetadata, SignedTransaction};
use near_primitives::types::{AccountId, Balance, Gas};
use near_primitives::views::{
    DataReceiverView, ExecutionOutcomeView, ExecutionStatusView as Status, ReceiptEnumView,
    ReceiptView,
};
use near_vm_runner::logic::ReturnData;
use near_vm_runner::logic::types::PromiseResult;

use super::actions::{Effects, Execution};
use crate::blocks::Block;
use crate::protocol;
use crate::state::{Journal, State};

pub(crate) struct Receipt {
    pub(crate) id: CryptoHash,
    pub(super) signer: AccountId,
    pub(super) signer_key: PublicKey,
    pub(crate) predecessor: AccountId,
    pub(crate) receiver: AccountId,
    /// Who gets the deposits back if the receipt fails.
    pub(super) refund_to: AccountId,
    pub(crate) actions: Vec<Action>,
    /// The receipts whose results this one waits for.
    pub(super) inputs: Vec<CryptoHash>,
    /// The accounts whose callbacks wait for this one. The VM charges for sending them the result.
    pub(super) listeners: Vec<AccountId>,
    /// Whether this refund goes back to the signing key's allowance too.
    refunds_gas: bool,
}

impl Receipt {
    pub(super) fn new(
        id: CryptoHash,
        signer: &AccountId,
        key: &PublicKey,
        from: &AccountId,
        to: AccountId,
    ) -> Self {
        Self {
            id,
            signer: signer.clone(),
            signer_key: key.clone(),
            predecessor: from.clone(),
            receiver: to,
            refund_to: from.clone(),
            actions: Vec::new(),
            inputs: Vec::new(),
            listeners: Vec::new(),
            refunds_gas: false,
        }
    }

    pub(super) fn of_transaction(signed: &SignedTransaction) -> Self {
        let tx = &signed.transaction;
        let id = CryptoHash::hash_bytes(signed.get_hash().as_bytes());
        Self {
            actions: tx.actions().to_vec(),
            ..Self::new(
                id,
                tx.signer_id(),
                tx.public_key(),
                tx.signer_id(),
                tx.receiver_id().clone(),
            )
        }
    }

    /// The receipt that this one sends as its `index`th.
    pub(super) fn child(&self, index: usize, to: AccountId) -> Self {
        let id = CryptoHash::hash_borsh((self.id, index as u64));
        Self::new(id, &self.signer, &self.signer_key, &self.receiver, to)
    }

    /// A free transfer from the system account, sent as this receipt's `index`th.
    pub(super) fn refund(&self, index: usize, to: &AccountId, amount: u128) -> Self {
        let deposit = Balance::from_yoctonear(amount);
        Self {
            predecessor: "system".parse().expect("a valid account id"),
            actions: vec![Action::Transfer(TransferAction { deposit })],
            ..self.child(index, to.clone())
        }
    }

    pub(super) fn is_refund(&self) -> bool {
        self.predecessor.is_system()
    }

    fn deposit(&self) -> u128 {
        protocol::total_deposit(&self.actions).expect("the deposits were paid from one balance")
    }
}

/// The local chain sends results without data receipts, so a receipt's id stands for its data's.
impl From<Receipt> for ReceiptView {
    fn from(receipt: Receipt) -> Self {
        let gas_price = if receipt.is_refund() { 0 } else { protocol::purchase_cost(1) };
        let names_refund_account = !receipt.is_refund() && receipt.refund_to != receipt.predecessor;
        let data_receiver = |receiver_id| DataReceiverView { data_id: receipt.id, receiver_id };
        Self {
            predecessor_id: receipt.predecessor,
            receiver_id: receipt.receiver,
            receipt_id: receipt.id,
            receipt: ReceiptEnumView::Action {
                signer_id: receipt.signer,
                signer_public_key: receipt.signer_key,
                gas_price: Balance::from_yoctonear(gas_price),
                output_data_receivers: receipt.listeners.into_iter().map(data_receiver).collect(),
                input_data_ids: receipt.inputs,
                actions: receipt.actions.into_iter().map(Into::into).collect(),
                is_promise_yield: false,
                refund_to: names_refund_account.then_some(receipt.refund_to),
            },
            _priority: 0,
        }
    }
}

/// Runs a receipt, and returns its outcome and the receipts that it sends.
pub(super) fn apply(
    state: &mut State,
    block: &Block,
    receipt: &Receipt,
    promise_results: Vec<PromiseResult>,
) -> (ExecutionOutcomeView, Vec<Receipt>) {
    let receiver = &receipt.receiver;
    let mut execution = Execution {
        receipt,
        block,
        promise_results: promise_results.into(),
        account: state.accounts.get(receiver).cloned(),
        journal: Journal::new(state.storage.entry(receiver.clone()).or_default()),
        effects: Effects::default(),
    };
    let result = execution.run();
    let Execution { account, journal, mut effects, .. } = execution;
    let failed = result.is_err();
    let status = match result {
        Ok(()) => {
            match account {
                Some(account) => drop(state.accounts.insert(receiver.clone(), account)),
                None => drop(state.accounts.remove(receiver)),
            }
            state.supply += effects.subsidy;
            success(receipt, &mut effects)
        }
        Err(error) => {
            journal.roll_back();
            effects.sent.clear();
            Status::Failure(TxExecutionError::ActionError(*error))
        }
    };
    if !state.accounts.contains_key(receiver) {
        state.storage.remove(receiver);
    }

    let tokens_burnt = match (receipt.is_refund(), failed) {
        (false, _) => refund_unspent(receipt, &mut effects, failed),
        // A refund that cannot be delivered has nowhere else to go.
        (true, true) => receipt.deposit(),
        (true, false) => {
            restore_allowance(state, receipt);
            0
        }
    };
    state.supply -= tokens_burnt;

    let profile = ProfileDataV3 {
        actions_profile: effects.profile.actions_profile,
        wasm_ext_profile: effects.profile.wasm_ext_profile,
        wasm_gas: effects.profile.wasm_gas,
    };
    let outcome = ExecutionOutcomeView {
        logs: effects.logs,
        receipt_ids: effects.sent.iter().map(|sent| sent.id).collect(),
        gas_burnt: Gas::from_gas(effects.gas_burnt),
        tokens_burnt: Balance::from_yoctonear(tokens_burnt),
        executor_id: receiver.clone(),
        status,
        metadata: ExecutionMetadata::V3(Box::new(profile)).into(),
    };
    (outcome, effects.sent)
}

fn success(receipt: &Receipt, effects: &mut Effects) -> Status {
    match effects.returned.take() {
        Some(ReturnData::ReceiptIndex(index)) => {
            let promise = &mut effects.sent[index as usize];
            promise.listeners.extend_from_slice(&receipt.listeners);
            Status::SuccessReceiptId(promise.id)
        }
        Some(ReturnData::Value(value)) => Status::SuccessValue(value),
        Some(ReturnData::None) | None => Status::SuccessValue(Vec::new()),
    }
}

/// Sends back what the receipt neither burnt nor passed on, and returns the tokens burnt.
fn refund_unspent(receipt: &Receipt, effects: &mut Effects, failed: bool) -> u128 {
    let mut tokens_burnt = protocol::burn_cost(effects.gas_burnt);
    if effects.created_account && !failed {
        tokens_burnt += protocol::account_creation_surcharge();
    }
    let gas_value = |receipt: &Receipt| {
        protocol::purchase_cost(protocol::prepaid_gas(&receipt.receiver, &receipt.actions))
    };
    let passed_on: u128 = effects.sent.iter().filter(|sent| !sent.is_refund()).map(gas_value).sum();
    let unspent = gas_value(receipt) - passed_on - tokens_burnt;

    let sent = &mut effects.sent;
    if failed && receipt.deposit() > 0 {
        sent.push(receipt.refund(sent.len(), &receipt.refund_to, receipt.deposit()));
    }
    if unspent > 0 {
        sent.push(Receipt {
            refunds_gas: true,
            ..receipt.refund(sent.len(), &receipt.signer, unspent)
        });
    }
    tokens_burnt
}

fn restore_allowance(state: &mut State, refund: &Receipt) {
    if refund.refunds_gas
        && let Some(account) = state.accounts.get_mut(&refund.receiver)
        && let Some(key) = account.keys.get_mut(&PublicKeyHandle::from(&refund.signer_key))
        && let Some(permission) = key.permission.function_call_permission_mut()
        && let Some(allowance) = &mut permission.allowance
    {
        *allowance = allowance.saturating_add(Balance::from_yoctonear(refund.deposit()));
    }
}
