//! The chain as the VM sees it during one call: storage, and the promises being made.

use near_crypto::PublicKey;
use near_primitives::account::{AccessKey, AccessKeyPermission, FunctionCallPermission};
use near_primitives::action::{
    Action, AddKeyAction, CreateAccountAction, DeleteAccountAction, DeleteKeyAction,
    DeployContractAction, FunctionCallAction, TransferAction,
};
use near_primitives::hash::{CryptoHash, YieldId};
use near_primitives::types::{AccountId, Balance, Gas, GasWeight, NonceIndex};
use near_primitives::universal_state_init::{
    DecodeMode, RawStateInit, StateInitError, UniversalStateInit, UniversalStateInitCounts,
    state_init_send_counts,
};
use near_vm_runner::logic::types::{GlobalContractDeployMode, GlobalContractIdentifier};
use near_vm_runner::logic::{External, HostError, StorageAccessTracker, VMLogicError, ValuePtr};

use super::receipt::Receipt;
use crate::protocol;
use crate::state::Journal;

type Result<T> = std::result::Result<T, VMLogicError>;

pub(super) struct Host<'a, 'storage> {
    receipt: &'a Receipt,
    journal: &'a mut Journal<'storage>,
    sent: &'a mut Vec<Receipt>,
    weighted: Vec<WeightedCall>,
    data_ids: u64,
    /// A feature that the contract used and this node lacks. The call must then fail.
    pub(super) unsupported: Option<&'static str>,
}

/// A promised call that asked for a share of the gas left over.
struct WeightedCall {
    receipt: usize,
    action: usize,
    weight: u128,
}

impl<'a, 'storage> Host<'a, 'storage> {
    pub(super) fn new(
        receipt: &'a Receipt,
        journal: &'a mut Journal<'storage>,
        sent: &'a mut Vec<Receipt>,
    ) -> Self {
        Self { receipt, journal, sent, weighted: Vec::new(), data_ids: 0, unsupported: None }
    }

    /// Divides unused gas by weight (NEP-264). What rounding leaves goes to the last call.
    pub(super) fn share_unused_gas(self, unused: Gas) {
        let total: u128 = self.weighted.iter().map(|call| call.weight).sum();
        let mut left = unused;
        for (position, call) in self.weighted.iter().enumerate() {
            let share = if position + 1 == self.weighted.len() {
                left
            } else {
                Gas::from_gas((u128::from(unused.as_gas()) * call.weight / total) as u64)
            };
            left = left.saturating_sub(share);
            if let Action::FunctionCall(action) = &mut self.sent[call.receipt].actions[call.action]
            {
                action.gas = action.gas.saturating_add(share);
            }
        }
    }

    fn push(&mut self, receipt: u64, action: Action) {
        self.sent[receipt as usize].actions.push(action);
    }

    fn add_key(
        &mut self,
        receipt: u64,
        public_key: PublicKey,
        nonce: u64,
        permission: AccessKeyPermission,
    ) {
        let access_key = AccessKey { nonce, permission };
        self.push(receipt, Action::AddKey(Box::new(AddKeyAction { public_key, access_key })));
    }

    fn note_unsupported(&mut self, feature: &'static str) {
        self.unsupported.get_or_insert(feature);
    }

    fn abort<T>(&mut self, feature: &'static str) -> Result<T> {
        self.note_unsupported(feature);
        Err(HostError::GuestPanic { panic_msg: feature.to_owned() }.into())
    }
}

struct Value<'a>(&'a [u8]);

impl ValuePtr for Value<'_> {
    fn len(&self) -> u32 {
        self.0.len() as u32
    }

    fn deref(&self, _: &mut dyn StorageAccessTracker) -> Result<Vec<u8>> {
        Ok(self.0.to_vec())
    }
}

fn method_name(bytes: Vec<u8>) -> Result<String> {
    String::from_utf8(bytes).map_err(|_| HostError::InvalidMethodName.into())
}

