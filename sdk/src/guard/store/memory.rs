//! The store of a single process.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::{Mutex, MutexGuard};
use rodit_core::{Counter, TokenId};

use super::table::Table;
use super::window::usage;
use super::{
    Charge, Counted, IfSet, LOGINS, MINUTE, NONCE_SECONDS, Nonce, SKEW_SECONDS, Tally, Window,
};
use crate::guard::{Caller, FastMap, Problem, Usage};
use crate::login::message::Login;

const SHARDS: usize = 64;
const SWEEP_SECONDS: u64 = 60;

/// Nothing is evicted to make room. Only minted tokens are counted, which bounds its size.
pub(in crate::guard) struct Memory {
    began: u64,
    challenge: String,
    /// The Unix time from which every accepted assertion is among the marks.
    pub(super) assertions_from: u64,
    /// Set while the counts cannot be saved to their file.
    pub(super) is_failing: AtomicBool,
    pub(super) shards: Box<[Mutex<Shard>; SHARDS]>,
    pub(super) marks: Mutex<Marks>,
}

#[derive(Default)]
pub(super) struct Shard {
    pub(super) tallies: Table<TokenId, Tally>,
    /// By token and the route's digest.
    pub(super) rates: Table<(TokenId, [u8; 16]), Window>,
    logins: FastMap<TokenId, Counter>,
    /// Each with the last second for which it is kept.
    nonces: HashMap<Nonce, u64>,
    sweep_at: u64,
}

#[derive(Default)]
pub(super) struct Marks {
    /// The Unix time at which each ends.
    pub(super) ends: Table<String, u64>,
    sweep_at: u64,
}

impl Memory {
    pub(in crate::guard) fn new(now: u64, challenge: String) -> Self {
        Self {
            began: now,
            challenge,
            assertions_from: now,
            is_failing: AtomicBool::new(false),
            shards: Box::new(std::array::from_fn(|_| Mutex::default())),
            marks: Mutex::default(),
        }
    }

    pub(in crate::guard) fn take(&self, charge: &Charge<'_>, now: u64) -> Result<Counted, Problem> {
        if self.is_failing.load(Relaxed) {
            return Err(super::unavailable());
        }
        let (token, route, quota_cap) = (charge.token, charge.route, charge.quota(now));
        let mut counted = Counted { time: now, quota: None, rate: None };
        let shard = &mut *self.swept_shard(token, now);
        let tally = shard.tallies.edit(token);
        if let Some(cap) = quota_cap {
            let full = |began| super::quota_exceeded(cap, began, now);
            counted.quota = Some(tally.quota.take(cap, now).map_err(full)?);
        }
        if let Some(cap) = charge.rate {
            let stored = shard.rates.edit((token, route.digest));
            let full = |began| super::rate_exceeded(cap, route, began, now);
            *stored = stored.take(cap, now).map_err(full)?;
            counted.rate = Some(*stored);
        }
        // The quota is written last, so that a request which its rate refuses costs nothing.
        *tally = Tally {
            requests: tally.requests + 1,
            last_request: now,
            has_quota: counted.quota.is_some(),
            quota: counted.quota.unwrap_or(tally.quota),
        };
        Ok(counted)
    }

    pub(super) fn give_back(&self, caller: &Caller) {
        let (token, route) = (caller.token_id(), caller.client.grants.route(caller.route));
        let shard = &mut *self.shard(token);
        let tally = shard.tallies.edit(token);
        tally.requests = tally.requests.saturating_sub(1);
        if let Some(counted) = caller.counted.quota {
            tally.quota.give_back(counted);
        }
        if let Some(counted) = caller.counted.rate {
            shard.rates.edit((token, route.digest)).give_back(counted);
        }
    }

    pub(super) fn tally(&self, token: TokenId) -> Tally {
        self.shard(token).tallies.get(&token)
    }

    pub(super) fn all_usage(&self) -> Vec<Usage> {
        usage(self.shards.iter().flat_map(|shard| shard.lock().tallies.iter().collect::<Vec<_>>()))
    }

    pub(super) fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        if login.time <= self.began + SKEW_SECONDS && login.challenge != self.challenge {
            return Err(super::challenge_required(&self.challenge));
        }
        let nonce = super::nonce_key(login.token_id, &login.nonce);
        let mut shard = self.swept_shard(login.token_id, now);
        if shard.nonces.contains_key(&nonce) {
            return Err(super::replayed());
        }
        shard.count_login(login.token_id, now)?;
        shard.nonces.insert(nonce, login.time + NONCE_SECONDS);
        Ok(())
    }

    /// An assertion's nonce is kept as a mark, because marks are saved and nonces are not.
    pub(super) fn claim_assertion(
        &self,
        token: TokenId,
        nonce: Nonce,
        issued_at: u64,
        now: u64,
    ) -> Result<(), Problem> {
        if issued_at < self.assertions_from {
            return Err(super::signed_before_store());
        }
        let (key, mut marks) = (format!("assertion:{}", hex::encode(nonce)), self.swept_marks(now));
        if now < marks.ends.get(&key) {
            return Err(super::replayed());
        }
        self.swept_shard(token, now).count_login(token, now)?;
        *marks.ends.edit(key) = issued_at + NONCE_SECONDS;
        Ok(())
    }

    pub(super) fn mark(&self, key: &str, seconds: u64, if_set: IfSet, now: u64) -> bool {
        let mut marks = self.swept_marks(now);
        if if_set == IfSet::Keep && now < marks.ends.get(key) {
            return false;
        }
        *marks.ends.edit(key.to_owned()) = now.saturating_add(seconds);
        true
    }

    #[inline]
    pub(super) fn shard(&self, token: TokenId) -> MutexGuard<'_, Shard> {
        // A ULID ends in random bits.
        self.shards[usize::from(token.to_bytes()[15]) % SHARDS].lock()
    }

    /// Locks the token's shard. Once a minute this also removes its old nonces and windows.
    #[inline]
    fn swept_shard(&self, token: TokenId, now: u64) -> MutexGuard<'_, Shard> {
        let mut shard = self.shard(token);
        if now >= shard.sweep_at {
            shard.sweep(now);
        }
        shard
    }

    /// Locks the marks. Once a minute this also removes those that have ended.
    fn swept_marks(&self, now: u64) -> MutexGuard<'_, Marks> {
        let mut marks = self.marks.lock();
        if now >= marks.sweep_at {
            marks.sweep_at = now + SWEEP_SECONDS;
            marks.ends.retain(|end| now < *end);
        }
        marks
    }
}

impl Shard {
    fn count_login(&mut self, token: TokenId, now: u64) -> Result<(), Problem> {
        let stored = self.logins.entry(token).or_default();
        let window = stored.at(LOGINS, now);
        *stored = window.plus_one().ok_or_else(|| super::too_many_logins(window.began, now))?;
        Ok(())
    }

    #[cold]
    fn sweep(&mut self, now: u64) {
        self.sweep_at = now + SWEEP_SECONDS;
        self.nonces.retain(|_, last| now <= *last);
        self.nonces.shrink_to_fit();
        self.rates.retain(|window| now < window.began + MINUTE);
        self.logins.retain(|_, window| now < window.began + MINUTE);
        self.logins.shrink_to_fit();
    }
}
