//! The three calls that a reader makes.

use std::pin::Pin;
use std::time::Duration;

use rodit_core::{Changes, TokenBatch, TokenChain, TokenId};

use crate::chain::{Contract, Priority};
use crate::login::ChainSource;
use crate::login::source::Cause;

pub(super) type Reply<'a, T> = Pin<Box<dyn Future<Output = Result<Option<T>, Cause>> + Send + 'a>>;

/// How the chain client should treat one call.
#[derive(Clone, Copy)]
pub(super) struct Call {
    pub(super) priority: Priority,
    pub(super) max_block_age: Duration,
}

pub(super) trait Node: Send + Sync + 'static {
    fn account(&self) -> &str;

    /// False if [`Self::batch`] and [`Self::changes`] will always return `None`.
    fn may_have_log(&self) -> bool;

    /// The process's budget of calls, if it has one.
    fn calls_per_minute(&self) -> Option<u32>;

    /// `rodit_chain`. `None` means that there is no such token.
    fn token(&self, id: TokenId, call: Call) -> Reply<'_, TokenChain>;

    /// `rodit_chains`. `None` means that the contract lacks this view.
    fn batch(&self, ids: Vec<TokenId>, call: Call) -> Reply<'_, TokenBatch>;

    /// `rodit_changes`. `None` means that the contract lacks this view.
    fn changes(&self, since: Option<u64>, call: Call) -> Reply<'_, Changes>;
}

impl Call {
    fn apply(self, contract: &Contract) -> Contract {
        contract.with_priority(self.priority).with_max_block_age(self.max_block_age)
    }
}

impl Node for Contract {
    fn account(&self) -> &str {
        self.id()
    }

    fn may_have_log(&self) -> bool {
        true
    }

    fn calls_per_minute(&self) -> Option<u32> {
        self.network().calls_per_minute()
    }

    fn token(&self, id: TokenId, call: Call) -> Reply<'_, TokenChain> {
        Box::pin(async move { Ok(call.apply(self).chain(id).await?) })
    }

    fn batch(&self, ids: Vec<TokenId>, call: Call) -> Reply<'_, TokenBatch> {
        Box::pin(async move { Ok(Contract::batch(&call.apply(self), &ids).await?) })
    }

    fn changes(&self, since: Option<u64>, call: Call) -> Reply<'_, Changes> {
        Box::pin(async move { Ok(Contract::changes(&call.apply(self), since).await?) })
    }
}

/// A user's own [`ChainSource`], which reads one token at a time.
pub(super) struct CustomSource<S>(pub(super) S);

impl<S: ChainSource> Node for CustomSource<S> {
    fn account(&self) -> &str {
        self.0.contract()
    }

    fn may_have_log(&self) -> bool {
        false
    }

    fn calls_per_minute(&self) -> Option<u32> {
        None
    }

    fn token(&self, id: TokenId, _: Call) -> Reply<'_, TokenChain> {
        Box::pin(self.0.read(id))
    }

    fn batch(&self, _: Vec<TokenId>, _: Call) -> Reply<'_, TokenBatch> {
        Box::pin(async { Ok(None) })
    }

    fn changes(&self, _: Option<u64>, _: Call) -> Reply<'_, Changes> {
        Box::pin(async { Ok(None) })
    }
}
