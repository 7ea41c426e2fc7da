//! NEP-178: accounts that may transfer a token for its holder.
//!
//! Only the holder adds approvals, and a transfer clears them, so their stake is always the present
//! holder's.

use std::collections::BTreeMap;

use near_contract_standards::non_fungible_token::approval::{
    NonFungibleTokenApproval, ext_nft_approval_receiver,
};
use near_sdk::{AccountId, Promise, near};
use rodit_core::{Code, TokenId};

use crate::money::{charge, refund, stake};
use crate::nep297::Event;
use crate::refusal::{check_limit, refuse, refuse_caller};
use crate::storage::{Key, encode};
use crate::token::Token;
use crate::{Contract, ContractExt};

const MAX_APPROVALS: u64 = 16;

/// Each approved account with its approval id.
pub(crate) type Approvals = BTreeMap<AccountId, u64>;

#[near]
impl NonFungibleTokenApproval for Contract {
    /// Lets `account_id` transfer the token, under a new approval id, and with `msg` calls its
    /// `nft_on_approve`. For the holder, whose deposit pays for the storage and is at least one
    /// yoctoNEAR.
    #[payable]
    fn nft_approve(
        &mut self,
        token_id: String,
        account_id: AccountId,
        msg: Option<String>,
    ) -> Option<Promise> {
        let mut token = Token::held_by_caller(&token_id);
        let mut approvals = load(&token);
        let staked = stake_of(&approvals);
        token.last_approval_id += 1;
        let approval_id = token.last_approval_id;
        approvals.insert(account_id.clone(), approval_id);
        check_limit("the number of approvals", approvals.len() as u64, MAX_APPROVALS);
        charge((stake_of(&approvals) - staked).max(1));
        put(&mut token, &approvals);
        token.save();
        Event::Approve { token_id: &token_id, account_id: &account_id, approval_id }.emit();
        msg.map(|msg| {
            let approved = ext_nft_approval_receiver::ext(account_id);
            approved.nft_on_approve(token_id, token.holder, approval_id, msg)
        })
    }

    /// Withdraws one approval and refunds its storage. For the holder, with one yoctoNEAR.
    #[payable]
    fn nft_revoke(&mut self, token_id: String, account_id: AccountId) {
        withdraw(&token_id, Some(&account_id));
    }

    /// Withdraws every approval and refunds their storage. For the holder, with one yoctoNEAR.
    #[payable]
    fn nft_revoke_all(&mut self, token_id: String) {
        withdraw(&token_id, None);
    }

    /// Whether the account is approved, under `approval_id` if that is given.
    fn nft_is_approved(
        &self,
        token_id: String,
        approved_account_id: AccountId,
        approval_id: Option<u64>,
    ) -> bool {
        let approvals = Token::find(&token_id).map(|token| load(&token)).unwrap_or_default();
        let held = approvals.get(&approved_account_id);
        held.is_some_and(|held| approval_id.is_none_or(|asked| asked == *held))
    }
}

/// Withdraws the approval of `only`, or all of them.
fn withdraw(token_id: &str, only: Option<&AccountId>) {
    let mut token = Token::confirmed_by_holder(token_id);
    let (mut kept, mut account_ids) = (Approvals::new(), Vec::new());
    let former = take(&mut token);
    for (account, id) in &former {
        if only.is_none_or(|only| only == account) {
            account_ids.push(account);
        } else {
            kept.insert(account.clone(), *id);
        }
    }
    put(&mut token, &kept);
    token.save();
    refund(&token.holder, stake_of(&former) - stake_of(&kept));
    if !account_ids.is_empty() {
        Event::Unapprove { token_id, account_ids: &account_ids }.emit();
    }
}

/// Refuses `agent` unless it is approved, under `approval_id` if that is given.
pub(crate) fn require_approved(token: &Token, agent: &AccountId, approval_id: Option<u64>) {
    let Some(&held) = load(token).get(agent) else {
        refuse_caller("the token's holder or an approved account")
    };
    if let Some(asked) = approval_id.filter(|asked| *asked != held) {
        let message = format!("approval_id is {asked}, but the caller's approval is {held}");
        refuse(Code::Unauthorized, &message);
    }
}

pub(crate) fn load(token: &Token) -> Approvals {
    if token.has_approvals {
        collect(Key::approvals(token.id()).expect())
    } else {
        Approvals::new()
    }
}

/// Removes the token's approvals. The caller saves the token and settles their stake.
pub(crate) fn take(token: &mut Token) -> Approvals {
    if std::mem::take(&mut token.has_approvals) {
        collect(Key::approvals(token.id()).take())
    } else {
        Approvals::new()
    }
}

/// Stores `approvals`, if there are any. The caller saves the token and settles their stake.
pub(crate) fn put(token: &mut Token, approvals: &Approvals) {
    if !approvals.is_empty() {
        token.has_approvals = true;
        Key::approvals(token.id()).write(approvals);
    }
}

/// The stake of the record that holds `approvals`, which is the same for every token.
pub(crate) fn stake_of(approvals: &Approvals) -> u128 {
    if approvals.is_empty() {
        return 0;
    }
    stake(Key::approvals(TokenId::from_bytes([0; 16])).bytes_for(encode(approvals).len()))
}

/// Borsh stores a map as its pairs. Reading them as a map would link a sort into the wasm.
fn collect(pairs: Vec<(AccountId, u64)>) -> Approvals {
    let mut approvals = Approvals::new();
    approvals.extend(pairs);
    approvals
}
