//! NEP-177: the contract's metadata, and what a wallet shows for a token.

use near_contract_standards::non_fungible_token::metadata::{
    NFT_METADATA_SPEC, NFTContractMetadata, NonFungibleTokenMetadataProvider,
};
use near_sdk::base64::Engine;
use near_sdk::base64::engine::general_purpose::STANDARD;
use near_sdk::{AccountId, NearSchema, env, near};
use rodit_core::{Code, Expiry, Profile, TokenMetadata};
use serde::Serialize;

use crate::nep178::{self, Approvals};
use crate::refusal::{refuse, refuse_argument};
use crate::signed::Signed;
use crate::storage::Key;
use crate::token::Token;
use crate::{Contract, ContractExt};

/// A token as NEP-171, 177 and 178 show it.
#[derive(Serialize, NearSchema)]
pub struct TokenView {
    token_id: String,
    owner_id: AccountId,
    metadata: MetadataView,
    approved_account_ids: Approvals,
}

/// The 15 strings, and NEP-177's members made from them.
#[derive(Serialize, NearSchema)]
struct MetadataView {
    title: String,
    description: String,
    media: String,
    media_hash: String,
    #[serde(flatten)]
    fields: TokenMetadata,
}

impl TokenView {
    pub(crate) fn of(token: Token) -> Self {
        let fields = Signed::load(token.id()).metadata();
        let picture = picture(token.profile());
        let metadata = MetadataView {
            title: title(token.profile(), &fields.userselected_dn),
            description: description(&fields),
            media: data_url(&picture),
            media_hash: STANDARD.encode(env::sha256_array(&picture)),
            fields,
        };
        let approved_account_ids = nep178::load(&token);
        let token_id = token.id().to_string();
        Self { token_id, owner_id: token.holder, metadata, approved_account_ids }
    }
}

#[near]
impl NonFungibleTokenMetadataProvider for Contract {
    /// The contract's name, symbol and icon.
    fn nft_metadata(&self) -> NFTContractMetadata {
        Key::contract_metadata().expect()
    }
}

/// Checks and stores the contract's metadata, or the default.
pub(crate) fn save(metadata: Option<NFTContractMetadata>) {
    let metadata = metadata.unwrap_or_else(|| NFTContractMetadata {
        spec: NFT_METADATA_SPEC.to_owned(),
        name: "RODiT API credentials".to_owned(),
        symbol: "RODIT".to_owned(),
        icon: Some(data_url(&picture(Profile::Root))),
        base_uri: None,
        reference: None,
        reference_hash: None,
    });
    if metadata.spec != NFT_METADATA_SPEC {
        let cause = ["it must be ", NFT_METADATA_SPEC].concat();
        refuse_argument(Code::InvalidField, "metadata.spec", &metadata.spec, &cause);
    }
    let hash_length = metadata.reference_hash.as_ref().map(|hash| hash.0.len());
    if hash_length != metadata.reference.as_ref().map(|_| 32) {
        let message = "metadata.reference_hash must be 32 bytes with a reference, and null without";
        refuse(Code::InvalidField, message);
    }
    Key::contract_metadata().write(&metadata);
}

/// The profile comes first, so that a buyer's choice of name cannot pass a client off as a root.
fn title(profile: Profile, name: &str) -> String {
    ["RODiT ", profile.as_str(), if name.is_empty() { "" } else { ": " }, name].concat()
}

/// It leaves the status out, since wallets cache this text and would go on showing "active".
fn description(fields: &TokenMetadata) -> String {
    let [through, end] = match fields.not_after.parse() {
        Ok(Expiry::Never) => ["", ""],
        _ => [" through ", &fields.not_after],
    };
    let (api, start) = (&fields.openapijson_url, &fields.not_before);
    ["A credential for ", api, ", valid from ", start, through, end, " unless revoked."].concat()
}

/// A key on the profile's colour. It holds none of the token's text, so that text stays text.
fn picture(profile: Profile) -> String {
    let colour = match profile {
        Profile::Root => "#b45309",
        Profile::Server => "#1d4ed8",
        Profile::Client => "#047857",
    };
    let head = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24'>\
                <path d='M0 0h24v24H0z' fill='";
    let tail = "'/><path d='M11 12a3 3 0 1 0-6 0a3 3 0 1 0 6 0h8v3m-3-3v2' \
                fill='none' stroke='#fff' stroke-width='1.5'/></svg>";
    [head, colour, tail].concat()
}

fn data_url(svg: &str) -> String {
    ["data:image/svg+xml;base64,", &STANDARD.encode(svg)].concat()
}
