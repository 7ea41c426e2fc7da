//! Counters and nonces. They are kept by token and apart from every cache, so neither a new login
//! nor an eviction resets them. The rule of counting is [`rodit_core::Counter`].

#[cfg(feature = "redis")]
mod connection;
mod memory;
#[cfg(feature = "redis")]
mod redis;

use rodit_core::{Cap, Crypto, Grant, Policy, Quota, TokenId, quote};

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
/// The window of a route's rate, and of a token's logins.
const MINUTE: u64 = 60;
/// Bounds the nonces that one token can add to the store, and the sessions that it can have signed.
const LOGINS: Cap = Cap::per_window(600, MINUTE);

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
    /// A store that has just begun does not know which nonces were used before it. Until every login
    /// from that time is too old, it asks for a random challenge, which no earlier login can hold.
    pub(super) async fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        match self {
            Self::Memory(memory) => memory.claim(login, now),
            #[cfg(feature = "redis")]
            Self::Redis(redis) => redis.claim(login, now).await,
        }
    }
}

/// What one request is counted against.
pub(super) struct Charge<'a> {
    token: TokenId,
    policy: &'a Policy,
    route: &'a Route,
    rate: Option<Cap>,
}

impl<'a> Charge<'a> {
    pub(super) fn new(caller: &'a Caller, grant: Grant) -> Self {
        let rate = grant.rate.bound().map(|most| Cap::per_window(most, MINUTE));
        let route = caller.client.grants.route(caller.route);
        Self { token: caller.token_id(), policy: caller.policy(), route, rate }
    }

    fn quota(&self, now: u64) -> Option<Cap> {
        self.policy.cap(now)
    }

    fn is_free(&self) -> bool {
        self.rate.is_none() && self.policy.quota == Quota::Unlimited
    }
}

/// The refusal for a full window that began at `began`.
fn quota_exceeded(cap: Cap, began: u64, now: u64) -> Problem {
    let most = cap.most;
    let cause = match cap.seconds {
        Some(seconds) => format!("the token has made its {most} requests per {seconds} s"),
        None => format!("the token has made all its {most} requests; only a renewal adds more"),
    };
    QUOTA_EXCEEDED.because(cause).with_retry_after(retry_after(cap, began, now))
}

fn rate_exceeded(cap: Cap, route: &Route, began: u64, now: u64) -> Problem {
    let (most, path) = (cap.most, quote(&route.path));
    let cause = format!("the token has made its {most} requests per {MINUTE} s to {path}");
    RATE_EXCEEDED.because(cause).with_retry_after(retry_after(cap, began, now))
}

fn too_many_logins(began: u64, now: u64) -> Problem {
    let cause = format!("the token has logged in {} times within a minute", LOGINS.most);
    TOO_MANY_LOGINS.because(cause).with_retry_after(retry_after(LOGINS, began, now))
}

/// The seconds until the window ends. Every 429 says when to ask again, so a window that never ends
/// gives a day.
fn retry_after(cap: Cap, began: u64, now: u64) -> u64 {
    cap.window_end(began).map_or(86_400, |end| end.saturating_sub(now))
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
