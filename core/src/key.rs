//! Ed25519 public keys and signatures, each with one spelling.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::json::string_serde;
use crate::{Code, Invalid};

/// The primitives that checking an order needs: the host's in the contract, a library's elsewhere.
pub trait Crypto {
    /// SHA-256.
    fn sha256(bytes: &[u8]) -> [u8; 32];

    /// Whether `signature` is the Ed25519 signature of `key` over `message`.
    fn verify(key: &PublicKey, message: &[u8], signature: &Signature) -> bool;
}

/// An Ed25519 public key that is not weak, written `ed25519:<base58>`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublicKey([u8; 32]);

/// The field's prime less one, as high and low halves.
const MINUS_ONE: (u128, u128) = (u128::MAX >> 1, u128::MAX - 19);

/// The y coordinates of the points of order 1, 4 and 8. Order 2 has [`MINUS_ONE`].
const SMALL_ORDER: [(u128, u128); 4] = [
    (0, 1),
    (0, 0),
    (0x05fc536d880238b13933c6d305acdfd5, 0xf098eff289f4c345b027b2c28f95e826),
    (0x7a03ac9277fdc74ec6cc392cfa53202a, 0x0f67100d760b3cba4fd84d3d706a17c7),
];

impl PublicKey {
    /// The key with this encoding.
    ///
    /// # Errors
    /// `WEAK_KEY` for the eight points of small order, for which NEAR's `ed25519_verify` accepts
    /// signatures that anybody can make. Unreduced encodings are refused too, as some spell those
    /// points.
    pub fn from_bytes(bytes: [u8; 32]) -> Result<Self, Invalid> {
        let (halves, _) = bytes.as_chunks();
        // The top bit is the sign of x, which does not change a point's order.
        let y = (u128::from_le_bytes(halves[1]) & u128::MAX >> 1, u128::from_le_bytes(halves[0]));
        if y >= MINUS_ONE || SMALL_ORDER.contains(&y) {
            return Err(Invalid::coded(Code::WeakKey, "it is a weak key; generate a new one"));
        }
        Ok(Self(bytes))
    }

    /// The compressed point.
    pub const fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

impl FromStr for PublicKey {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let mut bytes = [0; 32];
        let base58 = text.strip_prefix("ed25519:").filter(|base58| base58.len() <= 44);
        match base58.map(|base58| bs58::decode(base58).onto(&mut bytes)) {
            Some(Ok(32)) => Self::from_bytes(bytes),
            _ => Err(Invalid::new("it must be a public key: ed25519: and the base58 of 32 bytes")),
        }
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ed25519:{}", bs58::encode(&self.0).into_string())
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

string_serde!(PublicKey);

/// An Ed25519 signature, written as 86 characters of base64url without padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature([u8; 64]);

impl Signature {
    /// The signature with these bytes: R, then s.
    pub const fn from_bytes(bytes: [u8; 64]) -> Self {
        Self(bytes)
    }

    /// R, then s.
    pub const fn as_bytes(&self) -> &[u8; 64] {
        &self.0
    }
}

impl FromStr for Signature {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let mut bytes = [0; 64];
        if text.len() == 86 && URL_SAFE_NO_PAD.decode_slice(text, &mut bytes) == Ok(64) {
            return Ok(Self(bytes));
        }
        let cause = "it must be 86 characters of base64url without padding";
        Err(Invalid::coded(Code::BadSignature, cause))
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&URL_SAFE_NO_PAD.encode(self.0))
    }
}

string_serde!(Signature);
