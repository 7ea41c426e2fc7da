//! What is known of the contract's change log.
//!
//! The log is followed in runs. Within a run no change is missed, so a token that was read in it
//! stays as it was read until the log lists it. Falling off the log ends the run and starts another.

use std::collections::VecDeque;
use std::sync::Weak;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::{Changes, Checkpoint, TokenId};
use tokio::time::Instant;

use crate::login::source::Cause;

/// How many entries each poll asks for again. The node reads the latest block, which the chain can
/// still drop. Other changes would then take the same positions, and only this overlap shows that.
const OVERLAP: usize = 8;
/// How many polls' changes are remembered. They cover the time that the slowest read may take.
const REMEMBERED_POLLS: usize = 16;
const REMEMBERED_RUNS: usize = 64;

/// The number of a run.
pub(in crate::guard) type Run = u32;
/// Never the number of the present run.
const NO_RUN: Run = 0;

/// A cache that must be told of changes.
pub(in crate::guard) trait Subscriber: Send + Sync {
    /// Drops whatever depends on these tokens.
    fn forget(&self, changed: &[TokenId]);
}

/// The log listed a token after the block in which it was read, so it must be read again.
pub(in crate::guard) struct Outdated;

/// How far the log has been followed.
#[derive(Clone, Copy)]
pub(in crate::guard) struct Progress {
    pub(in crate::guard) run: Run,
    /// Subscribers have been told of every change up to this moment.
    pub(in crate::guard) confirmed_at: Option<Instant>,
    /// The time of the last block, in Unix seconds.
    pub(in crate::guard) block_time: u64,
}

/// Every request reads the atomic fields. They are written only while `state` is locked.
pub(in crate::guard) struct ChangeLog {
    state: Mutex<State>,
    is_offered: AtomicBool,
    run: AtomicU32,
    block_time: AtomicU64,
    /// One more than the nanoseconds from `created` to the last confirmation, or 0 if there is none.
    confirmed: AtomicU64,
    created: Instant,
}

#[derive(Default)]
struct State {
    subscribers: Vec<Weak<dyn Subscriber>>,
    /// Where the present run has got to. `None` before the first run.
    at: Option<Checkpoint>,
    /// The last entries before `at`.
    overlap: Vec<TokenId>,
    /// The changes of the last polls, each with the position that it reached.
    recent: VecDeque<(u64, Vec<TokenId>)>,
    /// The position from which `recent` is complete.
    recent_from: u64,
    /// When each of the last runs was confirmed for the last time.
    ended_runs: VecDeque<(Run, Instant)>,
}

impl State {
    fn next_since(&self) -> Option<u64> {
        self.at.map(|at| at.position - self.overlap.len() as u64)
    }

    /// The entries of `changes` that are new, if they continue the present run.
    fn continuation<'a>(&self, changes: &'a Changes) -> Option<&'a [TokenId]> {
        let entries = changes.at.position.checked_sub(self.next_since()?)?;
        let is_whole = !changes.fell_off && entries == changes.token_ids.len() as u64;
        changes.token_ids.strip_prefix(&self.overlap[..]).filter(|_| is_whole)
    }

    fn record(&mut self, changed: &[TokenId], position: u64) {
        for subscriber in self.subscribers.iter().filter_map(Weak::upgrade) {
            subscriber.forget(changed);
        }
        self.overlap.extend(changed);
        self.overlap.drain(..self.overlap.len().saturating_sub(OVERLAP));
        self.recent.push_back((position, changed.to_vec()));
        if self.recent.len() > REMEMBERED_POLLS
            && let Some((position, _)) = self.recent.pop_front()
        {
            self.recent_from = position;
        }
    }
}

impl ChangeLog {
    pub(super) fn new(is_offered: bool) -> Self {
        Self {
            state: Mutex::default(),
            is_offered: is_offered.into(),
            run: (NO_RUN + 1).into(),
            block_time: 0.into(),
            confirmed: 0.into(),
            created: Instant::now(),
        }
    }

    pub(in crate::guard) fn subscribe(&self, subscriber: Weak<dyn Subscriber>) {
        let subscribers = &mut self.state.lock().subscribers;
        subscribers.retain(|known| known.strong_count() > 0);
        subscribers.push(subscriber);
    }

    /// Whether the contract has the log and the batch view, as far as is known.
    #[inline]
    pub(in crate::guard) fn is_offered(&self) -> bool {
        self.is_offered.load(SeqCst)
    }