impl External for Host<'_, '_> {
    fn storage_set(
        &mut self,
        gas: &mut dyn StorageAccessTracker,
        key: &[u8],
        value: &[u8],
    ) -> Result<Option<Vec<u8>>> {
        let former = self.journal.replace(key, Some(value));
        if let Some(former) = &former {
            gas.deref_write_evicted_value_bytes(former.len() as u64)?;
        }
        Ok(former)
    }

    fn storage_get<'a>(
        &'a self,
        _: &mut dyn StorageAccessTracker,
        key: &[u8],
    ) -> Result<Option<Box<dyn ValuePtr + 'a>>> {
        Ok(self.journal.get(key).map(|value| Box::new(Value(value)) as _))
    }

    fn storage_remove(
        &mut self,
        gas: &mut dyn StorageAccessTracker,
        key: &[u8],
    ) -> Result<Option<Vec<u8>>> {
        let former = self.journal.replace(key, None);
        if let Some(former) = &former {
            gas.deref_removed_value_bytes(former.len() as u64)?;
        }
        Ok(former)
    }

    fn storage_has_key(&mut self, _: &mut dyn StorageAccessTracker, key: &[u8]) -> Result<bool> {
        Ok(self.journal.get(key).is_some())
    }

    fn generate_data_id(&mut self) -> CryptoHash {
        self.data_ids += 1;
        CryptoHash::hash_borsh(("data", self.receipt.id, self.data_ids))
    }

    fn get_recorded_storage_size(&self) -> usize {
        0
    }

    fn storage_proof_size_before_receipt(&self) -> usize {
        0
    }

    fn validator_stake(&self, _: &AccountId) -> Result<Option<Balance>> {
        Ok(None)
    }

    fn validator_total_stake(&self) -> Result<Balance> {
        Ok(Balance::ZERO)
    }

    fn chain_id(&self) -> String {
        protocol::CHAIN_ID.to_owned()
    }

    fn post_quantum_keys_enabled(&self) -> bool {
        true
    }

    fn create_action_receipt(&mut self, after: Vec<u64>, receiver: AccountId) -> Result<u64> {
        let index = self.sent.len();
        let mut promise = self.receipt.child(index, receiver);
        for receipt_index in after {
            let input = self.sent.get_mut(receipt_index as usize);
            let input = input.ok_or(HostError::InvalidReceiptIndex { receipt_index })?;
            input.listeners.push(promise.receiver.clone());
            promise.inputs.push(input.id);
        }
        self.sent.push(promise);
        Ok(index as u64)
    }

    fn get_receipt_receiver(&self, receipt: u64) -> &AccountId {
        &self.sent[receipt as usize].receiver
    }

    fn set_refund_to(&mut self, receipt: u64, refund_to: AccountId) {
        self.sent[receipt as usize].refund_to = refund_to;
    }

    fn append_action_create_account(&mut self, receipt: u64) {
        self.push(receipt, Action::CreateAccount(CreateAccountAction {}));
    }

    fn append_action_deploy_contract(&mut self, receipt: u64, code: Vec<u8>) {
        self.push(receipt, Action::DeployContract(DeployContractAction { code }));
    }

    fn append_action_function_call_weight(
        &mut self,
        receipt: u64,
        method: Vec<u8>,
        args: Vec<u8>,
        deposit: Balance,
        gas: Gas,
        weight: GasWeight,
    ) -> Result<()> {
        let call = FunctionCallAction { method_name: method_name(method)?, args, gas, deposit };
        if weight.0 > 0 {
            let receipt = receipt as usize;
            let action = self.sent[receipt].actions.len();
            self.weighted.push(WeightedCall { receipt, action, weight: weight.0.into() });
        }
        self.push(receipt, Action::FunctionCall(Box::new(call)));
        Ok(())
    }

    fn append_action_transfer(&mut self, receipt: u64, deposit: Balance) {
        self.push(receipt, Action::Transfer(TransferAction { deposit }));
    }

    fn append_action_add_key_with_full_access(&mut self, receipt: u64, key: PublicKey, nonce: u64) {
        self.add_key(receipt, key, nonce, AccessKeyPermission::FullAccess);
    }

    fn append_action_add_key_with_function_call(
        &mut self,
        receipt: u64,
        key: PublicKey,
        nonce: u64,
        allowance: Option<Balance>,
        receiver: AccountId,
        methods: Vec<Vec<u8>>,
    ) -> Result<()> {
        let method_names = methods.into_iter().map(method_name).collect::<Result<_>>()?;
        let permission =
            FunctionCallPermission { allowance, receiver_id: receiver.into(), method_names };
        self.add_key(receipt, key, nonce, AccessKeyPermission::FunctionCall(permission));
        Ok(())
    }

    fn append_action_delete_key(&mut self, receipt: u64, public_key: PublicKey) {
        self.push(receipt, Action::DeleteKey(Box::new(DeleteKeyAction { public_key })));
    }

    fn append_action_delete_account(&mut self, receipt: u64, beneficiary_id: AccountId) {
        self.push(receipt, Action::DeleteAccount(DeleteAccountAction { beneficiary_id }));
    }

    fn append_action_stake(&mut self, _: u64, _: Balance, _: PublicKey) {
        self.note_unsupported("staking");
    }

    fn create_promise_yield_receipt(&mut self, _: AccountId) -> Result<(u64, CryptoHash)> {
        self.abort("yield and resume")
    }

    fn create_promise_yield_receipt_with_id(
        &mut self,
        _: AccountId,
        _: YieldId,
    ) -> Result<Option<(u64, CryptoHash)>> {
        self.abort("yield and resume")
    }

    fn submit_promise_resume_data(&mut self, _: CryptoHash, _: Vec<u8>) -> Result<bool> {
        self.abort("yield and resume")
    }

    fn submit_promise_resume_data_with_yield_id(&mut self, _: YieldId, _: Vec<u8>) -> Result<bool> {
        self.abort("yield and resume")
    }

    fn append_action_deploy_global_contract(
        &mut self,
        _: u64,
        _: Vec<u8>,
        _: GlobalContractDeployMode,
    ) {
        self.note_unsupported("global contracts");
    }

    fn append_action_use_global_contract(&mut self, _: u64, _: GlobalContractIdentifier) {
        self.note_unsupported("global contracts");
    }

    fn append_action_deterministic_state_init(
        &mut self,
        _: u64,
        _: GlobalContractIdentifier,
        _: Balance,
    ) -> u64 {
        self.note_unsupported("state init");
        0
    }

    fn set_deterministic_state_init_data_entry(
        &mut self,
        _: u64,
        _: u64,
        _: Vec<u8>,
        _: Vec<u8>,
    ) -> Result<()> {
        self.abort("state init")
    }

    fn check_state_init(
        &self,
        state_init: &RawStateInit,
    ) -> std::result::Result<(), StateInitError> {
        UniversalStateInit::from_raw_strict(state_init).map(drop)
    }

    fn state_init_send_counts(
        &self,
        state_init: &RawStateInit,
        mode: DecodeMode,
    ) -> UniversalStateInitCounts {
        state_init_send_counts(state_init, mode)
    }

    fn append_action_universal_state_init(&mut self, _: u64, _: RawStateInit, _: Balance) {
        self.note_unsupported("state init");
    }

    fn append_action_transfer_to_gas_key(&mut self, _: u64, _: PublicKey, _: Balance) {
        self.note_unsupported("gas keys");
    }

    fn append_action_add_gas_key_with_full_access(&mut self, _: u64, _: PublicKey, _: NonceIndex) {
        self.note_unsupported("gas keys");
    }

    fn append_action_add_gas_key_with_function_call(
        &mut self,
        _: u64,
        _: PublicKey,
        _: NonceIndex,
        _: Option<Balance>,
        _: AccountId,
        _: Vec<Vec<u8>>,
    ) -> Result<()> {
        self.abort("gas keys")
    }
}
