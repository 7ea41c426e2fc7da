//! The host's cryptography, as `rodit-core` asks for it.

use near_sdk::env;
use rodit_core::{Crypto, PublicKey, Signature};

pub(crate) struct HostCrypto;

impl Crypto for HostCrypto {
    fn sha256(bytes: &[u8]) -> [u8; 32] {
        env::sha256_array(bytes)
    }

    fn verify(key: &PublicKey, message: &[u8], signature: &Signature) -> bool {
        env::ed25519_verify(signature.as_bytes(), message, key.as_bytes())
    }
}
