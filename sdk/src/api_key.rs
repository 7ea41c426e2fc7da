//! API keys: one fixed secret, for clients that cannot log in.

use std::fmt;
use std::str::FromStr;

use rodit_core::{
    ChainToken, Code, Crypto, Date, Profile, ProviderId, PublicKey, Refusal, Signature, TokenId,
};
use zeroize::Zeroizing;

use crate::crypto::Dalek;
use crate::{LocalKey, Signer};

const PREFIX: &str = "rodit_";
const VERSION: u8 = 1;
/// The version, the token's id, the expiry, the signature and the checksum.
const BYTES: usize = 1 + 16 + 4 + 64 + 4;
const DIGITS: usize = 120;
const ALPHABET: &[u8; 62] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// A secret that stands for a session of one client token, sent as `Authorization: Bearer` or
/// `X-Api-Key`.
///
/// The token's own key signs it, so a guard needs no table of keys. A new key or holder on chain ends
/// all of a token's API keys, and a renewal leaves them. `Debug` shows no secret.
///
/// ```
/// use rodit_sdk::{ApiKey, ChainToken, LocalKey};
///
/// fn header(token: &ChainToken, key: &LocalKey) -> Result<String, rodit_sdk::Refusal> {
///     Ok(format!("Bearer {}", *ApiKey::new(token, key, None)?.expose_secret()))
/// }
/// assert!("rodit_cut".parse::<ApiKey>().is_err());
/// ```
#[derive(Clone)]
pub struct ApiKey {
    token_id: TokenId,
    /// Zero for never.
    expires_at: u32,
    signature: Zeroizing<[u8; 64]>,
}

/// Why a text is no [`ApiKey`]. No message repeats it.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ApiKeyError {
    /// It has another start or length.
    #[error(
        "an API key is rodit_ and 120 letters and digits, and this is not; copy all of it again"
    )]
    Shape,
    /// Its checksum is wrong.
    #[error("the API key is mistyped, since its checksum does not fit; copy it again")]
    Mistyped,
    /// It is whole, and of a later release.
    #[error("the API key is of a version that this release does not know")]
    Version,
}

/// What a key's signature covers besides the key itself.
pub(crate) struct Audience<'a> {
    pub(crate) contract: &'a str,
    pub(crate) server: TokenId,
    pub(crate) holder: &'a str,
}

impl ApiKey {
    /// The API key of the client `token`, signed by its present `key`. It works through `last_day`, or
    /// for as long as the token does. The same arguments always give the same key.
    ///
    /// # Errors
    /// If the token is no client, `key` is not its key, or the day is after 2105.
    pub fn new(
        token: &ChainToken,
        key: &LocalKey,
        last_day: Option<Date>,
    ) -> Result<Self, Refusal> {
        let (id, profile) = (token.token_id, token.profile);
        let refuse = |code, cause: String| Refusal::new(code, cause);
        let (provider, server) = issuers_of(token).ok_or_else(|| {
            refuse(
                Code::InvalidField,
                format!("only a client has API keys, and {id} is a {profile}"),
            )
        })?;
        if token.public_key != Some(key.public_key()) {
            return Err(refuse(Code::BadSignature, format!("that is not the present key of {id}")));
        }
        let expires_at = last_day.map_or(Ok(0), |day| {
            let cause =
                "an API key can expire no later than in 2105; give no day for one that never does";
            u32::try_from(day.last_second() + 1).map_err(|_| {
                Refusal::of_name(Code::InvalidField, "the last day", &day.to_string(), cause)
            })
        })?;
        let audience = Audience { contract: &provider.contract, server, holder: &token.owner_id };
        let signature = key.sign_local(&message(id, expires_at, &audience));
        Ok(Self { token_id: id, expires_at, signature: Zeroizing::new(*signature.as_bytes()) })
    }

    /// The token for which it claims to stand.
    pub fn token_id(&self) -> TokenId {
        self.token_id
    }

    /// The Unix time from which it is refused, if it has an end of its own.
    pub fn expires_at(&self) -> Option<u64> {
        Some(self.expires_at.into()).filter(|time| *time > 0)
    }

    /// Whether the present key of `token` signed it, for the present holder. That says nothing of its
    /// expiry, or of the token's dates and status.
    pub fn is_of(&self, token: &ChainToken) -> bool {
        let Some((key, (provider, server))) = token.public_key.zip(issuers_of(token)) else {
            return false;
        };
        let audience = Audience { contract: &provider.contract, server, holder: &token.owner_id };
        self.token_id == token.token_id && self.is_signed_by(&key, &audience)
    }

