//! The reads that wait for a batch, and which of them go first.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;

use rodit_core::{TokenBatch, TokenId};
use tokio::sync::oneshot;

use super::TokenRead;
use crate::chain::budget::Purpose;

const BATCH_SIZE: usize = TokenBatch::MAX_IDS;
/// The places in each batch that a lane gets even if more urgent lanes could fill them.
const RESERVED_PLACES: usize = 10;
/// The unproven logins that may wait, shared equally among their callers. They fit in the batches
/// that a default budget allows before their requests time out.
const MOST_LOGINS: usize = 4 * BATCH_SIZE;

/// Why a token is read, from the most urgent reason to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Lane {
    /// A caller who has proved their token cannot be served without it.
    Needed,
    /// It is cached and may still be served, but a change to it may have been missed.
    Recheck,
    /// A login that has proved nothing yet names it. Holds the caller's group of addresses.
    Login(IpAddr),
}

impl Lane {
    pub(super) fn is_login(self) -> bool {
        matches!(self, Self::Login(_))
    }
}

pub(super) struct QueuedRead {
    pub(super) id: TokenId,
    pub(super) lane: Lane,
    /// Gets `None` if the contract turns out to lack the batch view.
    pub(super) reply: oneshot::Sender<Option<TokenRead>>,
}

#[derive(Default)]
pub(super) struct Queue {
    needed: VecDeque<QueuedRead>,
    rechecks: VecDeque<QueuedRead>,
    /// By caller. No list is empty.
    logins: HashMap<IpAddr, VecDeque<QueuedRead>>,
    /// The callers in `logins`. They take turns, so one caller's flood delays only that caller.
    turns: VecDeque<IpAddr>,
}

impl Queue {
    pub(super) fn push(&mut self, read: QueuedRead) {
        self.list(read.lane).push_back(read);
    }

    /// Puts back a read that its batch did not answer, ahead of the others in its lane.
    pub(super) fn put_back(&mut self, read: QueuedRead) {
        self.list(read.lane).push_front(read);
    }

    /// What the next batch would be for, if any read waits.
    pub(super) fn next_purpose(&mut self) -> Option<Purpose> {
        // A read that timed out must not take a place.
        for list in [&mut self.needed, &mut self.rechecks] {
            while list.pop_front_if(|read| read.reply.is_closed()).is_some() {}
        }
        match (self.needed.len(), self.rechecks.len(), self.turns.len()) {
            (0, 0, 0) => None,
            (0, 0, _) => Some(Purpose::LoginBatch),
            _ if self.fills_a_batch() => Some(Purpose::FullBatch),
            _ => Some(Purpose::SmallBatch),
        }
    }

    /// Whether known tokens alone would fill a batch.
    pub(super) fn fills_a_batch(&self) -> bool {
        self.needed.len() + self.rechecks.len() >= BATCH_SIZE
    }

    pub(super) fn has_room_for_login(&self, caller: IpAddr) -> bool {
        match self.logins.get(&caller) {
            Some(own) => own.len() < MOST_LOGINS / self.logins.len(),
            None => self.logins.len() < MOST_LOGINS,
        }
    }

    /// The next batch, most urgent first, because the contract cuts a large reply short at its end.
    pub(super) fn take_batch(&mut self) -> Vec<QueuedRead> {
        let logins: usize = self.logins.values().map(VecDeque::len).sum();
        let for_logins = logins.min(RESERVED_PLACES);
        let for_rechecks = self.rechecks.len().min(RESERVED_PLACES);

        let needed = self.needed.len().min(BATCH_SIZE - for_rechecks - for_logins);
        let rechecks = self.rechecks.len().min(BATCH_SIZE - needed - for_logins);
        let mut batch: Vec<_> = self.needed.drain(..needed).collect();
        batch.extend(self.rechecks.drain(..rechecks));
        batch.extend(std::iter::from_fn(|| self.next_login()).take(BATCH_SIZE - needed - rechecks));
        batch
    }

    fn next_login(&mut self) -> Option<QueuedRead> {
        let caller = self.turns.pop_front()?;
        let mut own = self.logins.remove(&caller)?;
        let read = own.pop_front();
        if !own.is_empty() {
            self.logins.insert(caller, own);
            self.turns.push_back(caller);
        }
        read
    }

    fn list(&mut self, lane: Lane) -> &mut VecDeque<QueuedRead> {
        match lane {
            Lane::Needed => &mut self.needed,
            Lane::Recheck => &mut self.rechecks,
            Lane::Login(caller) => self.logins.entry(caller).or_insert_with(|| {
                self.turns.push_back(caller);
                VecDeque::new()
            }),
        }
    }
}
