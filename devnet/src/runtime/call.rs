//! Calls into wasm, from a receipt or as a view.

use std::sync::Arc;

use near_crypto::{KeyType, PublicKey};
use near_primitives::action::FunctionCallAction;
use near_primitives::config::ViewConfig;
use near_primitives::errors::{
    ActionErrorKind, CompilationError, FunctionCallError, ReceiptValidationError,
};
use near_primitives::hash::CryptoHash;
use near_primitives::types::{AccountId, Balance, Gas};
use near_vm_runner::logic::{ReturnData, VMContext, VMOutcome, errors as vm};
use serde::de::DeserializeOwned;

use super::actions::Execution;
use super::host::Host;
use super::limits;
use super::receipt::Receipt;
use crate::blocks::Block;
use crate::protocol::{CONFIG, VmProtocol};
use crate::state::{Account, Journal, State};

impl Execution<'_> {
    /// Runs the function call that is the receipt's `index`th action.
    pub(super) fn call(
        &mut self,
        index: usize,
        call: &FunctionCallAction,
    ) -> Result<(), ActionErrorKind> {
        let (receipt, effects) = (self.receipt, &mut self.effects);
        let account = self.account.as_mut().expect("the caller found the account");
        let is_last = index + 1 == receipt.actions.len();
        let context = VMContext {
            promise_results: Arc::clone(&self.promise_results),
            attached_deposit: call.deposit,
            prepaid_gas: call.gas,
            random_seed: CryptoHash::hash_borsh((
                self.block.random_value(),
                receipt.id,
                index as u64,
            ))
            .0
            .to_vec(),
            output_data_receivers: if is_last { receipt.listeners.clone() } else { Vec::new() },
            ..context(receipt, account, self.block, &call.args)
        };
        let first_promise = effects.sent.len();
        let mut host = Host::new(receipt, &mut self.journal, &mut effects.sent);
        let outcome = run(account, &call.method_name, &context, &mut host, self.block.vm)
            .map_err(ActionErrorKind::FunctionCallError)?;

        effects.gas_burnt += outcome.burnt_gas.as_gas();
        effects.profile.merge(&outcome.profile);
        effects.logs.extend(outcome.logs);
        let invalid = |error| {
            ActionErrorKind::NewReceiptValidationError(ReceiptValidationError::ActionsValidation(
                error,
            ))
        };
        if let Some(feature) = host.unsupported {
            return Err(invalid(limits::unsupported(feature)));
        }
        if let Some(error) = outcome.aborted {
            return Err(ActionErrorKind::FunctionCallError(wire_error(&error)));
        }
        host.share_unused_gas(call.gas.saturating_sub(outcome.used_gas));
        for promise in &effects.sent[first_promise..] {
            limits::check(&promise.actions).map_err(invalid)?;
        }
        account.balance = outcome.balance.as_yoctonear();
        account.storage_usage = outcome.storage_usage;
        effects.subsidy += outcome.subsidized_amount.as_yoctonear();
        effects.returned = Some(outcome.return_data);
        Ok(())
    }
}

