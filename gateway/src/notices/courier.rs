//! Delivering a notice once, across restarts and among gateways that share a store.
//!
//! The store holds two marks for a notice. Whoever sets `attempt` may try, and nobody else may until
//! that mark runs out. `done` says that no attempt is needed any more.

use std::error::Error;
use std::time::Duration;

use prometheus::IntCounterVec;
use rodit_sdk::chain::{AnySource, ChainSource};
use rodit_sdk::guard::Guard;
use rodit_sdk::webhook::{DeliveryError, FailedAttempt, Sender};
use rodit_sdk::{TokenId, unix_now};
use tokio::sync::Semaphore;

use super::notice::Notice;

const HOUR: u64 = 3600;
/// The seconds before each further attempt.
const PAUSES: [u64; 8] = [5, 30, 300, 1800, 2 * HOUR, 5 * HOUR, 10 * HOUR, 10 * HOUR];
const LONGEST_PAUSE: u64 = 24 * HOUR;
/// Longer than an attempt, so that the mark runs out only if its gateway has died.
const ATTEMPT_SECONDS: u64 = 60;
const ATTEMPTS_AT_ONCE: u32 = 64;

type Outage = Box<dyn Error + Send + Sync>;

pub(super) struct Courier {
    sender: Sender,
    guard: Guard,
    source: AnySource,
    turns: Semaphore,
    counts: IntCounterVec,
}

enum Next {
    Stop,
    /// The attempt failed, and the next one is due in so many seconds.
    Retry(u64),
    /// It is another's turn, or the store or the chain does not answer.
    LookAgain,
}

impl Courier {
    pub(super) fn new(
        sender: Sender,
        guard: Guard,
        source: impl ChainSource,
        counts: IntCounterVec,
    ) -> Self {
        let source = AnySource::new(source);
        Self { sender, guard, source, turns: Semaphore::new(ATTEMPTS_AT_ONCE as usize), counts }
    }

    /// False for the placeholder, and for an address that is not public.
    pub(super) fn can_reach(&self, webhook_url: &str) -> bool {
        self.sender.check_url(webhook_url).is_ok()
    }

    /// Tries until `notice` has arrived or has been given up, or until it is no longer true.
    pub(super) async fn deliver(&self, notice: Notice) {
        let (mut pauses, mut look_again) = (PAUSES.into_iter(), 1);
        while notice.seconds_left(unix_now()) > 0 {
            let Ok(turn) = self.turns.acquire().await else { return };
            let next = self.take_turn(notice, &mut pauses).await.unwrap_or_else(|error| {
                tracing::warn!(token = %notice.token(), %error, "a webhook has to wait");
                Next::LookAgain
            });
            drop(turn);
            let seconds = match next {
                Next::Stop => return,
                Next::Retry(seconds) => seconds,
                Next::LookAgain => {
                    look_again = ATTEMPT_SECONDS.min(2 * look_again);
                    look_again
                }
            };
            tokio::time::sleep(Duration::from_secs(seconds)).await;
        }
    }

    pub(super) async fn finish(&self) {
        let _all = self.turns.acquire_many(ATTEMPTS_AT_ONCE).await;
        self.turns.close();
    }

    async fn take_turn(
        &self,
        notice: Notice,
        pauses: &mut impl Iterator<Item = u64>,
    ) -> Result<Next, Outage> {
        let mut url = None;
        // The guard's cache answers for an active token, so one with no webhook costs no mark.
        if !matches!(notice, Notice::Revoked(_)) {
            url = self.url_of_active(notice).await?;
            if url.is_none() {
                return Ok(Next::Stop);
            }
        }
        let [attempt, done] =
            ["attempt", "done"].map(|mark| format!("webhook/{mark}/{}", notice.key()));
        if !self.guard.claim_mark(&attempt, ATTEMPT_SECONDS).await? {
            return Ok(Next::LookAgain);
        }
        // A claim of one second only asks whether the mark is there.
        if !self.guard.claim_mark(&done, 1).await? {
            return Ok(Next::Stop);
        }
        if let Notice::Revoked(token) = notice {
            url = self.url_of_revoked(token).await?;
        }
        let next = match url {
            Some(url) => self.attempt(notice, &url, pauses).await,
            None => Next::Stop,
        };
        if let Next::Retry(seconds) = next {
            self.guard.set_mark(&attempt, seconds).await?;
        } else {
            self.guard.set_mark(&done, notice.seconds_left(unix_now()) + HOUR).await?;
            // This lets the other gateways find that it is done.
            self.guard.set_mark(&attempt, 1).await?;
        }
        Ok(next)
    }

    async fn url_of_active(&self, notice: Notice) -> Result<Option<String>, Outage> {
        match self.guard.token(notice.token()).await {
            Ok(token) if notice.holds_for(&token) && self.can_reach(&token.webhook_url) => {
                Ok(Some(token.webhook_url))
            }
            Err(outage) if outage.status() >= 500 => Err(outage.into()),
            _ => Ok(None),
        }
    }

    /// `None` if it is the server that was revoked, since no receiver would trust its key any more.
    async fn url_of_revoked(&self, token: TokenId) -> Result<Option<String>, Outage> {
        let Some(chain) = self.source.read(token).await? else { return Ok(None) };
        if chain.status.check_active(token).is_ok() {
            return Err("the node does not show the revocation yet".into());
        }
        let client = chain.tokens.into_iter().next().filter(|client| client.revoked);
        Ok(client.map(|client| client.metadata.webhook_url).filter(|url| self.can_reach(url)))
    }

    async fn attempt(
        &self,
        notice: Notice,
        url: &str,
        pauses: &mut impl Iterator<Item = u64>,
    ) -> Next {
        let (token, event) = (notice.token(), notice.event_type());
        let sent = async { self.sender.attempt(token, url, &notice.event()?).await };
        let Err(FailedAttempt { error, retry_after, .. }) = sent.await else {
            tracing::info!(%token, event, "webhook delivered");
            self.counts.with_label_values(&["delivered"]).inc();
            return Next::Stop;
        };
        let is_final =
            matches!(error, DeliveryError::Status(410) | DeliveryError::PrivateAddress(_));
        let asked = retry_after.map_or(0, |time| time.as_secs().min(LONGEST_PAUSE));
        let pause = pauses.next().filter(|_| !is_final).map(|pause| pause.max(asked));
        tracing::info!(%token, event, %error, retry_in_seconds = pause, "webhook not delivered");
        self.counts
            .with_label_values(&[if pause.is_some() { "retried" } else { "given_up" }])
            .inc();
        // A store counts whole seconds, so its mark may end almost one early.
        pause.map_or(Next::Stop, |seconds| Next::Retry(seconds + 1))
    }
}
