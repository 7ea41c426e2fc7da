//! A token after its mint: its key, its revocation and its burning.

use near_sdk::{env, near};
use rodit_contract_macros::shared_parser;
use rodit_core::{Code, Profile};

use crate::governance::Settings;
use crate::list::HeldTokens;
use crate::money::{refund, require_one_yocto, stake};
use crate::nep297::{self, Event};
use crate::refusal::{optional_key, refuse_argument, refuse_caller};
use crate::signed::Retained;
use crate::storage::Key;
use crate::token::Token;
use crate::{Contract, ContractExt, takings};

#[shared_parser]
#[near]
impl Contract {
    /// Replaces the token's key, or clears it if `public_key` is null. For the holder, with one
    /// yoctoNEAR. Tokens that the former key issued stay valid.
    #[payable]
    #[deny_unknown_arguments]
    pub fn rodit_set_key(&mut self, token_id: String, public_key: Option<String>) {
        let mut token = Token::confirmed_by_holder(&token_id);
        let public_key = optional_key(public_key.as_deref());
        token.set_key(public_key);
        token.holder_confirmed = public_key.is_some();
        token.save();
        self.changes.record(token.id());
        Event::SetKey { token_id: &token_id, public_key }.emit();
    }

    /// Ends the token and all its descendants for good. For the holder of it or of an ancestor, and
    /// for a root also the contract's owner, with one yoctoNEAR.
    #[payable]
    pub fn rodit_revoke(&mut self, token_id: String) {
        require_one_yocto();
        let mut token = Token::named(&token_id);
        let caller = env::predecessor_account_id();
        if token.holder != caller
            && !token.ancestors().flatten().any(|ancestor| ancestor.holder == caller)
            && !(token.profile() == Profile::Root && Settings::load().owner == caller)
        {
            refuse_caller("the holder of the token or of an ancestor, or for a root the owner,");
        }
        if token.revoked {
            refuse_argument(Code::Revoked, "token_id", &token_id, "that token is revoked already");
        }
        token.revoked = true;
        token.save();
        self.changes.record(token.id());
        Event::Revoke { token_id: &token_id, revoked_by: &caller }.emit();
        nep297::metadata_update(&token_id);
    }

    /// Destroys the token, which ends its descendants, and refunds its storage but for a tombstone,
    /// the sum of its fees and the strings to which its clients refer. For the holder, with one
    /// yoctoNEAR.
    #[payable]
    pub fn nft_burn(&mut self, token_id: String) {
        let token = Token::confirmed_by_holder(&token_id);
        let holder = token.holder.clone();
        let before = env::storage_usage();
        if token.has_v1_approvals {
            Key::v1_approvals(token.id()).remove();
        }
        self.all_tokens.remove(&token);
        HeldTokens::of(&holder).remove(&token);
        if let Some(retained) = Retained::for_burn(&token) {
            retained.save();
        }
        takings::note_burn(&token);
        Key::signed(token.id()).remove();
        self.changes.record(token.id());
        token.leave_tombstone();
        refund(&holder, stake(before - env::storage_usage()));
        nep297::burn(&holder, &token_id);
    }
}
