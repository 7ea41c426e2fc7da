//! The store that outlives its process: counters in memory, which a thread saves to a file.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::TokenId;
use serde::{Deserialize, Serialize};
use tokio::sync::{oneshot, watch};

use super::file::{self, Entry, StoreFile};
use super::{Counters, IfSet, Memory, StoreError, Tally};
use crate::chain::follow::{Journal, Known};
use crate::clock::Clock;
use crate::guard::Problem;

const PURPOSE: &str = "request counts";
/// A quarter of the second that a crash may lose, which leaves the rest for the disk.
const SAVE_INTERVAL: Duration = Duration::from_millis(250);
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

/// One entry of the file, in JSON. Members may be added, with defaults. Any other change needs a
/// new version of the file.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Record {
    Tally { token: TokenId, tally: Tally },
    Rate { token: TokenId, route: [u8; 16], window: Counters },
    Mark { key: String, end: u64 },
    AssertionsFrom(u64),
}

impl Record {
    fn entry(&self) -> Entry {
        let (key, expires_at) = match self {
            Self::Tally { token, .. } => (format!("tally:{token}"), None),
            Self::Rate { token, route, window } => {
                (format!("rate:{token}:{}", hex::encode(route)), Some(window.ends_at()))
            }
            Self::Mark { key, end } => (key.clone(), Some(*end)),
            Self::AssertionsFrom(_) => ("assertions_from".to_owned(), None),
        };
        let value = serde_json::to_string(self).expect("strings and numbers always serialise");
        Entry { key, value, expires_at }
    }

    fn parse(json: &str) -> Option<Self> {
        serde_json::from_str(json).ok()
    }
}

impl Saved {
    /// Fills `memory` from the file at `path`, and starts saving it there.
    pub(in crate::guard) async fn open(
        path: &Path,
        mut memory: Memory,
        clock: Clock,
    ) -> Result<Self, StoreError> {
        let file = StoreFile::open_within(HANDOVER, path, PURPOSE).await?;
        let known = Mutex::new(file.known());
        for record in file.values(Record::parse)? {
            match record {
                Record::Tally { token, tally } => memory.shard(token).tallies.restore(token, tally),
                Record::Rate { token, route, window } => {
                    memory.shard(token).rates.restore((token, route), window);
                }
                Record::Mark { key, end } => memory.marks.lock().ends.restore(key, end),
                Record::AssertionsFrom(time) => memory.assertions_from = time,
            }
        }
        // This write also shows at the start whether the file can be written.
        file.write([&Record::AssertionsFrom(memory.assertions_from).entry()], None)?;

        let memory = Arc::new(memory);
        let (alive, running) = watch::channel(());
        let journal = Arc::<OnceLock<_>>::default();
        let mut saver = Saver {
            file,
            memory: memory.clone(),
            journal: journal.clone(),
            clock,
            unsaved: HashMap::new(),
            _alive: alive,
        };
        // The tables list their changes from the first time that they are asked.
        saver.collect_changes();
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

struct Saver {
    file: StoreFile,
    memory: Arc<Memory>,
    journal: Arc<OnceLock<Arc<Journal>>>,
    clock: Clock,
    /// By key. Entries stay here until a write succeeds.
    unsaved: HashMap<String, Entry>,
    /// After `file`, so that it is dropped last.
    _alive: watch::Sender<()>,
}

impl Saver {
    fn run(mut self, waiters: &mpsc::Receiver<Waiter>) {
        loop {
            let first = waiters.recv_timeout(SAVE_INTERVAL);
            let is_last = matches!(first, Err(mpsc::RecvTimeoutError::Disconnected));
            // They are gathered before the changes, so the save holds all that they wait for.
            let waiting: Vec<_> = first.into_iter().chain(waiters.try_iter()).collect();
            let outcome = self.save();
            waiting.into_iter().for_each(|waiter| _ = waiter.send(outcome.clone()));
            self.save_tokens();
            if is_last {
                return;
            }
        }
    }

    fn save(&mut self) -> Result<(), StoreError> {
        self.collect_changes();
        if self.unsaved.is_empty() {
            return Ok(());
        }
        let outcome = self.file.write(self.unsaved.values(), Some(self.clock.now()));
        match (&outcome, self.memory.is_failing.swap(outcome.is_err(), Relaxed)) {
            (Err(error), false) => {
                tracing::error!(%error, "requests are refused until their counts can be saved");
            }
            (Ok(()), true) => tracing::info!("the counts are being saved again"),
            _ => {}
        }
        outcome.inspect(|()| self.unsaved = HashMap::new())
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

    fn collect_changes(&mut self) {
        let mut records = Vec::new();
        for shard in self.memory.shards.iter() {
            let shard = &mut *shard.lock();
            for (token, tally) in shard.tallies.take_changed() {
                records.push(Record::Tally { token, tally });
            }
            for ((token, route), window) in shard.rates.take_changed() {
                records.push(Record::Rate { token, route, window });
            }
        }
        let marks = self.memory.marks.lock().ends.take_changed();
        records.extend(marks.into_iter().map(|(key, end)| Record::Mark { key, end }));
        let entries = records.iter().map(Record::entry);
        self.unsaved.extend(entries.map(|entry| (entry.key.clone(), entry)));
    }
}

/// If the thread ends in a panic, requests must not go on being admitted and never saved.
impl Drop for Saver {
    fn drop(&mut self) {
        self.memory.is_closed.store(true, Relaxed);
    }
}

pub(in crate::guard) fn read_tallies(path: &Path) -> Result<Vec<(TokenId, Tally)>, StoreError> {
    file::read_values(path, PURPOSE, Record::parse).map(tallies)
}

pub(in crate::guard) fn write_backup(
    path: &Path,
    all: &[(TokenId, Tally)],
) -> Result<(), StoreError> {
    // A store that has lost its counts must not take them from the backup too.
    let mut latest: HashMap<_, _> = read_tallies(path).unwrap_or_default().into_iter().collect();
    for (token, tally) in all {
        let held = latest.entry(*token).or_default();
        if held.requests <= tally.requests {
            *held = *tally;
        }
    }
    file::write_backup(path, PURPOSE, &entries(Vec::from_iter(latest).iter()))
}

/// Writes each of `given` that has more requests than the file's.
pub(in crate::guard) fn add_tallies(
    path: &Path,
    given: &[(TokenId, Tally)],
) -> Result<(), StoreError> {
    let file = StoreFile::open(path, PURPOSE)?;
    let held: HashMap<_, _> = tallies(file.values(Record::parse)?).into_iter().collect();
    let is_later = |(token, tally): &&(TokenId, Tally)| {
        held.get(token).is_none_or(|held| held.requests < tally.requests)
    };
    file.write(&entries(given.iter().filter(is_later)), None)
}

fn entries<'a>(tallies: impl Iterator<Item = &'a (TokenId, Tally)>) -> Vec<Entry> {
    tallies.map(|&(token, tally)| Record::Tally { token, tally }.entry()).collect()
}

fn tallies(records: Vec<Record>) -> Vec<(TokenId, Tally)> {
    let tally = |record| match record {
        Record::Tally { token, tally } => Some((token, tally)),
        _ => None,
    };
    records.into_iter().filter_map(tally).collect()
}
