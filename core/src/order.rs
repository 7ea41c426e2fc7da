//! The mint order, and the bytes that its signature covers.

use borsh::{BorshDeserialize, BorshSerialize};
use near_account_id::AccountId;
use serde::{Deserialize, Serialize, Serializer};

use crate::json::Object;
use crate::limit::{digits, parse_u64};
use crate::refusal::{Findings, clip};
use crate::{
    Code, Crypto, Field, Invalid, Policy, ProviderId, PublicKey, Refusal, Refusals, Signature,
    TokenId, TokenMetadata, excerpt, json,
};

const DOMAIN: &[u8; 14] = b"rodit-mint-v1:";
/// Room for a token at every limit with each of its bytes escaped.
const MAX_JSON_BYTES: usize = 1024 * 1024;

/// A token and the terms of its issue, under one signature. It is both the argument of `nft_mint`
/// and the order file. Nobody can alter it, and as a rule anybody may submit it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MintOrder {
    /// A canonical upper-case ULID.
    pub token_id: String,
    /// The token, with the signature in `serviceprovider_signature`.
    pub metadata: TokenMetadata,
    /// Who issues it, to whom, at what price and by when.
    pub terms: Terms,
}

/// The terms of a token's issue, as signed.
#[derive(
    Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, BorshSerialize, BorshDeserialize,
)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Terms {
    /// The issuing token. Empty for a root.
    pub parent_id: String,
    /// The account that receives the token.
    pub owner_id: String,
    /// The token's own key. Empty for none yet.
    pub public_key: String,
    /// The key that signed the order.
    pub issuer_key: String,
    /// The price in yoctoNEAR.
    pub fee: String,
    /// Who is paid. Empty when the fee is 0.
    pub fee_account: String,
    /// The last Unix second at which the order may be submitted.
    pub deadline: String,
}

impl Terms {
    /// Each term with its text, sorted by name as canonical JSON wants them.
    pub fn fields(&self) -> [(Field, &str); 7] {
        [
            (Field::Deadline, &self.deadline),
            (Field::Fee, &self.fee),
            (Field::FeeAccount, &self.fee_account),
            (Field::IssuerKey, &self.issuer_key),
            (Field::OwnerId, &self.owner_id),
            (Field::ParentId, &self.parent_id),
            (Field::PublicKey, &self.public_key),
        ]
    }
}

/// A fee above zero, and who receives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fee {
    /// In yoctoNEAR.
    pub amount: u128,
    /// A valid account id. The account need not exist.
    pub account: String,
}

/// An order whose every member parses. That says nothing yet of its signature or its issuer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParsedOrder {
    /// The token's id.
    pub token_id: TokenId,
    /// What the token allows.
    pub policy: Policy,
    /// Its contract and provider.
    pub provider: ProviderId,
    /// The issuing token, or none for a root.
    pub parent_id: Option<TokenId>,
    /// The token's own key.
    pub public_key: Option<PublicKey>,
    /// The key that is said to have signed.
    pub issuer_key: PublicKey,
    /// The price, or none for a free token.
    pub fee: Option<Fee>,
    /// The last Unix second at which the order may be submitted.
    pub deadline: u64,
}

impl MintOrder {
    /// Reads an order file or the arguments of `nft_mint`: objects with exactly the known members,
    /// each once and each a string. [`Self::parse`] checks what the strings say.
    ///
    /// # Errors
    /// `INVALID_FIELD` for any other shape, and `TOO_LARGE` past 1 MiB.
    pub fn from_json(json: &[u8]) -> Result<Self, Refusal> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Members {
            token_id: String,
            metadata: Object<TokenMetadata>,
            terms: Object<Terms>,
        }

