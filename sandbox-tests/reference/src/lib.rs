//! A plain NFT on near-contract-standards, with metadata, approvals and enumeration.
//!
//! It is the peer in the cost table, and is never deployed anywhere else. Anybody may mint, and
//! nothing is verified.

#![allow(missing_docs, reason = "near-sdk generates public items without any")]

use std::collections::HashMap;

use near_contract_standards::non_fungible_token::core::NonFungibleTokenCore;
use near_contract_standards::non_fungible_token::metadata::{
    NFT_METADATA_SPEC, NFTContractMetadata, NonFungibleTokenMetadataProvider, TokenMetadata,
};
use near_contract_standards::non_fungible_token::{
    NonFungibleToken, NonFungibleTokenApproval, NonFungibleTokenEnumeration,
    NonFungibleTokenResolver, Token,
};
use near_sdk::json_types::U128;
use near_sdk::{AccountId, PanicOnDefault, Promise, PromiseOrValue, env, near};

#[near(contract_state)]
#[derive(PanicOnDefault)]
pub struct Reference(NonFungibleToken);

#[near]
impl Reference {
    /// Each collection has a prefix of one byte, the least that it can have.
    #[init]
    pub fn new() -> Self {
        let [owners, metadata, holdings, approvals] = [0, 1, 2, 3].map(|prefix| vec![prefix]);
        let owner = env::current_account_id();
        Self(NonFungibleToken::new(owners, owner, Some(metadata), Some(holdings), Some(approvals)))
    }

    /// The deposit pays for the storage, and the rest goes back.
    #[payable]
    pub fn nft_mint(&mut self, token_id: String, owner_id: AccountId, metadata: TokenMetadata) {
        self.0.internal_mint(token_id, owner_id, Some(metadata));
    }
}

#[near]
impl NonFungibleTokenCore for Reference {
    #[payable]
    fn nft_transfer(
        &mut self,
        receiver_id: AccountId,
        token_id: String,
        approval_id: Option<u64>,
        memo: Option<String>,
    ) {
        self.0.nft_transfer(receiver_id, token_id, approval_id, memo);
    }

    #[payable]
    fn nft_transfer_call(
        &mut self,
        receiver_id: AccountId,
        token_id: String,
        approval_id: Option<u64>,
        memo: Option<String>,
        msg: String,
    ) -> PromiseOrValue<bool> {
        self.0.nft_transfer_call(receiver_id, token_id, approval_id, memo, msg)
    }

    fn nft_token(&self, token_id: String) -> Option<Token> {
        self.0.nft_token(token_id)
    }
}

#[near]
impl NonFungibleTokenResolver for Reference {
    #[private]
    fn nft_resolve_transfer(
        &mut self,
        previous_owner_id: AccountId,
        receiver_id: AccountId,
        token_id: String,
        approved_account_ids: Option<HashMap<AccountId, u64>>,
    ) -> bool {
        self.0.nft_resolve_transfer(previous_owner_id, receiver_id, token_id, approved_account_ids)
    }
}

#[near]
impl NonFungibleTokenApproval for Reference {
    #[payable]
    fn nft_approve(
        &mut self,
        token_id: String,
        account_id: AccountId,
        msg: Option<String>,
    ) -> Option<Promise> {
        self.0.nft_approve(token_id, account_id, msg)
    }

    #[payable]
    fn nft_revoke(&mut self, token_id: String, account_id: AccountId) {
        self.0.nft_revoke(token_id, account_id);
    }

    #[payable]
    fn nft_revoke_all(&mut self, token_id: String) {
        self.0.nft_revoke_all(token_id);
    }

    fn nft_is_approved(
        &self,
        token_id: String,
        approved_account_id: AccountId,
        approval_id: Option<u64>,
    ) -> bool {
        self.0.nft_is_approved(token_id, approved_account_id, approval_id)
    }
}

#[near]
impl NonFungibleTokenEnumeration for Reference {
    fn nft_total_supply(&self) -> U128 {
        self.0.nft_total_supply()
    }

    fn nft_tokens(&self, from_index: Option<U128>, limit: Option<u64>) -> Vec<Token> {
        self.0.nft_tokens(from_index, limit)
    }

    fn nft_supply_for_owner(&self, account_id: AccountId) -> U128 {
        self.0.nft_supply_for_owner(account_id)
    }

    fn nft_tokens_for_owner(
        &self,
        account_id: AccountId,
        from_index: Option<U128>,
        limit: Option<u64>,
    ) -> Vec<Token> {
        self.0.nft_tokens_for_owner(account_id, from_index, limit)
    }
}

#[near]
impl NonFungibleTokenMetadataProvider for Reference {
    fn nft_metadata(&self) -> NFTContractMetadata {
        NFTContractMetadata {
            spec: NFT_METADATA_SPEC.to_owned(),
            name: "Reference".to_owned(),
            symbol: "REF".to_owned(),
            icon: None,
            base_uri: None,
            reference: None,
            reference_hash: None,
        }
    }
}
