//! Tokens as the chain last showed them, with one read shared among all who wait for it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use quick_cache::{Weighter, sync::Cache};
use rodit_core::{TokenChain, TokenId};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::Problem;
use super::web::chain_unavailable;
use crate::login::Clock;
use crate::login::source::AnySource;

/// How long after a read began requests still wait for it.
const WAIT_LIMIT: Duration = Duration::from_secs(5);
/// How long it may go on without them, which leaves the source time to fail over.
const READ_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a failure answers for a token, so that an outage is not met with a storm of reads.
const RETRY_AFTER: Duration = Duration::from_secs(1);

/// What one read showed.
pub(super) struct Snapshot<T> {
    /// What was made of the token, or why it cannot be used.
    pub(super) token: Result<Arc<T>, Problem>,
    /// When the read began, in Unix seconds.
    pub(super) time: u64,
    began: Instant,
    /// 1, and 1 more for each KiB of the token's text.
    weight: u32,
}

impl<T> Clone for Snapshot<T> {
    fn clone(&self) -> Self {
        Self { token: self.token.clone(), ..*self }
    }
}

#[derive(Clone)]
struct BySize {
    /// The cache would refuse an entry heavier than one of its shards.
    most: u64,
}

impl<T> Weighter<TokenId, Snapshot<T>> for BySize {
    fn weight(&self, _: &TokenId, snapshot: &Snapshot<T>) -> u64 {
        self.most.min(snapshot.weight.into())
    }
}

pub(super) struct Settings {
    pub(super) source: Box<dyn AnySource>,
    pub(super) clock: Clock,
    /// The age at which a snapshot no longer serves.
    pub(super) refresh: Duration,
    /// The same while the chain cannot be read, if it is longer.
    pub(super) grace: Duration,
    pub(super) capacity: usize,
}

/// Whether to cache that a token cannot be used. For ids that anybody may name the answer is no, or
/// they would push the clients out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    Always,
    IfUsable,
}

type Interpret<T> = dyn Fn(TokenId, Option<TokenChain>) -> Result<T, Problem> + Send + Sync;
type Outcome<T> = Option<Result<Snapshot<T>, Problem>>;
type PendingRead<T> = (Instant, watch::Receiver<Outcome<T>>);

pub(super) struct TokenCache<T> {
    settings: Settings,
    /// The age from which a snapshot in use is replaced in the background, so that nobody waits.
    refresh_after: Duration,
    interpret: Box<Interpret<T>>,
    snapshots: Cache<TokenId, Snapshot<T>, BySize>,
    pending_reads: Mutex<HashMap<TokenId, PendingRead<T>>>,
}

