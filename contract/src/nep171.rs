//! NEP-171: reading and transferring a token.

use near_sdk::{AccountId, Gas, env, near};
use rodit_contract_macros::shared_parser;
use rodit_core::{Code, PublicKey};
use serde::Serialize;

use crate::approvals::Approvals;
use crate::list::HeldTokens;
use crate::money::{refund, require_one_yocto};
use crate::nep177::TokenView;
use crate::nep178::{self, Taken};
use crate::nep297::{self, Event};
use crate::promise::{self, PromiseOfBool};
use crate::reader::Reader;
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
    holder_confirmed: bool,
    key: Option<PublicKey>,
    taken: Taken,
}

#[derive(Serialize)]
struct OnTransfer<'a> {
    sender_id: &'a AccountId,
    previous_owner_id: &'a AccountId,
    token_id: &'a str,
    msg: &'a str,
}

#[derive(Serialize)]
struct ResolveTransfer<'a> {
    owner_id: &'a AccountId,
    receiver_id: &'a AccountId,
    token_id: &'a str,
    approved_account_ids: &'a Approvals,
    public_key: Option<PublicKey>,
    holder_confirmed: bool,
    v1_approvals: bool,
}

#[shared_parser]
#[near]
impl Contract {
    /// The token with its metadata and approvals, or null.
    pub fn nft_token(&self, token_id: String) -> Option<TokenView> {
        Token::find(&token_id).map(|token| TokenView::of(token, &mut Reader::default()))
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
        let (_, former) = self.transfer(&receiver_id, &token_id, approval_id, memo.as_deref());
        refund(&former.holder, former.taken.stake());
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
    ) -> PromiseOfBool {
        // The approvals' stake stays here until the resolver knows whether to restore them.
        let (token, former) = self.transfer(&receiver_id, &token_id, approval_id, memo.as_deref());
        let question = OnTransfer {
            sender_id: &env::predecessor_account_id(),
            previous_owner_id: &former.holder,
            token_id: &token_id,
            msg: &msg,
        };
        let to_restore = ResolveTransfer {
            owner_id: &former.holder,
            receiver_id: &token.holder,
            token_id: &token_id,
            approved_account_ids: &former.taken.approvals,
            public_key: former.key,
            holder_confirmed: former.holder_confirmed,
            v1_approvals: former.taken.from_v1_record,
        };
        let ask = promise::call(&token.holder, "nft_on_transfer", &question);
        let resolve = promise::then_resolve(ask, "nft_resolve_transfer", &to_restore, RESOLVER_GAS);
        PromiseOfBool::to_return(resolve)
    }

    /// Unless the receiver answered `false` or no longer holds the token, returns it to `owner_id`
    /// with its former approvals, key and confirmation. Returns whether the transfer stands.
    #[private]
    #[allow(clippy::too_many_arguments, reason = "they are the callback's JSON")]
    pub fn nft_resolve_transfer(
        &mut self,
        owner_id: AccountId,
        receiver_id: AccountId,
        token_id: String,
        approved_account_ids: Option<Approvals>,
        public_key: Option<PublicKey>,
        holder_confirmed: Option<bool>,
        v1_approvals: Option<bool>,
    ) -> bool {
        let approvals = approved_account_ids.unwrap_or_default();
        // Only a callback from the code of state version 1 lacks the last two arguments.
        let from_v1_record = v1_approvals.unwrap_or(approvals.iter().len() > 0);
        let taken = Taken { approvals, from_v1_record };
        let answer = env::promise_result_checked(0, MAX_ANSWER_BYTES);
        let kept = answer.is_ok_and(|answer| answer.trim_ascii() == b"false");
        let returned = Token::find(&token_id).filter(|token| !kept && token.holder == receiver_id);
        let Some(mut token) = returned else {
            refund(&owner_id, taken.stake());
            return true;
        };
        let receiver = self.hand_over(&mut token, owner_id);
        refund(&receiver_id, receiver.taken.stake());
        token.set_key(public_key);
        token.holder_confirmed = holder_confirmed.unwrap_or(false);
        taken.restore(&mut token);
        token.save();
        nep297::transfer(&receiver_id, &token.holder, &token_id, None, None);
        if public_key.is_some() {
            Event::SetKey { token_id: &token_id, public_key }.emit();
        }
        for &(ref account_id, approval_id) in taken.approvals.iter() {
            Event::Approve { token_id: &token_id, account_id, approval_id }.emit();
        }
        false
    }
}

impl Contract {
    /// Checks and makes the caller's transfer. The former approvals' stake is not refunded yet.
    fn transfer(
        &mut self,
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
            nep178::check_agent(&token, agent, approval_id);
        }
        if receiver == token.holder {
            let cause = "it holds the token now";
            refuse_argument(Code::InvalidField, "receiver_id", receiver_id, cause);
        }
        let former = self.hand_over(&mut token, receiver);
        token.save();
        nep297::transfer(&former.holder, &token.holder, token_id, agent, memo);
        (token, former)
    }

    /// Gives `token` to `holder` with no key and no approvals, so that the seller keeps no access.
    /// It checks nothing, and the caller saves the token.
    fn hand_over(&mut self, token: &mut Token, holder: AccountId) -> Former {
        HeldTokens::of(&token.holder).remove(token);
        HeldTokens::of(&holder).push(token);
        self.changes.record(token.id());
        let key = token.key();
        token.set_key(None);
        let taken = Taken::out_of(token);
        Former {
            holder: std::mem::replace(&mut token.holder, holder),
            holder_confirmed: std::mem::take(&mut token.holder_confirmed),
            key,
            taken,
        }
    }
}
