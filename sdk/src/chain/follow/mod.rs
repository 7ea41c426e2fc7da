//! Following a contract with few calls to the node.
//!
//! If the contract has a change log, a [`Follower`] polls it, tells its caches which tokens changed,
//! and reads tokens in batches. Otherwise it makes one call for each token.

mod batch;
mod cache;
mod change_log;
#[cfg_attr(not(any(feature = "redis", feature = "store")), expect(dead_code))]
mod journal;
mod queue;
mod scheduler;
#[cfg(test)]
mod tests;
mod views;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::{Checkpoint, TokenChain, TokenId};
use tokio::time::Instant;

pub(crate) use self::cache::{Settings, Snapshot, TokenCache};
use self::change_log::ChangeLog;
#[cfg(feature = "store")]
pub(crate) use self::journal::Update;
pub(crate) use self::journal::{Journal, Known};
use self::queue::Lane;
pub(crate) use self::scheduler::PATIENCE;
use self::scheduler::Scheduler;
use self::views::{Call, LogViews};
use super::budget::Purpose;
use super::source::Cause;
use super::{AnySource, ChainSource};

/// How long after a call began requests still wait for it.
const WAIT_LIMIT: Duration = Duration::from_secs(5);
/// How long a read may go on without them, which leaves the source time to fail over.
const READ_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a failed call is not repeated, so that an outage does not cause a call for each request.
const RETRY_AFTER: Duration = Duration::from_secs(1);

/// A network's followers, by their contract's account.
pub(super) type Followers = Mutex<HashMap<String, Weak<Follower>>>;

pub(crate) struct Follower {
    source: AnySource,
    /// `None` if the source offers no contract to follow.
    views: Option<Box<dyn LogViews>>,
    log: ChangeLog,
    scheduler: Scheduler,
    /// The shortest `refresh` among its caches.
    refresh: Mutex<Duration>,
}

/// What the chain showed of one token.
struct TokenRead {
    chain: Option<TokenChain>,
    /// The latest moment at which this is known to have been true.
    as_of: Instant,
    /// Where the change log stood, if the token was read in a batch.
    at: Option<Checkpoint>,
}

/// Why a token was not read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unread {
    /// The chain gave no answer. The cause has been logged.
    Unavailable,
    /// Too many logins that prove nothing have come just now.
    TooManyLogins { retry_after: Duration },
}

impl Follower {
    /// The follower of `source`. All who follow one contract through one network share it.
    pub(crate) fn of(source: impl ChainSource) -> Arc<Self> {
        let Some(contract) = source.follow() else {
            tracing::warn!(
                "there is no change log to follow, so each token in use is read on its own; \
                 a ChainSource that wraps a Contract should forward `follow`"
            );
            return Self::new(AnySource::new(source), None);
        };
        let mut followers = contract.network().shared.followers.lock();
        followers.retain(|_, follower| follower.strong_count() > 0);
        let known = followers.entry(contract.id().to_owned()).or_default();
        known.upgrade().unwrap_or_else(|| {
            let new = Self::new(AnySource::new(contract.clone()), Some(Box::new(contract.clone())));
            *known = Arc::downgrade(&new);
            new
        })
    }

    fn new(source: AnySource, views: Option<Box<dyn LogViews>>) -> Arc<Self> {
        Arc::new(Self {
            log: ChangeLog::new(views.is_some()),
            scheduler: Scheduler::new(views.as_ref().map_or(0, |it| it.steady_calls_per_minute())),
            refresh: Mutex::new(Duration::MAX),
            source,
            views,
        })
    }

    pub(crate) fn source(&self) -> &AnySource {
        &self.source
    }

    /// Reads one token, in a batch if the contract allows that.
    async fn read(self: &Arc<Self>, id: TokenId, lane: Lane) -> Result<TokenRead, Unread> {
        if !self.log.is_offered() {
            self.look_for_upgrade();
        } else if let Some(read) = self.read_in_batch(id, lane).await? {
            return Ok(read);
        }
        let purpose = if lane.is_login() { Purpose::Anonymous } else { Purpose::Follow };
        let as_of = Instant::now();
        let chain = self.read_alone(id, purpose).await.map_err(|error| {
            tracing::warn!(token = %id, %error, "the chain could not be read");
            Unread::Unavailable
        })?;
        Ok(TokenRead { chain, as_of, at: None })
    }

    async fn read_alone(&self, id: TokenId, purpose: Purpose) -> Result<Option<TokenChain>, Cause> {
        match self.source.follow() {
            Some(contract) => Ok(self.call(purpose).apply(contract).chain(id).await?),
            None => self.source.read(id).await,
        }
    }

    fn call(&self, purpose: Purpose) -> Call {
        Call { purpose, refresh: *self.refresh.lock() }
    }
}

/// Whether `time` is less than `max_age` before `asked`, or not before it at all.
fn is_within(time: Instant, asked: Instant, max_age: Duration) -> bool {
    time >= asked || asked - time < max_age
}
