//! Tokens as the chain last showed them, and when each must be read again.

mod logins;
mod reads;
mod restore;
mod snapshot;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use quick_cache::sync::Cache;
use rodit_core::{TokenChain, TokenId};
use tokio::time::{Instant, sleep, timeout};

use self::logins::FailedLogins;
use self::reads::PendingRead;
use self::snapshot::ByWeight;
pub(crate) use self::snapshot::Snapshot;
use super::change_log::Subscriber;
use super::{Follower, Journal, Lane, Unread, is_within};
use crate::chain::budget::Purpose;
use crate::chain::source::Cause;
use crate::clock::Clock;

/// Time for the next batch to be sent and answered.
const RECHECK_WAIT: Duration = Duration::from_secs(1);
/// Well within the time after which an idle follower stops.
const STILL_IN_USE: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) follower: Arc<Follower>,
    pub(crate) clock: Clock,
    /// How long a snapshot serves after it was last known to be true.
    pub(crate) refresh: Duration,
    /// The same while the chain cannot be read, if it is longer.
    pub(crate) grace: Duration,
    pub(crate) capacity: usize,
    /// The reads that failed logins may cause in 10 s, where each is a call.
    pub(crate) unproven_reads: u32,
    /// Whether a token that may have missed a change is read ahead of those of other caches.
    pub(crate) is_urgent: bool,
    /// Told of each usable token and of each change, if a store keeps them.
    pub(crate) journal: Option<Arc<Journal>>,
}

impl Settings {
    pub(crate) fn new(follower: Arc<Follower>) -> Self {
        Self {
            clock: follower.source().clock(),
            follower,
            refresh: Duration::from_secs(30),
            grace: Duration::ZERO,
            capacity: 200_000,
            unproven_reads: 100,
            is_urgent: false,
            journal: None,
        }
    }
}

/// Why a token cannot be used, which is cached as a usable token is.
pub(crate) trait Cacheable: From<Unread> + Clone + Send + Sync + 'static {}
impl<E: From<Unread> + Clone + Send + Sync + 'static> Cacheable for E {}

type Interpret<T, E> = dyn Fn(TokenId, Option<TokenChain>) -> Result<T, E> + Send + Sync;

pub(crate) struct TokenCache<T, E> {
    settings: Settings,
    interpret: Box<Interpret<T, E>>,
    snapshots: Cache<TokenId, Snapshot<T, E>, ByWeight>,
    /// The ancestors of the cached tokens. For a guard they are its server and that server's root.
    ancestors: Mutex<Vec<TokenId>>,
    pending_reads: Mutex<HashMap<(TokenId, Lane), PendingRead<T, E>>>,
    /// The two are apart, so that a flood of unknown ids does not keep a client from using a new key.
    unknown_ids: Mutex<FailedLogins>,
    known_ids: Mutex<FailedLogins>,
}

/// Whether the change log would show a change to a cached token.
#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    /// It would.
    Covered,
    /// It did, until the follower fell off the log.
    Interrupted,
    /// The contract has no log, or there is no such token and the log lists no mints.
    Uncovered,
}

struct Cached<T, E> {
    snapshot: Snapshot<T, E>,
    coverage: Coverage,
    /// The latest moment at which the snapshot is known to have been true.
    known_at: Instant,
}

