//! Polling the change log for as long as cached tokens are in use.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::time::{Instant, timeout, timeout_at};

use super::{ChainReader, RETRY_AFTER, WAIT_LIMIT, as_of, is_within};
use crate::chain::Priority;
use crate::login::source::Cause;

/// Polling stops after this many polls with no request between them.
const IDLE_POLLS: u32 = 5;
/// One silent connection must not hold up the next poll for long.
const POLL_TIMEOUT: Duration = Duration::from_secs(10);
/// How often a contract without a log is asked whether it has one now.
const UPGRADE_CHECK_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct Poller {
    interval: Duration,
    status: watch::Sender<Status>,
    /// Set by each request, and cleared by each poll.
    in_use: AtomicBool,
    has_task: AtomicBool,
    /// Whether the task has finished its first poll.
    is_polling: AtomicBool,
    upgrade_checked_at: Mutex<Instant>,
}

#[derive(Clone, Copy, Default)]
struct Status {
    /// When the poll that is under way began.
    running_since: Option<Instant>,
    /// When the last poll that was answered began.
    answered: Option<Instant>,
    /// When the last poll failed, if it did.
    failed_at: Option<Instant>,
    /// Whether a request is waiting, so that the next poll should begin at once.
    is_wanted: bool,
}

impl Poller {
    pub(super) fn new(interval: Duration) -> Self {
        Self {
            interval,
            status: watch::Sender::default(),
            in_use: false.into(),
            has_task: false.into(),
            is_polling: false.into(),
            upgrade_checked_at: Instant::now().into(),
        }
    }
}

impl ChainReader {
    /// Notes a request, and starts polling if that had stopped.
    #[inline]
    pub(in crate::guard) fn keep_polling(self: &Arc<Self>) {
        // Loading first keeps busy cores from writing to the same cache line.
        if !self.poller.in_use.load(SeqCst) {
            self.poller.in_use.store(true, SeqCst);
        }
        if !self.poller.has_task.load(SeqCst) {
            self.start_polling();
        }
    }

    /// How old the log's last confirmation may be before a request must wait for a poll.
    ///
    /// While polls are running, a failed one is tolerated for `refresh`. After an idle time the
    /// first request waits, so that it meets a revocation as soon as a busy session would.
    #[inline]
    pub(in crate::guard) fn max_confirmation_age(&self, refresh: Duration) -> Duration {
        if self.poller.is_polling.load(SeqCst) {
            refresh
        } else {
            refresh.min(self.poller.interval)
        }
    }

    /// Returns once a poll that began less than `max_age` ago has been answered, or once a poll has
    /// failed or taken too long. The log's progress shows which.
    pub(in crate::guard) async fn wait_for_poll(self: &Arc<Self>, max_age: Duration) {
        let (asked, mut updates) = (Instant::now(), self.poller.status.subscribe());
        loop {
            let status = *updates.borrow_and_update();
            if status.answered.is_some_and(|began| is_within(began, asked, max_age))
                || status.failed_at.is_some_and(|time| time.elapsed() < RETRY_AFTER)
                || !self.log.is_offered()
            {
                return;
            }
            if status.running_since.is_none() {
                self.poller.status.send_if_modified(|now| {
                    let asks = !now.is_wanted && now.running_since.is_none();
                    now.is_wanted |= asks;
                    asks
                });
                self.start_polling();
            }
            let began = status.running_since.map_or(asked, |since| since.min(asked));
            if timeout_at(began + WAIT_LIMIT, updates.changed()).await.is_err() {
                return;
            }
        }
    }

    /// Now and then, asks in the background whether a contract without a log has been upgraded.
    pub(super) fn look_for_upgrade(self: &Arc<Self>) {
        if !self.node.may_have_log() {
            return;
        }
        let mut checked_at = self.poller.upgrade_checked_at.lock();
        if checked_at.elapsed() >= UPGRADE_CHECK_INTERVAL {
            *checked_at = Instant::now();
            self.start_polling();
        }
    }

    fn start_polling(self: &Arc<Self>) {
        if !self.poller.has_task.swap(true, SeqCst) {
            tokio::spawn(PollingTask(self.clone()).run());
        }
    }

    async fn poll(&self, began: Instant) -> Result<(), Cause> {
        let (since, call) = (self.log.next_since(), self.call(Priority::Follow));
        match timeout(POLL_TIMEOUT, self.node.changes(since, call)).await?? {
            Some(changes) => self.log.apply(since, &changes, as_of(began, changes.at)?),
            None => {
                self.log.withdraw();
                Ok(())
            }
        }
    }
}

struct PollingTask(Arc<ChainReader>);

impl PollingTask {
    async fn run(self) {
        let (reader, poller) = (&self.0, &self.0.poller);
        let mut updates = poller.status.subscribe();
        let mut due =
            reader.log.confirmed_at().map_or_else(Instant::now, |at| at + poller.interval);
        let mut idle_polls = 0;
        while idle_polls < IDLE_POLLS {
            _ = timeout_at(due, updates.wait_for(|status| status.is_wanted)).await;
            let began = Instant::now();
            poller.status.send_modify(|status| {
                (status.running_since, status.is_wanted) = (Some(began), false);
            });
            let outcome = reader.poll(began).await;
            if let Err(error) = &outcome {
                tracing::warn!(%error, "the contract's change log could not be read");
            }
            poller.is_polling.store(true, SeqCst);
            poller.status.send_modify(|status| {
                status.running_since = None;
                status.failed_at = outcome.is_err().then(Instant::now);
                status.answered = outcome.is_ok().then_some(began).or(status.answered);
            });
            if !reader.log.is_offered() {
                return;
            }
            due = began + poller.interval;
            idle_polls = if poller.in_use.swap(false, SeqCst) { 0 } else { idle_polls + 1 };
        }
    }
}

/// Lets the next request start another task, also after a panic or the end of this one's runtime.
impl Drop for PollingTask {
    fn drop(&mut self) {
        let poller = &self.0.poller;
        poller.is_polling.store(false, SeqCst);
        poller.has_task.store(false, SeqCst);
        poller.status.send_modify(|status| {
            if status.running_since.take().is_some() {
                status.failed_at = Some(Instant::now());
            }
        });
    }
}