pub(crate) struct Viewed {
    pub(crate) value: Vec<u8>,
    pub(crate) logs: Vec<String>,
    pub(crate) gas_burnt: u64,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ViewError {
    #[error("the account does not exist")]
    UnknownAccount,
    #[error("wasm execution failed with error: {0}")]
    Failed(String),
}

pub(crate) fn view(
    state: &mut State,
    block: &Block,
    contract: &AccountId,
    method: &str,
    args: &[u8],
) -> Result<Viewed, ViewError> {
    let account = state.accounts.get(contract).ok_or(ViewError::UnknownAccount)?;
    let no_key = PublicKey::empty(KeyType::ED25519);
    let receipt =
        Receipt::new(CryptoHash::default(), contract, &no_key, contract, contract.clone());
    let max_gas_burnt = CONFIG.wasm_config.limit_config.max_gas_burnt;
    let context = VMContext {
        prepaid_gas: max_gas_burnt,
        view_config: Some(ViewConfig { max_gas_burnt }),
        ..context(&receipt, account, block, args)
    };
    // The VM refuses writes and promises in a view, so there is nothing to undo or send.
    let mut journal = Journal::new(state.storage.entry(contract.clone()).or_default());
    let mut sent = Vec::new();
    let outcome =
        run(account, method, &context, &mut Host::new(&receipt, &mut journal, &mut sent), block.vm)
            .map_err(|error| ViewError::Failed(format!("{error:?}")))?;
    if let Some(error) = outcome.aborted {
        return Err(ViewError::Failed(format!("{error:?}")));
    }
    Ok(Viewed {
        value: ReturnData::as_value(outcome.return_data).unwrap_or_default(),
        logs: outcome.logs,
        gas_burnt: outcome.burnt_gas.as_gas(),
    })
}

/// The part of the context that views and receipts share.
fn context(receipt: &Receipt, account: &Account, block: &Block, args: &[u8]) -> VMContext {
    VMContext {
        current_account_id: receipt.receiver.clone(),
        signer_account_id: receipt.signer.clone(),
        signer_account_pk: borsh::to_vec(&receipt.signer_key)
            .expect("writing to memory cannot fail"),
        predecessor_account_id: receipt.predecessor.clone(),
        refund_to_account_id: receipt.refund_to.clone(),
        input: args.into(),
        promise_results: Vec::new().into(),
        block_height: block.height,
        block_timestamp: block.timestamp,
        epoch_height: 1,
        account_balance: Balance::from_yoctonear(account.balance),
        account_locked_balance: Balance::ZERO,
        storage_usage: account.storage_usage,
        account_contract: account.contract(),
        attached_deposit: Balance::ZERO,
        prepaid_gas: Gas::ZERO,
        random_seed: block.random_value().0.to_vec(),
        view_config: None,
        output_data_receivers: Vec::new(),
    }
}

/// An error here means that no wasm ran; a contract's own failure is in the outcome.
fn run(
    account: &Account,
    method: &str,
    context: &VMContext,
    host: &mut Host,
    protocol: VmProtocol,
) -> Result<VMOutcome, FunctionCallError> {
    let Some(code) = &account.code else {
        let account_id = context.current_account_id.clone();
        return Err(FunctionCallError::CompilationError(CompilationError::CodeDoesNotExist {
            account_id,
        }));
    };
    let fault = |reason| {
        FunctionCallError::ExecutionError(format!(
            "the local chain could not run the call: {reason}"
        ))
    };
    let gas = context.make_gas_counter(&protocol.config());
    let prepared = code.prepare(method, gas, protocol).map_err(|error| fault(error.to_string()))?;
    near_vm_runner::run(prepared, host, context, Arc::clone(&CONFIG.fees))
        .map_err(|error| fault(error.to_string()))
}

/// nearcore keeps the type of errors met before the code starts, and sends the rest as text.
fn wire_error(error: &vm::FunctionCallError) -> FunctionCallError {
    let typed = match error {
        vm::FunctionCallError::MethodResolveError(cause) => {
            convert_by_name(cause).map(FunctionCallError::MethodResolveError)
        }
        vm::FunctionCallError::CompilationError(vm::CompilationError::PrepareError(cause)) => {
            convert_by_name(cause)
                .map(CompilationError::PrepareError)
                .map(FunctionCallError::CompilationError)
        }
        vm::FunctionCallError::LinkError { msg } => {
            Some(FunctionCallError::ExecutionError(format!("Link Error: {msg}")))
        }
        _ => None,
    };
    typed.unwrap_or_else(|| FunctionCallError::ExecutionError(error.to_string()))
}

/// The VM and the RPC have enums with the same variants, and no published conversion between them.
fn convert_by_name<T: DeserializeOwned>(variant: &impl std::fmt::Debug) -> Option<T> {
    serde_json::from_value(format!("{variant:?}").into()).ok()
}
