//! Filling the cache, with one read shared among all who wait for the same token.

use std::sync::Arc;

use rodit_core::TokenId;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::snapshot::{next_status_change, weight};
use super::{Cacheable, Snapshot, TokenCache};
use crate::chain::follow::change_log::Outdated;
use crate::chain::follow::journal::{self, Journal};
use crate::chain::follow::{Lane, READ_TIMEOUT, RETRY_AFTER, TokenRead, Unread, WAIT_LIMIT};

type Outcome<T, E> = Result<Snapshot<T, E>, Unread>;

pub(super) struct PendingRead<T, E> {
    began: Instant,
    outcome: watch::Receiver<Option<Outcome<T, E>>>,
}

impl<T, E> Clone for PendingRead<T, E> {
    fn clone(&self) -> Self {
        Self { began: self.began, outcome: self.outcome.clone() }
    }
}

impl<T: Send + Sync + 'static, E: Cacheable> TokenCache<T, E> {
    /// Reads the chain, or joins a read that is under way.
    pub(crate) async fn read(self: &Arc<Self>, id: TokenId) -> Outcome<T, E> {
        self.read_in(id, Lane::Needed).await
    }

    pub(super) async fn read_in(self: &Arc<Self>, id: TokenId, lane: Lane) -> Outcome<T, E> {
        let asked = Instant::now();
        loop {
            if let Some(snapshot) = self.wait_for(self.start_read(id, lane), asked).await? {
                return Ok(snapshot);
            }
        }
    }

    /// The result of a read that is under way, if there is one. It starts none.
    pub(super) async fn join(
        &self,
        id: TokenId,
        lane: Lane,
    ) -> Result<Option<Snapshot<T, E>>, Unread> {
        let pending = self.pending_reads.lock().get(&self.read_key(id, lane)).cloned();
        let Some(pending) = pending else { return Ok(None) };
        self.wait_for(pending, Instant::now()).await
    }

    /// Starts a read unless one is under way. Each is a task of its own, so that a caller who hangs
    /// up does not cancel it for the others.
    pub(super) fn start_read(self: &Arc<Self>, id: TokenId, lane: Lane) -> PendingRead<T, E> {
        let key = self.read_key(id, lane);
        let mut pending_reads = self.pending_reads.lock();
        if let Some(pending) = pending_reads.get(&key) {
            return pending.clone();
        }
        let (sender, outcome) = watch::channel(None);
        let pending = PendingRead { began: Instant::now(), outcome };
        pending_reads.insert(key, pending.clone());
        drop(pending_reads);
        let registration = Registration { cache: self.clone(), key };
        tokio::spawn(async move {
            let fetched = timeout(READ_TIMEOUT, registration.cache.fetch(id, lane)).await;
            let outcome = fetched.unwrap_or_else(|_| {
                tracing::warn!(token = %id, "the chain could not be read in time");
                Err(Unread::Unavailable)
            });
            if outcome.is_ok() {
                drop(registration);
                sender.send_replace(Some(outcome));
            } else {
                // Until the registration is dropped, new requests get this failure too.
                sender.send_replace(Some(outcome));
                sleep(RETRY_AFTER).await;
            }
        });
        pending
    }

    /// Reads with the same key are shared. Where reads queue for batches, each lane has its own key,
    /// or a false login could make the token's real holder wait behind a flood.
    fn read_key(&self, id: TokenId, lane: Lane) -> (TokenId, Lane) {
        (id, if self.follower().log.is_offered() { lane } else { Lane::Needed })
    }

    /// Returns `None` if the shared read shows the chain as it was more than `refresh` before this
    /// request, so the caller must read again.
    async fn wait_for(
        &self,
        mut read: PendingRead<T, E>,
        asked: Instant,
    ) -> Result<Option<Snapshot<T, E>>, Unread> {
        let finished = timeout_at(read.began + WAIT_LIMIT, read.outcome.wait_for(Option::is_some));
        let outcome = finished.await.ok().and_then(|outcome| outcome.ok()?.clone());
        let snapshot = outcome.unwrap_or(Err(Unread::Unavailable))?;
        let is_recent = asked.saturating_duration_since(snapshot.as_of) <= self.settings.refresh;
        Ok(is_recent.then_some(snapshot))
    }

    async fn fetch(&self, id: TokenId, lane: Lane) -> Outcome<T, E> {
        loop {
            let time = self.settings.clock.now();
            let read = self.follower().read(id, lane).await?;
            if let Ok(snapshot) = self.store(id, lane, read, time, self.settings.journal.as_deref())
            {
                return Ok(snapshot);
            }
        }
    }

    pub(super) fn store(
        &self,
        id: TokenId,
        lane: Lane,
        TokenRead { chain, as_of, at }: TokenRead,
        time: u64,
        journal: Option<&Journal>,
    ) -> Result<Snapshot<T, E>, Outdated> {
        let ids: Vec<_> = chain.iter().flat_map(|it| &it.tokens).map(|it| it.token_id).collect();
        let logged = at.zip(chain.as_ref());
        let status_changes_at =
            logged.map_or(u64::MAX, |(at, chain)| next_status_change(chain, at.block_time));
        let (at, weight) = (logged.map(|(at, _)| at), weight(chain.as_ref()));
        let rows = journal.and(chain.as_ref()).map(journal::rows);
        let token = (self.interpret)(id, chain).map(Arc::new);
        let insert = |run| {
            if let (Some(journal), Some(run), Some(rows), Ok(_)) = (journal, run, rows, &token) {
                journal.put(run, rows);
            }
            let snapshot = Snapshot { token, time, as_of, run, status_changes_at, weight };
            // Anybody can name any id in a login, and caching those would push the clients out.
            if !lane.is_login() || snapshot.token.is_ok() || self.snapshots.contains_key(&id) {
                let mut ancestors = self.ancestors.lock();
                for ancestor in ids.iter().skip(1) {
                    if !ancestors.contains(ancestor) {
                        ancestors.push(*ancestor);
                    }
                }
                self.snapshots.insert(id, snapshot.clone());
            }
            snapshot
        };
        match at {
            Some(at) => self.follower().log.track(&ids, (at, as_of), |run| insert(Some(run))),
            None => Ok(insert(None)),
        }
    }
}

/// Removes a pending read from the cache's list however its task ends, a panic included.
struct Registration<T, E> {
    cache: Arc<TokenCache<T, E>>,
    key: (TokenId, Lane),
}

impl<T, E> Drop for Registration<T, E> {
    fn drop(&mut self) {
        self.cache.pending_reads.lock().remove(&self.key);
    }
}
