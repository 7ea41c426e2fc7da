//! Paying an issuer's fee, and holding it when the fee account does not exist.

use near_sdk::json_types::U128;
use near_sdk::{AccountId, Gas, PromiseIndex, is_promise_success, near};
use rodit_contract_macros::shared_parser;
use rodit_core::Code;
use serde::Serialize;

use crate::money::{refund, stake};
use crate::nep297::Event;
use crate::promise::{self, Promise};
use crate::refusal::{account, refuse_argument};
use crate::storage::Key;
use crate::{Contract, ContractExt};

/// Most of it is for a refund to an implicit account, which is priced as creating one.
const RESOLVER_GAS: Gas = Gas::from_tgas(15);

/// The stake of the record that would hold `account`'s fees. A payer puts it up with the fee, since
/// by the time that a transfer has failed there is nobody left to charge.
pub(crate) fn reserve(account: &AccountId) -> u128 {
    stake(Key::fees_owed(account).bytes_for(size_of::<u128>()))
}

/// Sends `fee` to `account`. The contract must be holding both the fee and its [`reserve`]. The
/// reserve is due back to `payer`, and travels with the fee if there is none.
pub(crate) fn pay(account: &AccountId, fee: u128, payer: Option<&AccountId>) -> PromiseIndex {
    #[derive(Serialize)]
    struct ResolveFee<'a> {
        account_id: &'a AccountId,
        amount: U128,
        payer_id: Option<&'a AccountId>,
    }

    let sent = if payer.is_some() { fee } else { fee + reserve(account) };
    let arguments = ResolveFee { account_id: account, amount: U128(fee), payer_id: payer };
    let transfer = promise::transfer(account, sent);
    promise::then_resolve(transfer, "rodit_resolve_fee", &arguments, RESOLVER_GAS)
}

#[shared_parser]
#[near]
impl Contract {
    /// The fees, in yoctoNEAR, that could not be sent to `account_id` and are held for it.
    pub fn rodit_fees_owed(&self, account_id: String) -> U128 {
        U128(Key::fees_owed(&account("account_id", &account_id)).read().unwrap_or(0))
    }

    /// Sends `account_id` the fees held for it, with the stake of their record. Anybody may call.
    /// Resolves to whether they arrived; if not, they stay held.
    pub fn rodit_claim_fees(&mut self, account_id: String) -> Promise {
        let account = account("account_id", &account_id);
        let record = Key::fees_owed(&account);
        let owed = record.read().unwrap_or_else(|| {
            refuse_argument(Code::NothingOwed, "account_id", &account_id, "no fees are held for it")
        });
        record.remove();
        Promise::to_return(pay(&account, owed, None))
    }

    /// Settles a fee's transfer, and returns whether the fee arrived.
    #[private]
    pub fn rodit_resolve_fee(
        &mut self,
        account_id: AccountId,
        amount: U128,
        payer_id: Option<AccountId>,
    ) -> bool {
        let arrived = is_promise_success();
        let mut spare = reserve(&account_id);
        if arrived {
            Event::FeePaid { account_id: &account_id, amount }.emit();
        } else {
            let record = Key::fees_owed(&account_id);
            let owed = record.read::<u128>();
            if owed.is_none() {
                spare = 0;
            }
            // A claim has no payer. If another fee failed meanwhile, its reserve joins the debt.
            let amount = amount.0 + if payer_id.is_none() { spare } else { 0 };
            record.write(&(owed.unwrap_or(0) + amount));
            Event::FeeHeld { account_id: &account_id, amount: U128(amount) }.emit();
        }
        if let Some(payer) = payer_id {
            refund(&payer, spare);
        }
        arrived
    }
}
