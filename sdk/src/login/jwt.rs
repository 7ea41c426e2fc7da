//! The session token. It has one header and one algorithm, so there is nothing in it to negotiate,
//! and it is written here because it must be signed through [`Signer`](crate::Signer).

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ed25519_dalek::{Verifier, VerifyingKey};
use rodit_core::{PublicKey, Signature, TokenId};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// `{"alg":"EdDSA","typ":"JWT"}`, and the dot after it.
const HEADER: &str = "eyJhbGciOiJFZERTQSIsInR5cCI6IkpXVCJ9.";
pub(crate) const SIGNATURE_CHARS: usize = 86;
const MAX_BYTES: usize = 1024;

/// A JWT says who logged in, and nothing of what they may do: that is read from the chain.
#[derive(Serialize, Deserialize)]
pub(crate) struct Claims {
    pub(crate) contract: String,
    /// The server token.
    pub(crate) iss: TokenId,
    /// The client token.
    pub(crate) sub: TokenId,
    pub(crate) iat: u64,
    pub(crate) exp: u64,
    /// The nonce of the login that this answers.
    pub(crate) jti: String,
    /// A [`Holder`], in hexadecimal.
    pub(crate) holder: String,
}

/// A digest of a token's key and owner. A transfer or a new key changes it, which ends the session.
pub(crate) type Holder = [u8; 16];

pub(crate) fn holder(key: &PublicKey, owner_id: &str) -> Holder {
    let digest = Sha256::new().chain_update(key.as_bytes()).chain_update(owner_id).finalize();
    digest.as_chunks().0[0]
}

impl Claims {
    /// The JWT up to its last dot, which is what the server signs.
    #[cfg(feature = "guard")]
    pub(crate) fn signing_input(&self) -> String {
        let json = serde_json::to_vec(self).expect("strings and numbers always serialise");
        [HEADER, &URL_SAFE_NO_PAD.encode(json)].concat()
    }
}

/// A JWT of the right shape, not yet verified.
pub(crate) struct Unverified<'a> {
    signed: &'a [u8],
    /// Still in base64url, which has one spelling for each signature.
    signature: &'a [u8; SIGNATURE_CHARS],
}

impl<'a> Unverified<'a> {
    pub(crate) fn split(jwt: &'a [u8]) -> Option<Self> {
        let (front, signature) = jwt.split_last_chunk::<SIGNATURE_CHARS>()?;
        let signed = front.strip_suffix(b".").filter(|_| jwt.len() <= MAX_BYTES)?;
        Some(Self { signed, signature })
    }

    /// The claims, if `server` issued them.
    pub(crate) fn verify(&self, server: &Issuer) -> Option<Claims> {
        let payload = URL_SAFE_NO_PAD.decode(self.signed.strip_prefix(HEADER.as_bytes())?).ok()?;
        let claims: Claims = serde_json::from_slice(&payload).ok()?;
        let signature: Signature = str::from_utf8(self.signature).ok()?.parse().ok()?;
        let signature = ed25519_dalek::Signature::from_bytes(signature.as_bytes());
        (claims.iss == server.id
            && claims.contract == server.contract
            && server.key.verify(self.signed, &signature).is_ok())
        .then_some(claims)
    }
}

/// The server token whose JWTs are accepted.
pub(crate) struct Issuer {
    pub(crate) contract: String,
    pub(crate) id: TokenId,
    /// Decompressed once, which saves a tenth of each verification.
    key: VerifyingKey,
}

impl Issuer {
    /// `None` if `key` is not a point of the curve.
    pub(crate) fn new(contract: &str, id: TokenId, key: &PublicKey) -> Option<Self> {
        let key = VerifyingKey::from_bytes(key.as_bytes()).ok()?;
        Some(Self { contract: contract.to_owned(), id, key })
    }
}
