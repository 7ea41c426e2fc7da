//! NEP-171: reading and transferring a token.

use near_contract_standards::non_fungible_token::core::ext_nft_receiver;
use near_sdk::{AccountId, Gas, PromiseOrValue, env, near};
use rodit_core::{Code, PublicKey};

use crate::list::List;
use crate::money::{refund, require_one_yocto};
use crate::nep177::TokenView;
use crate::nep178::{self, Approvals};
use crate::nep297::{self, Event};
use crate::refusal::{account, check_limit, refuse_argument};
use crate::token::Token;
use crate::{Contract, ContractExt};

const MAX_MEMO_BYTES: u64 = 1024;
/// A resolver that ran out of gas would leave the token with a receiver that refused it. This
/// covers a revert with every approval and a refund to an implicit account, with room to spare.
const RESOLVER_GAS: Gas = Gas::from_tgas(20);
/// `false` and some white space. A receiver cannot make the resolver read more.
const MAX_ANSWER_BYTES: usize = 64;

/// What a transfer took from the former holder.
struct Former {
    holder: AccountId,
    key: Option<PublicKey>,
    approvals: Approvals,
}

#[near]
impl Contract {
    /// The token with its metadata and approvals, or null.
    pub fn nft_token(&self, token_id: String) -> Option<TokenView> {
        Token::find(&token_id).map(TokenView::of)
    }

    /// Moves the token, and clears its key and approvals. For the holder or an approved account,
    /// with one yoctoNEAR.
    #[payable]
    pub fn nft_transfer(
        &mut self,
        receiver_id: String,
        token_id: String,
        approval_id: Option<u64>,
        memo: Option<String>,
    ) {
        let (_, former) = transfer(&receiver_id, &token_id, approval_id, memo.as_deref());
        refund(&former.holder, nep178::stake_of(&former.approvals));
    }

    /// Transfers the token and calls the receiver's `nft_on_transfer`, which may send it back.
    /// Resolves to whether the token left its former holder.
    #[payable]
    pub fn nft_transfer_call(
        &mut self,
        receiver_id: String,
        token_id: String,
        approval_id: Option<u64>,
        memo: Option<String>,
        msg: String,
    ) -> PromiseOrValue<bool> {
        // The approvals' stake stays here until the resolver knows whether to restore them.
        let (token, former) = transfer(&receiver_id, &token_id, approval_id, memo.as_deref());
        let ask = ext_nft_receiver::ext(token.holder.clone()).nft_on_transfer(
            env::predecessor_account_id(),
            former.holder.clone(),
            token_id.clone(),
            msg,
        );
        let resolve = Self::ext(env::current_account_id())
            .with_static_gas(RESOLVER_GAS)
            .with_unused_gas_weight(0)
            .nft_resolve_transfer(
                former.holder,
                token.holder,
                token_id,
                Some(former.approvals),
                former.key,
            );
        ask.then(resolve).into()
    }

    /// Unless the receiver answered `false` or no longer holds the token, returns it to `owner_id`
    /// with its former approvals and key. Returns whether the transfer stands.
    #[private]
    pub fn nft_resolve_transfer(
        &mut self,
        owner_id: AccountId,
        receiver_id: AccountId,
        token_id: String,
        approved_account_ids: Option<Approvals>,
        public_key: Option<PublicKey>,
    ) -> bool {
        let approvals = approved_account_ids.unwrap_or_default();
        let answer = env::promise_result_checked(0, MAX_ANSWER_BYTES);
        let kept = answer.is_ok_and(|answer| answer.trim_ascii() == b"false");
        let returned = Token::find(&token_id).filter(|token| !kept && token.holder == receiver_id);
        let Some(mut token) = returned else {
            refund(&owner_id, nep178::stake_of(&approvals));
            return true;
        };
        let receiver = hand_over(&mut token, owner_id);
        refund(&receiver_id, nep178::stake_of(&receiver.approvals));
        token.set_key(public_key);
        nep178::put(&mut token, &approvals);
        token.save();
        nep297::transfer(&receiver_id, &token.holder, &token_id, None, None);
        if public_key.is_some() {
            Event::SetKey { token_id: &token_id, public_key }.emit();
        }
        for (account_id, &approval_id) in &approvals {
            Event::Approve { token_id: &token_id, account_id, approval_id }.emit();
        }
        false
    }
}

/// Checks and makes the caller's transfer. The stake of the former approvals is not refunded yet.
fn transfer(
    receiver_id: &str,
    token_id: &str,
    approval_id: Option<u64>,
    memo: Option<&str>,
) -> (Token, Former) {
    require_one_yocto();
    check_limit("memo's length in bytes", memo.map_or(0, str::len) as u64, MAX_MEMO_BYTES);
    let receiver = account("receiver_id", receiver_id);
    let mut token = Token::named(token_id);
    let caller = env::predecessor_account_id();
    let agent = (caller != token.holder).then_some(&caller);
    if let Some(agent) = agent {
        nep178::require_approved(&token, agent, approval_id);
    }
    if receiver == token.holder {
        refuse_argument(Code::InvalidField, "receiver_id", receiver_id, "it holds the token now");
    }
    let former = hand_over(&mut token, receiver);
    token.save();
    nep297::transfer(&former.holder, &token.holder, token_id, agent, memo);
    (token, former)
}

/// Gives `token` to `holder` with no key and no approvals, so that the seller keeps no access. It
/// checks nothing, and the caller saves the token.
fn hand_over(token: &mut Token, holder: AccountId) -> Former {
    List::held_by(&token.holder).remove(token);
    List::held_by(&holder).push(token);
    let key = token.key();
    token.set_key(None);
    let approvals = nep178::take(token);
    Former { holder: std::mem::replace(&mut token.holder, holder), key, approvals }
}
