//! The store that replicas share. Each operation is one script, which Redis runs alone.

use std::fmt::Display;
use std::num::NonZeroU64;
use std::sync::{Arc, LazyLock, OnceLock};

use redis::{FromRedisValue, RedisError, RedisResult, Script, ScriptInvocation};
use rodit_core::{Period, TokenId};

use self::connection::Connection;
use super::{
    Allowance, Charge, Counted, Counters, IfSet, Lifetime, NONCE_SECONDS, Nonce, Refund,
    SKEW_SECONDS, StoreError, Tally, Window,
};
use crate::chain::follow::Journal;
use crate::guard::{Caller, Problem};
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

mod connection;
mod copying;
mod server;
mod tokens;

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
    /// It is locked through a write, so that updates arrive in order.
    journal: OnceLock<tokio::sync::Mutex<Arc<Journal>>>,
}

/// What the scripts that count return.
struct Reply {
    /// 0 for success, the place of a full window from 1, or a login's refusal below 0.
    place: i8,
    /// The store's challenge for a login, or `lost` for the first request after Redis lost its data.
    word: String,
    /// Each window's count, and its first request if it is a total.
    windows: Vec<[u64; 2]>,
}

/// A token's `requests`, `last` and `window`, and a counter of its quota: the name of its field, and
/// `began`, `count` and `most`.
type StoredTally = (u64, u64, i64, String, u64, u64, Option<u64>);

impl Redis {
    pub(in crate::guard) async fn connect(
        url: &str,
        contract: &str,
        server: TokenId,
    ) -> Result<Self, StoreError> {
        let connection = Connection::open(url).await.map_err(store_error)?;
        let prefix = format!("rodit:v1:{contract}:{server}");
        let redis = Self { connection, prefix, journal: OnceLock::new() };
        redis.check_is_no_cluster().await.map(|()| redis)
    }

    /// Records that assertions are known from `now` on, unless an earlier guard has. If this fails,
    /// the first assertion does it and is refused.
    pub(in crate::guard) async fn begin(&self, now: u64) {
        for field in ["assertions_from", "counts_from"] {
            let call = &mut COMMAND.arg("HSETNX");
            _ = self.run::<()>(call.arg(self.key("store")).arg(field).arg(now)).await;
        }
    }

    pub(super) async fn take(
        self: &Arc<Self>,
        charge: &Charge<'_>,
        now: u64,
    ) -> Result<Counted, Problem> {
        let Charge { token, cost, .. } = *charge;
        let (quota, rate) = (charge.quota(now), charge.rate(now));
        let mut call = LazyLock::force(&REQUEST).arg(now);
        if let Some(quota) = quota {
            add_window(&mut call, self.quota_key(token), quota, Keep::ForGood);
        }
        if let Some(rate) = rate {
            let key = self.rate_key(token, &charge.route.path);
            add_window(&mut call, key, rate, Keep::ForItsWindow);
        }
        let window = |quota: Allowance| quota.period.map_or(0, |it| it.seconds.get());
        call.key(self.usage_key(token)).key(self.key("store")).arg(cost);
        call.arg(quota.map_or(-1, |quota| window(quota).min(LONGEST_WINDOW).cast_signed()));
        if quota.is_none() && rate.is_none() {
            // There is no limit to enforce, so the request neither waits for Redis nor needs it.
            let redis = self.clone();
            tokio::spawn(async move { _ = redis.connection.run::<()>(&call).await });
            return Ok(Counted { cost, ..Counted::default() });
        }
        let Reply { place, word, windows } = self.count(&call).await?;
        if word == "lost" {
            tracing::error!(
                "Redis has lost its data, so every quota is full again; restore a backup of the counts"
            );
        }
        let mut windows = windows.into_iter();
        let mut next_window = |allowance| {
            windows
                .next()
                .map(|[count, first_request]| Window::new(allowance, count, first_request))
        };
        let (quota, rate) = (quota.and_then(&mut next_window), rate.and_then(&mut next_window));
        let counted = Counted { time: now, cost, quota, rate };
        if place == 0 { Ok(counted) } else { Err(charge.refusal(&counted)) }
    }

