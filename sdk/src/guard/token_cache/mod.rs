//! Tokens as the chain last showed them, and when each must be read again.

mod reads;
mod snapshot;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use quick_cache::sync::Cache;
use rodit_core::{TokenChain, TokenId};
use tokio::time::{Instant, timeout};

use self::reads::PendingRead;
use self::snapshot::ByWeight;
pub(super) use self::snapshot::Snapshot;
use super::Problem;
use super::reader::{ChainReader, Lane, Subscriber, is_within};
use super::web::chain_unavailable;
use crate::login::Clock;

/// Time for the next batch to be sent and answered.
const RECHECK_WAIT: Duration = Duration::from_secs(1);

pub(super) struct Settings {
    pub(super) reader: Arc<ChainReader>,
    pub(super) clock: Clock,
    /// How long a snapshot serves after it was last known to be true.
    pub(super) refresh: Duration,
    /// The same while the chain cannot be read, if it is longer.
    pub(super) grace: Duration,
    pub(super) capacity: usize,
    /// Where a token queues when a change to it may have been missed.
    pub(super) recheck_lane: Lane,
}

type Interpret<T> = dyn Fn(TokenId, Option<TokenChain>) -> Result<T, Problem> + Send + Sync;

pub(super) struct TokenCache<T> {
    settings: Settings,
    /// The age from which a snapshot that the log does not cover is replaced in the background.
    refresh_after: Duration,
    interpret: Box<Interpret<T>>,
    snapshots: Cache<TokenId, Snapshot<T>, ByWeight>,
    /// The ancestors of the cached tokens. For a guard they are its server and that server's root.
    ancestors: Mutex<Vec<TokenId>>,
    pending_reads: Mutex<HashMap<(TokenId, Lane), PendingRead<T>>>,
}

/// Whether the change log would show a change to a cached token.
#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    /// It would.
    Covered,
    /// It did, until the reader fell off the log.
    Interrupted,
    /// The contract has no log, or there is no such token and the log lists no mints.
    Uncovered,
}

struct Cached<T> {
    snapshot: Snapshot<T>,
    coverage: Coverage,
    /// The latest moment at which the snapshot is known to have been true.
    known_at: Instant,
}

impl<T: Send + Sync + 'static> TokenCache<T> {
    pub(super) fn new(
        settings: Settings,
        interpret: impl Fn(TokenId, Option<TokenChain>) -> Result<T, Problem> + Send + Sync + 'static,
    ) -> Arc<Self> {
        let capacity = settings.capacity as u64;
        let by_weight = ByWeight { most: 1 + capacity / 1024 };
        let cache = Arc::new(Self {
            refresh_after: settings.refresh - settings.refresh / 6,
            interpret: Box::new(interpret),
            snapshots: Cache::with_weighter(settings.capacity, capacity, by_weight),
            ancestors: Mutex::default(),
            pending_reads: Mutex::default(),
            settings,
        });
        cache.reader().require_refresh(cache.settings.refresh);
        cache.reader().log.subscribe(Arc::<Self>::downgrade(&cache));
        cache
    }

    pub(super) fn reader(&self) -> &Arc<ChainReader> {
        &self.settings.reader
    }

    /// The last snapshot, however old.
    pub(super) fn last(&self, id: TokenId) -> Option<Snapshot<T>> {
        self.snapshots.get(&id)
    }

    /// Whether [`Self::fresh`] would return a snapshot. Unlike that, it causes no call to the node.
    pub(super) fn is_fresh(&self, id: TokenId) -> bool {
        self.look_up(id).is_some_and(|it| it.known_at.elapsed() < self.max_age(it.coverage))
    }

    /// A snapshot that may be used without waiting, if there is one.
    pub(super) fn fresh(self: &Arc<Self>, id: TokenId) -> Option<Snapshot<T>> {
        let Cached { snapshot, coverage, known_at } = self.look_up(id)?;
        let age = known_at.elapsed();
        if coverage != Coverage::Uncovered {
            self.reader().keep_polling();
        } else if age >= self.refresh_after {
            self.start_read(id, Lane::Needed);
        }
        (age < self.max_age(coverage)).then_some(snapshot)
    }

    /// A fresh snapshot, or during an outage one within the grace.
    pub(super) async fn current(self: &Arc<Self>, id: TokenId) -> Result<Snapshot<T>, Problem> {
        if let Some(snapshot) = self.fresh(id) {
            return Ok(snapshot);
        }
        self.bring_up_to_date(id).await.or_else(|outage| {
            let Settings { refresh, grace, .. } = self.settings;
            let last = self.look_up(id).filter(|it| it.known_at.elapsed() < grace.max(refresh));
            last.map(|it| it.snapshot).ok_or(outage)
        })
    }

    async fn bring_up_to_date(self: &Arc<Self>, id: TokenId) -> Result<Snapshot<T>, Problem> {
        let (asked, refresh) = (Instant::now(), self.settings.refresh);
        if self.look_up(id).is_some_and(|it| it.coverage == Coverage::Covered) {
            self.reader().wait_for_poll(self.max_age(Coverage::Covered)).await;
        }
        let Some(Cached { snapshot, coverage, known_at }) = self.look_up(id) else {
            return self.read(id, Lane::Needed).await;
        };
        match (coverage, is_within(known_at, asked, refresh)) {
            (Coverage::Covered, true) => Ok(snapshot),
            (Coverage::Covered, false) => Err(chain_unavailable()),
            (Coverage::Interrupted, true) => Ok(self.recheck(id).await.unwrap_or(snapshot)),
            _ => self.read(id, Lane::Needed).await,
        }
    }

    /// Reads a token whose change may have been missed, and returns it if that is quick. Making
    /// each request wait behind every other token would let a flooded log stop the API.
    async fn recheck(self: &Arc<Self>, id: TokenId) -> Option<Snapshot<T>> {
        let lane = self.settings.recheck_lane;
        if self.reader().has_backlog() {
            self.start_read(id, lane);
            return None;
        }
        timeout(RECHECK_WAIT, self.read(id, lane)).await.ok()?.ok()
    }

    /// The age from which a request may no longer use a snapshot without further checks.
    fn max_age(&self, coverage: Coverage) -> Duration {
        match coverage {
            Coverage::Covered => self.reader().max_confirmation_age(self.settings.refresh),
            Coverage::Interrupted => Duration::ZERO,
            Coverage::Uncovered => self.settings.refresh,
        }
    }

    /// The cached token, unless a date has changed its status since it was read.
    #[inline]
    fn look_up(&self, id: TokenId) -> Option<Cached<T>> {
        let log = &self.reader().log;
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

impl<T: Send + Sync> Subscriber for TokenCache<T> {
    fn forget(&self, changed: &[TokenId]) {
        if self.ancestors.lock().iter().any(|ancestor| changed.contains(ancestor)) {
            self.snapshots.clear();
        } else {
            changed.iter().for_each(|id| _ = self.snapshots.remove(id));
        }
    }
}
