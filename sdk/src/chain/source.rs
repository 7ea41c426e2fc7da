//! Where guards and clients read tokens.

use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;

use rodit_core::{TokenChain, TokenId};

use super::Contract;

pub(crate) type Cause = Box<dyn Error + Send + Sync>;
pub(super) type Reply<'a, T> = Pin<Box<dyn Future<Output = Result<Option<T>, Cause>> + Send + 'a>>;

/// A contract's tokens. [`Contract`] is one; implement it to read from an indexer, or from memory in
/// tests. Whatever it returns is believed.
///
/// A source that wraps another must forward [`Self::follow`], or a guard loses the change log. The
/// guard then reads that contract itself, so the wrapper below logs only the reads of other callers. A
/// wrapper that changes or hides tokens must therefore not forward it.
///
/// ```
/// use rodit_sdk::chain::{ChainSource, Contract};
/// use rodit_sdk::{TokenChain, TokenId};
///
/// type Error = Box<dyn std::error::Error + Send + Sync>;
/// struct Logged<S>(S);
///
/// impl<S: ChainSource> ChainSource for Logged<S> {
///     fn contract(&self) -> &str {
///         self.0.contract()
///     }
///
///     async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Error> {
///         println!("reading {id}");
///         self.0.read(id).await
///     }
///
///     fn follow(&self) -> Option<&Contract> {
///         self.0.follow()
///     }
/// }
/// ```
pub trait ChainSource: Send + Sync + 'static {
    /// The contract's account.
    fn contract(&self) -> &str;

    /// What `rodit_chain` returns for `id`.
    ///
    /// # Errors
    ///
    /// A failed read must be an error and never `None`. It is logged, so it must hold no secret.
    fn read(
        &self,
        id: TokenId,
    ) -> impl Future<Output = Result<Option<TokenChain>, Box<dyn Error + Send + Sync>>> + Send;

    /// The contract whose change log a guard should follow. The guard then reads that contract in
    /// batches, and does not call [`Self::read`].
    ///
    /// The default is `None`, with which a guard reads each token in use every 25 s or so, and warns
    /// of that once.
    fn follow(&self) -> Option<&Contract> {
        None
    }
}

impl ChainSource for Contract {
    fn contract(&self) -> &str {
        self.id()
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Cause> {
        Ok(self.chain(id).await?)
    }

    fn follow(&self) -> Option<&Contract> {
        Some(self)
    }
}

/// A [`ChainSource`] of any type. Clones share it.
#[derive(Clone)]
pub struct AnySource(Arc<dyn Erased>);

impl AnySource {
    /// Hides the type of `source`.
    pub fn new(source: impl ChainSource) -> Self {
        Self(Arc::new(source))
    }

    /// That of the network whose contract it follows, or else the system's.
    #[cfg(any(feature = "client", feature = "guard"))]
    pub(crate) fn clock(&self) -> crate::clock::Clock {
        self.follow().map(|contract| contract.network().shared.clock.clone()).unwrap_or_default()
    }
}

impl ChainSource for AnySource {
    fn contract(&self) -> &str {
        self.0.account()
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Cause> {
        self.0.read_boxed(id).await
    }

    fn follow(&self) -> Option<&Contract> {
        self.0.followed()
    }
}

impl fmt::Debug for AnySource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AnySource").field(&self.contract()).finish()
    }
}

trait Erased: Send + Sync {
    fn account(&self) -> &str;
    fn read_boxed(&self, id: TokenId) -> Reply<'_, TokenChain>;
    fn followed(&self) -> Option<&Contract>;
}

impl<S: ChainSource> Erased for S {
    fn account(&self) -> &str {
        self.contract()
    }

    fn read_boxed(&self, id: TokenId) -> Reply<'_, TokenChain> {
        Box::pin(self.read(id))
    }

    fn followed(&self) -> Option<&Contract> {
        self.follow()
    }
}
