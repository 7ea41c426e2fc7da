//! Signing with a key that may live elsewhere.

use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;

use rodit_core::{PublicKey, Signature};

/// An Ed25519 key, wherever it is kept. Implement this over a KMS or a secret manager.
///
/// ```
/// use rodit_sdk::{PublicKey, Signature, Signer, SignerError};
///
/// struct Kms {
///     key: PublicKey,
/// }
///
/// impl Signer for Kms {
///     fn public_key(&self) -> PublicKey {
///         self.key
///     }
///
///     async fn sign(&self, message: &[u8]) -> Result<Signature, SignerError> {
///         kms_sign(message).await.map(Signature::from_bytes).map_err(SignerError::new)
///     }
/// }
/// # async fn kms_sign(_: &[u8]) -> std::io::Result<[u8; 64]> { Err(std::io::Error::other("")) }
/// ```
pub trait Signer: Send + Sync {
    /// The key's public half.
    fn public_key(&self) -> PublicKey;

    /// Signs `message` as it is, with plain Ed25519.
    fn sign(&self, message: &[u8]) -> impl Future<Output = Result<Signature, SignerError>> + Send;
}

/// Why a [`Signer`] gave no signature.
#[derive(Debug, thiserror::Error)]
#[error("the signer failed: {0}")]
pub struct SignerError(Box<dyn Error + Send + Sync>);

impl SignerError {
    /// Wraps the cause. It may be logged, so it must hold no secret.
    pub fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }
}

/// A shared [`Signer`] of any type. Clones use the same key.
#[derive(Clone)]
pub struct AnySigner(Arc<dyn DynSigner>);

impl AnySigner {
    /// Takes over `signer`.
    pub fn new(signer: impl Signer + 'static) -> Self {
        Self(Arc::new(signer))
    }
}

impl Signer for AnySigner {
    fn public_key(&self) -> PublicKey {
        self.0.key()
    }

    async fn sign(&self, message: &[u8]) -> Result<Signature, SignerError> {
        self.0.sign_boxed(message).await
    }
}

impl fmt::Debug for AnySigner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AnySigner").field(&self.public_key()).finish()
    }
}

type SignatureFuture<'a> =
    Pin<Box<dyn Future<Output = Result<Signature, SignerError>> + Send + 'a>>;

/// [`Signer`] with a boxed future, which a trait object needs.
trait DynSigner: Send + Sync {
    fn key(&self) -> PublicKey;
    fn sign_boxed<'a>(&'a self, message: &'a [u8]) -> SignatureFuture<'a>;
}

impl<S: Signer> DynSigner for S {
    fn key(&self) -> PublicKey {
        self.public_key()
    }

    fn sign_boxed<'a>(&'a self, message: &'a [u8]) -> SignatureFuture<'a> {
        Box::pin(self.sign(message))
    }
}
