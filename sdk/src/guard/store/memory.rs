//! The store of a single process.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::{Mutex, MutexGuard};
use rodit_core::{Period, TokenId};

use super::table::Table;
use super::window::usage;
use super::{
    Charge, Counted, Counters, IfSet, LOGINS_A_MINUTE, Lifetime, MINUTE, NONCE_SECONDS, Nonce,
    Refund, SKEW_SECONDS, Tally,
};
use crate::guard::{Caller, Problem, Usage};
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
    /// Set before the last save, and never cleared.
    pub(super) is_closed: AtomicBool,
    pub(super) shards: Box<[Mutex<Shard>; SHARDS]>,
    pub(super) marks: Mutex<Marks>,
}

#[derive(Default)]
pub(super) struct Shard {
    pub(super) tallies: Table<TokenId, Tally>,
    /// By token and the route's digest.
    pub(super) rates: Table<(TokenId, [u8; 16]), Counters>,
    /// The end of the minute in which a token last logged in, and how often it did.
    logins: HashMap<TokenId, (u64, u64)>,
    /// Each with the last second for which it is kept.
    nonces: HashMap<Nonce, u64>,
    sweeps: Sweeps,
}

#[derive(Default)]
pub(super) struct Marks {
    /// The Unix time at which each ends.
    pub(super) ends: Table<String, u64>,
    sweeps: Sweeps,
}

/// When old entries were last removed.
#[derive(Default)]
struct Sweeps(u64);

impl Sweeps {
    /// Once a minute, gives a time by which an entry must have ended to be removed. Two readings of
    /// the clock have reached it, so one that was wrong for a moment removes nothing that is needed.
    fn due(&mut self, now: u64) -> Option<u64> {
        (now.abs_diff(self.0) >= SWEEP_SECONDS)
            .then(|| now.min(std::mem::replace(&mut self.0, now)))
    }
}

impl Memory {
    pub(in crate::guard) fn new(now: u64, challenge: String) -> Self {
        Self {
            began: now,
            challenge,
            assertions_from: now,
            is_failing: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
            shards: Box::new(std::array::from_fn(|_| Mutex::default())),
            marks: Mutex::default(),
        }
    }

    pub(in crate::guard) fn take(&self, charge: &Charge<'_>, now: u64) -> Result<Counted, Problem> {
        let Charge { token, route, cost, .. } = *charge;
        let shard = &mut *self.swept_shard(token, now);
        // Under the shard's lock, so that nothing is counted after the last save has read the shard.
        if self.is_failing.load(Relaxed) || self.is_closed.load(Relaxed) {
            return Err(super::unavailable());
        }
        let tally = shard.tallies.edit(token);
        let quota = charge.quota(now).map(|quota| (quota, tally.quota.at(quota, now)));
        let rate = charge.rate(now).map(|rate| {
            let counters = shard.rates.edit((token, route.digest));
            (rate, counters.at(rate, now), counters)
        });
        if quota.is_some_and(|it| !it.1.has_room(cost))
            || rate.as_ref().is_some_and(|it| !it.1.has_room(1))
        {
            let (quota, rate) = (quota.map(|it| it.1), rate.map(|it| it.1));
            return Err(charge.refusal(&Counted { time: now, cost, quota, rate }));
        }
        (tally.requests, tally.last_request) = (tally.requests + 1, now);
        tally.has_quota = quota.is_some();
        Ok(Counted {
            time: now,
            cost,
            quota: quota.map(|(quota, window)| tally.quota.add(quota, window, cost)),
            rate: rate.map(|(rate, window, counters)| counters.add(rate, window, 1)),
        })
    }

    pub(super) fn give_back(&self, caller: &Caller, refund: Refund) -> Counted {
        let (token, route) = (caller.token_id(), caller.client.grants.route(caller.route));
        let (mut counted, (cost, requests)) = (caller.counted, refund.amounts(&caller.counted));
        let shard = &mut *self.shard(token);
        // It would never be saved, so the caller must not be told of it.
        if self.is_closed.load(Relaxed) {
            return counted;
        }
        let tally = shard.tallies.edit(token);
        tally.requests = tally.requests.saturating_sub(requests);
        if let Some(window) = &mut counted.quota {
            tally.quota.give_back(window, cost);
        }
        if let Some(window) = &mut counted.rate {
            shard.rates.edit((token, route.digest)).give_back(window, requests);
        }
        Counted { cost: counted.cost - cost, ..counted }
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
        lifetime: Lifetime,
        now: u64,
    ) -> Result<(), Problem> {
        if lifetime.from < self.assertions_from {
            return Err(super::signed_before_store());
        }
        let (key, mut marks) = (format!("assertion:{}", hex::encode(nonce)), self.swept_marks(now));
        if now < marks.ends.get(&key) {
            return Err(super::replayed());
        }
        self.swept_shard(token, now).count_login(token, now)?;
        *marks.ends.edit(key) = lifetime.kept_until();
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

    pub(super) fn shard(&self, token: TokenId) -> MutexGuard<'_, Shard> {
        // A ULID ends in random bits.
        self.shards[usize::from(token.to_bytes()[15]) % SHARDS].lock()
    }

    /// Locks the token's shard. Once a minute this also removes its old nonces and windows.
    fn swept_shard(&self, token: TokenId, now: u64) -> MutexGuard<'_, Shard> {
        let mut shard = self.shard(token);
        if let Some(time) = shard.sweeps.due(now) {
            shard.sweep(time);
        }
        shard
    }

    /// Locks the marks. Once a minute this also removes those that have ended.
    fn swept_marks(&self, now: u64) -> MutexGuard<'_, Marks> {
        let mut marks = self.marks.lock();
        if let Some(time) = marks.sweeps.due(now) {
            marks.ends.retain(|end| time < *end);
        }
        marks
    }
}

impl Shard {
    fn count_login(&mut self, token: TokenId, now: u64) -> Result<(), Problem> {
        let minute = Period::from_epoch(MINUTE, now).end;
        let (end, count) = self.logins.entry(token).or_default();
        if *end != minute {
            (*end, *count) = (minute, 0);
        }
        if *count >= LOGINS_A_MINUTE {
            return Err(super::too_many_logins(now));
        }
        *count += 1;
        Ok(())
    }

    fn sweep(&mut self, time: u64) {
        self.nonces.retain(|_, last| time <= *last);
        self.nonces.shrink_to_fit();
        self.rates.retain(|counters| time < counters.ends_at());
        self.logins.retain(|_, (end, _)| time < *end);
        self.logins.shrink_to_fit();
    }
}
