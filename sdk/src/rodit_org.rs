//! Tokens issued by rodit.org, which are signed in an older way. They can be read and verified
//! here, but never issued, and the contract does not accept them.
//!
//! The signed message is the SHA-512 of one flat, sorted, compact JSON object. That holds `token_id` and
//! the metadata without `webhook_url`, `userselected_dn` and the signature. So nothing vouches for those
//! two fields, or for the token's owner.
//!
//! ```
//! use rodit_sdk::{Policy, Refusals, input::Document, rodit_org, unix_now};
//!
//! fn allowed_by(token_json: &[u8], signer_hex: &str) -> Result<Policy, Refusals> {
//!     let token = Document::parse(token_json)?.to_rodit_org_token()?;
//!     let verified = token.verify(&rodit_org::key_from_hex(signer_hex)?, unix_now())?;
//!     Ok(verified.policy)
//! }
//! ```

use std::collections::BTreeMap;

use rodit_core::{
    Code, Crypto, Field, Policy, ProviderId, PublicKey, Refusal, Refusals, Signature, TokenId,
    TokenMetadata, excerpt,
};
use serde::Deserialize;
use sha2::{Digest, Sha512};

use crate::crypto::Dalek;

/// The fields that rodit.org's signature leaves out. Whoever hands you such a token can change
/// them, and can name any owner.
pub const UNSIGNED_FIELDS: [Field; 2] = [Field::WebhookUrl, Field::UserselectedDn];

/// A token of rodit.org, not yet verified. Other members, such as `owner_id`, are ignored.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Token {
    /// Its id.
    pub token_id: String,
    /// Its 15 strings.
    pub metadata: TokenMetadata,
}

/// What a verified token's signature vouches for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// Its id.
    pub token_id: TokenId,
    /// What it allows.
    pub policy: Policy,
    /// One for each `id=` part of `serviceprovider_id`.
    pub providers: Vec<ProviderId>,
    /// The fields that nothing vouches for: [`UNSIGNED_FIELDS`].
    pub unsigned_fields: &'static [Field],
}

/// Reads a signer's key as rodit.org publishes it, in 64 hexadecimal digits.
///
/// # Errors
/// `INVALID_FIELD` for other text, and `WEAK_KEY` if anybody can sign for the key.
pub fn key_from_hex(text: &str) -> Result<PublicKey, Refusal> {
    let mut bytes = [0; 32];
    hex::decode_to_slice(text.trim(), &mut bytes).map_err(|_| {
        Refusal::new(Code::InvalidField, "the signer's key must be 64 hexadecimal digits")
    })?;
    PublicKey::from_bytes(bytes).map_err(|invalid| invalid.at(Field::IssuerKey, text))
}

impl Token {
    /// The 64 bytes that were signed: the SHA-512 of one flat, sorted, compact JSON object.
    pub fn digest(&self) -> [u8; 64] {
        let is_signed =
            |field| !UNSIGNED_FIELDS.contains(&field) && field != Field::ServiceproviderSignature;
        let signed: BTreeMap<&str, &str> = (self.metadata.fields().into_iter())
            .chain([(Field::TokenId, self.token_id.as_str())])
            .filter_map(|(field, text)| is_signed(field).then_some((field.as_str(), text)))
            .collect();
        Sha512::digest(serde_json::to_vec(&signed).expect("strings always serialise")).into()
    }

    /// Checks that `signer` signed the token and that it is valid at the Unix time `now`.
    ///
    /// # Errors
    /// Every fault: a bad field, `BAD_SIGNATURE`, `NOT_YET_VALID` or `EXPIRED`.
    pub fn verify(&self, signer: &PublicKey, now: u64) -> Result<Verified, Refusals> {
        let id = &self.token_id;
        let token_id = id.parse::<TokenId>().map_err(|invalid| invalid.at(Field::TokenId, id));
        let (policy, providers) = (Policy::parse(&self.metadata), self.providers());
        let mut found: Vec<Refusal> = token_id.clone().err().into_iter().collect();
        found.extend(policy.clone().err().into_iter().flatten());
        found.extend(providers.clone().err());
        found.extend(self.check_signature(signer).err());
        if let (Ok(token_id), Ok(policy)) = (&token_id, &policy) {
            found.extend(policy.status(now).check_active(*token_id).err());
        }
        Refusals::check(found)?;
        let unsigned_fields = &UNSIGNED_FIELDS;
        Ok(Verified {
            token_id: token_id?,
            policy: policy?,
            providers: providers?,
            unsigned_fields,
        })
    }

    fn providers(&self) -> Result<Vec<ProviderId>, Refusal> {
        let text = &self.metadata.serviceprovider_id;
        let (head, ids) = text.split_once(";id=").unwrap_or((text, ""));
        let providers = ids.split(";id=").map(|id| format!("{head};id={id}").parse::<ProviderId>());
        providers
            .collect::<Result<_, _>>()
            .map_err(|invalid| invalid.at(Field::ServiceproviderId, text))
    }

    fn check_signature(&self, signer: &PublicKey) -> Result<(), Refusal> {
        let (field, text) =
            (Field::ServiceproviderSignature, &self.metadata.serviceprovider_signature);
        let signature = text.parse::<Signature>().map_err(|invalid| invalid.at(field, text))?;
        if Dalek::verify(signer, &self.digest(), &signature) {
            return Ok(());
        }
        let cause = "it is not that key's signature over this token";
        Err(Refusal::of_field(Code::BadSignature, field, &excerpt(text), cause))
    }
}