impl<T: Send + Sync + 'static> TokenCache<T> {
    pub(super) fn new(
        settings: Settings,
        interpret: impl Fn(TokenId, Option<TokenChain>) -> Result<T, Problem> + Send + Sync + 'static,
    ) -> Arc<Self> {
        let capacity = settings.capacity as u64;
        let by_size = BySize { most: 1 + capacity / 1024 };
        Arc::new(Self {
            refresh_after: settings.refresh - settings.refresh / 6,
            interpret: Box::new(interpret),
            snapshots: Cache::with_weighter(settings.capacity, capacity, by_size),
            pending_reads: Mutex::default(),
            settings,
        })
    }

    /// The last snapshot, however old.
    pub(super) fn last(&self, id: TokenId) -> Option<Snapshot<T>> {
        self.snapshots.get(&id)
    }

    pub(super) fn is_fresh(&self, snapshot: &Snapshot<T>) -> bool {
        snapshot.began.elapsed() < self.settings.refresh
    }

    /// A snapshot that may be used without waiting, if there is one.
    pub(super) fn fresh(self: &Arc<Self>, id: TokenId) -> Option<Snapshot<T>> {
        let snapshot = self.last(id)?;
        let age = snapshot.began.elapsed();
        if age >= self.refresh_after {
            self.start_read(id, Keep::Always);
        }
        (age < self.settings.refresh).then_some(snapshot)
    }

    /// A fresh snapshot, or during an outage one within the grace.
    pub(super) async fn current(self: &Arc<Self>, id: TokenId) -> Result<Snapshot<T>, Problem> {
        if let Some(snapshot) = self.fresh(id) {
            return Ok(snapshot);
        }
        let in_grace = |snapshot: &Snapshot<T>| snapshot.began.elapsed() < self.settings.grace;
        let read = self.read(id, Keep::Always).await;
        read.or_else(|outage| self.last(id).filter(in_grace).ok_or(outage))
    }

    /// Reads the chain, or joins a read that is under way.
    pub(super) async fn read(
        self: &Arc<Self>,
        id: TokenId,
        keep: Keep,
    ) -> Result<Snapshot<T>, Problem> {
        let asked = Instant::now();
        loop {
            if let Some(snapshot) = self.wait_for(self.start_read(id, keep), asked).await? {
                return Ok(snapshot);
            }
        }
    }

    /// The result of a read that is under way, if there is one. It starts none.
    pub(super) async fn join(&self, id: TokenId) -> Result<Option<Snapshot<T>>, Problem> {
        let Some(read) = self.pending_reads.lock().get(&id).cloned() else { return Ok(None) };
        self.wait_for(read, Instant::now()).await
    }

    /// Returns `None` if the shared read began more than `refresh` before this request, so the
    /// caller must read again.
    async fn wait_for(
        &self,
        (began, mut read): PendingRead<T>,
        asked: Instant,
    ) -> Result<Option<Snapshot<T>>, Problem> {
        let finished = timeout_at(began + WAIT_LIMIT, read.wait_for(Option::is_some)).await;
        let outcome = finished.ok().and_then(|finished| finished.ok()?.clone());
        let snapshot = outcome.unwrap_or_else(|| Err(chain_unavailable()))?;
        Ok((asked.saturating_duration_since(snapshot.began) <= self.settings.refresh)
            .then_some(snapshot))
    }

    /// Each read is a task of its own, so that a caller who hangs up does not cancel it for others.
    fn start_read(self: &Arc<Self>, id: TokenId, keep: Keep) -> PendingRead<T> {
        let mut pending_reads = self.pending_reads.lock();
        if let Some(read) = pending_reads.get(&id) {
            return read.clone();
        }
        let (began, (sender, receiver)) = (Instant::now(), watch::channel(None));
        pending_reads.insert(id, (began, receiver.clone()));
        drop(pending_reads);
        let pending = PendingReadGuard { cache: self.clone(), id };
        tokio::spawn(async move {
            let outcome = pending.cache.fetch(id, began, keep).await;
            if outcome.is_ok() {
                drop(pending);
                sender.send_replace(Some(outcome));
            } else {
                sender.send_replace(Some(outcome));
                sleep(RETRY_AFTER).await;
            }
        });
        (began, receiver)
    }

    async fn fetch(&self, id: TokenId, began: Instant, keep: Keep) -> Result<Snapshot<T>, Problem> {
        let time = (self.settings.clock)();
        let read = timeout(READ_TIMEOUT, self.settings.source.read_boxed(id)).await;
        let chain = read.unwrap_or_else(|late| Err(late.into())).map_err(|error| {
            tracing::warn!(token = %id, %error, "the chain could not be read");
            chain_unavailable()
        })?;
        let leaf = chain.as_ref().and_then(|chain| chain.tokens.first());
        let fields = leaf.into_iter().flat_map(|leaf| leaf.metadata.fields());
        let bytes: usize = fields.map(|(_, text)| text.len()).sum();
        let token = (self.interpret)(id, chain).map(Arc::new);
        let snapshot = Snapshot { token, time, began, weight: 1 + (bytes / 1024) as u32 };
        if keep == Keep::Always || snapshot.token.is_ok() || self.snapshots.contains_key(&id) {
            self.snapshots.insert(id, snapshot.clone());
        }
        Ok(snapshot)
    }
}

/// Ends a read however its task ends, a panic included.
struct PendingReadGuard<T> {
    cache: Arc<TokenCache<T>>,
    id: TokenId,
}

impl<T> Drop for PendingReadGuard<T> {
    fn drop(&mut self) {
        self.cache.pending_reads.lock().remove(&self.id);
    }
}