    /// A failure is logged, and leaves the request counted.
    pub(super) async fn give_back(&self, caller: &Caller, refund: Refund) -> Counted {
        let (token, mut call) = (caller.token_id(), GIVE_BACK.prepare_invoke());
        let (mut counted, (cost, requests)) = (caller.counted, refund.amounts(&caller.counted));
        if let Some(window) = counted.quota {
            call.key(self.quota_key(token)).arg(field_of(window)).arg(cost);
        }
        if let Some(window) = counted.rate {
            call.key(self.rate_key(token, caller.route())).arg(field_of(window)).arg(requests);
        }
        call.key(self.usage_key(token)).arg("requests").arg(requests);
        let Ok(counts) = self.run::<Vec<u64>>(&call).await else { return counted };
        for (window, count) in counted.quota.iter_mut().chain(&mut counted.rate).zip(counts) {
            window.count = count;
        }
        Counted { cost: counted.cost - cost, ..counted }
    }

    pub(super) async fn tally(
        &self,
        token: TokenId,
        period: Option<Period>,
    ) -> Result<Tally, Problem> {
        let field = field_of(Window::new(Allowance { most: 0, period }, 0, 0));
        Ok(self.tallies(&[token], &field).await.map_err(unavailable)?.pop().unwrap_or_default())
    }

    /// Of each quota's counters, this reads the one in `field` if it exists, and else the last.
    async fn tallies(&self, tokens: &[TokenId], field: &str) -> RedisResult<Vec<Tally>> {
        let mut call = TALLIES.arg(field);
        for token in tokens {
            call.key(self.usage_key(*token)).key(self.quota_key(*token));
        }
        let stored: Vec<StoredTally> = self.connection.run(&call).await?;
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
        lifetime: Lifetime,
        now: u64,
    ) -> Result<(), Problem> {
        let mut call = self.login_call(&ASSERTION, token, nonce, now);
        let seconds = lifetime.kept_until().saturating_sub(now).max(SKEW_SECONDS + NONCE_SECONDS);
        call.arg(lifetime.from).arg(lifetime.is_dated).arg(seconds);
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
        let logins = self.key(format_args!("logins:{token}"));
        add_window(&mut call, logins, Allowance::of_logins(now), Keep::ForItsWindow);
        call.key(self.key(format_args!("nonce:{}", hex::encode(nonce)))).key(self.key("store"));
        call
    }

    async fn count(&self, call: &ScriptInvocation<'_>) -> Result<Reply, Problem> {
        let (place, word, windows) = self.run(call).await?;
        Ok(Reply { place, word, windows })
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
        1 => Err(super::too_many_logins(now)),
        -1 => Err(too_early(&reply.word)),
        _ => Err(super::replayed()),
    }
}

/// How long Redis keeps a counter.
#[derive(PartialEq)]
enum Keep {
    ForItsWindow,
    ForGood,
}

fn add_window(call: &mut ScriptInvocation<'_>, key: String, allowance: Allowance, keep: Keep) {
    let (end, seconds) = allowance.period.map_or((0, 0), |it| (it.end, it.seconds.get()));
    call.key(key).arg(allowance.most).arg(end).arg(seconds).arg(keep == Keep::ForGood);
}

/// The field in which `windows.lua` counts `window`.
fn field_of(window: Window) -> String {
    match window.end.zip(window.seconds) {
        Some((end, seconds)) => format!("count:{end}/{seconds}"),
        None => "count".to_owned(),
    }
}

/// The end and the length of the period that [`field_of`] names.
fn period_in(field: &str) -> Option<(NonZeroU64, NonZeroU64)> {
    let (end, seconds) = field.strip_prefix("count:")?.split_once('/')?;
    Some((end.parse().ok()?, seconds.parse().ok()?))
}

fn tally((requests, last_request, window, field, began, count, most): StoredTally) -> Tally {
    // The first release did not store `most`.
    let most = most.unwrap_or(u64::MAX);
    let last = match period_in(&field) {
        Some((end, seconds)) => {
            let began = end.get().saturating_sub(seconds.get());
            Window { began, count, most, seconds: Some(seconds), end: Some(end) }
        }
        None => {
            let seconds = u64::try_from(window).ok().and_then(NonZeroU64::new);
            Window { began, count, most, seconds, end: None }
        }
    };
    let quota = Counters { last, earlier: Window::default() };
    Tally { requests, last_request, has_quota: window >= 0, quota }
}

fn store_error(error: RedisError) -> StoreError {
    StoreError(error.to_string())
}

fn unavailable(error: impl Display) -> Problem {
    tracing::warn!(%error, "Redis could not be used");
    super::unavailable()
}
