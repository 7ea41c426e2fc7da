//! One JSON-RPC exchange with one endpoint, and how that endpoint has behaved.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use http::StatusCode;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::Endpoint;
use super::budget::{Budget, Reason, Wait};
use super::freshness::BlockHeader;
use super::network::Limits;
use crate::http_client::HttpError;
use crate::retry_after;

/// How long an endpoint that failed is tried after the others.
const DEMOTION: Duration = Duration::from_secs(30);

pub(super) struct Node {
    pub(super) endpoint: Endpoint,
    pub(super) budget: Budget,
    /// The last block whose time was looked up here. The lock lets concurrent reads share a look-up.
    pub(super) last_header: tokio::sync::Mutex<Option<BlockHeader>>,
    demoted_until: Mutex<Option<Instant>>,
}

/// A JSON-RPC request, which may be sent several times.
pub(super) struct Request {
    pub(super) method: &'static str,
    json: String,
    /// It does not wait for an endpoint's budget past this moment.
    pub(super) deadline: Instant,
    /// How many copies may have reached a node and got no usable answer.
    unanswered: AtomicU32,
}

/// Why one endpoint gave no usable answer.
#[derive(Clone)]
pub(super) struct Fault {
    pub(super) kind: FaultKind,
    pub(super) cause: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FaultKind {
    /// It may not be called just now, and will serve the request later.
    Rationed,
    /// It is a few blocks behind, as a healthy node often is.
    Trailing,
    /// Its reply passed `max_reply_bytes`.
    TooLarge,
    Failed,
}

/// A JSON-RPC `error`. A gateway's may have none of nearcore's members.
#[derive(Debug)]
pub(super) struct NodeError(Value);

/// A JSON-RPC `result` or `error`.
pub(super) type Answer<'a> = Result<&'a RawValue, &'a NodeError>;

#[derive(Deserialize)]
struct Envelope<'a> {
    #[serde(borrow)]
    result: Option<&'a RawValue>,
    error: Option<Value>,
}

impl Node {
    pub(super) fn new(endpoint: Endpoint, calls_per_minute: Option<u32>) -> Self {
        let budget = calls_per_minute.map_or_else(|| endpoint.free_budget(), Budget::new);
        Self {
            endpoint,
            budget,
            last_header: tokio::sync::Mutex::default(),
            demoted_until: Mutex::default(),
        }
    }

    pub(super) fn demote(&self) {
        *self.demoted_until.lock() = Some(Instant::now() + DEMOTION);
    }

    pub(super) fn restore(&self) {
        *self.demoted_until.lock() = None;
    }

    pub(super) fn is_demoted(&self) -> bool {
        self.demoted_until.lock().is_some_and(|until| until > Instant::now())
    }

    /// Sends `request` once. The caller has taken a call from the budget.
    pub(super) async fn exchange<T>(
        &self,
        request: &Request,
        limits: Limits,
        read: &impl Fn(Answer<'_>) -> Result<T, String>,
    ) -> Result<T, Fault> {
        // Counted first, so that the count is right if this future is dropped.
        request.unanswered.fetch_add(1, Ordering::Relaxed);
        let settle = || request.unanswered.fetch_sub(1, Ordering::Relaxed);
        let sent = Instant::now();
        let reply = self.endpoint.post(&request.json, limits.timeout, limits.max_reply_bytes).await;
        let reply = reply.map_err(|error| {
            if matches!(error, HttpError::NotSent(_)) {
                settle();
            }
            let is_too_large = matches!(error, HttpError::TooLarge(_));
            let kind = if is_too_large { FaultKind::TooLarge } else { FaultKind::Failed };
            Fault { kind, cause: error.to_string() }
        })?;
        let status = reply.status();
        let retry_after = retry_after::of(reply.headers());
        let (result, error) = match serde_json::from_slice(reply.body()) {
            Ok(Envelope { result, error }) => (result, error.map(NodeError)),
            Err(_) => (None, None),
        };

        if status == StatusCode::TOO_MANY_REQUESTS || error.iter().any(NodeError::is_rate_limit) {
            settle();
            self.budget.refused(sent, retry_after);
            return Err(Reason::Paused.into());
        }
        if retry_after.is_some() && !status.is_success() {
            self.budget.refused(sent, retry_after);
        } else {
            self.budget.served(sent);
        }
        // nearcore sends real answers under 400, 408 and 422 too, so an error is read under any.
        let answer = match (&error, result) {
            (Some(error), _) => read(Err(error)),
            (None, Some(result)) if status.is_success() => read(Ok(result)),
            _ => Err("the reply is not JSON-RPC".to_owned()),
        };
        let was_turned_away = matches!(status.as_u16(), 401 | 403 | 413)
            || error.is_some_and(|error| error.name() == "PARSE_ERROR");
        if answer.is_ok() || was_turned_away {
            settle();
        }
        answer.map_err(|cause| {
            Fault::failed(if status.is_success() {
                cause
            } else {
                format!("HTTP {status}: {cause}")
            })
        })
    }
}

impl Request {
    pub(super) fn new(method: &'static str, params: Value, deadline: Instant) -> Self {
        let json = json!({"jsonrpc": "2.0", "id": "rodit", "method": method, "params": params});
        Self { method, json: json.to_string(), deadline, unanswered: AtomicU32::new(0) }
    }

    /// Whether a node may hold a copy of which it has told us nothing.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.unanswered.load(Ordering::Relaxed) > 0
    }

    pub(super) fn can_wait(&self, time: Duration) -> bool {
        Instant::now() + time <= self.deadline
    }
}

impl Fault {
    pub(super) fn failed(cause: String) -> Self {
        Self { kind: FaultKind::Failed, cause }
    }
}

impl From<Reason> for Fault {
    fn from(reason: Reason) -> Self {
        let cause = match reason {
            Reason::Paused => "the node is rationing calls".to_owned(),
            Reason::Budget(calls) => format!(
                "calls are rationed to {calls} a minute (calls_per_minute), and those are spent"
            ),
        };
        Self { kind: FaultKind::Rationed, cause }
    }
}

impl From<Wait> for Fault {
    fn from(wait: Wait) -> Self {
        wait.reason.into()
    }
}

impl NodeError {
    pub(super) fn name(&self) -> &str {
        self.0["cause"]["name"].as_str().unwrap_or_default()
    }

    pub(super) fn info(&self) -> &Value {
        &self.0["cause"]["info"]
    }

    pub(super) fn data(&self) -> &Value {
        &self.0["data"]
    }

    /// FastNEAR says so with this code, even under HTTP 200.
    fn is_rate_limit(&self) -> bool {
        matches!(self.0["code"].as_i64(), Some(-429 | 429))
    }
}

/// An error that the caller does not understand is a fault of the endpoint.
impl From<&NodeError> for String {
    fn from(error: &NodeError) -> Self {
        let details = [error.data(), &error.0["message"]];
        let detail = details.into_iter().find(|it| !it.is_null()).unwrap_or(&error.0);
        let detail =
            detail.as_str().map_or_else(|| super::wording::in_words(detail), str::to_owned);
        format!("{} {detail}", error.name()).trim().to_owned()
    }
}
