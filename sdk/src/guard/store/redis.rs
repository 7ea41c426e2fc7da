//! The store that replicas share. Each operation is one script, which Redis runs alone.

use std::fmt::Display;

use redis::{RedisError, Script, ScriptInvocation};
use rodit_core::Cap;

use super::connection::Connection;
use super::{Charge, LOGINS, NONCE_SECONDS, SKEW_SECONDS};
use crate::guard::Problem;
use crate::guard::denial::STORE_UNAVAILABLE;
use crate::login::jwt::Issuer;
use crate::login::message::{self, Login};

/// Longer than the calendar, and still exact in Lua's floating point.
const LONGEST_WINDOW: u64 = 1 << 40;

const TAKE: &str = concat!(include_str!("windows.lua"), "return take(#KEYS)");
const CLAIM: &str = concat!(include_str!("windows.lua"), include_str!("claim.lua"));

pub(in crate::guard) struct Redis {
    connection: Connection,
    prefix: String,
    take: Script,
    claim: Script,
}

impl Redis {
    pub(in crate::guard) async fn connect(url: &str, server: &Issuer) -> Result<Self, RedisError> {
        let connection = Connection::open(url).await?;
        let prefix = format!("rodit:v1:{}:{}", server.contract, server.id);
        Ok(Self { connection, prefix, take: Script::new(TAKE), claim: Script::new(CLAIM) })
    }

    pub(super) async fn take(&self, charge: &Charge<'_>, now: u64) -> Result<(), Problem> {
        if charge.is_free() {
            return Ok(());
        }
        let (prefix, token) = (&self.prefix, charge.token);
        let mut call = self.take.arg(now);
        let quota = charge.quota(now);
        if let Some(cap) = quota {
            add_window(&mut call, format!("{prefix}:quota:{token}"), cap, Keep::ForGood);
        }
        if let Some(cap) = charge.rate {
            let key = format!("{prefix}:rate:{token}:{}", charge.route.path);
            add_window(&mut call, key, cap, Keep::ForItsWindow);
        }
        let Reply { place, began, .. } = self.run(&call).await?;
        match (place, quota, charge.rate) {
            (0, ..) => Ok(()),
            (1, Some(cap), _) => Err(super::quota_exceeded(cap, began, now)),
            (_, _, Some(cap)) => Err(super::rate_exceeded(cap, charge.route, began, now)),
            _ => Err(unavailable("the script named a window that it was not given")),
        }
    }

    pub(super) async fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        let prefix = &self.prefix;
        let mut call = self.claim.arg(now);
        let key = format!("{prefix}:logins:{}", login.token_id);
        add_window(&mut call, key, LOGINS, Keep::ForItsWindow);
        call.key(format!("{prefix}:nonce:{}", hex::encode(super::nonce_key(login))))
            .key(format!("{prefix}:store"))
            .arg(login.time.saturating_sub(SKEW_SECONDS))
            .arg(&login.challenge)
            .arg(SKEW_SECONDS + NONCE_SECONDS)
            .arg(message::random_word().map_err(unavailable)?);
        let Reply { place, began, challenge } = self.run(&call).await?;
        match place {
            0 => Ok(()),
            1 => Err(super::too_many_logins(began, now)),
            -1 => Err(super::challenge_required(&challenge)),
            _ => Err(super::replayed()),
        }
    }

    async fn run(&self, call: &ScriptInvocation<'_>) -> Result<Reply, Problem> {
        let (place, began, challenge) = self.connection.run(call).await.map_err(unavailable)?;
        Ok(Reply { place, began, challenge })
    }
}

/// What both scripts return.
struct Reply {
    /// 0 for success, the place of a full window from 1, or a login's refusal below 0.
    place: i8,
    /// When the full window began.
    began: u64,
    challenge: String,
}

/// How long Redis keeps a counter.
#[derive(PartialEq)]
enum Keep {
    ForItsWindow,
    ForGood,
}

fn add_window(call: &mut ScriptInvocation<'_>, key: String, cap: Cap, keep: Keep) {
    let seconds = cap.seconds.unwrap_or(0).min(LONGEST_WINDOW);
    call.key(key).arg(cap.most).arg(seconds).arg(cap.period_began).arg(keep == Keep::ForGood);
}

fn unavailable(error: impl Display) -> Problem {
    tracing::warn!(%error, "Redis could not be used");
    STORE_UNAVAILABLE.because("the request cannot be counted just now").with_retry_after(1)
}
