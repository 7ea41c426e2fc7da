//! A secret key in this process's memory.

use std::fmt;
use std::str::FromStr;

use ed25519_dalek::SigningKey;
use rodit_core::{PublicKey, Signature};
use zeroize::Zeroizing;

use crate::{Signer, SignerError};

const PREFIX: &str = "ed25519:";
/// The base58 of 64 bytes is never longer.
const MAX_BASE58: usize = 88;

/// An Ed25519 secret key. It is wiped when dropped, and `Debug` shows only its public half.
#[derive(Clone)]
pub struct LocalKey {
    /// Boxed, so that moving the key leaves no copy of it behind.
    secret: Box<SigningKey>,
    public: PublicKey,
}

/// Why there is no key. No message repeats the text that was read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The text is not in NEAR's form.
    #[error("a secret key must be ed25519: and the base58 of 64 bytes (seed, then public key)")]
    Malformed,
    /// The text is damaged.
    #[error("the secret key is damaged: its public half does not belong to its seed")]
    Mismatched,
    /// The operating system gave no random bytes.
    #[error("the system's random source failed")]
    NoRandomness,
}

impl LocalKey {
    /// A new key from the operating system's random source.
    ///
    /// # Errors
    /// [`KeyError::NoRandomness`] if that fails.
    pub fn generate() -> Result<Self, KeyError> {
        let mut seed = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *seed).map_err(|_| KeyError::NoRandomness)?;
        Ok(Self::from_seed(&seed))
    }

    /// The key with this 32-byte seed (RFC 8032).
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let secret = Box::new(SigningKey::from_bytes(seed));
        let public = PublicKey::from_bytes(secret.verifying_key().to_bytes())
            .expect("a key made from a seed has full order");
        Self { secret, public }
    }

    /// Signs at once, with no async runtime.
    pub fn sign_local(&self, message: &[u8]) -> Signature {
        Signature::from_bytes(ed25519_dalek::Signer::sign(&*self.secret, message).to_bytes())
    }

    /// The secret in NEAR's form, for a secret store. The text is wiped when dropped.
    pub fn expose_secret(&self) -> Zeroizing<String> {
        // Sized in advance, since a buffer that grows leaves its old bytes behind.
        let mut text = Zeroizing::new(String::with_capacity(PREFIX.len() + 2 * MAX_BASE58));
        let mut base58 = Zeroizing::new([0; 2 * MAX_BASE58]);
        let pair = Zeroizing::new(self.secret.to_keypair_bytes());
        let length = bs58::encode(&*pair).onto(&mut base58[..]).expect("the buffer has room");
        text.push_str(PREFIX);
        text.extend(base58[..length].iter().copied().map(char::from));
        text
    }
}

/// Reads NEAR's form: `ed25519:` and the base58 of the seed followed by the public key.
impl FromStr for LocalKey {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        let mut pair = Zeroizing::new([0; 64]);
        let base58 = text.trim().strip_prefix(PREFIX).filter(|rest| rest.len() <= MAX_BASE58);
        if base58.map(|base58| bs58::decode(base58).onto(&mut *pair)) != Some(Ok(64)) {
            return Err(KeyError::Malformed);
        }
        let (halves, _) = pair.as_chunks();
        let key = Self::from_seed(&halves[0]);
        if *key.public.as_bytes() == halves[1] { Ok(key) } else { Err(KeyError::Mismatched) }
    }
}

impl Signer for LocalKey {
    fn public_key(&self) -> PublicKey {
        self.public
    }

    async fn sign(&self, message: &[u8]) -> Result<Signature, SignerError> {
        Ok(self.sign_local(message))
    }
}

impl fmt::Debug for LocalKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LocalKey").field(&self.public).finish()
    }
}
