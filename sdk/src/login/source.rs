//! Where both halves of the login read tokens.

use std::error::Error;

use rodit_core::{TokenChain, TokenId};

pub(crate) type Cause = Box<dyn Error + Send + Sync>;

/// A contract's tokens. [`Contract`](crate::chain::Contract) is one; implement it to read from an
/// indexer, or from memory in tests. Whatever it returns is believed.
///
/// A guard follows the change log only through a `Contract`. It reads any other source token by token.
pub trait ChainSource: Send + Sync + 'static {
    /// The contract's account.
    fn contract(&self) -> &str;

    /// What `rodit_chain` returns for `id`. A failed read must be an error and never `None`. The
    /// error is logged, so it must hold no secret.
    fn read(
        &self,
        id: TokenId,
    ) -> impl Future<Output = Result<Option<TokenChain>, Box<dyn Error + Send + Sync>>> + Send;
}

impl ChainSource for crate::chain::Contract {
    fn contract(&self) -> &str {
        self.id()
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Cause> {
        Ok(self.chain(id).await?)
    }
}
