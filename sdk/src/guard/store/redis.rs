//! The store that replicas share. Each operation is one script, which Redis runs alone.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::{Arc, LazyLock};

use redis::{FromRedisValue, RedisError, RedisResult, Script, ScriptInvocation};
use rodit_core::{Cap, Counter, TokenId};

use super::connection::Connection;
use super::window::usage;
use super::{
    Charge, Counted, IfSet, LOGINS, NONCE_SECONDS, Nonce, SKEW_SECONDS, StoreError, Tally, Window,
};
use crate::guard::{Caller, Problem, Usage};
use crate::login::message::{self, Login};

/// Longer than the calendar, and still exact in Lua's floating point.
const LONGEST_WINDOW: u64 = 1 << 40;
/// How many tokens one script reads, since Redis answers nobody else meanwhile.
const PAGE: usize = 500;

/// A script made of these files, one after another.
macro_rules! script {
    ($($file:literal),+) => {
        LazyLock::new(|| Script::new(concat!($(include_str!(concat!("scripts/", $file))),+)))
    };
}

static REQUEST: LazyLock<Script> = script!("windows.lua", "request.lua");
static CLAIM: LazyLock<Script> = script!("windows.lua", "nonce.lua", "claim.lua");
static ASSERTION: LazyLock<Script> = script!("windows.lua", "nonce.lua", "assertion.lua");
static GIVE_BACK: LazyLock<Script> = script!("give_back.lua");
static TALLIES: LazyLock<Script> = script!("tallies.lua");
/// Runs one command, so that it shares the scripts' handling of failures.
static COMMAND: LazyLock<Script> = LazyLock::new(|| Script::new("return redis.call(unpack(ARGV))"));

pub(in crate::guard) struct Redis {
    connection: Connection,
    prefix: String,
}

/// What the scripts that count return.
struct Reply {
    /// 0 for success, the place of a full window from 1, or a login's refusal below 0.
    place: i8,
    /// When the full window began.
    began: u64,
    challenge: String,
    /// After a success, the `began`, `count` and `most` of each window.
    windows: Vec<[u64; 3]>,
}

/// A token's `requests`, `last` and `window`, and its quota's `began`, `count` and `most`.
type StoredTally = (u64, u64, i64, u64, u64, Option<u64>);

impl Redis {
    pub(in crate::guard) async fn connect(
        url: &str,
        contract: &str,
        server: TokenId,
    ) -> Result<Self, StoreError> {
        let connection = Connection::open(url).await.map_err(store_error)?;
        Ok(Self { connection, prefix: format!("rodit:v1:{contract}:{server}") })
    }

    /// Records that assertions are known from `now` on, unless an earlier guard has. If this fails,
    /// the first assertion does it and is refused.
    pub(in crate::guard) async fn begin(&self, now: u64) {
        let call = &mut COMMAND.arg("HSETNX");
        _ = self.run::<()>(call.arg(self.key("store")).arg("assertions_from").arg(now)).await;
    }

    pub(super) async fn take(
        self: &Arc<Self>,
        charge: &Charge<'_>,
        now: u64,
    ) -> Result<Counted, Problem> {
        let (token, quota) = (charge.token, charge.quota(now));
        let mut call = LazyLock::force(&REQUEST).arg(now);
        if let Some(cap) = quota {
            add_window(&mut call, self.quota_key(token), cap, Keep::ForGood);
        }
        if let Some(cap) = charge.rate {
            let key = self.rate_key(token, &charge.route.path);
            add_window(&mut call, key, cap, Keep::ForItsWindow);
        }
        call.key(self.usage_key(token)).arg(quota.map_or(-1, |cap| window_seconds(cap) as i64));
        if quota.is_none() && charge.rate.is_none() {
            // There is no limit to enforce, so the request neither waits for Redis nor needs it.
            let redis = self.clone();
            tokio::spawn(async move { _ = redis.connection.run::<()>(&call).await });
            return Ok(Counted::default());
        }
        let Reply { place, began, windows, .. } = self.count(&call).await?;
        let mut windows = windows.into_iter();
        let mut next_window = |cap: Cap| {
            let [began, count, most] = windows.next()?;
            Some(Window::new(Counter::new(began, count, most), cap.seconds))
        };
        match (place, quota, charge.rate) {
            (0, quota, rate) => Ok(Counted {
                time: now,
                quota: quota.and_then(&mut next_window),
                rate: rate.and_then(&mut next_window),
            }),
            (1, Some(cap), _) => Err(super::quota_exceeded(cap, began, now)),
            (_, _, Some(cap)) => Err(super::rate_exceeded(cap, charge.route, began, now)),
            _ => Err(unavailable("the script named a window that it was not given")),
        }
    }

    /// A failure is logged, and leaves the request counted.
    pub(super) async fn give_back(&self, caller: &Caller) {
        let (token, mut call) = (caller.token_id(), GIVE_BACK.prepare_invoke());
        if let Some(window) = caller.counted.quota {
            call.key(self.quota_key(token)).arg(window.began);
        }
        if let Some(window) = caller.counted.rate {
            call.key(self.rate_key(token, caller.route())).arg(window.began);
        }
        _ = self.run::<()>(call.key(self.usage_key(token))).await;
    }

    pub(super) async fn tally(&self, token: TokenId) -> Result<Tally, Problem> {
        Ok(self.tallies(&[token]).await.map_err(unavailable)?.pop().unwrap_or_default())
    }

    pub(in crate::guard) async fn all_usage(&self) -> Result<Vec<Usage>, StoreError> {
        let tokens = self.used_tokens().await.map_err(store_error)?;
        let mut tallies = Vec::new();
        for page in tokens.chunks(PAGE) {
            tallies.extend(self.tallies(page).await.map_err(store_error)?);
        }
        Ok(usage(tokens.into_iter().zip(tallies)))
    }

