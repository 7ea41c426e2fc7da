//! A transaction's bytes, as nearcore's borsh lays them out.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use borsh::BorshSerialize;
use rodit_core::PublicKey;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{Amount, Signer, SignerError};

pub(super) const TGAS: u64 = 10u64.pow(12);
/// The tag before an Ed25519 key or signature.
const ED25519: u8 = 0;

#[derive(BorshSerialize)]
pub(super) struct Key(u8, [u8; 32]);

impl From<PublicKey> for Key {
    fn from(key: PublicKey) -> Self {
        Self(ED25519, *key.as_bytes())
    }
}

/// The actions that this client sends, under nearcore's tags.
#[derive(BorshSerialize)]
#[borsh(use_discriminant = true)]
#[repr(u8)]
pub(super) enum Action {
    CreateAccount = 0,
    DeployContract { code: Vec<u8> } = 1,
    FunctionCall { method: &'static str, args: Vec<u8>, gas: u64, deposit: u128 } = 2,
    Transfer { deposit: u128 } = 3,
    AddKey { key: Key, nonce: u64, permission: Permission } = 5,
}

#[derive(BorshSerialize)]
#[borsh(use_discriminant = true)]
pub(super) enum Permission {
    FullAccess = 1,
}

impl Action {
    pub(super) fn call(method: &'static str, args: &Value, gas: u64, deposit: Amount) -> Self {
        let args = args.to_string().into_bytes();
        Self::FunctionCall { method, args, gas, deposit: deposit.as_yocto() }
    }

    pub(super) fn deposit(&self) -> u128 {
        match self {
            Self::FunctionCall { deposit, .. } | Self::Transfer { deposit } => *deposit,
            _ => 0,
        }
    }
}

#[derive(BorshSerialize)]
pub(super) struct Transaction<'a> {
    pub(super) signer_id: &'a str,
    pub(super) key: Key,
    pub(super) nonce: u64,
    pub(super) receiver_id: &'a str,
    pub(super) block_hash: [u8; 32],
    pub(super) actions: &'a [Action],
}

pub(super) struct Signed<'a> {
    pub(super) signer_id: &'a str,
    pub(super) hash: String,
    pub(super) base64: String,
}

impl<'a> Transaction<'a> {
    pub(super) async fn sign(self, signer: &impl Signer) -> Result<Signed<'a>, SignerError> {
        let mut bytes = borsh::to_vec(&self).expect("a transaction is far below 4 GiB");
        let hash = Sha256::digest(&bytes);
        let signature = signer.sign(&hash).await?;
        bytes.push(ED25519);
        bytes.extend_from_slice(signature.as_bytes());
        let hash = bs58::encode(hash).into_string();
        Ok(Signed { signer_id: self.signer_id, hash, base64: STANDARD.encode(bytes) })
    }
}