        if json.len() > MAX_JSON_BYTES {
            let (held, most) = (json.len(), MAX_JSON_BYTES);
            let message = format!("the order has {held} bytes where at most {most} are allowed");
            return Err(Refusal::new(Code::TooLarge, message));
        }
        let malformed = |cause: &str| {
            let shape = "the order must be JSON with token_id, metadata and terms";
            Refusal::new(Code::InvalidField, format!("{shape} ({})", clip(cause, 160)))
        };
        // Fields are parsed from text too, so the wasm holds one JSON reader and not two.
        let text = str::from_utf8(json).map_err(|_| malformed("it is not UTF-8"))?;
        let Object(Members { token_id, metadata, terms }) =
            serde_json::from_str(text).map_err(|error| malformed(&error.to_string()))?;
        Ok(Self { token_id, metadata: metadata.0, terms: terms.0 })
    }

    /// Parses every member but the signature.
    ///
    /// # Errors
    /// A refusal for each bad member.
    pub fn parse(&self) -> Result<ParsedOrder, Refusals> {
        let terms = &self.terms;
        let mut found = Findings::default();
        let token_id = found.read(Field::TokenId, &self.token_id, str::parse);
        let token = found.take(self.metadata.validate());
        let parent_id = found.read(Field::ParentId, &terms.parent_id, optional);
        found.read(Field::OwnerId, &terms.owner_id, check_account);
        let public_key = found.read(Field::PublicKey, &terms.public_key, optional);
        let issuer_key = found.read(Field::IssuerKey, &terms.issuer_key, str::parse);
        let fee = found.read(Field::Fee, &terms.fee, parse_yocto).and_then(|amount| {
            found.read(Field::FeeAccount, &terms.fee_account, |to| fee(amount, to))
        });
        let deadline = found.read(Field::Deadline, &terms.deadline, parse_u64);
        found.finish(|| {
            let (policy, provider) = token?;
            Some(ParsedOrder {
                token_id: token_id?,
                policy,
                provider,
                parent_id: parent_id?,
                public_key: public_key?,
                issuer_key: issuer_key?,
                fee: fee?,
                deadline: deadline?,
            })
        })
    }

    /// The order without its signature, as the UTF-8 of canonical JSON (RFC 8785).
    pub fn canonical_json(&self) -> Vec<u8> {
        let signed = Signed {
            metadata: Unsigned(&self.metadata.fields()),
            terms: Unsigned(&self.terms.fields()),
            token_id: &self.token_id,
        };
        json::to_vec(&signed, 2048)
    }

    /// What the issuer signs: `rodit-mint-v1:` and the SHA-256 of [`Self::canonical_json`].
    pub fn signing_message<C: Crypto>(&self) -> [u8; 46] {
        let mut message = [0; 46];
        let (domain, digest) = message.split_at_mut(DOMAIN.len());
        domain.copy_from_slice(DOMAIN);
        digest.copy_from_slice(&C::sha256(&self.canonical_json()));
        message
    }

    /// Checks that `key` signed the order. [`ParsedOrder::check_as_new`] says whether it may issue.
    ///
    /// # Errors
    /// `BAD_SIGNATURE` if the signature is malformed or another's.
    pub fn check_signature<C: Crypto>(&self, key: &PublicKey) -> Result<Signature, Refusal> {
        let (field, text) =
            (Field::ServiceproviderSignature, &self.metadata.serviceprovider_signature);
        let signature = text.parse().map_err(|invalid: Invalid| invalid.at(field, text))?;
        if C::verify(key, &self.signing_message::<C>(), &signature) {
            return Ok(signature);
        }
        let cause = "it is not the signature of issuer_key over this order";
        Err(Refusal::of_field(Code::BadSignature, field, &excerpt(text), cause))
    }
}

/// Members are declared in canonical order.
#[derive(Serialize)]
struct Signed<'a> {
    metadata: Unsigned<'a>,
    terms: Unsigned<'a>,
    token_id: &'a str,
}

/// An object of these members, less the signature.
struct Unsigned<'a>(&'a [(Field, &'a str)]);

impl Serialize for Unsigned<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let signed = self.0.iter().filter(|(field, _)| *field != Field::ServiceproviderSignature);
        serializer.collect_map(signed.map(|(field, text)| (field.as_str(), text)))
    }
}

fn optional<T: std::str::FromStr>(text: &str) -> Result<Option<T>, T::Err> {
    (!text.is_empty()).then(|| text.parse()).transpose()
}

pub(crate) fn parse_yocto(text: &str) -> Result<u128, Invalid> {
    digits(text, 39).ok_or(Invalid::new("it must be yoctoNEAR in digits only, below 2^128"))
}

fn fee(amount: u128, account: &str) -> Result<Option<Fee>, Invalid> {
    match (amount, account) {
        (0, "") => Ok(None),
        (0, _) => Err(Invalid::new("it must be empty when the fee is 0")),
        _ => check_account(account).map(|()| Some(Fee { amount, account: account.to_owned() })),
    }
}

/// Checks that `text` has the form of a NEAR account id.
///
/// # Errors
/// `INVALID_FIELD` if it is not.
pub fn check_account(text: &str) -> Result<(), Invalid> {
    AccountId::validate(text).map_err(|_| {
        Invalid::new("it must be a NEAR account id: 2 to 64 of a-z and 0-9, joined by . _ or -")
    })
}
