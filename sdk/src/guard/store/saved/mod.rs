//! The store that outlives its process: counters in memory, which a thread saves to a file.

mod records;
mod saver;

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::TokenId;
use tokio::sync::{oneshot, watch};

use self::records::{PURPOSE, Record};
pub(in crate::guard) use self::records::{add_tallies, read_tallies, write_backup};
use self::saver::Saver;
use super::file::StoreFile;
use super::{IfSet, LONGEST_SECONDS, Lifetime, Memory, Nonce, SKEW_SECONDS, StoreError};
use crate::chain::follow::{Journal, Known};
use crate::clock::Clock;
use crate::guard::Problem;

/// The mark before whose end an assertion with no date must not expire, since it may have been used in a
/// store that is lost.
const UNDATED: &str = "undated";
/// How long a start waits for a guard that is stopping to hand the file over.
const HANDOVER: Duration = Duration::from_secs(3);

/// Somebody who waits for the next save.
type Waiter = oneshot::Sender<Result<(), StoreError>>;

pub(in crate::guard) struct Saved {
    pub(in crate::guard) memory: Arc<Memory>,
    /// The thread ends when the sender is dropped.
    thread: Mutex<Option<(mpsc::Sender<Waiter>, JoinHandle<()>)>>,
    /// It closes when the thread has ended, and the file is free.
    running: watch::Receiver<()>,
    known: Mutex<Option<Known>>,
    journal: Arc<OnceLock<Arc<Journal>>>,
}

impl Saved {
    /// Fills `memory` from the file at `path`, and starts saving it there.
    pub(in crate::guard) async fn open(
        path: &Path,
        mut memory: Memory,
        clock: Clock,
    ) -> Result<Self, StoreError> {
        let mut is_restored = path.exists();
        let file = StoreFile::open_within(HANDOVER, path, PURPOSE).await?;
        let known = Mutex::new(file.known());
        for record in records::read_and_unpack(&file)? {
            match record {
                Record::Tally { token, tally } => memory.shard(token).tallies.restore(token, tally),
                Record::Rate { token, route, window } => {
                    memory.shard(token).rates.restore((token, route), window);
                }
                Record::Mark { key, end } => memory.marks.lock().ends.restore(key, end),
                Record::AssertionsFrom(time) => {
                    (memory.assertions_from, is_restored) = (time, false)
                }
            }
        }
        // This write also shows at the start whether the file can be written.
        let mut start = vec![Record::AssertionsFrom(memory.assertions_from).entry()];
        if is_restored {
            let end = clock.now() + LONGEST_SECONDS + SKEW_SECONDS;
            memory.marks.lock().ends.restore(UNDATED.to_owned(), end);
            start.push(Record::Mark { key: UNDATED.to_owned(), end }.entry());
        }
        file.write(&start, None)?;

        let memory = Arc::new(memory);
        let (alive, running) = watch::channel(());
        let journal = Arc::<OnceLock<_>>::default();
        let saver = Saver::new(file, memory.clone(), journal.clone(), clock, alive);
        let (sender, waiters) = mpsc::channel();
        let thread = std::thread::Builder::new().name("rodit-store".to_owned());
        let thread = (thread.spawn(move || saver.run(&waiters)))
            .map_err(|cause| StoreError(format!("no thread could be started: {cause}")))?;
        Ok(Self { memory, thread: Mutex::new(Some((sender, thread))), running, known, journal })
    }

    pub(super) fn take_known(&self) -> Option<Known> {
        self.known.lock().take()
    }

    pub(super) fn keep_tokens(&self, journal: Arc<Journal>) {
        self.take_known();
        _ = self.journal.set(journal);
    }

    pub(super) async fn close(&self) -> Result<(), StoreError> {
        self.memory.is_closed.store(true, Relaxed);
        let saved = self.flush().await;
        self.thread.lock().take();
        self.stopped().await;
        saved
    }

    pub(super) async fn stopped(&self) {
        _ = self.running.clone().changed().await;
    }

    /// Waits until everything that has been counted so far is on disk.
    pub(super) async fn flush(&self) -> Result<(), StoreError> {
        let (waiter, outcome) = oneshot::channel();
        if let Some((sender, _)) = &*self.thread.lock() {
            _ = sender.send(waiter);
        }
        let stopped = |_| StoreError("the thread that saves the counts has stopped".to_owned());
        outcome.await.map_err(stopped)?
    }

    pub(super) fn claim_assertion(
        &self,
        token: TokenId,
        nonce: Nonce,
        lifetime: Lifetime,
        now: u64,
    ) -> Result<(), Problem> {
        let is_known =
            !lifetime.is_dated && self.memory.marks.lock().ends.get(UNDATED) <= lifetime.until;
        let from = if is_known { now } else { lifetime.from };
        self.memory.claim_assertion(token, nonce, Lifetime { from, ..lifetime }, now)
    }

    pub(super) async fn mark(
        &self,
        key: &str,
        seconds: u64,
        if_set: IfSet,
        now: u64,
    ) -> Result<bool, Problem> {
        let is_set = self.memory.mark(key, seconds, if_set, now);
        if is_set && self.flush().await.is_err() {
            if if_set == IfSet::Keep {
                // The caller will not act on a failed claim, so it must be free to claim again.
                self.memory.mark(key, 0, IfSet::Replace, now);
            }
            return Err(super::unavailable());
        }
        Ok(is_set)
    }
}

/// Waits for the last save, after which another guard can open the file.
impl Drop for Saved {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.thread.get_mut().take() {
            drop(sender);
            _ = thread.join();
        }
    }
}
