//! The store of a single process.

use std::collections::HashMap;

use parking_lot::{Mutex, MutexGuard};
use rodit_core::{Counter, TokenId};

use super::{Charge, LOGINS, MINUTE, NONCE_SECONDS, SKEW_SECONDS};
use crate::guard::{FastMap, Problem};
use crate::login::message::Login;

const SHARDS: usize = 64;
const SWEEP_SECONDS: u64 = 60;

/// Nothing is evicted to make room. Only minted tokens are counted, which bounds its size.
pub(in crate::guard) struct Memory {
    began: u64,
    challenge: String,
    shards: Box<[Mutex<Shard>]>,
}

#[derive(Default)]
struct Shard {
    /// These are never removed, because a renewal can lengthen a window that has ended.
    quotas: FastMap<TokenId, Counter>,
    logins: FastMap<TokenId, Counter>,
    /// By token and the route's digest.
    rates: FastMap<(TokenId, [u8; 16]), Counter>,
    /// Each with the last second for which it is kept.
    nonces: HashMap<[u8; 16], u64>,
    sweep_at: u64,
}

impl Memory {
    pub(in crate::guard) fn new(now: u64, challenge: String) -> Self {
        Self { began: now, challenge, shards: (0..SHARDS).map(|_| Mutex::default()).collect() }
    }

    pub(in crate::guard) fn take(&self, charge: &Charge<'_>, now: u64) -> Result<(), Problem> {
        if charge.is_free() {
            return Ok(());
        }
        let shard = &mut *self.shard(charge.token, now);
        // The quota is written last, so that a request which its rate refuses costs nothing.
        let mut counted_quota = None;
        if let Some(cap) = charge.quota(now) {
            let stored = shard.quotas.entry(charge.token).or_default();
            let window = stored.at(cap, now);
            let full = || super::quota_exceeded(cap, window.began, now);
            counted_quota = Some((stored, window.plus_one().ok_or_else(full)?));
        }
        if let Some(cap) = charge.rate {
            let stored = shard.rates.entry((charge.token, charge.route.digest)).or_default();
            let window = stored.at(cap, now);
            let full = || super::rate_exceeded(cap, charge.route, window.began, now);
            *stored = window.plus_one().ok_or_else(full)?;
        }
        if let Some((stored, counted)) = counted_quota {
            *stored = counted;
        }
        Ok(())
    }

    pub(super) fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        if login.time <= self.began + SKEW_SECONDS && login.challenge != self.challenge {
            return Err(super::challenge_required(&self.challenge));
        }
        let nonce = super::nonce_key(login);
        let mut shard = self.shard(login.token_id, now);
        if shard.nonces.contains_key(&nonce) {
            return Err(super::replayed());
        }
        let stored = shard.logins.entry(login.token_id).or_default();
        let window = stored.at(LOGINS, now);
        *stored = window.plus_one().ok_or_else(|| super::too_many_logins(window.began, now))?;
        shard.nonces.insert(nonce, login.time + NONCE_SECONDS);
        Ok(())
    }

    /// Locks the token's shard. Once a minute this also removes its old nonces and windows.
    fn shard(&self, token: TokenId, now: u64) -> MutexGuard<'_, Shard> {
        // A ULID ends in random bits.
        let mut shard = self.shards[usize::from(token.to_bytes()[15]) % SHARDS].lock();
        if now >= shard.sweep_at {
            shard.sweep_at = now + SWEEP_SECONDS;
            shard.nonces.retain(|_, last| now <= *last);
            shard.nonces.shrink_to_fit();
            shard.rates.retain(|_, window| now < window.began + MINUTE);
            shard.rates.shrink_to_fit();
            shard.logins.retain(|_, window| now < window.began + MINUTE);
            shard.logins.shrink_to_fit();
        }
        shard
    }
}
