//! The thread that saves the counts.
//!
//! An entry takes about as long to write as a request does to serve. So while thousands of tokens are busy,
//! each save writes one pack of all that changed, and the entries follow when the rush is over.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use tokio::sync::watch;

use super::Waiter;
use super::records::{Packed, Record};
use crate::chain::follow::Journal;
use crate::clock::Clock;
use crate::guard::store::file::{Entry, Packs, StoreFile};
use crate::guard::store::{Memory, StoreError};

/// Half of the second that a crash may lose, which leaves the rest for the disk.
const RUSH_INTERVAL: Duration = Duration::from_millis(500);
const SAVE_INTERVAL: Duration = Duration::from_millis(250);
/// So many changes in one save begin a rush, or prolong it.
const RUSH_CHANGES: usize = 500;
const RUSH_TIME: Duration = Duration::from_secs(3);
/// Bounds the entries that a stop has to write.
const MOST_PACKED: usize = 50_000;

pub(super) struct Saver {
    file: StoreFile,
    memory: Arc<Memory>,
    journal: Arc<OnceLock<Arc<Journal>>>,
    clock: Clock,
    /// The counters that are newer than their entries.
    newer: HashMap<([u8; 16], Option<[u8; 16]>), Packed>,
    /// They stay here until a write succeeds.
    marks: HashMap<String, Entry>,
    /// How many counters the file's packs hold.
    packed: usize,
    rush_ends: Instant,
    /// After `file`, so that it is dropped last.
    _alive: watch::Sender<()>,
}

impl Saver {
    pub(super) fn new(
        file: StoreFile,
        memory: Arc<Memory>,
        journal: Arc<OnceLock<Arc<Journal>>>,
        clock: Clock,
        alive: watch::Sender<()>,
    ) -> Self {
        let (newer, marks, rush_ends) = (HashMap::default(), HashMap::default(), Instant::now());
        let mut saver = Self {
            file,
            memory,
            journal,
            clock,
            newer,
            marks,
            packed: 0,
            rush_ends,
            _alive: alive,
        };
        // The tables list their changes from the first time that they are asked.
        saver.collect_changes();
        saver
    }

    pub(super) fn run(mut self, waiters: &mpsc::Receiver<Waiter>) {
        loop {
            let first =
                waiters.recv_timeout(if self.packed > 0 { RUSH_INTERVAL } else { SAVE_INTERVAL });
            let is_last = matches!(first, Err(mpsc::RecvTimeoutError::Disconnected));
            // They are gathered before the changes, so the save holds all that they wait for.
            let waiting: Vec<_> = first.into_iter().chain(waiters.try_iter()).collect();
            let outcome = self.save(is_last);
            waiting.into_iter().for_each(|waiter| _ = waiter.send(outcome.clone()));
            self.save_tokens();
            if is_last {
                return;
            }
        }
    }

    fn save(&mut self, is_last: bool) -> Result<(), StoreError> {
        let changes = self.collect_changes();
        if self.newer.is_empty() && self.marks.is_empty() {
            return Ok(());
        }
        if changes.len() >= RUSH_CHANGES {
            self.rush_ends = Instant::now() + RUSH_TIME;
        }
        // After a failed write, the packs lack the changes of that one.
        let may_pack =
            !is_last && !self.memory.is_failing.load(Relaxed) && self.newer.len() <= MOST_PACKED;
        let outcome = if may_pack && Instant::now() < self.rush_ends {
            self.write_pack(changes)
        } else {
            self.write_entries()
        };
        match (&outcome, self.memory.is_failing.swap(outcome.is_err(), Relaxed)) {
            (Err(error), false) => {
                tracing::error!(%error, "requests are refused until their counts can be saved");
            }
            (Ok(()), true) => tracing::info!("the counts are being saved again"),
            _ => {}
        }
        outcome.inspect(|()| self.marks = HashMap::default())
    }

    fn write_entries(&mut self) -> Result<(), StoreError> {
        let entries: Vec<_> = self.newer.values().map(|counter| counter.record().entry()).collect();
        let packs = if self.packed > 0 { Packs::Clear } else { Packs::Keep };
        self.file.write_and_pack(
            entries.iter().chain(self.marks.values()),
            Some(self.clock.now()),
            packs,
        )?;
        (self.newer, self.packed) = (HashMap::default(), 0);
        Ok(())
    }

    /// Once the packs hold each counter a few times, one pack takes their place.
    fn write_pack(&mut self, changes: Vec<Packed>) -> Result<(), StoreError> {
        let is_whole = self.packed + changes.len() > 4 * self.newer.len();
        let counters = if is_whole { self.newer.values().copied().collect() } else { changes };
        let pack = borsh::to_vec(&counters).expect("numbers always serialise");
        let packs = if is_whole { Packs::Replace(&pack) } else { Packs::Add(&pack) };
        self.file.write_and_pack(self.marks.values(), Some(self.clock.now()), packs)?;
        self.packed = counters.len() + if is_whole { 0 } else { self.packed };
        Ok(())
    }

    /// A failure refuses nobody. The file keeps what it had, and that is only older.
    fn save_tokens(&self) {
        if let Some(journal) = self.journal.get()
            && let Some(update) = journal.take()
            && self.file.write_tokens(&update).is_err()
        {
            journal.put_back(update);
        }
    }

    /// Returns the counters that have changed since the last call.
    fn collect_changes(&mut self) -> Vec<Packed> {
        let mut changes = Vec::new();
        for shard in self.memory.shards.iter() {
            let shard = &mut *shard.lock();
            let (tallies, rates) = (shard.tallies.take_changed(), shard.rates.take_changed());
            changes.extend(
                tallies.into_iter().map(|(token, tally)| Packed::Tally(token.to_bytes(), tally)),
            );
            changes.extend(
                rates
                    .into_iter()
                    .map(|((token, route), it)| Packed::Rate(token.to_bytes(), route, it)),
            );
        }
        self.newer.extend(changes.iter().map(|counter| (counter.key(), *counter)));
        let marks = self.memory.marks.lock().ends.take_changed();
        self.marks.extend(
            marks.into_iter().map(|(key, end)| (key.clone(), Record::Mark { key, end }.entry())),
        );
        changes
    }
}

/// If the thread ends in a panic, requests must not go on being admitted and never saved.
impl Drop for Saver {
    fn drop(&mut self) {
        self.memory.is_closed.store(true, Relaxed);
    }
}
