//! Reading tokens with few calls to the node.
//!
//! If the contract has a change log, a [`ChainReader`] polls it, tells its subscribers which tokens
//! changed, and reads tokens in batches. Otherwise it makes one call for each token.

mod batcher;
mod change_log;
mod node;
mod pace;
mod poller;
mod queue;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::net::IpAddr;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::{Checkpoint, TokenChain, TokenId};
use tokio::time::Instant;

use self::batcher::Batcher;
use self::change_log::ChangeLog;
pub(super) use self::change_log::{Outdated, Run, Subscriber};
use self::node::{Call, CustomSource, Node};
use self::pace::Pace;
use self::poller::Poller;
pub(super) use self::queue::Lane;
use super::ChainSource;
use crate::chain::{Contract, Priority};
use crate::login::source::Cause;
use crate::unix_now;

/// How long after a call began requests still wait for it.
pub(super) const WAIT_LIMIT: Duration = Duration::from_secs(5);
/// How long a read may go on without them, which leaves the source time to fail over.
pub(super) const READ_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a failed call is not repeated, so that an outage does not cause a call for each request.
pub(super) const RETRY_AFTER: Duration = Duration::from_secs(1);
/// How old a block may look without counting as late, since blocks take time and clocks differ.
const BLOCK_AGE_ALLOWANCE: Duration = Duration::from_secs(10);
/// The chain client passes on a block this old only from a live local chain that a test started at a
/// past date. Such a block is not late.
const LOCAL_CHAIN_SET_BACK: Duration = Duration::from_secs(86_400);

/// The reader of each contract that is in use in this process.
static SHARED: Mutex<Vec<(Contract, Weak<ChainReader>)>> = Mutex::new(Vec::new());

pub(super) struct ChainReader {
    node: Box<dyn Node>,
    pub(super) log: ChangeLog,
    poller: Poller,
    batcher: Batcher,
    /// The shortest `refresh` among those who use this reader.
    refresh: Mutex<Duration>,
}

/// What the chain showed of one token.
pub(super) struct TokenRead {
    pub(super) chain: Option<TokenChain>,
    /// The latest moment at which this is known to have been true.
    pub(super) as_of: Instant,
    /// Where the change log stood, if the token was read in a batch.
    pub(super) at: Option<Checkpoint>,
}

/// A token could not be read. The cause has been logged.
pub(super) struct Unavailable;

impl ChainReader {
    /// A reader of `source`. All the clones of a [`Contract`] get the same one.
    pub(super) fn of(source: impl ChainSource) -> Arc<Self> {
        let Some(contract) = (&source as &dyn Any).downcast_ref::<Contract>() else {
            return Self::new(CustomSource(source));
        };
        let mut shared = SHARED.lock();
        shared.retain(|(_, reader)| reader.strong_count() > 0);
        let known = shared.iter().find(|(known, _)| known.is_same(contract));
        known.and_then(|(_, reader)| reader.upgrade()).unwrap_or_else(|| {
            let reader = Self::new(contract.clone());
            shared.push((contract.clone(), Arc::downgrade(&reader)));
            reader
        })
    }

    fn new(node: impl Node) -> Arc<Self> {
        let pace = Pace::within(node.calls_per_minute());
        Arc::new(Self {
            log: ChangeLog::new(node.may_have_log()),
            poller: Poller::new(pace.poll_interval),
            batcher: Batcher::new(pace),
            refresh: Mutex::new(Duration::MAX),
            node: Box::new(node),
        })
    }

    /// The contract's account.
    pub(super) fn account(&self) -> &str {
        self.node.account()
    }

    /// Makes the chain client try another endpoint when an answer is too old for `refresh`.
    pub(super) fn require_refresh(&self, refresh: Duration) {
        let mut shortest = self.refresh.lock();
        *shortest = refresh.min(*shortest);
    }

    /// Reads one token with a call of its own, and returns the source's error if that fails.
    pub(super) async fn read_now(&self, id: TokenId) -> Result<Option<TokenChain>, Cause> {
        self.node.token(id, self.call(Priority::Follow)).await
    }

    /// Reads one token, in a batch if the contract allows that.
    pub(super) async fn read(
        self: &Arc<Self>,
        id: TokenId,
        lane: Lane,
    ) -> Result<TokenRead, Unavailable> {
        if !self.log.is_offered() {
            self.look_for_upgrade();
        } else if let Some(read) = self.read_in_batch(id, lane).await? {
            return Ok(read);
        }
        let priority = if lane.is_login() { Priority::Anonymous } else { Priority::Follow };
        let as_of = Instant::now();
        let chain = self.node.token(id, self.call(priority)).await.map_err(|error| {
            tracing::warn!(token = %id, %error, "the chain could not be read");
            Unavailable
        })?;
        Ok(TokenRead { chain, as_of, at: None })
    }

    /// Whether a read that is queued now would have to wait for more than the next batch.
    pub(super) fn has_backlog(&self) -> bool {
        self.batcher.queue.lock().fills_a_batch()
    }

    /// Whether `caller` may queue a read for one more unproven login.
    pub(super) fn has_room_for_login(&self, caller: IpAddr) -> bool {
        self.batcher.queue.lock().has_room_for_login(caller)
    }

    fn call(&self, priority: Priority) -> Call {
        Call { priority, max_block_age: self.refresh.lock().saturating_add(BLOCK_AGE_ALLOWANCE) }
    }
}

/// Whether `time` is less than `max_age` before `asked`, or not before it at all.
pub(super) fn is_within(time: Instant, asked: Instant, max_age: Duration) -> bool {
    time >= asked || asked - time < max_age
}

/// The moment that an answer describes: when its call `began`, or earlier if its block is old.
fn as_of(began: Instant, at: Checkpoint) -> Result<Instant, Cause> {
    let block_age = Duration::from_secs(unix_now().saturating_sub(at.block_time));
    if block_age > LOCAL_CHAIN_SET_BACK {
        return Ok(began);
    }
    let since_block = Instant::now().checked_sub(block_age.saturating_sub(BLOCK_AGE_ALLOWANCE));
    Ok(since_block.ok_or("the node's block is too old")?.min(began))
}
