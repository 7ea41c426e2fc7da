//! NEP-177: the contract's metadata, and what a wallet shows for a token.

use near_contract_standards::non_fungible_token::metadata::{
    NFT_METADATA_SPEC, NFTContractMetadata, NonFungibleTokenMetadataProvider,
};
use near_sdk::base64::Engine;
use near_sdk::base64::engine::general_purpose::STANDARD;
use near_sdk::json_types::U128;
use near_sdk::{AccountId, NearSchema, env, near};
use rodit_core::{Code, Profile, Status, TokenId, TokenMetadata};
use serde::Serialize;

use crate::approvals::Approvals;
use crate::reader::Reader;
use crate::refusal::{refuse, refuse_argument};
use crate::signed::Signed;
use crate::storage::Key;
use crate::token::Token;
use crate::{Contract, ContractExt, nep178, takings};

/// A token as NEP-171, 177 and 178 show it.
#[derive(Serialize, NearSchema)]
pub struct TokenView {
    token_id: String,
    owner_id: AccountId,
    metadata: MetadataView,
    approved_account_ids: Approvals,
    /// The status of its chain, as `rodit_chain` gives it.
    status: Status,
    profile: Profile,
    /// Null for a root.
    parent_id: Option<TokenId>,
    /// Whether the holder's own account submitted the mint or set the present key.
    holder_confirmed: bool,
    /// The sum of its fees, in yoctoNEAR.
    fees_paid: U128,
    /// The yoctoNEAR that were paid for each of its days left.
    day_value: U128,
    /// The sum of the fees of the tokens that it issued and that were burned. Left out if it is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    burned_fees: Option<U128>,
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
    pub(crate) fn of(token: Token, reader: &mut Reader) -> Self {
        let (profile, status) = (token.profile(), reader.status(&token));
        let signed = Signed::load(token.id());
        let strings = signed.open(&token);
        let fields = strings.metadata(&mut reader.servers);
        let day_value = U128(strings.day_value(&fields));
        let burned_fees = (profile != Profile::Client).then(|| takings::burned_fees(token.id()));
        // Wallets cache what they show, so the text of a live token never says that it is live.
        let ended = matches!(status, Status::Revoked | Status::Expired).then_some(status);
        let picture = picture(profile, ended);
        let metadata = MetadataView {
            title: title(profile, ended, &fields.userselected_dn),
            description: description(ended, &fields),
            media: data_url(&picture),
            media_hash: STANDARD.encode(env::sha256_array(&picture)),
            fields,
        };
        Self {
            token_id: token.id().to_string(),
            metadata,
            approved_account_ids: nep178::load(&token),
            status,
            profile,
            parent_id: token.parent_id(),
            holder_confirmed: token.holder_confirmed,
            fees_paid: U128(strings.fees_paid()),
            day_value,
            burned_fees: burned_fees.filter(|fees| *fees > 0).map(U128),
            owner_id: token.holder,
        }
    }

    pub(crate) fn fields(&self) -> &TokenMetadata {
        &self.metadata.fields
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
        icon: Some(data_url(&picture(Profile::Root, None))),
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

/// The name comes last, so that a buyer's choice of it can neither pass a client off as a root nor
/// push the status out of sight.
fn title(profile: Profile, ended: Option<Status>, name: &str) -> String {
    let status = match ended {
        None => "",
        Some(Status::Expired) => "Expired ",
        Some(_) => "Revoked ",
    };
    [status, "RODiT ", profile.as_str(), if name.is_empty() { "" } else { ": " }, name].concat()
}

/// An explorer keeps the first description that it sees, so this leaves out the last day, which a
/// renewal changes.
fn description(ended: Option<Status>, fields: &TokenMetadata) -> String {
    let (api, start) = (&fields.openapijson_url, &fields.not_before);
    match ended {
        None => ["A credential for ", api, ", valid from ", start, " unless expired or revoked."]
            .concat(),
        Some(Status::Expired) => ["Expired. This was a credential for ", api, "."].concat(),
        Some(_) => ["Revoked for good. This was a credential for ", api, "."].concat(),
    }
}

/// A key on the profile's colour, or struck out on grey once the token has ended. It holds none of
/// the token's text, so that text stays text.
fn picture(profile: Profile, ended: Option<Status>) -> String {
    let (colour, strike) = match (ended, profile) {
        (Some(_), _) => ("#6b7280", "M4 20L20 4"),
        (None, Profile::Root) => ("#b45309", ""),
        (None, Profile::Server) => ("#1d4ed8", ""),
        (None, Profile::Client) => ("#047857", ""),
    };
    let head = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24'>\
                <path d='M0 0h24v24H0z' fill='";
    let key = "'/><path d='M11 12a3 3 0 1 0-6 0a3 3 0 1 0 6 0h8v3m-3-3v2";
    let tail = "' fill='none' stroke='#fff' stroke-width='1.5'/></svg>";
    [head, colour, key, strike, tail].concat()
}

fn data_url(svg: &str) -> String {
    ["data:image/svg+xml;base64,", &STANDARD.encode(svg)].concat()
}
