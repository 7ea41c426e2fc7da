//! A token and its contract as the NFT standards show them.

use std::collections::BTreeMap;

use rodit_core::{Profile, Status, TokenId, TokenMetadata};
use serde::{Deserialize, Serialize};

use super::rpc::Digits;
use crate::Amount;

/// A token as a wallet sees it. For its key and terms, see
/// [`Contract::chain`](super::Contract::chain).
///
/// A contract of state version 1 gives no `status`, `profile`, `parent_id` or `fees_paid`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Nft {
    /// Its id.
    pub token_id: TokenId,
    /// Its holder.
    pub owner_id: String,
    /// Its profile and name.
    pub title: String,
    /// Its API and first day, in a sentence.
    pub description: String,
    /// Its picture, as a URL.
    pub media: String,
    /// Its 15 strings.
    pub metadata: TokenMetadata,
    /// The accounts that may transfer it, each with its approval id.
    pub approvals: BTreeMap<String, u64>,
    /// The gravest status among it and its ancestors.
    pub status: Option<Status>,
    /// Its place in the chain.
    pub profile: Option<Profile>,
    /// The token that issued it. A root has none.
    pub parent_id: Option<TokenId>,
    /// Whether the holder's own account minted it or set its key. If not, `owner_id` proves nothing
    /// about who has that key.
    pub holder_confirmed: bool,
    /// The sum of the fees for its mint and its renewals.
    pub fees_paid: Option<Amount>,
    /// What was paid for each of its days left. A contract before state version 3 does not say.
    pub day_value: Option<Amount>,
    /// The sum of the fees of the tokens that it issued and that were burned.
    pub burned_fees: Amount,
}

#[derive(Deserialize)]
pub(super) struct WireNft {
    pub(super) token_id: TokenId,
    owner_id: String,
    metadata: WireMetadata,
    approved_account_ids: BTreeMap<String, u64>,
    status: Option<Status>,
    profile: Option<Profile>,
    parent_id: Option<TokenId>,
    #[serde(default)]
    holder_confirmed: bool,
    fees_paid: Option<Digits>,
    day_value: Option<Digits>,
    burned_fees: Option<Digits>,
}

#[derive(Deserialize)]
struct WireMetadata {
    title: String,
    description: String,
    media: String,
    #[serde(flatten)]
    fields: TokenMetadata,
}

impl WireNft {
    pub(super) fn into_nft(self) -> Nft {
        let WireMetadata { title, description, media, fields } = self.metadata;
        let amount = |Digits(yocto)| Amount::from_yocto(yocto);
        Nft {
            token_id: self.token_id,
            owner_id: self.owner_id,
            title,
            description,
            media,
            metadata: fields,
            approvals: self.approved_account_ids,
            status: self.status,
            profile: self.profile,
            parent_id: self.parent_id,
            holder_confirmed: self.holder_confirmed,
            fees_paid: self.fees_paid.map(amount),
            day_value: self.day_value.map(amount),
            burned_fees: self.burned_fees.map(amount).unwrap_or_default(),
        }
    }
}

/// The contract's name in wallets (NEP-177).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NftMetadata {
    /// The standard's version.
    pub spec: String,
    /// The collection's name.
    pub name: String,
    /// Its short name.
    pub symbol: String,
    /// A data URL.
    pub icon: Option<String>,
    /// A gateway to what `reference` names.
    pub base_uri: Option<String>,
    /// The URL of a JSON file with more.
    pub reference: Option<String>,
    /// The base64 of that file's SHA-256.
    pub reference_hash: Option<String>,
}

impl NftMetadata {
    /// A name and a symbol, and nothing else.
    pub fn new(name: impl Into<String>, symbol: impl Into<String>) -> Self {
        Self {
            spec: "nft-1.0.0".to_owned(),
            name: name.into(),
            symbol: symbol.into(),
            icon: None,
            base_uri: None,
            reference: None,
            reference_hash: None,
        }
    }
}

/// Where the contract's code comes from (NEP-330).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SourceMetadata {
    /// Its release.
    pub version: Option<String>,
    /// Its repository.
    pub link: Option<String>,
    /// The standards that it implements.
    pub standards: Vec<Standard>,
    /// How to build the same code again, if it was built so that its source can be verified.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub build_info: Option<serde_json::Value>,
}

/// A standard that a contract implements.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Standard {
    /// Such as `nep171`.
    pub standard: String,
    /// Such as `1.2.0`.
    pub version: String,
}

/// A token's move to another account.
#[derive(Clone, Debug, Serialize)]
#[must_use]
pub struct Transfer {
    token_id: TokenId,
    pub(super) receiver_id: String,
    approval_id: Option<u64>,
    memo: Option<String>,
}

impl Transfer {
    /// Gives the token to `receiver_id`.
    pub fn new(token_id: TokenId, receiver_id: impl Into<String>) -> Self {
        Self { token_id, receiver_id: receiver_id.into(), approval_id: None, memo: None }
    }

    /// Has the transfer refused unless the sender's approval has this id.
    pub fn approval_id(self, approval_id: u64) -> Self {
        Self { approval_id: Some(approval_id), ..self }
    }

    /// A note for the transfer's event, of at most 1,024 bytes.
    pub fn memo(self, memo: impl Into<String>) -> Self {
        Self { memo: Some(memo.into()), ..self }
    }
}
