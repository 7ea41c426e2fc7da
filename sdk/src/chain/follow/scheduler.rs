//! When a follower calls the node. One task sends its polls and its batches, as the network's
//! budget allows, for as long as reads wait or cached tokens are in use.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rodit_core::TokenId;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::queue::{Lane, Queue, QueuedRead};
use super::{Follower, RETRY_AFTER, TokenRead, Unread, WAIT_LIMIT, is_within};
use crate::chain::budget::Purpose;
use crate::chain::meter::MINUTE;
use crate::chain::source::Cause;

/// How often the task looks for work. Reads that arrive within this time share a call.
const TICK: Duration = Duration::from_millis(20);
/// A change shows within 3 s, and a minute's 28 polls leave room for ten changes in 40 calls.
const POLL_INTERVAL: Duration = Duration::from_millis(2200);
/// Polling stops when no request has come for this many intervals.
const IDLE_POLLS: u32 = 5;
const POLL_TIMEOUT: Duration = Duration::from_secs(10);
/// A node that has answered no poll for this long counts as down, so that requests stop waiting for it.
pub(crate) const PATIENCE: Duration = Duration::from_secs(1);
/// How often a contract without a log is asked whether it has one now.
const UPGRADE_CHECK_INTERVAL: Duration = MINUTE;

pub(super) struct Scheduler {
    poll_interval: Duration,
    pub(super) state: Mutex<State>,
    poll_ended: watch::Sender<()>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) queue: Queue,
    task: Task,
    /// When a request last used a token that the log covers.
    used_at: Option<Instant>,
    /// Whether a poll has ended since the task started.
    is_polling: bool,
    poll: Task,
    poll_began: Option<Instant>,
    /// When the last poll that was answered began.
    poll_answered: Option<Instant>,
    /// When the last poll failed, if it did.
    poll_failed: Option<Instant>,
    /// When the first poll since the last answer began.
    unanswered_since: Option<Instant>,
}

/// A task also ends with its runtime, and another runtime may then use the follower.
#[derive(Default)]
struct Task(Option<JoinHandle<()>>);

impl Task {
    fn is_running(&self) -> bool {
        self.0.as_ref().is_some_and(|task| !task.is_finished())
    }
}

impl Scheduler {
    /// Polls take at most a third of `calls_per_minute`, where 0 is no limit.
    pub(super) fn new(calls_per_minute: u32) -> Self {
        let least = (MINUTE * 3).checked_div(calls_per_minute).unwrap_or_default();
        let (state, poll_ended) = Default::default();
        Self { poll_interval: POLL_INTERVAL.max(least), state, poll_ended }
    }
}

impl Follower {
    /// Returns `None` if the contract turns out to lack the batch view.
    pub(super) async fn read_in_batch(
        self: &Arc<Self>,
        id: TokenId,
        lane: Lane,
    ) -> Result<Option<TokenRead>, Unread> {
        let (reply, answer) = oneshot::channel();
        self.schedule(|state| state.queue.push(QueuedRead { id, lane, reply }));
        answer.await.map_err(|_| Unread::Unavailable)
    }

    /// Notes a request, so that polls go on.
    pub(super) fn keep_polling(self: &Arc<Self>) {
        self.schedule(|state| state.used_at = Some(Instant::now()));
    }

    /// Adds work, and starts the task if that had stopped.
    pub(super) fn schedule(self: &Arc<Self>, add: impl FnOnce(&mut State)) {
        let mut state = self.scheduler.state.lock();
        add(&mut state);
        if !state.task.is_running() {
            state.is_polling = false;
            state.task.0 = Some(tokio::spawn(self.clone().run()));
        }
    }

    /// How old the log's last confirmation may be before a request must wait for a poll.
    ///
    /// While polls are running, a failed one is tolerated for `refresh`. After an idle time the
    /// first request waits, so that it meets a revocation as soon as a busy session would.
    pub(super) fn max_confirmation_age(&self, refresh: Duration) -> Duration {
        let is_polling = self.scheduler.state.lock().is_polling;
        if is_polling { refresh } else { refresh.min(self.scheduler.poll_interval) }
    }

    /// Whether polls are failing, or going unanswered.
    pub(super) fn is_in_outage(&self) -> bool {
        let State { poll_failed, unanswered_since, .. } = *self.scheduler.state.lock();
        let is_silent = unanswered_since.is_some_and(|since| since.elapsed() >= PATIENCE);
        (poll_failed.is_some() || is_silent) && self.log.is_offered()
    }

