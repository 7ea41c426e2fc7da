//! What a store must write to keep the tokens in use, so that a restart can begin with them.
//!
//! A store holds tokens and one position of the change log, at which each of them was true.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use rodit_core::{ChainToken, Checkpoint, Status, TokenChain, TokenId};
use serde::{Deserialize, Serialize};

use super::Follower;
use super::change_log::{NO_RUN, Run};
use crate::unix_now;

/// How far the log had been followed.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) at: Checkpoint,
    /// When the chain last confirmed that, in Unix seconds by this machine's clock.
    pub(crate) confirmed: u64,
}

/// What a store held at the start.
pub(crate) struct Known {
    pub(crate) position: Position,
    pub(crate) tokens: HashMap<TokenId, ChainToken>,
}

/// One write to a store.
pub(crate) struct Update {
    /// The position since which every changed token is listed. With none, the store must start again.
    pub(crate) from: Option<u64>,
    pub(crate) to: Position,
    /// Each token in JSON, or `None` for one to remove.
    pub(crate) tokens: HashMap<TokenId, Option<String>>,
    run: Run,
}

pub(crate) struct Journal {
    follower: Arc<Follower>,
    unsaved: Mutex<Unsaved>,
}

#[derive(Default)]
struct Unsaved {
    run: Run,
    /// The last position of this run that was handed to the store.
    written: Option<Position>,
    tokens: HashMap<TokenId, Option<String>>,
}

impl Known {
    /// `None` if anything does not parse. The tokens are then read from the chain.
    pub(crate) fn parse(position: &str, tokens: impl Iterator<Item = String>) -> Option<Self> {
        let parse =
            |json: String| serde_json::from_str(&json).map(|it: ChainToken| (it.token_id, it));
        let tokens = tokens.map(parse).collect::<Result<_, _>>().ok()?;
        Some(Self { position: serde_json::from_str(position).ok()?, tokens })
    }

    /// The token with all its ancestors. Only active tokens are kept, and their dates are checked at use.
    pub(crate) fn chain(&self, id: TokenId) -> Option<TokenChain> {
        let parent = |token: &&ChainToken| self.tokens.get(&token.terms.parent_id.parse().ok()?);
        let line: Vec<_> =
            std::iter::successors(self.tokens.get(&id), parent).take(3).cloned().collect();
        line.last()?.terms.parent_id.is_empty().then(|| TokenChain::new(Status::Active, line))
    }
}

impl Position {
    pub(crate) fn to_json(self) -> String {
        serde_json::to_string(&self).expect("numbers always serialise")
    }
}

impl Unsaved {
    /// What an earlier run showed may have changed unseen.
    fn enter(&mut self, run: Run) {
        if run != self.run {
            *self = Self { run, ..Self::default() };
        }
    }
}

impl Journal {
    pub(crate) fn new(follower: Arc<Follower>) -> Arc<Self> {
        Arc::new(Self { follower, unsaved: Mutex::default() })
    }

    /// Notes that the store is at `position`, which `run` continues.
    pub(super) fn resume(&self, run: Run, position: Position) {
        *self.unsaved.lock() = Unsaved { run, written: Some(position), tokens: HashMap::new() };
    }

    /// Notes the [`rows`] of a chain that was read in `run`.
    pub(super) fn put(&self, run: Run, rows: Vec<(TokenId, Option<String>)>) {
        if run != NO_RUN {
            let mut unsaved = self.unsaved.lock();
            unsaved.enter(run);
            unsaved.tokens.extend(rows);
        }
    }

    pub(super) fn remove(&self, ids: &[TokenId]) {
        self.unsaved.lock().tokens.extend(ids.iter().map(|id| (*id, None)));
    }

    /// What is yet to be written, if anything is.
    pub(crate) fn take(&self) -> Option<Update> {
        self.follower.log.at_rest(|run, at, confirmed_at| {
            let confirmed = unix_now().saturating_sub(confirmed_at.elapsed().as_secs());
            let (to, mut unsaved) = (Position { at, confirmed }, self.unsaved.lock());
            unsaved.enter(run);
            if unsaved.tokens.is_empty() && unsaved.written.is_some_and(|it| it.at == at) {
                return None;
            }
            let from = unsaved.written.replace(to).map(|it| it.at.position);
            Some(Update { from, to, tokens: std::mem::take(&mut unsaved.tokens), run })
        })?
    }

    /// Takes back an update that was not written.
    pub(crate) fn put_back(&self, update: Update) {
        let mut unsaved = self.unsaved.lock();
        if unsaved.run == update.run {
            let at = |position| Checkpoint::new(position, 0, 0);
            unsaved.written = update.from.map(|from| Position { at: at(from), confirmed: 0 });
            let newer = std::mem::replace(&mut unsaved.tokens, update.tokens);
            unsaved.tokens.extend(newer);
        }
    }
}

pub(super) fn rows(chain: &TokenChain) -> Vec<(TokenId, Option<String>)> {
    chain.tokens.iter().map(|token| (token.token_id, serde_json::to_string(token).ok())).collect()
}
