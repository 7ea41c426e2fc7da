//! NEP-178: accounts that may transfer a token for its holder.
//!
//! Only the holder adds approvals, and a transfer clears them, so their stake is always the present
//! holder's.

use near_sdk::{AccountId, near};
use rodit_contract_macros::shared_parser;
use rodit_core::{Code, Status, TokenId};
use serde::Serialize;

use crate::approvals::Approvals;
use crate::money::{deposit_after, refund, stake};
use crate::nep297::Event;
use crate::promise::{self, Promise};
use crate::refusal::{check_limit, refuse, refuse_argument, refuse_caller};
use crate::storage::Key;
use crate::token::Token;
use crate::{Contract, ContractExt};

const MAX_APPROVALS: u64 = 16;

#[derive(Serialize)]
struct OnApprove<'a> {
    token_id: &'a str,
    owner_id: &'a AccountId,
    approval_id: u64,
    msg: &'a str,
}

#[shared_parser]
#[near]
impl Contract {
    /// Lets `account_id` transfer the token, under a new approval id, and with `msg` calls its
    /// `nft_on_approve`. For the holder, whose deposit pays for the storage and is at least one
    /// yoctoNEAR.
    #[payable]
    pub fn nft_approve(
        &mut self,
        token_id: String,
        account_id: AccountId,
        msg: Option<String>,
    ) -> Option<Promise> {
        let mut token = Token::held_by_caller(&token_id);
        let former = Taken::out_of(&mut token);
        let mut approvals = former.approvals.clone();
        token.last_approval_id += 1;
        let approval_id = token.last_approval_id;
        approvals.insert(account_id.clone(), approval_id);
        check_limit("the number of approvals", approvals.iter().len() as u64, MAX_APPROVALS);
        let rest = deposit_after((approvals.stake() - former.approvals.stake()).max(1));
        refund(&token.holder, rest + former.record_stake());
        token.approvals = approvals;
        token.save();
        Event::Approve { token_id: &token_id, account_id: &account_id, approval_id }.emit();
        let arguments =
            OnApprove { token_id: &token_id, owner_id: &token.holder, approval_id, msg: &msg? };
        Some(Promise::to_return(promise::call(&account_id, "nft_on_approve", &arguments)))
    }

    /// Withdraws one approval and refunds its storage. For the holder, with one yoctoNEAR.
    #[payable]
    pub fn nft_revoke(&mut self, token_id: String, account_id: AccountId) {
        withdraw(&token_id, Some(&account_id));
    }

    /// Withdraws every approval and refunds their storage. For the holder, with one yoctoNEAR.
    #[payable]
    pub fn nft_revoke_all(&mut self, token_id: String) {
        withdraw(&token_id, None);
    }

    /// Whether the account is approved, under `approval_id` if that is given.
    pub fn nft_is_approved(
        &self,
        token_id: String,
        approved_account_id: AccountId,
        approval_id: Option<u64>,
    ) -> bool {
        let held = Token::find(&token_id).and_then(|token| load(&token).get(&approved_account_id));
        held.is_some_and(|held| approval_id.is_none_or(|asked| asked == held))
    }
}

/// Withdraws the approval of `only`, or all of them.
fn withdraw(token_id: &str, only: Option<&AccountId>) {
    let mut token = Token::confirmed_by_holder(token_id);
    let former = Taken::out_of(&mut token);
    let mut account_ids = Vec::new();
    for (account, id) in former.approvals.iter() {
        if only.is_none_or(|only| only == account) {
            account_ids.push(account);
        } else {
            token.approvals.insert(account.clone(), *id);
        }
    }
    token.save();
    refund(&token.holder, former.stake() - token.approvals.stake());
    if !account_ids.is_empty() {
        Event::Unapprove { token_id, account_ids: &account_ids }.emit();
    }
}

/// Refuses a transfer by `agent` unless it is approved, under `approval_id` if that is given, and
/// the token is not revoked. Otherwise a holder could list a token, revoke it and still be paid.
/// An expired token may be sold, since it can be renewed and its dates were known to the buyer.
pub(crate) fn check_agent(token: &Token, agent: &AccountId, approval_id: Option<u64>) {
    let Some(held) = load(token).get(agent) else {
        refuse_caller("the token's holder or an approved account")
    };
    if let Some(asked) = approval_id.filter(|asked| *asked != held) {
        let message = format!("approval_id is {asked}, but the caller's approval is {held}");
        refuse(Code::Unauthorized, &message);
    }
    if token.status() == Status::Revoked {
        let cause = "it or an ancestor is revoked or burned, so only its holder may move it";
        refuse_argument(Code::Revoked, "token_id", &token.id().to_string(), cause);
    }
}

pub(crate) fn load(token: &Token) -> Approvals {
    if token.has_v1_approvals {
        Key::v1_approvals(token.id()).expect()
    } else {
        token.approvals.clone()
    }
}

/// Approvals that have been taken out of a token, and whose stake is not settled yet.
///
/// A refund to an implicit account takes over 8 Tgas, and a callback has gas for only one. So all of
/// the stake goes back in one refund, or stays whole with the restored approvals.
pub(crate) struct Taken {
    pub(crate) approvals: Approvals,
    /// Whether they were in a record of their own, for which the holder staked too.
    pub(crate) from_v1_record: bool,
}

impl Taken {
    /// The caller saves `token`.
    pub(crate) fn out_of(token: &mut Token) -> Self {
        let from_v1_record = std::mem::take(&mut token.has_v1_approvals);
        let approvals = if from_v1_record {
            Key::v1_approvals(token.id()).take()
        } else {
            std::mem::take(&mut token.approvals)
        };
        Self { approvals, from_v1_record }
    }

    /// Puts them back where they were. The caller saves `token`, which must have none.
    pub(crate) fn restore(&self, token: &mut Token) {
        token.has_v1_approvals = self.from_v1_record;
        if self.from_v1_record {
            Key::v1_approvals(token.id()).write(&self.approvals);
        } else {
            token.approvals = self.approvals.clone();
        }
    }

    pub(crate) fn stake(&self) -> u128 {
        self.approvals.stake() + self.record_stake()
    }

    fn record_stake(&self) -> u128 {
        let empty_record =
            Key::v1_approvals(TokenId::from_bytes([0; 16])).bytes_for(size_of::<u32>());
        if self.from_v1_record { stake(empty_record) } else { 0 }
    }
}
