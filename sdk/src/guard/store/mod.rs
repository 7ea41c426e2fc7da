//! Counters and nonces. They are kept by token and apart from every cache, so neither a new login
//! nor an eviction resets them.

mod memory;
#[cfg(feature = "redis")]
mod redis;

use rodit_core::{Crypto, Grant, Quota, TokenId, quote};

pub(super) use self::memory::Memory;
#[cfg(feature = "redis")]
pub(super) use self::redis::Redis;
use super::denial::{
    CHALLENGE_REQUIRED, LOGIN_REPLAYED, QUOTA_EXCEEDED, RATE_EXCEEDED, TOO_MANY_LOGINS,
};
use super::route_table::Route;
use super::{Caller, Problem};
use crate::crypto::Dalek;
use crate::login::message::Login;

/// How far a login's time may lie from the server's, either way.
pub(super) const SKEW_SECONDS: u64 = 60;
/// How long after its login's time a nonce is kept. The second skew is a margin for slow logins and
/// for replicas whose clocks differ.
const NONCE_SECONDS: u64 = 2 * SKEW_SECONDS;
/// What one token may add to the store, and ask of the signer.
const LOGINS: Cap = Cap { most: 600, seconds: Some(60) };

pub(super) enum Store {
    Memory(Memory),
    #[cfg(feature = "redis")]
    Redis(Box<Redis>),
}

impl Store {
    pub(super) fn in_memory(&self) -> Option<&Memory> {
        match self {
            Self::Memory(memory) => Some(memory),
            #[cfg(feature = "redis")]
            Self::Redis(_) => None,
        }
    }

    /// Counts a request against its route's rate and its token's quota: both, or neither.
    pub(super) async fn take(&self, charge: &Charge<'_>, now: u64) -> Result<(), Problem> {
        match self {
            Self::Memory(memory) => memory.take(charge, now),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.take(charge, now).await,
        }
    }

    /// Uses up the nonce of a login whose signature has been verified.
    ///
    /// A store that began within the skew of the login's time cannot know whether its forerunner
    /// saw that nonce. So it asks for its own random challenge, which no earlier login can hold.
    pub(super) async fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        match self {
            Self::Memory(memory) => memory.claim(login, now),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.claim(login, now).await,
        }
    }
}

/// At most so many in a window, which begins at its first use.
#[derive(Clone, Copy)]
struct Cap {
    most: u64,
    /// `None` never resets.
    seconds: Option<u64>,
}

/// What one request is counted against.
pub(super) struct Charge<'a> {
    token: TokenId,
    route: &'a Route,
    rate: Option<Cap>,
    quota: Option<Cap>,
}

impl<'a> Charge<'a> {
    pub(super) fn new(caller: &'a Caller, grant: Grant) -> Self {
        let quota = match caller.policy().quota {
            Quota::Unlimited => None,
            Quota::Total(most) => Some(Cap { most: most.get(), seconds: None }),
            Quota::PerWindow { requests, seconds } => {
                Some(Cap { most: requests.get(), seconds: Some(seconds.get()) })
            }
        };
        let rate = grant.rate.bound().map(|most| Cap { most, seconds: Some(60) });
        let route = caller.client.grants.route(caller.route);
        Self { token: caller.token_id(), route, rate, quota }
    }

    fn is_free(&self) -> bool {
        self.rate.is_none() && self.quota.is_none()
    }
}

impl Cap {
    /// The refusal for a full window that began at `began`.
    fn quota_exceeded(self, began: u64, now: u64) -> Problem {
        let most = self.most;
        let cause = match self.seconds {
            Some(seconds) => format!("the token has made its {most} requests per {seconds} s"),
            None => format!("the token has made all its {most} requests; only a renewal adds more"),
        };
        QUOTA_EXCEEDED.because(cause).with_retry_after(self.wait(began, now))
    }

    fn rate_exceeded(self, route: &Route, began: u64, now: u64) -> Problem {
        let cause = format!(
            "the token has made its {} requests per 60 s to {}",
            self.most,
            quote(&route.path)
        );
        RATE_EXCEEDED.because(cause).with_retry_after(self.wait(began, now))
    }

    /// For a window that never resets, a day: every 429 says when to ask again.
    fn wait(self, began: u64, now: u64) -> u64 {
        self.seconds.map_or(86_400, |seconds| began.saturating_add(seconds).saturating_sub(now))
    }
}

fn too_many_logins(began: u64, now: u64) -> Problem {
    let cause = format!("the token has logged in {} times within a minute", LOGINS.most);
    TOO_MANY_LOGINS.because(cause).with_retry_after(LOGINS.wait(began, now))
}

fn challenge_required(challenge: &str) -> Problem {
    CHALLENGE_REQUIRED
        .because("sign the login again, with this challenge")
        .with_challenge(challenge)
}

fn replayed() -> Problem {
    LOGIN_REPLAYED.because("this nonce has been used; sign a login with a new one")
}

/// A nonce at a fixed size, apart from every other token's.
fn nonce_key(login: &Login) -> [u8; 16] {
    let named = [&login.token_id.to_bytes(), login.nonce.as_bytes()].concat();
    Dalek::sha256(&named).as_chunks().0[0]
}