    /// Call this before looking in a cache. A poll tells the caches first and confirms last, so what
    /// is found afterwards is at least as new as the confirmation.
    #[inline]
    pub(in crate::guard) fn progress(&self) -> Option<Progress> {
        self.is_offered().then(|| {
            let confirmed_at = self.confirmed_at();
            Progress {
                confirmed_at,
                run: self.run.load(SeqCst),
                block_time: self.block_time.load(SeqCst),
            }
        })
    }

    /// When the ended run `run` was confirmed for the last time, if that is still remembered.
    pub(in crate::guard) fn end_of(&self, run: Run) -> Option<Instant> {
        let state = self.state.lock();
        state.ended_runs.iter().find(|(ended, _)| *ended == run).map(|(_, time)| *time)
    }

    /// Calls `store` with the run that covers a read of the tokens `ids`, made at `at`.
    ///
    /// A poll can overtake a slow read, and list a change before the token is cached. So the read
    /// is compared with the recent changes, and no poll is applied until `store` has returned.
    pub(in crate::guard) fn track<R>(
        &self,
        ids: &[TokenId],
        (at, as_of): (Checkpoint, Instant),
        store: impl FnOnce(Run) -> R,
    ) -> Result<R, Outdated> {
        let mut state = self.state.lock();
        if state.at.is_none() && self.is_offered() {
            self.start_run(&mut state, at);
            self.confirm(&mut state, at, as_of);
        }
        let later = state.recent.iter().filter(|(position, _)| *position > at.position);
        if later.flat_map(|(_, changed)| changed).any(|changed| ids.contains(changed)) {
            return Err(Outdated);
        }
        let is_covered = state.at.is_some() && at.position >= state.recent_from;
        Ok(store(if is_covered { self.run.load(SeqCst) } else { NO_RUN }))
    }

    pub(super) fn checkpoint(&self) -> Option<Checkpoint> {
        self.state.lock().at
    }

    /// The position from which the next poll must ask.
    pub(super) fn next_since(&self) -> Option<u64> {
        self.state.lock().next_since()
    }

    /// Takes in the answer to a poll from the position `since`.
    pub(super) fn apply(
        &self,
        since: Option<u64>,
        changes: &Changes,
        as_of: Instant,
    ) -> Result<(), Cause> {
        let mut state = self.state.lock();
        if since != state.next_since() {
            // A batch started or ended the run while this poll was under way.
            return Ok(());
        }
        check_not_behind(changes.at, state.at)?;
        match state.continuation(changes) {
            Some([]) => {}
            Some(changed) => state.record(changed, changes.at.position),
            None => {
                if state.at.is_some() {
                    tracing::info!("changes on chain were missed, so tokens in use are read again");
                }
                self.start_run(&mut state, changes.at);
            }
        }
        self.confirm(&mut state, changes.at, as_of);
        self.is_offered.store(true, SeqCst);
        Ok(())
    }

    /// Notes that the contract has no log.
    pub(super) fn withdraw(&self) {
        let mut state = self.state.lock();
        state.at = None;
        if self.is_offered.swap(false, SeqCst) {
            tracing::info!("the contract has no change log, so each token is read on its own");
        }
    }

    #[inline]
    pub(super) fn confirmed_at(&self) -> Option<Instant> {
        let nanos = self.confirmed.load(SeqCst).checked_sub(1)?;
        Some(self.created + Duration::from_nanos(nanos))
    }

    fn start_run(&self, state: &mut State, at: Checkpoint) {
        let ended = self.run.fetch_add(1, SeqCst);
        state.ended_runs.extend(self.confirmed_at().map(|time| (ended, time)));
        if state.ended_runs.len() > REMEMBERED_RUNS {
            state.ended_runs.pop_front();
        }
        state.overlap.clear();
        state.recent.clear();
        state.recent_from = at.position;
    }

    fn confirm(&self, state: &mut State, at: Checkpoint, as_of: Instant) {
        state.at = Some(at);
        self.block_time.store(at.block_time, SeqCst);
        if let Some(elapsed) = as_of.checked_duration_since(self.created) {
            self.confirmed.fetch_max(elapsed.as_nanos() as u64 + 1, SeqCst);
        }
    }
}

/// Refuses an answer from an earlier block than the one `seen`. A lower block with a later time is
/// no earlier: it belongs to a local chain that was started again.
pub(super) fn check_not_behind(at: Checkpoint, seen: Option<Checkpoint>) -> Result<(), Cause> {
    match seen {
        Some(seen) if at.block_height < seen.block_height && at.block_time <= seen.block_time => {
            let (height, seen) = (at.block_height, seen.block_height);
            Err(format!("the node is behind: at block {height}, where {seen} was seen").into())
        }
        _ => Ok(()),
    }
}
