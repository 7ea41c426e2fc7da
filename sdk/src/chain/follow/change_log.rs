//! What is known of the contract's change log.
//!
//! The log is followed in runs. Within a run no change is missed, so a token that was read in it
//! stays as it was read until the log lists it. Falling off the log ends the run and starts another.

use std::collections::VecDeque;
use std::sync::Weak;

use parking_lot::Mutex;
use rodit_core::{Changes, Checkpoint, TokenId};
use tokio::time::Instant;

/// How many entries each poll asks for again. The node reads the latest block, which the chain can
/// still drop. Other changes would then take the same positions, and only this overlap shows that.
const OVERLAP: usize = 8;
/// How many polls' changes are remembered. They cover the time that the slowest read may take.
const REMEMBERED_POLLS: usize = 16;
const REMEMBERED_RUNS: usize = 64;

/// The number of a run.
pub(super) type Run = u32;
/// Never the number of the present run.
pub(super) const NO_RUN: Run = 0;

/// A cache that must be told of changes.
pub(super) trait Subscriber: Send + Sync {
    /// Drops whatever depends on these tokens.
    fn forget(&self, changed: &[TokenId]);
}

/// The log listed a token after the block in which it was read, so it must be read again.
pub(super) struct Outdated;

/// How far the log has been followed.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub(super) run: Run,
    /// Subscribers have been told of every change up to this moment.
    pub(super) confirmed_at: Option<Instant>,
    /// The time of the last block, in Unix seconds.
    pub(super) block_time: u64,
}

pub(super) struct ChangeLog(Mutex<State>);

#[derive(Default)]
struct State {
    is_offered: bool,
    run: Run,
    confirmed_at: Option<Instant>,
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

    fn start_run(&mut self, at: Checkpoint) {
        self.ended_runs.extend(self.confirmed_at.map(|time| (self.run, time)));
        if self.ended_runs.len() > REMEMBERED_RUNS {
            self.ended_runs.pop_front();
        }
        self.run += 1;
        self.overlap.clear();
        self.recent.clear();
        self.recent_from = at.position;
    }

    fn confirm(&mut self, at: Checkpoint, as_of: Instant) {
        self.at = Some(at);
        self.confirmed_at = self.confirmed_at.max(Some(as_of));
    }
}

impl ChangeLog {
    pub(super) fn new(is_offered: bool) -> Self {
        Self(Mutex::new(State { is_offered, run: NO_RUN + 1, ..State::default() }))
    }

    pub(super) fn subscribe(&self, subscriber: Weak<dyn Subscriber>) {
        let subscribers = &mut self.0.lock().subscribers;
        subscribers.retain(|known| known.strong_count() > 0);
        subscribers.push(subscriber);
    }

    /// Whether the contract has the log and the batch view, as far as is known.
    pub(super) fn is_offered(&self) -> bool {
        self.0.lock().is_offered
    }

    /// Call this before looking in a cache. A poll tells the caches before it confirms, so what is
    /// found afterwards is at least as new as the confirmation.
    pub(super) fn progress(&self) -> Option<Progress> {
        let State { is_offered, run, confirmed_at, at, .. } = *self.0.lock();
        let block_time = at.map_or(0, |at| at.block_time);
        is_offered.then_some(Progress { run, confirmed_at, block_time })
    }

    pub(super) fn confirmed_at(&self) -> Option<Instant> {
        self.0.lock().confirmed_at
    }

    /// Calls `look` with the run, its position and when that was confirmed. Meanwhile no poll is
    /// applied, and no read is tracked.
    pub(super) fn at_rest<R>(&self, look: impl FnOnce(Run, Checkpoint, Instant) -> R) -> Option<R> {
        let state = self.0.lock();
        Some(look(state.run, state.at?, state.confirmed_at?))
    }

    /// When the ended run `run` was confirmed for the last time, if that is still remembered.
    pub(super) fn end_of(&self, run: Run) -> Option<Instant> {
        let state = self.0.lock();
        state.ended_runs.iter().find(|(ended, _)| *ended == run).map(|(_, time)| *time)
    }

    /// Calls `store` with the run that covers a read of the tokens `ids`, made at `at`.
    ///
    /// A poll can overtake a slow read, and list a change before the token is cached. So the read
    /// is compared with the recent changes, and no poll is applied until `store` has returned.
    pub(super) fn track<R>(
        &self,
        ids: &[TokenId],
        (at, as_of): (Checkpoint, Instant),
        store: impl FnOnce(Run) -> R,
    ) -> Result<R, Outdated> {
        let mut state = self.0.lock();
        if state.at.is_none() && state.is_offered {
            state.start_run(at);
            state.confirm(at, as_of);
        }
        let later = state.recent.iter().filter(|(position, _)| *position > at.position);
        if later.flat_map(|(_, changed)| changed).any(|changed| ids.contains(changed)) {
            return Err(Outdated);
        }
        let is_covered = state.at.is_some() && at.position >= state.recent_from;
        Ok(store(if is_covered { state.run } else { NO_RUN }))
    }

    /// The position from which the next poll must ask.
    pub(super) fn next_since(&self) -> Option<u64> {
        self.0.lock().next_since()
    }

    /// Takes in the answer to a poll from the position `since`.
    pub(super) fn apply(&self, since: Option<u64>, changes: &Changes, as_of: Instant) {
        let mut state = self.0.lock();
        if since != state.next_since() {
            // A batch started or ended the run while this poll was under way.
            return;
        }
        match state.continuation(changes) {
            Some([]) => {}
            Some(changed) => state.record(changed, changes.at.position),
            None => {
                if state.at.is_some() {
                    tracing::info!("changes on chain were missed, so tokens in use are read again");
                }
                state.start_run(changes.at);
            }
        }
        state.confirm(changes.at, as_of);
        state.is_offered = true;
    }

    /// Notes that the contract has no log.
    pub(super) fn withdraw(&self) {
        let mut state = self.0.lock();
        state.at = None;
        if std::mem::take(&mut state.is_offered) {
            tracing::warn!(
                "there is no change log to follow, so each token in use is read on its own; \
                 upgrade the contract"
            );
        }
    }
}
