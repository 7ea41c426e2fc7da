//! NEP-181: counting and listing tokens.

use near_sdk::json_types::U128;
use near_sdk::near;
use rodit_contract_macros::shared_parser;

use crate::list::{HeldTokens, List};
use crate::nep177::TokenView;
use crate::reader::{Reader, text_bytes};
use crate::refusal::{account, check_limit};
use crate::{Contract, ContractExt};

/// A larger `limit` is refused rather than cut, since a client takes a short page for the last.
const MAX_PAGE: u64 = 100;
/// A page with no `limit` goes past [`MAX_PAGE`] until it weighs this much. That is about 400
/// ordinary tokens, and half of the gas that nodes give a view.
const MAX_WEIGHT: usize = 1024 * 1024;
/// A token weighs its text's bytes and this, for the gas that even an empty one takes.
const TOKEN_WEIGHT: usize = 2048;

#[shared_parser]
#[near]
impl Contract {
    /// How many tokens exist. Revoked and expired ones count; burned ones do not.
    pub fn nft_total_supply(&self) -> U128 {
        U128(self.all_tokens.list().length.into())
    }

    /// Up to `limit` tokens from `from_index` on. A `limit` that would give more than 100 is refused.
    /// Without one, the page has as many as fit in a view, and at least 100.
    pub fn nft_tokens(&self, from_index: Option<U128>, limit: Option<u64>) -> Vec<TokenView> {
        page(&self.all_tokens.list(), from_index, limit)
    }

    /// How many tokens `account_id` holds.
    pub fn nft_supply_for_owner(&self, account_id: String) -> U128 {
        U128(held_by(&account_id).length.into())
    }

    /// As `nft_tokens`, for the tokens that `account_id` holds.
    pub fn nft_tokens_for_owner(
        &self,
        account_id: String,
        from_index: Option<U128>,
        limit: Option<u64>,
    ) -> Vec<TokenView> {
        page(&held_by(&account_id), from_index, limit)
    }
}

fn held_by(account_id: &str) -> List {
    HeldTokens::of(&account("account_id", account_id)).list()
}

fn page(list: &List, from_index: Option<U128>, limit: Option<u64>) -> Vec<TokenView> {
    let from = from_index.map_or(0, |from| u32::try_from(from.0).unwrap_or(u32::MAX));
    let length = limit.unwrap_or(u64::MAX).min(list.length.saturating_sub(from).into());
    if limit.is_some() {
        check_limit("the page's limit", length, MAX_PAGE);
    }
    let mut reader = Reader::default();
    let mut tokens = Vec::new();
    let mut weight = 0;
    for place in from..from + length as u32 {
        if tokens.len() as u64 >= MAX_PAGE && weight >= MAX_WEIGHT {
            break;
        }
        let token = TokenView::of(list.token_at(place), &mut reader);
        weight += TOKEN_WEIGHT + text_bytes(token.fields());
        tokens.push(token);
    }
    tokens
}
