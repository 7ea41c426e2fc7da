//! NEP-181: counting and listing tokens.

use near_sdk::json_types::U128;
use near_sdk::near;

use crate::list::List;
use crate::nep177::TokenView;
use crate::refusal::{account, check_limit};
use crate::{Contract, ContractExt};

/// A larger page is refused rather than cut, since a client takes a short page for the last.
const MAX_PAGE: u64 = 100;

#[near]
impl Contract {
    /// How many tokens exist. Revoked and expired ones count; burned ones do not.
    pub fn nft_total_supply(&self) -> U128 {
        U128(List::all().len().into())
    }

    /// Up to `limit` tokens, or all, from `from_index` on. A page of more than 100 is refused.
    pub fn nft_tokens(&self, from_index: Option<U128>, limit: Option<u64>) -> Vec<TokenView> {
        page(&List::all(), from_index, limit)
    }

    /// How many tokens `account_id` holds.
    pub fn nft_supply_for_owner(&self, account_id: String) -> U128 {
        U128(List::held_by(&account("account_id", &account_id)).len().into())
    }

    /// Up to `limit` of the tokens that `account_id` holds, or all. A page of more than 100 is refused.
    pub fn nft_tokens_for_owner(
        &self,
        account_id: String,
        from_index: Option<U128>,
        limit: Option<u64>,
    ) -> Vec<TokenView> {
        page(&List::held_by(&account("account_id", &account_id)), from_index, limit)
    }
}

fn page(list: &List, from_index: Option<U128>, limit: Option<u64>) -> Vec<TokenView> {
    let from = from_index.map_or(0, |from| u32::try_from(from.0).unwrap_or(u32::MAX));
    let length = limit.unwrap_or(u64::MAX).min(list.len().saturating_sub(from).into());
    check_limit("the page's limit", length, MAX_PAGE);
    list.page(from, length as u32).map(TokenView::of).collect()
}