impl<T: Send + Sync + 'static, E: Cacheable> TokenCache<T, E> {
    pub(crate) fn new(
        settings: Settings,
        interpret: impl Fn(TokenId, Option<TokenChain>) -> Result<T, E> + Send + Sync + 'static,
    ) -> Arc<Self> {
        let capacity = settings.capacity as u64;
        let by_weight = ByWeight { most: 1 + capacity / 1024 };
        let cache = Arc::new(Self {
            interpret: Box::new(interpret),
            snapshots: Cache::with_weighter(settings.capacity, capacity, by_weight),
            ancestors: Mutex::default(),
            pending_reads: Mutex::default(),
            unknown_ids: FailedLogins::new(settings.unproven_reads).into(),
            known_ids: FailedLogins::new(settings.unproven_reads).into(),
            settings,
        });
        let mut shortest = cache.follower().refresh.lock();
        *shortest = cache.settings.refresh.min(*shortest);
        drop(shortest);
        cache.follower().log.subscribe(Arc::<Self>::downgrade(&cache));
        if !cache.settings.grace.is_zero() {
            tokio::spawn(Self::poll_while_idle(Arc::downgrade(&cache)));
        }
        cache
    }

    /// The grace runs from the last poll, so a quiet hour would otherwise use it up.
    async fn poll_while_idle(cache: Weak<Self>) {
        while cache.upgrade().map(|cache| cache.follower().keep_polling()).is_some() {
            sleep(STILL_IN_USE).await;
        }
    }

    /// Polls once, which shows whether the contract has a change log and what has changed.
    pub(crate) async fn catch_up(&self) {
        self.follower().wait_for_poll(self.settings.refresh).await;
    }

    /// The same, however recent the last poll is.
    pub(crate) async fn poll_now(&self) {
        self.follower().wait_for_poll(Duration::ZERO).await;
    }

    /// Reads one token with a call of its own, and returns the source's error if that fails.
    pub(crate) async fn read_uncached(&self, id: TokenId) -> Result<Option<TokenChain>, Cause> {
        self.follower().read_alone(id, Purpose::Follow).await
    }

    fn follower(&self) -> &Arc<Follower> {
        &self.settings.follower
    }

    /// The last snapshot, however old.
    pub(crate) fn last(&self, id: TokenId) -> Option<Snapshot<T, E>> {
        self.snapshots.get(&id)
    }

    /// Whether a snapshot may be used without waiting. Asking causes no call to the node.
    pub(crate) fn is_fresh(&self, id: TokenId) -> bool {
        self.look_up(id).is_some_and(|it| it.known_at.elapsed() < self.max_age(it.coverage))
    }

    /// A snapshot that may be used without waiting, if there is one.
    fn fresh(self: &Arc<Self>, id: TokenId) -> Option<Snapshot<T, E>> {
        let Cached { snapshot, coverage, known_at } = self.look_up(id)?;
        let age = known_at.elapsed();
        if coverage != Coverage::Uncovered {
            self.follower().keep_polling();
        } else if age >= self.settings.refresh - self.settings.refresh / 6 {
            // Reading ahead spares a busy token's requests the wait.
            self.start_read(id, Lane::Needed);
        }
        (age < self.max_age(coverage)).then_some(snapshot)
    }

    /// A fresh snapshot, or during an outage one within the grace.
    pub(crate) async fn current(self: &Arc<Self>, id: TokenId) -> Result<Snapshot<T, E>, Unread> {
        if let Some(snapshot) = self.fresh(id) {
            return Ok(snapshot);
        }
        if self.follower().is_in_outage()
            && let Some(snapshot) = self.within_grace(id)
        {
            self.follower().keep_polling();
            return Ok(snapshot);
        }
        // Boxed, since it is rare and every request holds a future of this size.
        Box::pin(self.bring_up_to_date(id))
            .await
            .or_else(|outage| self.within_grace(id).ok_or(outage))
    }

    fn within_grace(&self, id: TokenId) -> Option<Snapshot<T, E>> {
        let Settings { refresh, grace, .. } = self.settings;
        let last = self.look_up(id).filter(|it| it.known_at.elapsed() < grace.max(refresh));
        last.map(|it| it.snapshot)
    }

    async fn bring_up_to_date(self: &Arc<Self>, id: TokenId) -> Result<Snapshot<T, E>, Unread> {
        let asked = Instant::now();
        let refresh = self.settings.refresh;
        if self.look_up(id).is_some_and(|it| it.coverage == Coverage::Covered) {
            self.follower().wait_for_poll(self.max_age(Coverage::Covered)).await;
        }
        let Some(Cached { snapshot, coverage, known_at }) = self.look_up(id) else {
            return self.read(id).await;
        };
        match (coverage, is_within(known_at, asked, refresh)) {
            (Coverage::Covered, true) => Ok(snapshot),
            (Coverage::Covered, false) => Err(Unread::Unavailable),
            (Coverage::Interrupted, true) => Ok(self.recheck(id).await.unwrap_or(snapshot)),
            _ => self.read(id).await,
        }
    }

    /// Reads a token whose change may have been missed, and returns it if that is quick. Making
    /// each request wait behind every other token would let a flooded log stop the API.
    async fn recheck(self: &Arc<Self>, id: TokenId) -> Option<Snapshot<T, E>> {
        let lane = if self.settings.is_urgent { Lane::Needed } else { Lane::Recheck };
        if self.follower().scheduler.state.lock().queue.fills_a_batch() {
            self.start_read(id, lane);
            return None;
        }
        timeout(RECHECK_WAIT, self.read_in(id, lane)).await.ok()?.ok()
    }

    /// The age from which a request may no longer use a snapshot without further checks.
    fn max_age(&self, coverage: Coverage) -> Duration {
        match coverage {
            Coverage::Covered => self.follower().max_confirmation_age(self.settings.refresh),
            Coverage::Interrupted => Duration::ZERO,
            Coverage::Uncovered => self.settings.refresh,
        }
    }

    /// The cached token, unless a date has changed its status since it was read.
    fn look_up(&self, id: TokenId) -> Option<Cached<T, E>> {
        let log = &self.follower().log;
        let progress = log.progress();
        let snapshot = self.last(id)?;
        let (coverage, confirmed_at) = match progress.zip(snapshot.run) {
            None => (Coverage::Uncovered, None),
            Some((progress, _)) if progress.block_time >= snapshot.status_changes_at => {
                return None;
            }
            Some((progress, run)) if run == progress.run => {
                (Coverage::Covered, progress.confirmed_at)
            }
            Some((_, run)) => (Coverage::Interrupted, log.end_of(run)),
        };
        let known_at = confirmed_at.map_or(snapshot.as_of, |time| time.max(snapshot.as_of));
        Some(Cached { snapshot, coverage, known_at })
    }
}

impl<T: Send + Sync, E: Cacheable> Subscriber for TokenCache<T, E> {
    fn forget(&self, changed: &[TokenId]) {
        if let Some(journal) = &self.settings.journal {
            journal.remove(changed);
        }
        if self.ancestors.lock().iter().any(|ancestor| changed.contains(ancestor)) {
            self.snapshots.clear();
        } else {
            changed.iter().for_each(|id| _ = self.snapshots.remove(id));
        }
    }
}
