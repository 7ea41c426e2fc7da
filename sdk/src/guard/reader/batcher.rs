//! Sending the queued reads to the node in batches.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::{BatchAnswer, TokenBatch, TokenId};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};

use super::change_log::check_not_behind;
use super::pace::Pace;
use super::queue::{Queue, QueuedRead};
use super::{ChainReader, Lane, READ_TIMEOUT, TokenRead, Unavailable, as_of};
use crate::chain::Priority;
use crate::login::source::Cause;

/// How often the queue is looked at while it holds reads. Those that arrive together share a call.
const TICK: Duration = Duration::from_millis(20);

pub(super) struct Batcher {
    pub(super) queue: Mutex<Queue>,
    pace: Mutex<Pace>,
    has_task: AtomicBool,
}

impl Batcher {
    pub(super) fn new(pace: Pace) -> Self {
        Self { queue: Mutex::default(), pace: Mutex::new(pace), has_task: AtomicBool::new(false) }
    }

    /// The next batch, or an empty one if the pace allows no call yet.
    fn take_batch_if_due(&self) -> Vec<QueuedRead> {
        let (mut queue, mut pace) = (self.queue.lock(), self.pace.lock());
        let is_full = queue.fills_a_batch();
        let is_due = pace.batches.allows_call() && (is_full || pace.partial_batches.allows_call());
        if !is_due {
            // Without a budget there is no reason to keep proven callers waiting for each other.
            let skips_pace = !pace.has_budget && queue.needed_fill_a_batch();
            return if skips_pace { queue.take_batch() } else { Vec::new() };
        }
        let batch = queue.take_batch();
        pace.batches.count_call();
        if !is_full {
            pace.partial_batches.count_call();
        }
        // Counting these twice leaves calls for the rest of the process during a flood of logins.
        if pace.has_budget && holds_only_logins(&batch) {
            pace.partial_batches.count_call();
        }
        batch
    }
}

impl ChainReader {
    /// Returns `None` if the contract turns out to lack the batch view.
    pub(super) async fn read_in_batch(
        self: &Arc<Self>,
        id: TokenId,
        lane: Lane,
    ) -> Result<Option<TokenRead>, Unavailable> {
        let (reply, answer) = oneshot::channel();
        self.batcher.queue.lock().push(QueuedRead { id, lane, reply });
        self.start_batching();
        answer.await.unwrap_or(Err(Unavailable))
    }

    fn start_batching(self: &Arc<Self>) {
        if !self.batcher.has_task.swap(true, SeqCst) {
            tokio::spawn(BatchingTask(Some(self.clone())).run());
        }
    }

    async fn send_batch(self: Arc<Self>, reads: Vec<QueuedRead>) {
        match self.fetch_batch(&reads).await {
            Ok(Some((batch, as_of))) => self.answer(reads, &batch, as_of),
            Ok(None) => {
                self.log.withdraw();
                reads.into_iter().for_each(|read| _ = read.reply.send(Ok(None)));
            }
            // Dropping the reads fails each of them.
            Err(error) => {
                tracing::warn!(tokens = reads.len(), %error, "the chain could not be read")
            }
        }
    }

    async fn fetch_batch(
        &self,
        reads: &[QueuedRead],
    ) -> Result<Option<(TokenBatch, Instant)>, Cause> {
        let mut ids = Vec::with_capacity(reads.len());
        for read in reads {
            if !ids.contains(&read.id) {
                ids.push(read.id);
            }
        }
        let call =
            self.call(if holds_only_logins(reads) { Priority::Normal } else { Priority::Follow });
        let (began, seen, first) = (Instant::now(), self.log.checkpoint(), ids[0]);
        let Some(batch) = timeout(READ_TIMEOUT, self.node.batch(ids, call)).await?? else {
            return Ok(None);
        };
        check_not_behind(batch.at, seen)?;
        if batch.chain(first) == BatchAnswer::NotAnswered {
            return Err("the node left out the first token of a batch".into());
        }
        let as_of = as_of(began, batch.at)?;
        Ok(Some((batch, as_of)))
    }

    fn answer(self: &Arc<Self>, reads: Vec<QueuedRead>, batch: &TokenBatch, as_of: Instant) {
        let mut unanswered = Vec::new();
        for read in reads {
            let chain = match batch.chain(read.id) {
                BatchAnswer::Found(chain) => Some(chain),
                BatchAnswer::NoSuchToken => None,
                BatchAnswer::NotAnswered => {
                    unanswered.push(read);
                    continue;
                }
            };
            _ = read.reply.send(Ok(Some(TokenRead { chain, as_of, at: Some(batch.at) })));
        }
        if !unanswered.is_empty() {
            let mut queue = self.batcher.queue.lock();
            unanswered.into_iter().rev().for_each(|read| queue.put_back(read));
            drop(queue);
            self.start_batching();
        }
    }
}

fn holds_only_logins(batch: &[QueuedRead]) -> bool {
    batch.iter().all(|read| read.lane.is_login())
}

/// Sends batches until the queue is empty. It holds the reader for as long as it is the one task.
struct BatchingTask(Option<Arc<ChainReader>>);

impl BatchingTask {
    async fn run(mut self) {
        while let Some(reader) = self.0.clone() {
            sleep(TICK).await;
            let batch = reader.batcher.take_batch_if_due();
            if !batch.is_empty() {
                // A task of its own, so that one slow call does not hold up the next.
                tokio::spawn(reader.clone().send_batch(batch));
            }
            // Under the lock, so that a read that is queued next finds no task and starts one.
            let queue = reader.batcher.queue.lock();
            if queue.is_empty() {
                self.stop();
            }
        }
    }

    fn stop(&mut self) {
        if let Some(reader) = self.0.take() {
            reader.batcher.has_task.store(false, SeqCst);
        }
    }
}

/// The task is dropped unfinished if its runtime shuts down, and another runtime may use the reader.
impl Drop for BatchingTask {
    fn drop(&mut self) {
        self.stop();
    }
}