    async fn used_tokens(&self) -> RedisResult<Vec<TokenId>> {
        // A scan may return a key twice.
        let (mut tokens, mut cursor) = (HashSet::<TokenId>::new(), "0".to_owned());
        loop {
            let mut call = COMMAND.arg("SCAN");
            call.arg(&cursor).arg("MATCH").arg(self.key("usage:*")).arg("COUNT").arg(PAGE);
            let (next, keys): (String, Vec<String>) = self.connection.run(&call).await?;
            let token = |key: &String| key.rsplit_once(':')?.1.parse::<TokenId>().ok();
            tokens.extend(keys.iter().filter_map(token));
            if next == "0" {
                return Ok(tokens.into_iter().collect());
            }
            cursor = next;
        }
    }

    async fn tallies(&self, tokens: &[TokenId]) -> RedisResult<Vec<Tally>> {
        let mut call = TALLIES.prepare_invoke();
        for token in tokens {
            call.key(self.usage_key(*token)).key(self.quota_key(*token));
        }
        let stored: Vec<StoredTally> = self.connection.run(&call).await?;
        let tally = |(requests, last_request, window, began, count, most): StoredTally| {
            // The first release did not store `most`. The largest makes the token's own quota apply.
            let counter = Counter::new(began, count, most.unwrap_or(u64::MAX));
            let seconds = u64::try_from(window).ok().filter(|seconds| *seconds > 0);
            let quota = Window::new(counter, seconds);
            Tally { requests, last_request, has_quota: window >= 0, quota }
        };
        Ok(stored.into_iter().map(tally).collect())
    }

    pub(super) async fn mark(
        &self,
        key: &str,
        seconds: u64,
        if_set: IfSet,
    ) -> Result<bool, Problem> {
        let mut call = COMMAND.arg("SET");
        call.arg(self.key(key)).arg("").arg("EX").arg(seconds.min(LONGEST_WINDOW));
        if if_set == IfSet::Keep {
            call.arg("NX");
        }
        Ok(self.run::<Option<String>>(&call).await?.is_some())
    }

    pub(super) async fn claim(&self, login: &Login, now: u64) -> Result<(), Problem> {
        let nonce = super::nonce_key(login.token_id, &login.nonce);
        let mut call = self.login_call(&CLAIM, login.token_id, nonce, now);
        call.arg(login.time.saturating_sub(SKEW_SECONDS))
            .arg(&login.challenge)
            .arg(SKEW_SECONDS + NONCE_SECONDS)
            .arg(message::random_word().map_err(unavailable)?);
        login_outcome(&self.count(&call).await?, now, super::challenge_required)
    }

    pub(super) async fn claim_assertion(
        &self,
        token: TokenId,
        nonce: Nonce,
        issued_at: u64,
        now: u64,
    ) -> Result<(), Problem> {
        let mut call = self.login_call(&ASSERTION, token, nonce, now);
        call.arg(issued_at).arg(SKEW_SECONDS + NONCE_SECONDS);
        login_outcome(&self.count(&call).await?, now, |_| super::signed_before_store())
    }

    /// The keys and the first arguments of both scripts that use up a nonce.
    fn login_call<'a>(
        &self,
        script: &'a Script,
        token: TokenId,
        nonce: Nonce,
        now: u64,
    ) -> ScriptInvocation<'a> {
        let mut call = script.arg(now);
        add_window(&mut call, self.key(format_args!("logins:{token}")), LOGINS, Keep::ForItsWindow);
        call.key(self.key(format_args!("nonce:{}", hex::encode(nonce)))).key(self.key("store"));
        call
    }

    async fn count(&self, call: &ScriptInvocation<'_>) -> Result<Reply, Problem> {
        let (place, began, challenge, windows) = self.run(call).await?;
        Ok(Reply { place, began, challenge, windows })
    }

    async fn run<T: FromRedisValue>(&self, call: &ScriptInvocation<'_>) -> Result<T, Problem> {
        self.connection.run(call).await.map_err(unavailable)
    }

    fn key(&self, name: impl Display) -> String {
        format!("{}:{name}", self.prefix)
    }

    fn quota_key(&self, token: TokenId) -> String {
        self.key(format_args!("quota:{token}"))
    }

    fn rate_key(&self, token: TokenId, route: &str) -> String {
        self.key(format_args!("rate:{token}:{route}"))
    }

    fn usage_key(&self, token: TokenId) -> String {
        self.key(format_args!("usage:{token}"))
    }
}

/// `too_early` gets the store's challenge, and refuses a login that may be older than the store.
fn login_outcome(reply: &Reply, now: u64, too_early: fn(&str) -> Problem) -> Result<(), Problem> {
    match reply.place {
        0 => Ok(()),
        1 => Err(super::too_many_logins(reply.began, now)),
        -1 => Err(too_early(&reply.challenge)),
        _ => Err(super::replayed()),
    }
}

/// How long Redis keeps a counter.
#[derive(PartialEq)]
enum Keep {
    ForItsWindow,
    ForGood,
}

fn add_window(call: &mut ScriptInvocation<'_>, key: String, cap: Cap, keep: Keep) {
    call.key(key).arg(cap.most).arg(window_seconds(cap));
    call.arg(cap.period_began).arg(keep == Keep::ForGood);
}

/// The scripts take 0 for a window that never ends.
fn window_seconds(cap: Cap) -> u64 {
    cap.seconds.unwrap_or(0).min(LONGEST_WINDOW)
}

fn store_error(error: RedisError) -> StoreError {
    StoreError(error.to_string())
}

fn unavailable(error: impl Display) -> Problem {
    tracing::warn!(%error, "Redis could not be used");
    super::unavailable()
}
