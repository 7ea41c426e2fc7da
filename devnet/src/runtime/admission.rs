//! The checks that a transaction must pass, and its payment.

use near_crypto::PublicKeyHandle;
use near_primitives::account::{AccessKeyPermission, FunctionCallPermission};
use near_primitives::action::Action;
use near_primitives::errors::{InvalidAccessKeyError as BadKey, InvalidTxError as Invalid};
use near_primitives::transaction::{
    NonceMode, SignedTransaction, Transaction, ValidatedTransaction,
};
use near_primitives::types::Balance;

use super::limits;
use crate::blocks::Blocks;
use crate::protocol::{self, CONFIG, Stage};
use crate::state::{State, nonce_ceiling};

/// Charges the signer and returns the gas burnt. A refusal changes nothing.
pub(super) fn admit(
    state: &mut State,
    blocks: &Blocks,
    signed: &SignedTransaction,
) -> Result<u64, Invalid> {
    let tx = &signed.transaction;
    check_form(signed)?;
    if !blocks.is_recent(tx.block_hash()) {
        return Err(Invalid::Expired);
    }

    let signer_id = tx.signer_id().clone();
    let Some(stored) = state.accounts.get_mut(&signer_id) else {
        return Err(Invalid::SignerDoesNotExist { signer_id });
    };
    let mut signer = stored.clone();
    let public_key = Box::new(tx.public_key().clone());
    let Some(key) = signer.keys.get_mut(&PublicKeyHandle::from(tx.public_key())) else {
        return Err(BadKey::AccessKeyNotFound { account_id: signer_id, public_key }.into());
    };
    key.nonce = next_nonce(tx, key.nonce, blocks.head().height + 1)?;

    let to_self = tx.signer_id() == tx.receiver_id();
    let gas_burnt = Stage::Send { to_self }.receipt_fee(tx.receiver_id(), tx.actions());
    let gas_cost = protocol::burn_cost(gas_burnt)
        + protocol::purchase_cost(protocol::prepaid_gas(tx.receiver_id(), tx.actions()));
    let total = protocol::total_deposit(tx.actions())
        .and_then(|deposit| deposit.checked_add(gas_cost))
        .ok_or(Invalid::CostOverflow)?;
    let cost = Balance::from_yoctonear(total);
    if signer.balance < total {
        let balance = Balance::from_yoctonear(signer.balance);
        return Err(Invalid::NotEnoughBalance { signer_id, balance, cost });
    }
    signer.balance -= total;

    if let AccessKeyPermission::FunctionCall(permission) = &mut key.permission {
        check_permission(permission, tx)?;
        if let Some(allowance) = permission.allowance {
            let account_id = signer_id.clone();
            let short = || BadKey::NotEnoughAllowance { account_id, public_key, allowance, cost };
            permission.allowance = Some(allowance.checked_sub(cost).ok_or_else(short)?);
        }
    }
    if let Some(amount) = signer.stake_shortfall().map(Balance::from_yoctonear) {
        return Err(Invalid::LackBalanceForState { signer_id, amount });
    }
    *stored = signer;
    Ok(gas_burnt)
}

fn check_form(signed: &SignedTransaction) -> Result<(), Invalid> {
    let tx = &signed.transaction;
    ValidatedTransaction::check_valid_for_config(&CONFIG, signed, protocol::VERSION)?;
    if tx.nonce().nonce_index().is_some() {
        return Err(Invalid::ActionsValidation(limits::unsupported("gas keys")));
    }
    limits::check(tx.actions()).map_err(Invalid::ActionsValidation)?;
    if !signed.signature.verify(signed.get_hash().as_bytes(), tx.public_key()) {
        return Err(Invalid::InvalidSignature);
    }
    Ok(())
}

fn next_nonce(tx: &Transaction, ak_nonce: u64, height: u64) -> Result<u64, Invalid> {
    let tx_nonce = tx.nonce().nonce();
    if tx_nonce <= ak_nonce || (tx.nonce_mode() == NonceMode::Strict && tx_nonce != ak_nonce + 1) {
        return Err(Invalid::InvalidNonce { tx_nonce, ak_nonce });
    }
    let upper_bound = nonce_ceiling(height);
    if tx_nonce >= upper_bound {
        return Err(Invalid::NonceTooLarge { tx_nonce, upper_bound });
    }
    Ok(tx_nonce)
}

fn check_permission(permission: &FunctionCallPermission, tx: &Transaction) -> Result<(), BadKey> {
    let [Action::FunctionCall(call)] = tx.actions() else {
        return Err(BadKey::RequiresFullAccess);
    };
    if !call.deposit.is_zero() {
        return Err(BadKey::DepositWithFunctionCall);
    }
    if tx.receiver_id().as_str() != permission.receiver_id {
        return Err(BadKey::ReceiverMismatch {
            tx_receiver: tx.receiver_id().clone(),
            ak_receiver: permission.receiver_id.clone(),
        });
    }
    if !permission.method_names.is_empty() && !permission.method_names.contains(&call.method_name) {
        return Err(BadKey::MethodNameMismatch { method_name: call.method_name.clone() });
    }
    Ok(())
}
