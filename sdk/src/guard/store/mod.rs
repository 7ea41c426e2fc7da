//! Counters and nonces. They are kept by token and apart from every cache, so neither a new login
//! nor an eviction resets them. The rule of counting is in `window.rs`.

mod charge;
#[cfg(feature = "store")]
mod file;
mod memory;
#[cfg(feature = "redis")]
mod redis;
#[cfg(feature = "store")]
mod saved;
mod table;
mod window;

use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

use rodit_core::{Crypto, Period, TokenId};

pub(super) use self::charge::{Charge, Refund};
#[cfg(feature = "store")]
pub use self::file::StoreFile;
pub(super) use self::memory::Memory;
#[cfg(feature = "redis")]
pub(super) use self::redis::Redis;
#[cfg(feature = "store")]
pub(super) use self::saved::{Saved, add_tallies, read_tallies, write_backup};
#[cfg(any(feature = "redis", feature = "store"))]
pub(super) use self::window::usage;
pub(super) use self::window::{Allowance, Counted, Counters, Tally, Window};
use super::codes::{
    CHALLENGE_REQUIRED, CLOCK_SKEW, LOGIN_REPLAYED, STORE_UNAVAILABLE, TOO_MANY_LOGINS,
};
use super::{Caller, Problem, Usage};
use crate::chain::follow::{Journal, Known};
use crate::clock::Clock;
use crate::crypto::Dalek;
use crate::login::message::Login;

/// How far a login's time may lie from the server's, either way.
pub(super) const SKEW_SECONDS: u64 = 60;
/// How long after its login's time a nonce is kept. The second skew is a margin for slow logins and
/// for replicas whose clocks differ.
const NONCE_SECONDS: u64 = 2 * SKEW_SECONDS;
/// The window of a route's rate, and of a token's logins.
const MINUTE: NonZeroU64 = NonZeroU64::new(60).unwrap();
/// Bounds the nonces that one token can add to the store, and the sessions that it can have signed.
const LOGINS_A_MINUTE: u64 = 600;
/// The longest that an assertion works, and so is remembered. Stock clients give theirs up to an hour.
pub(super) const LONGEST_SECONDS: u64 = 3600;
/// How far ahead an assertion may be dated where its answer has to wait for that time.
const LONGEST_WAIT_SECONDS: u64 = 10;

/// Why a store cannot be read or written. The message names the cause and any remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(String);

pub(super) enum Store {
    /// This process's own counts, and the file that saves them if there is one.
    Local(Arc<Memory>, #[cfg(feature = "store")] Option<Saved>),
    #[cfg(feature = "redis")]
    Redis(Arc<Redis>),
}

/// What to do with a mark that is set already.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfSet {
    Keep,
    Replace,
}

/// When an OAuth assertion works, in Unix seconds.
#[derive(Clone, Copy)]
pub(super) struct Lifetime {
    /// When it was signed. If it does not say, this is the earliest time at which it could have worked.
    pub(super) from: u64,
    pub(super) until: u64,
    pub(super) is_dated: bool,
}

impl Lifetime {
    /// Earlier releases remembered an assertion only for two minutes, and one may have run until this
    /// process `started`.
    pub(super) fn check_not_forgotten(self, started: u64, now: u64) -> Result<(), Problem> {
        if self.is_dated && self.from < started && self.from + SKEW_SECONDS < now {
            return Err(signed_before_store());
        }
        Ok(())
    }

    /// The Unix time until which its nonce is kept. The skew is a margin for replicas' clocks.
    fn kept_until(self) -> u64 {
        (self.until + SKEW_SECONDS).max(self.from + NONCE_SECONDS)
    }
}

impl Store {
    /// Counts a request against its route's rate and its token's quota: both, or neither.
    pub(super) async fn take(&self, charge: &Charge<'_>, now: u64) -> Result<Counted, Problem> {
        match self {
            Self::Local(memory, ..) => memory.take(charge, now),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => Box::pin(redis.take(charge, now)).await,
        }
    }

    /// Returns the caller's counts as they are then.
    pub(super) async fn give_back(&self, caller: &Caller, refund: Refund) -> Counted {
        match self {
            Self::Local(memory, ..) => memory.give_back(caller, refund),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.give_back(caller, refund).await,
        }
    }

    /// The token's requests, among them those of `period` if it has made any there.
    #[cfg_attr(not(feature = "redis"), expect(unused_variables))]
    pub(super) async fn tally(
        &self,
        token: TokenId,
        period: Option<Period>,
    ) -> Result<Tally, Problem> {
        match self {
            Self::Local(memory, ..) => Ok(memory.tally(token)),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.tally(token, period).await,
        }
    }

    pub(super) async fn all_usage(&self) -> Result<Vec<Usage>, StoreError> {
        match self {
            Self::Local(memory, ..) => Ok(memory.all_usage()),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => Ok(usage(redis.all_tallies().await?)),
        }
    }

    pub(super) async fn flush(&self) -> Result<(), StoreError> {
        #[cfg(feature = "store")]
        if let Self::Local(_, Some(saved)) = self {
            return saved.flush().await;
        }
        Ok(())
    }

