//! What one read showed of a token.

use std::sync::Arc;

use quick_cache::Weighter;
use rodit_core::{Date, Expiry, TokenChain, TokenId};
use tokio::time::Instant;

use crate::chain::follow::change_log::Run;

pub(crate) struct Snapshot<T, E> {
    /// What was made of the token, or why it cannot be used.
    pub(crate) token: Result<Arc<T>, E>,
    /// When the read began, in Unix seconds.
    pub(crate) time: u64,
    /// The latest moment at which the read itself shows this to have been true.
    pub(super) as_of: Instant,
    /// The run of the change log in which it was read. `None` if only its age says when it is stale.
    pub(super) run: Option<Run>,
    /// The Unix second at which a date changes its status. The log does not list that.
    pub(super) status_changes_at: u64,
    /// 1, and 1 more for each KiB of the token's text.
    pub(super) weight: u32,
}

impl<T, E: Clone> Clone for Snapshot<T, E> {
    fn clone(&self) -> Self {
        Self { token: self.token.clone(), ..*self }
    }
}

pub(super) fn weight(chain: Option<&TokenChain>) -> u32 {
    let token = chain.and_then(|chain| chain.tokens.first());
    let fields = token.into_iter().flat_map(|token| token.metadata.fields());
    let bytes: usize = fields.map(|(_, text)| text.len()).sum();
    1 + (bytes / 1024) as u32
}

/// The first second after `now` at which a token of `chain` becomes valid or expires.
pub(super) fn next_status_change(chain: &TokenChain, now: u64) -> u64 {
    let dates = chain.tokens.iter().flat_map(|token| {
        let begins = token.metadata.not_before.parse().ok().map(Date::first_second);
        let last_second = token.metadata.not_after.parse().ok().and_then(Expiry::last_second);
        [begins, last_second.map(|last| last + 1)]
    });
    dates.flatten().filter(|second| *second > now).min().unwrap_or(u64::MAX)
}

/// Weighs a snapshot for a cache.
#[derive(Clone)]
pub(super) struct ByWeight {
    /// The cache would refuse an entry heavier than one of its shards.
    pub(super) most: u64,
}

impl<T, E> Weighter<TokenId, Snapshot<T, E>> for ByWeight {
    fn weight(&self, _: &TokenId, snapshot: &Snapshot<T, E>) -> u64 {
        self.most.min(snapshot.weight.into())
    }
}