    /// Its text, which is wiped when dropped.
    pub fn expose_secret(&self) -> Zeroizing<String> {
        let mut bytes = Zeroizing::new([VERSION; BYTES]);
        bytes[1..17].copy_from_slice(&self.token_id.to_bytes());
        bytes[17..21].copy_from_slice(&self.expires_at.to_be_bytes());
        bytes[21..85].copy_from_slice(&*self.signature);
        let checksum = crc32fast::hash(&bytes[..85]);
        bytes[85..].copy_from_slice(&checksum.to_be_bytes());

        let mut digits = Zeroizing::new([0; DIGITS]);
        rebase(bytes.iter().copied(), 256, &mut *digits, 62);
        let mut text = Zeroizing::new(String::with_capacity(PREFIX.len() + DIGITS));
        text.push_str(PREFIX);
        text.extend(digits.iter().map(|digit| char::from(ALPHABET[usize::from(*digit)])));
        text
    }

    /// Whether a header's value or an argument holds an API key, or most of one. Such a text must be
    /// neither passed on nor shown.
    pub fn is_in(text: &[u8]) -> bool {
        // Every request's headers pass through here, and few bytes of any are `_`.
        memchr::memchr_iter(b'_', text).any(|end| {
            let (front, rest) = text.split_at(end + 1);
            let half = rest.get(..DIGITS / 2);
            front.ends_with(PREFIX.as_bytes())
                && half.is_some_and(|it| it.iter().all(u8::is_ascii_alphanumeric))
        })
    }

    #[cfg(feature = "web")]
    pub(crate) fn starts(text: &[u8]) -> bool {
        text.starts_with(PREFIX.as_bytes())
    }

    pub(crate) fn is_signed_by(&self, key: &PublicKey, audience: &Audience<'_>) -> bool {
        let message = message(self.token_id, self.expires_at, audience);
        Dalek::verify(key, &message, &Signature::from_bytes(*self.signature))
    }

    pub(crate) fn from_ascii(text: &[u8]) -> Result<Self, ApiKeyError> {
        let digits = text.strip_prefix(PREFIX.as_bytes());
        let is_whole = |it: &&[u8]| it.len() == DIGITS && it.iter().all(u8::is_ascii_alphanumeric);
        let digits = digits.filter(is_whole).ok_or(ApiKeyError::Shape)?;
        let values =
            digits.iter().flat_map(|digit| ALPHABET.binary_search(digit)).map(|it| it as u8);
        let mut bytes = Zeroizing::new([0; BYTES]);
        let fits = rebase(values, 62, &mut *bytes, 256);
        if !fits || crc32fast::hash(&bytes[..85]).to_be_bytes() != bytes[85..] {
            return Err(ApiKeyError::Mistyped);
        }
        if bytes[0] != VERSION {
            return Err(ApiKeyError::Version);
        }
        Ok(Self {
            token_id: TokenId::from_bytes(bytes[1..].as_chunks().0[0]),
            expires_at: u32::from_be_bytes(bytes[17..].as_chunks().0[0]),
            signature: Zeroizing::new(bytes[21..].as_chunks().0[0]),
        })
    }
}

impl FromStr for ApiKey {
    type Err = ApiKeyError;

    fn from_str(text: &str) -> Result<Self, ApiKeyError> {
        Self::from_ascii(text.trim().as_bytes())
    }
}

impl fmt::Debug for ApiKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ApiKey").field("token_id", &self.token_id).finish_non_exhaustive()
    }
}

/// The contract and the server of a client.
fn issuers_of(token: &ChainToken) -> Option<(ProviderId, TokenId)> {
    let provider = token.metadata.serviceprovider_id.parse().ok();
    provider.zip(token.terms.parent_id.parse().ok()).filter(|_| token.profile == Profile::Client)
}

fn message(token_id: TokenId, expires_at: u32, audience: &Audience<'_>) -> Vec<u8> {
    let Audience { contract, server, holder } = audience;
    format!("rodit-api-key-v1:{token_id}\n{expires_at}\n{contract}\n{server}\n{holder}")
        .into_bytes()
}

/// Writes the number that has `digits` in the base `from` into `out`, in the base `to`. Both are
/// big-endian, and `out` starts as zero. Returns whether it fits.
fn rebase(mut digits: impl Iterator<Item = u8>, from: u32, out: &mut [u8], to: u32) -> bool {
    digits.all(|digit| {
        let mut carry = u32::from(digit);
        for place in out.iter_mut().rev() {
            carry += u32::from(*place) * from;
            *place = (carry % to) as u8;
            carry /= to;
        }
        carry == 0
    })
}
