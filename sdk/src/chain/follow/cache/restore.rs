//! Starting with tokens that were saved. They count as old, until a poll shows which have changed.

use std::time::Duration;

use rodit_core::{Checkpoint, Expiry, Profile, TokenChain};
use tokio::time::Instant;

use super::{Cacheable, TokenCache};
use crate::chain::follow::{Known, Lane, TokenRead};
use crate::unix_now;

impl<T: Send + Sync + 'static, E: Cacheable> TokenCache<T, E> {
    /// Takes in `tokens`, which stood so at `at` or later.
    pub(crate) fn restore(&self, at: Checkpoint, tokens: Vec<TokenChain>) {
        let Some(as_of) = seconds_ago(unix_now().saturating_sub(at.block_time)) else { return };
        for chain in tokens {
            if let Some(id) = chain.tokens.first().map(|token| token.token_id) {
                let read = TokenRead { chain: Some(chain), as_of, at: Some(at) };
                _ = self.store(
                    id,
                    Lane::Needed,
                    read,
                    at.block_time,
                    self.settings.journal.as_deref(),
                );
            }
        }
    }

    /// Takes in the clients that the journal's store holds, and has it drop those that are of no use.
    pub(crate) fn resume(&self, known: &Known) {
        let Some(journal) = &self.settings.journal else { return };
        // A time in the future means that the clock was set back, which must not renew the grace.
        let Some(as_of) = seconds_ago(unix_now().abs_diff(known.position.confirmed)) else {
            return;
        };
        let at = known.position.at;
        _ = self.follower().log.track(&[], (at, as_of), |run| journal.resume(run, known.position));
        for (id, token) in &known.tokens {
            let last_day = token.metadata.not_after.parse::<Expiry>();
            let chain =
                known.chain(*id).filter(|_| last_day.is_ok_and(|it| !it.has_passed(at.block_time)));
            let is_kept = match (chain, token.profile) {
                (None, _) => false,
                (chain, Profile::Client) => {
                    let read = TokenRead { chain, as_of, at: Some(at) };
                    self.store(*id, Lane::Needed, read, at.block_time, None).is_ok()
                }
                (Some(_), _) => self.follower().log.track(&[*id], (at, as_of), drop).is_ok(),
            };
            if !is_kept {
                journal.remove(&[*id]);
            }
        }
    }
}

fn seconds_ago(seconds: u64) -> Option<Instant> {
    Instant::now().checked_sub(Duration::from_secs(seconds))
}