    pub(super) async fn close(&self) -> Result<(), StoreError> {
        match self {
            #[cfg(feature = "store")]
            Self::Local(_, Some(saved)) => return saved.close().await,
            Self::Local(..) => {}
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.save_tokens().await,
        }
        Ok(())
    }

    pub(super) async fn stopped(&self) {
        #[cfg(feature = "store")]
        if let Self::Local(_, Some(saved)) = self {
            return saved.stopped().await;
        }
        std::future::pending().await
    }

    /// The tokens that an earlier guard kept. Without them, they are read from the chain.
    pub(super) async fn known(&self) -> Option<Known> {
        match self {
            #[cfg(feature = "store")]
            Self::Local(_, Some(saved)) => saved.take_known(),
            Self::Local(..) => None,
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.known().await,
        }
    }

    /// From now on, writes what `journal` gathers.
    #[cfg_attr(not(any(feature = "redis", feature = "store")), expect(unused_variables))]
    pub(super) fn keep_tokens(&self, journal: Arc<Journal>) {
        match self {
            #[cfg(feature = "store")]
            Self::Local(_, Some(saved)) => saved.keep_tokens(journal),
            Self::Local(..) => {}
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.keep_tokens(journal),
        }
    }

    /// Sets a mark for `seconds`, and returns whether it did.
    pub(super) async fn mark(
        &self,
        key: &str,
        seconds: u64,
        if_set: IfSet,
        now: u64,
    ) -> Result<bool, Problem> {
        let (key, seconds) = (format!("mark:{key}"), seconds.max(1));
        match self {
            #[cfg(feature = "store")]
            Self::Local(_, Some(saved)) => saved.mark(&key, seconds, if_set, now).await,
            Self::Local(memory, ..) => Ok(memory.mark(&key, seconds, if_set, now)),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.mark(&key, seconds, if_set).await,
        }
    }

    /// Uses up an OAuth assertion whose signature has been verified.
    ///
    /// Its client cannot answer a challenge. So a store refuses what was signed before it began, and
    /// a lasting store has recorded the nonce before this returns. Only such a store can know that it
    /// has never seen an assertion with no date.
    pub(super) async fn claim_assertion(
        &self,
        token: TokenId,
        nonce: Nonce,
        lifetime: Lifetime,
        clock: &Clock,
    ) -> Result<(), Problem> {
        let (now, issued_at) = (clock.now(), lifetime.from);
        match self {
            #[cfg(feature = "store")]
            Self::Local(_, Some(saved)) => {
                saved.claim_assertion(token, nonce, lifetime, now)?;
                saved.flush().await.map_err(|_| unavailable())
            }
            Self::Local(memory, ..) => {
                if issued_at > now + LONGEST_WAIT_SECONDS {
                    return Err(CLOCK_SKEW.because(format!(
                        "iat is {issued_at}, but must be at most {LONGEST_WAIT_SECONDS} s after {now}"
                    )));
                }
                memory.claim_assertion(token, nonce, lifetime, now)?;
                // A restart forgets the nonce. If the answer waits until `iat` is past, any later
                // process begins after `iat`, and refuses the assertion for that reason.
                wait_until(issued_at + 1, clock).await;
                Ok(())
            }
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.claim_assertion(token, nonce, lifetime, now).await,
        }
    }

    /// Uses up the nonce of a login whose signature has been verified.
    ///
    /// A store that has just begun does not know which nonces were used before it. Until every login
    /// from that time is too old, it asks for a random challenge, which no earlier login can hold.
    pub(super) async fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        match self {
            Self::Local(memory, ..) => memory.claim(login, now),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.claim(login, now).await,
        }
    }
}

/// Waits for the Unix second `time`, but no longer than a running clock would take to reach it.
async fn wait_until(time: u64, clock: &Clock) {
    const STEPS_PER_SECOND: u32 = 20;
    for _ in 0..time.saturating_sub(clock.now()) * u64::from(STEPS_PER_SECOND) {
        tokio::time::sleep(Duration::from_secs(1) / STEPS_PER_SECOND).await;
        if clock.now() >= time {
            break;
        }
    }
}

fn too_many_logins(now: u64) -> Problem {
    let cause = format!("the token has logged in {LOGINS_A_MINUTE} times within a minute");
    TOO_MANY_LOGINS.because(cause).with_retry_after(Period::from_epoch(MINUTE, now).end - now)
}

fn challenge_required(challenge: &str) -> Problem {
    CHALLENGE_REQUIRED
        .because("sign the login again, with this challenge")
        .with_challenge(challenge)
}

fn replayed() -> Problem {
    LOGIN_REPLAYED.because("this login has been used; sign another, with a new nonce or jti")
}

fn signed_before_store() -> Problem {
    let cause = "the assertion may be from before this server began to record them; sign one whose iat is the present time";
    CLOCK_SKEW.because(cause).with_retry_after(1)
}

/// The cause may name the operator's files or hosts, so it goes only to the log.
fn unavailable() -> Problem {
    STORE_UNAVAILABLE.because("the request cannot be counted just now").with_retry_after(1)
}

/// A nonce at a fixed size, apart from every other token's.
type Nonce = [u8; 16];

pub(super) fn nonce_key(token: TokenId, nonce: &str) -> Nonce {
    Dalek::sha256(&[&token.to_bytes(), nonce.as_bytes()].concat()).as_chunks().0[0]
}
