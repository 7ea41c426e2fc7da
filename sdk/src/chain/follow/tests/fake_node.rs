//! A contract with one root, one server and numbered clients, behind a node that counts its calls.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use rodit_core::{
    ChainToken, Changes, Checkpoint, Date, Profile, Status, Terms, TokenBatch, TokenChain, TokenId,
    TokenMetadata,
};
use tokio::time::{Instant, sleep};

use super::id;
use crate::chain::ChainSource;
use crate::chain::budget::{Budget, Purpose};
use crate::chain::follow::views::{Call, LogViews};
use crate::chain::source::{Cause, Reply};
use crate::unix_now;

pub(super) const ROOT: u32 = 1_000_000;
pub(super) const SERVER: u32 = 1_000_001;
pub(super) const LOG_CAPACITY: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Calls {
    pub(super) polls: u32,
    pub(super) batches: u32,
    pub(super) single_reads: u32,
}

impl Calls {
    pub(super) fn total(self) -> u32 {
        self.polls + self.batches + self.single_reads
    }
}

#[derive(Default)]
pub(super) struct State {
    pub(super) clients: u32,
    pub(super) revoked: HashSet<TokenId>,
    pub(super) first_days: HashMap<TokenId, Date>,
    pub(super) last_days: HashMap<TokenId, Date>,
    pub(super) log: Vec<TokenId>,
    pub(super) block_time: u64,
    pub(super) lacks_views: bool,
    pub(super) is_down: bool,
    /// When its last block was made, if it has stopped following the chain.
    pub(super) stalled_at: Option<Instant>,
    /// How long the answer to a batch takes to arrive.
    pub(super) batch_delay: Duration,
    pub(super) poll_delay: Duration,
    pub(super) most_in_a_batch: Option<usize>,
    calls: Calls,
}

#[derive(Clone)]
pub(super) struct FakeNode(Arc<Mutex<State>>, Arc<Budget>);

impl FakeNode {
    pub(super) fn new(clients: u32) -> Self {
        Self::with_budget(clients, 180)
    }

    pub(super) fn with_budget(clients: u32, calls_per_minute: u32) -> Self {
        let state = State { clients, block_time: unix_now(), ..State::default() };
        Self(Arc::new(state.into()), Budget::new(calls_per_minute).into())
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }

    pub(super) fn revoke(&self, number: u32) {
        let mut state = self.state();
        state.revoked.insert(id(number));
        state.log.push(id(number));
    }

    /// Logs changes to a token that leave it active.
    pub(super) fn touch(&self, number: u32, times: usize) {
        self.state().log.extend(std::iter::repeat_n(id(number), times));
    }

    pub(super) fn take_calls(&self) -> Calls {
        std::mem::take(&mut self.state().calls)
    }

    /// The answer is made when the budget lets the call through, and returned after `delay`.
    async fn reply<T>(
        &self,
        Call { purpose, refresh }: Call,
        delay: Duration,
        answer: impl FnOnce(&mut State) -> Option<T>,
    ) -> Result<Option<T>, Cause> {
        while let Err(wait) = self.1.take(purpose) {
            sleep(wait.time).await;
        }
        let answer = answer(&mut self.state());
        let is_stale = self.block_age(0) > refresh.saturating_add(Duration::from_secs(10));
        if !delay.is_zero() {
            sleep(delay).await;
        }
        if self.state().is_down || is_stale { Err("no answer".into()) } else { Ok(answer) }
    }
}

impl State {
    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint::new(self.log.len() as u64, 1, self.block_time)
    }

    pub(super) fn chain(&self, token_id: TokenId) -> Option<TokenChain> {
        let line =
            [(token_id, Profile::Client), (id(SERVER), Profile::Server), (id(ROOT), Profile::Root)];
        let line = match u128::from_be_bytes(token_id.to_bytes()) as u32 {
            SERVER => &line[1..],
            number if number < self.clients => &line[..],
            _ => return None,
        };
        let tokens = line.iter().enumerate().map(|(place, (id, profile))| {
            let day =
                |days: &HashMap<_, Date>| days.get(id).map(Date::to_string).unwrap_or_default();
            let (not_before, not_after) = (day(&self.first_days), day(&self.last_days));
            let metadata = TokenMetadata { not_before, not_after, ..TokenMetadata::default() };
            let parent_id = line.get(place + 1).map(|(id, _)| id.to_string()).unwrap_or_default();
            ChainToken::new(*id, *profile, metadata, Terms { parent_id, ..Terms::default() })
        });
        let today = Date::from_unix(self.block_time);
        let status = if line.iter().any(|(id, _)| self.revoked.contains(id)) {
            Status::Revoked
        } else if self.last_days.get(&token_id).is_some_and(|day| *day < today) {
            Status::Expired
        } else if self.first_days.get(&token_id).is_some_and(|day| *day > today) {
            Status::NotYetValid
        } else {
            Status::Active
        };
        Some(TokenChain::new(status, tokens.collect()))
    }
}

impl ChainSource for FakeNode {
    fn contract(&self) -> &str {
        "rodit.test.near"
    }

    async fn read(&self, id: TokenId) -> Result<Option<TokenChain>, Cause> {
        let mut state = self.state();
        state.calls.single_reads += 1;
        Ok(state.chain(id))
    }
}

impl LogViews for FakeNode {
    fn steady_calls_per_minute(&self) -> u32 {
        self.1.steady_calls_per_minute
    }

    fn has_budget_for(&self, purpose: Purpose) -> bool {
        self.1.wait(purpose).is_none()
    }

    fn block_age(&self, _: u64) -> Duration {
        self.state().stalled_at.map_or(Duration::ZERO, |time| time.elapsed())
    }

    fn batch(&self, ids: Vec<TokenId>, call: Call) -> Reply<'_, TokenBatch> {
        assert!(ids.len() <= TokenBatch::MAX_IDS);
        let delay = self.state().batch_delay;
        Box::pin(self.reply(call, delay, |state| {
            state.calls.batches += 1;
            let mut batch = TokenBatch::new(state.checkpoint());
            for id in ids.into_iter().take(state.most_in_a_batch.unwrap_or(usize::MAX)) {
                batch.add(id, state.chain(id));
            }
            (!state.lacks_views).then_some(batch)
        }))
    }

    fn changes(&self, since: Option<u64>, call: Call) -> Reply<'_, Changes> {
        let delay = self.state().poll_delay;
        Box::pin(self.reply(call, delay, move |state| {
            state.calls.polls += 1;
            let at = state.checkpoint();
            let changes = match state.log.get(since.unwrap_or(at.position) as usize..) {
                Some(ids) if ids.len() <= LOG_CAPACITY => Changes::new(at, ids.to_vec()),
                _ => Changes::fallen_off(at),
            };
            (!state.lacks_views).then_some(changes)
        }))
    }
}
