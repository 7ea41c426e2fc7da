//! The contract's two views for followers, and the network's word on its budget and their answers.

use std::time::Duration;

use rodit_core::{Changes, TokenBatch, TokenId};
use tokio::time::Instant;

use crate::chain::budget::Purpose;
use crate::chain::source::{Cause, Reply};
use crate::chain::{Contract, Network};

/// How old a block may look without counting as late, since blocks take time and clocks differ.
const BLOCK_AGE_ALLOWANCE: Duration = Duration::from_secs(10);

/// How the network should treat one call.
#[derive(Clone, Copy)]
pub(super) struct Call {
    pub(super) purpose: Purpose,
    /// An answer that is later than this is refused, and another endpoint is tried.
    pub(super) refresh: Duration,
}

impl Call {
    pub(super) fn apply(self, contract: &Contract) -> Contract {
        let max_block_age = self.refresh.saturating_add(BLOCK_AGE_ALLOWANCE);
        let shared = contract.network().shared.clone();
        Contract::new(Network { shared, purpose: self.purpose, max_block_age }, contract.id())
    }
}

pub(super) trait LogViews: Send + Sync {
    /// The preferred endpoint's budget, or 0 if it has none.
    fn steady_calls_per_minute(&self) -> u32;

    /// Whether a call for `purpose` would go out at once.
    fn has_budget_for(&self, purpose: Purpose) -> bool;

    fn block_age(&self, time: u64) -> Duration;

    /// `rodit_chains`. `None` means that the contract lacks this view.
    fn batch(&self, ids: Vec<TokenId>, call: Call) -> Reply<'_, TokenBatch>;

    /// `rodit_changes`. `None` means that the contract lacks this view.
    fn changes(&self, since: Option<u64>, call: Call) -> Reply<'_, Changes>;

    /// The moment that an answer describes: when its call `began`, or earlier if its block is late.
    fn as_of(&self, began: Instant, block_time: u64) -> Result<Instant, Cause> {
        let late_by = self.block_age(block_time).saturating_sub(BLOCK_AGE_ALLOWANCE);
        Ok(Instant::now().checked_sub(late_by).ok_or("the node's block is too old")?.min(began))
    }
}

impl LogViews for Contract {
    fn steady_calls_per_minute(&self) -> u32 {
        self.network().shared.nodes[0].budget.steady_calls_per_minute
    }

    fn has_budget_for(&self, purpose: Purpose) -> bool {
        self.network().shared.nodes.iter().any(|node| node.budget.wait(purpose).is_none())
    }

    fn block_age(&self, time: u64) -> Duration {
        self.network().block_age(time)
    }

    fn batch(&self, ids: Vec<TokenId>, call: Call) -> Reply<'_, TokenBatch> {
        Box::pin(async move { Ok(Contract::batch(&call.apply(self), &ids).await?) })
    }

    fn changes(&self, since: Option<u64>, call: Call) -> Reply<'_, Changes> {
        Box::pin(async move { Ok(Contract::changes(&call.apply(self), since).await?) })
    }
}
