//! The store of a single process.

use std::collections::HashMap;

use parking_lot::{Mutex, MutexGuard};
use rodit_core::TokenId;

use super::{Cap, Charge, LOGINS, NONCE_SECONDS, SKEW_SECONDS};
use crate::guard::{FastMap, Problem};
use crate::login::message::Login;

const SHARDS: usize = 64;
const SWEEP_SECONDS: u64 = 60;

/// Nothing leaves it before its time. Only minted tokens enter it, which bounds its size.
pub(in crate::guard) struct Memory {
    began: u64,
    challenge: String,
    shards: Box<[Mutex<Shard>]>,
}

#[derive(Default)]
struct Shard {
    usage: FastMap<TokenId, Usage>,
    /// By token and the route's digest.
    rates: FastMap<(TokenId, [u8; 16]), Window>,
    /// Each with the last second for which it is kept.
    nonces: HashMap<[u8; 16], u64>,
    sweep_at: u64,
}

#[derive(Default)]
struct Usage {
    quota: Window,
    logins: Window,
}

#[derive(Clone, Copy, Default)]
struct Window {
    began: u64,
    ends: u64,
    count: u64,
}

impl Window {
    /// The window after one more use, or when it began if it is full. Its length comes from `cap`,
    /// so a renewal applies to the window in progress and keeps its count.
    fn plus_one(self, cap: Cap, now: u64) -> Result<Self, u64> {
        let end = |began: u64| began.saturating_add(cap.seconds.unwrap_or(u64::MAX));
        let is_open = self.count > 0 && now < end(self.began);
        let (began, count) = if is_open { (self.began, self.count) } else { (now, 0) };
        if count >= cap.most {
            return Err(began);
        }
        Ok(Self { began, ends: end(began), count: count + 1 })
    }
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
        let usage = shard.usage.entry(charge.token).or_default();
        let mut quota = usage.quota;
        if let Some(cap) = charge.quota {
            quota = quota.plus_one(cap, now).map_err(|began| cap.quota_exceeded(began, now))?;
        }
        if let Some(cap) = charge.rate {
            let window = shard.rates.entry((charge.token, charge.route.digest)).or_default();
            let full = |began| cap.rate_exceeded(charge.route, began, now);
            *window = window.plus_one(cap, now).map_err(full)?;
        }
        usage.quota = quota;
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
        let logins = &mut shard.usage.entry(login.token_id).or_default().logins;
        *logins =
            logins.plus_one(LOGINS, now).map_err(|began| super::too_many_logins(began, now))?;
        shard.nonces.insert(nonce, login.time + NONCE_SECONDS);
        Ok(())
    }

    /// The token's shard, cleared once a minute of what has run out.
    fn shard(&self, token: TokenId, now: u64) -> MutexGuard<'_, Shard> {
        // A ULID ends in random bits.
        let mut shard = self.shards[usize::from(token.to_bytes()[15]) % SHARDS].lock();
        if now >= shard.sweep_at {
            shard.sweep_at = now + SWEEP_SECONDS;
            shard.nonces.retain(|_, last| now <= *last);
            shard.nonces.shrink_to_fit();
            shard.rates.retain(|_, window| now < window.ends);
            shard.rates.shrink_to_fit();
            shard.usage.retain(|_, usage| now < usage.quota.ends.max(usage.logins.ends));
        }
        shard
    }
}
