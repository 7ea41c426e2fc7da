//! Deposits and refunds, in yoctoNEAR. Whoever adds storage stakes it, and the stake is returned
//! when the storage is freed.

use near_sdk::{AccountId, env};
use rodit_core::Code;

use crate::promise;
use crate::refusal::refuse;

/// What the protocol locks for `bytes` of storage.
pub(crate) fn stake(bytes: u64) -> u128 {
    env::storage_byte_cost().as_yoctonear() * u128::from(bytes)
}

/// A function-call key cannot attach a deposit, so this proves that a full-access key signed.
pub(crate) fn require_one_yocto() {
    let attached = env::attached_deposit().as_yoctonear();
    if attached != 1 {
        refuse_deposit(attached, "exactly", 1);
    }
}

/// What is left of the deposit after `due`, or the end of the call.
pub(crate) fn deposit_after(due: u128) -> u128 {
    let attached = env::attached_deposit().as_yoctonear();
    attached.checked_sub(due).unwrap_or_else(|| refuse_deposit(attached, "at least", due))
}

pub(crate) fn refund(account: &AccountId, yocto: u128) {
    if yocto > 0 {
        promise::transfer(account, yocto);
    }
}

fn refuse_deposit(attached: u128, bound: &str, due: u128) -> ! {
    let message = format!("the deposit is {attached} yoctoNEAR, but the call needs {bound} {due}");
    refuse(Code::WrongDeposit, &message)
}
