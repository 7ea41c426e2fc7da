//! A token after its mint: its chain, its key, its revocation and its burning.

use near_sdk::{env, near};
use rodit_core::{ChainToken, Code, Profile, TokenChain};

use crate::governance::Settings;
use crate::list::List;
use crate::money::{refund, require_one_yocto, stake};
use crate::nep297::{self, Event};
use crate::refusal::{optional_key, refuse_argument, refuse_caller};
use crate::signed::Signed;
use crate::storage::Key;
use crate::token::Token;
use crate::{Contract, ContractExt, nep178};

#[near]
impl Contract {
    /// The token, its ancestors and their joint status, or null. The list stops short at a burned
    /// ancestor.
    pub fn rodit_chain(&self, token_id: String) -> Option<TokenChain> {
        let token = Token::find(&token_id)?;
        let ancestors: Vec<_> = token.ancestors().collect();
        let status = token.status(&ancestors);
        let tokens = [Some(token)].into_iter().chain(ancestors).map_while(|token| token.map(link));
        Some(TokenChain::new(status, tokens.collect()))
    }

    /// Replaces the token's key, or clears it if `public_key` is null. For the holder, with one
    /// yoctoNEAR. Tokens that the former key issued stay valid.
    #[payable]
    #[deny_unknown_arguments]
    pub fn rodit_set_key(&mut self, token_id: String, public_key: Option<String>) {
        let mut token = Token::confirmed_by_holder(&token_id);
        let public_key = optional_key(public_key.as_deref());
        token.set_key(public_key);
        token.save();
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
        Event::Revoke { token_id: &token_id, revoked_by: &caller }.emit();
    }

    /// Destroys the token, which ends its descendants, and refunds its storage but for a tombstone.
    /// For the holder, with one yoctoNEAR.
    #[payable]
    pub fn nft_burn(&mut self, token_id: String) {
        let mut token = Token::confirmed_by_holder(&token_id);
        let holder = token.holder.clone();
        let before = env::storage_usage();
        nep178::take(&mut token);
        List::all().remove(&mut token);
        List::held_by(&holder).remove(&mut token);
        Key::signed(token.id()).remove();
        token.leave_tombstone();
        refund(&holder, stake(before - env::storage_usage()));
        nep297::burn(&holder, &token_id);
    }
}

fn link(token: Token) -> ChainToken {
    let (metadata, terms) = Signed::load(token.id()).metadata_and_terms();
    let mut link = ChainToken::new(token.id(), token.profile(), metadata, terms);
    link.public_key = token.key();
    link.revoked = token.revoked;
    link.owner_id = token.holder.into();
    link
}
