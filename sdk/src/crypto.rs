//! The primitives behind `core`'s checks, off chain.

use ed25519_dalek::{Verifier, VerifyingKey};
use rodit_core::{Crypto, PublicKey, Signature};
use sha2::{Digest, Sha256};

pub(crate) struct Dalek;

impl Crypto for Dalek {
    fn sha256(bytes: &[u8]) -> [u8; 32] {
        Sha256::digest(bytes).into()
    }

    /// The same equation as NEAR's `ed25519_verify`, so both accept the same signatures.
    /// [`PublicKey`] has already refused the weak keys.
    fn verify(key: &PublicKey, message: &[u8], signature: &Signature) -> bool {
        let signature = ed25519_dalek::Signature::from_bytes(signature.as_bytes());
        VerifyingKey::from_bytes(key.as_bytes())
            .is_ok_and(|key| key.verify(message, &signature).is_ok())
    }
}
