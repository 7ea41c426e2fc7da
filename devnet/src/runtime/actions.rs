//! What each action does to the account that receives it.

use std::sync::Arc;

use near_crypto::{ED25519PublicKey, PublicKey};
use near_parameters::ActionCosts;
use near_primitives::account::id::AccountType;
use near_primitives::account::{self, AccessKey};
use near_primitives::action::Action;
use near_primitives::errors::{ActionError, ActionErrorKind as Refusal};
use near_primitives::types::{AccountId, Balance};
use near_vm_runner::ProfileDataV3;
use near_vm_runner::logic::ReturnData;
use near_vm_runner::logic::types::PromiseResult;

use super::receipt::Receipt;
use crate::blocks::Block;
use crate::chain::ROOT_ACCOUNT;
use crate::protocol::Stage;
use crate::state::{Account, Journal};

/// A receipt in progress, on a copy of its account.
pub(super) struct Execution<'a> {
    pub(super) receipt: &'a Receipt,
    pub(super) block: &'a Block,
    pub(super) promise_results: Arc<[PromiseResult]>,
    pub(super) account: Option<Account>,
    pub(super) journal: Journal<'a>,
    pub(super) effects: Effects,
}

/// What a receipt did besides changing its account.
#[derive(Default)]
pub(super) struct Effects {
    pub(super) gas_burnt: u64,
    pub(super) profile: ProfileDataV3,
    pub(super) logs: Vec<String>,
    pub(super) sent: Vec<Receipt>,
    /// What the last action returned. A receipt index points into `sent`.
    pub(super) returned: Option<ReturnData>,
    pub(super) created_account: bool,
    /// The protocol mints the one yoctoNEAR that a contract with no balance attaches to a call.
    pub(super) subsidy: u128,
}

impl Execution<'_> {
    pub(super) fn run(&mut self) -> Result<(), Box<ActionError>> {
        let receipt = self.receipt;
        self.effects.gas_burnt = Stage::Execute.fee(ActionCosts::new_action_receipt);
        for (index, action) in receipt.actions.iter().enumerate() {
            self.effects.gas_burnt += Stage::Execute.action_fee(&receipt.receiver, action);
            self.effects.returned = None;
            self.apply(index, action)
                .map_err(|kind| ActionError { index: Some(index as u64), kind })?;
        }
        match self.account.as_ref().and_then(Account::stake_shortfall) {
            None => Ok(()),
            Some(amount) => Err(Box::new(ActionError {
                index: None,
                kind: Refusal::LackBalanceForState {
                    account_id: receipt.receiver.clone(),
                    amount: Balance::from_yoctonear(amount),
                },
            })),
        }
    }

    fn apply(&mut self, index: usize, action: &Action) -> Result<(), Refusal> {
        let (receipt, height) = (self.receipt, self.block.height);
        let account_id = receipt.receiver.clone();
        let Some(account) = &mut self.account else {
            self.account = Some(new_account(receipt, action, height)?);
            self.effects.created_account = true;
            return Ok(());
        };
        // Whoever creates an account may set it up in the same receipt.
        let is_owner = receipt.predecessor == receipt.receiver || self.effects.created_account;
        match action {
            Action::CreateAccount(_) => return Err(Refusal::AccountAlreadyExists { account_id }),
            Action::Transfer(transfer) => account.balance += transfer.deposit.as_yoctonear(),
            Action::FunctionCall(call) => return self.call(index, call),
            _ if !is_owner => {
                return Err(Refusal::ActorNoPermission {
                    account_id,
                    actor_id: receipt.predecessor.clone(),
                });
            }
            Action::DeployContract(deploy) => account.deploy(&deploy.code),
            Action::AddKey(add) => {
                if !account.add_key((&add.public_key).into(), add.access_key.clone(), height) {
                    let public_key = Box::new(add.public_key.clone());
                    return Err(Refusal::AddKeyAlreadyExists { account_id, public_key });
                }
            }
            Action::DeleteKey(delete) => {
                if !account.delete_key(&(&delete.public_key).into()) {
                    let public_key = Box::new(delete.public_key.clone());
                    return Err(Refusal::DeleteKeyDoesNotExist { account_id, public_key });
                }
            }
            Action::DeleteAccount(delete) => {
                if account.storage_without_code()
                    > account::Account::MAX_ACCOUNT_DELETION_STORAGE_USAGE
                {
                    return Err(Refusal::DeleteAccountWithLargeState { account_id });
                }
                if account.balance > 0 {
                    let sent = &mut self.effects.sent;
                    sent.push(receipt.refund(sent.len(), &delete.beneficiary_id, account.balance));
                }
                self.account = None;
            }
            _ => unreachable!("`limits::check` admits no other action"),
        }
        Ok(())
    }
}

/// The account that an action makes where there is none.
fn new_account(receipt: &Receipt, action: &Action, height: u64) -> Result<Account, Refusal> {
    let account_id = receipt.receiver.clone();
    match (action, implicit_key(&account_id)) {
        (Action::CreateAccount(_), _) => {
            check_creator(account_id, receipt.predecessor.clone())?;
            Ok(Account::new(0))
        }
        // Alone in its receipt, or the sender could add a key of its own. Refunds create nothing.
        (Action::Transfer(transfer), Some(key))
            if receipt.actions.len() == 1 && !receipt.is_refund() =>
        {
            let mut account = Account::new(transfer.deposit.as_yoctonear());
            account.add_key(key.into(), AccessKey::full_access(), height);
            Ok(account)
        }
        _ => Err(Refusal::AccountDoesNotExist { account_id }),
    }
}

fn check_creator(account_id: AccountId, predecessor_id: AccountId) -> Result<(), Refusal> {
    if account_id.get_account_type() != AccountType::NamedAccount {
        Err(Refusal::OnlyImplicitAccountCreationAllowed { account_id })
    } else if account_id.is_top_level() {
        // near-workspaces signs for top-level accounts with the one key that it is given.
        if predecessor_id == *ROOT_ACCOUNT {
            return Ok(());
        }
        let registrar_account_id = ROOT_ACCOUNT.clone();
        Err(Refusal::CreateAccountOnlyByRegistrar {
            account_id,
            registrar_account_id,
            predecessor_id,
        })
    } else if account_id.is_sub_account_of(&predecessor_id) {
        Ok(())
    } else {
        Err(Refusal::CreateAccountNotAllowed { account_id, predecessor_id })
    }
}

/// The key that a 64-digit account name spells.
fn implicit_key(account_id: &AccountId) -> Option<PublicKey> {
    let mut key = [0; 32];
    hex::decode_to_slice(account_id.as_str(), &mut key).ok()?;
    Some(ED25519PublicKey(key).into())
}
