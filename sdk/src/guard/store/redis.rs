//! The store that replicas share. Each operation is one script, which Redis runs alone.

use std::fmt::Display;
use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::{RedisError, Script, ScriptInvocation};

use super::{Cap, Charge, LOGINS, NONCE_SECONDS, SKEW_SECONDS};
use crate::guard::Problem;
use crate::guard::denial::STORE_UNAVAILABLE;
use crate::login::jwt::Issuer;
use crate::login::message::{self, Login};

const TIMEOUT: Duration = Duration::from_secs(2);
/// Longer than the calendar, and still exact in Lua's floating point.
const LONGEST_WINDOW: u64 = 1 << 40;

const TAKE: &str = concat!(include_str!("windows.lua"), "return take(#KEYS)");
const CLAIM: &str = concat!(include_str!("windows.lua"), include_str!("claim.lua"));

pub(in crate::guard) struct Redis {
    connection: ConnectionManager,
    prefix: String,
    take: Script,
    claim: Script,
}

impl Redis {
    pub(in crate::guard) async fn connect(url: &str, server: &Issuer) -> Result<Self, RedisError> {
        // A request fails rather than waits, and the next one connects again.
        let config = ConnectionManagerConfig::new()
            .set_number_of_retries(0)
            .set_connection_timeout(Some(TIMEOUT))
            .set_response_timeout(Some(TIMEOUT));
        let connection =
            ConnectionManager::new_with_config(redis::Client::open(url)?, config).await?;
        let prefix = format!("rodit:v1:{}:{}", server.contract, server.id);
        Ok(Self { connection, prefix, take: Script::new(TAKE), claim: Script::new(CLAIM) })
    }

    pub(super) async fn take(&self, charge: &Charge<'_>, now: u64) -> Result<(), Problem> {
        if charge.is_free() {
            return Ok(());
        }
        let (prefix, token) = (&self.prefix, charge.token);
        let mut call = self.take.arg(now);
        if let Some(cap) = charge.quota {
            add_window(&mut call, format!("{prefix}:quota:{token}"), cap);
        }
        if let Some(cap) = charge.rate {
            add_window(&mut call, format!("{prefix}:rate:{token}:{}", charge.route.path), cap);
        }
        match (self.run(&call).await?, charge.quota, charge.rate) {
            ((0, ..), ..) => Ok(()),
            ((1, began, _), Some(cap), _) => Err(cap.quota_exceeded(began, now)),
            ((_, began, _), _, Some(cap)) => Err(cap.rate_exceeded(charge.route, began, now)),
            _ => Err(unavailable("the script named a window that it was not given")),
        }
    }

    pub(super) async fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        let prefix = &self.prefix;
        let mut call = self.claim.arg(now);
        add_window(&mut call, format!("{prefix}:logins:{}", login.token_id), LOGINS);
        call.key(format!("{prefix}:nonce:{}", hex::encode(super::nonce_key(login))))
            .key(format!("{prefix}:store"))
            .arg(login.time.saturating_sub(SKEW_SECONDS))
            .arg(&login.challenge)
            .arg(SKEW_SECONDS + NONCE_SECONDS)
            .arg(message::random_word().map_err(unavailable)?);
        match self.run(&call).await? {
            (0, ..) => Ok(()),
            (1, began, _) => Err(super::too_many_logins(began, now)),
            (-1, _, challenge) => Err(super::challenge_required(&challenge)),
            _ => Err(super::replayed()),
        }
    }

    async fn run(&self, call: &ScriptInvocation<'_>) -> Result<(i8, u64, String), Problem> {
        call.invoke_async(&mut self.connection.clone()).await.map_err(unavailable)
    }
}

fn add_window(call: &mut ScriptInvocation<'_>, key: String, cap: Cap) {
    call.key(key).arg(cap.most).arg(cap.seconds.unwrap_or(0).min(LONGEST_WINDOW));
}

fn unavailable(error: impl Display) -> Problem {
    tracing::warn!(%error, "Redis could not be used");
    STORE_UNAVAILABLE.because("the request cannot be counted just now").with_retry_after(1)
}
