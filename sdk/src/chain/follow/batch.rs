//! Reading one batch of tokens.

use std::sync::Arc;

use rodit_core::{BatchAnswer, TokenBatch};
use tokio::time::{Instant, timeout};

use super::queue::QueuedRead;
use super::{Follower, READ_TIMEOUT, TokenRead};
use crate::chain::budget::Purpose;
use crate::chain::source::Cause;

impl Follower {
    /// `reads` must not be empty.
    pub(super) async fn send_batch(self: Arc<Self>, reads: Vec<QueuedRead>, purpose: Purpose) {
        match self.fetch_batch(&reads, purpose).await {
            Ok(Some((batch, as_of))) => self.answer(reads, &batch, as_of),
            Ok(None) => {
                self.log.withdraw();
                reads.into_iter().for_each(|read| _ = read.reply.send(None));
            }
            // Dropping the reads fails each of them.
            Err(error) => {
                tracing::warn!(tokens = reads.len(), %error, "the chain could not be read");
            }
        }
    }

    async fn fetch_batch(
        &self,
        reads: &[QueuedRead],
        purpose: Purpose,
    ) -> Result<Option<(TokenBatch, Instant)>, Cause> {
        let Some(views) = &self.views else { return Ok(None) };
        let mut ids = Vec::with_capacity(reads.len());
        for read in reads {
            if !ids.contains(&read.id) {
                ids.push(read.id);
            }
        }
        let began = Instant::now();
        let batch = timeout(READ_TIMEOUT, views.batch(ids, self.call(purpose))).await??;
        let Some(batch) = batch else { return Ok(None) };
        let as_of = views.as_of(began, batch.at.block_time)?;
        Ok(Some((batch, as_of)))
    }

    fn answer(self: &Arc<Self>, reads: Vec<QueuedRead>, batch: &TokenBatch, as_of: Instant) {
        let mut left_out = Vec::new();
        for read in reads {
            let chain = match batch.chain(read.id) {
                BatchAnswer::Found(chain) => Some(chain),
                BatchAnswer::NoSuchToken => None,
                BatchAnswer::NotAnswered => {
                    left_out.push(read);
                    continue;
                }
            };
            _ = read.reply.send(Some(TokenRead { chain, as_of, at: Some(batch.at) }));
        }
        self.schedule(|state| left_out.into_iter().rev().for_each(|it| state.queue.put_back(it)));
    }
}
