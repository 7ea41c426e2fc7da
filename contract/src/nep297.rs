//! NEP-297: every event that the contract logs.

use near_contract_standards::non_fungible_token::events::{NftBurn, NftMint, NftTransfer};
use near_sdk::json_types::U128;
use near_sdk::{AccountId, env};
use rodit_core::PublicKey;
use serde::Serialize;

/// The library's own `emit` still says 1.0.0, where NEP-171 now requires this.
const NEP171: &str = r#""standard":"nep171","version":"1.2.0""#;
const RODIT: &str = r#""standard":"rodit","version":"1.0.0""#;

/// A change for which no NEP has an event.
#[derive(Serialize)]
#[serde(untagged)]
#[must_use]
pub(crate) enum Event<'a> {
    SetKey { token_id: &'a str, public_key: Option<PublicKey> },
    Revoke { token_id: &'a str, revoked_by: &'a AccountId },
    Renew { token_id: &'a str },
    Approve { token_id: &'a str, account_id: &'a AccountId, approval_id: u64 },
    Unapprove { token_id: &'a str, account_ids: &'a [&'a AccountId] },
    FeePaid { account_id: &'a AccountId, amount: U128 },
    FeeHeld { account_id: &'a AccountId, amount: U128 },
    AddRootKey { public_key: PublicKey },
    RemoveRootKey { public_key: PublicKey },
    SetPaused { paused: bool },
    ProposeOwner { owner_id: Option<&'a AccountId> },
    AcceptOwner { old_owner_id: &'a AccountId, new_owner_id: &'a AccountId },
    Init { owner_id: &'a AccountId, root_keys: &'a [PublicKey] },
    Migrate { from_version: u8, to_version: u8 },
}

impl Event<'_> {
    pub(crate) fn emit(self) {
        let name = match self {
            Self::SetKey { .. } => "set_key",
            Self::Revoke { .. } => "revoke",
            Self::Renew { .. } => "renew",
            Self::Approve { .. } => "approve",
            Self::Unapprove { .. } => "unapprove",
            Self::FeePaid { .. } => "fee_paid",
            Self::FeeHeld { .. } => "fee_held",
            Self::AddRootKey { .. } => "add_root_key",
            Self::RemoveRootKey { .. } => "remove_root_key",
            Self::SetPaused { .. } => "set_paused",
            Self::ProposeOwner { .. } => "propose_owner",
            Self::AcceptOwner { .. } => "accept_owner",
            Self::Init { .. } => "init",
            Self::Migrate { .. } => "migrate",
        };
        log(RODIT, name, &self);
    }
}

pub(crate) fn mint(owner_id: &AccountId, token_id: &str) {
    log(NEP171, "nft_mint", &NftMint { owner_id, token_ids: &[token_id], memo: None });
}

/// `agent` is the approved account that acted, if the holder did not.
pub(crate) fn transfer(
    old_owner_id: &AccountId,
    new_owner_id: &AccountId,
    token_id: &str,
    agent: Option<&AccountId>,
    memo: Option<&str>,
) {
    let (token_ids, authorized_id) = (&[token_id], agent.map(|agent| &**agent));
    let data = NftTransfer { old_owner_id, new_owner_id, token_ids, authorized_id, memo };
    log(NEP171, "nft_transfer", &data);
}

pub(crate) fn burn(owner_id: &AccountId, token_id: &str) {
    let data = NftBurn { owner_id, token_ids: &[token_id], authorized_id: None, memo: None };
    log(NEP171, "nft_burn", &data);
}

/// Tells wallets and indexers to read the token again.
pub(crate) fn metadata_update(token_id: &str) {
    #[derive(Serialize)]
    struct NftMetadataUpdate<'a> {
        token_ids: [&'a str; 1],
    }

    log(NEP171, "nft_metadata_update", &NftMetadataUpdate { token_ids: [token_id] });
}

fn log(standard: &str, name: &str, data: &impl Serialize) {
    let data = serde_json::to_string(data).unwrap_or_else(|_| env::abort());
    let parts = ["EVENT_JSON:{", standard, r#","event":""#, name, r#"","data":["#, &data, "]}"];
    env::log_str(&parts.concat());
}