    /// Returns once a poll that began less than `max_age` ago has been answered, or once a poll has
    /// failed or taken too long. The log's progress shows which.
    pub(super) async fn wait_for_poll(self: &Arc<Self>, max_age: Duration) {
        let asked = Instant::now();
        let mut poll_ended = self.scheduler.poll_ended.subscribe();
        while self.log.is_offered() {
            let began = {
                let mut state = self.scheduler.state.lock();
                if state.poll_answered.is_some_and(|began| is_within(began, asked, max_age))
                    || state.poll_failed.is_some_and(|time| time.elapsed() < RETRY_AFTER)
                {
                    return;
                }
                self.poll_after(Duration::ZERO, &mut state);
                state.poll_began.map_or(asked, |began| began.min(asked))
            };
            if timeout_at(began + WAIT_LIMIT, poll_ended.changed()).await.is_err() {
                return;
            }
        }
    }

    /// Now and then, asks in the background whether a contract without a log has been upgraded.
    pub(super) fn look_for_upgrade(self: &Arc<Self>) {
        self.poll_after(UPGRADE_CHECK_INTERVAL, &mut self.scheduler.state.lock());
    }

    async fn run(self: Arc<Self>) {
        let interval = self.scheduler.poll_interval;
        loop {
            sleep(TICK).await;
            let mut state = self.scheduler.state.lock();
            let is_in_use = self.log.is_offered()
                && state.used_at.is_some_and(|time| time.elapsed() < interval * IDLE_POLLS);
            state.is_polling &= is_in_use;
            // The batch that starts a run of the log confirms it as a poll would.
            if is_in_use && self.log.confirmed_at().is_none_or(|time| time.elapsed() >= interval) {
                self.poll_after(interval, &mut state);
            }
            match (state.queue.next_purpose(), &self.views) {
                (Some(purpose), Some(views)) if views.has_budget_for(purpose) => {
                    // A task of its own, so that one slow call does not hold up the next.
                    tokio::spawn(self.clone().send_batch(state.queue.take_batch(), purpose));
                }
                (None, _) if !is_in_use => {
                    state.task = Task(None);
                    return;
                }
                _ => {}
            }
        }
    }

    /// Starts a poll, unless one began less than `interval` ago. One that is under way holds up the next
    /// only for the usual interval, so that a silent connection does not hide the end of an outage.
    fn poll_after(self: &Arc<Self>, mut interval: Duration, state: &mut State) {
        if state.poll.is_running() {
            interval = interval.max(self.scheduler.poll_interval);
        }
        if state.poll_began.is_some_and(|it| it.elapsed() < interval) {
            return;
        }
        let follower = self.clone();
        let began = Instant::now();
        state.poll_began = Some(began);
        state.unanswered_since.get_or_insert(began);
        state.poll.0 = Some(tokio::spawn(async move {
            let outcome = follower.poll(began).await;
            follower.end_poll(began, outcome);
        }));
    }

    fn end_poll(&self, began: Instant, outcome: Result<(), Cause>) {
        if self.is_overtaken(began) {
            return;
        }
        if let Err(error) = &outcome {
            tracing::warn!(%error, "the contract's change log could not be read");
        }
        let mut state = self.scheduler.state.lock();
        if state.poll_began == Some(began) {
            state.poll = Task(None);
        }
        state.is_polling = state.task.is_running();
        state.poll_failed = outcome.is_err().then(Instant::now);
        if outcome.is_ok() {
            state.poll_answered = Some(began);
            state.unanswered_since = None;
        }
        self.scheduler.poll_ended.send_replace(());
    }

    /// Whether a later poll has been answered.
    fn is_overtaken(&self, began: Instant) -> bool {
        self.scheduler.state.lock().poll_answered > Some(began)
    }

    async fn poll(&self, began: Instant) -> Result<(), Cause> {
        let Some(views) = &self.views else { return Ok(()) };
        let since = self.log.next_since();
        match timeout(POLL_TIMEOUT, views.changes(since, self.call(Purpose::Follow))).await?? {
            _ if self.is_overtaken(began) => {}
            Some(it) => self.log.apply(since, &it, views.as_of(began, it.at.block_time)?),
            None => self.log.withdraw(),
        }
        Ok(())
    }
}
