//! One JSON-RPC request, put to each endpoint in turn until one answers.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use reqwest::StatusCode;
use serde::{Deserialize, Deserializer, de};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::endpoint::{NoReply, Reply};
use super::{Endpoint, Error, Network};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// How long a read waits for one endpoint while another is untried. A guard waits 5 s in all.
const HURRY: Duration = Duration::from_secs(2);
/// How long an endpoint that failed is tried after the others.
const DEMOTION: Duration = Duration::from_secs(30);
/// One wild `Retry-After` must not take an endpoint away for good.
const LONGEST_REST: Duration = Duration::from_secs(300);

/// An endpoint and how it has behaved.
pub(super) struct Node {
    pub(super) endpoint: Endpoint,
    health: Mutex<Health>,
}

#[derive(Default)]
struct Health {
    demoted_until: Option<Instant>,
    resting_until: Option<Instant>,
}

impl Node {
    pub(super) fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, health: Mutex::default() }
    }

    fn health(&self) -> MutexGuard<'_, Health> {
        self.health.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn resting_until(&self) -> Option<Instant> {
        self.health().resting_until.filter(|until| *until > Instant::now())
    }

    fn demote(&self) {
        self.health().demoted_until = Some(Instant::now() + DEMOTION);
    }

    fn is_demoted(&self) -> bool {
        self.health().demoted_until.is_some_and(|until| until > Instant::now())
    }
}

/// A JSON-RPC `error`. A gateway's may have none of nearcore's members.
#[derive(Debug)]
pub(super) struct NodeError(Value);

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
}

/// An error that the caller does not understand is a fault of the endpoint.
impl From<&NodeError> for String {
    fn from(error: &NodeError) -> Self {
        let details = [error.data(), &error.0["message"]];
        let detail = details.into_iter().find(|it| !it.is_null()).unwrap_or(&error.0);
        let detail = detail.as_str().map_or_else(|| detail.to_string(), str::to_owned);
        format!("{} {detail}", error.name()).trim().to_owned()
    }
}

/// A JSON-RPC `result` or `error`.
pub(super) type Answer<'a> = Result<&'a RawValue, &'a NodeError>;

pub(super) struct Asked<T> {
    /// What was read, or [`Error::Unavailable`].
    pub(super) answer: Result<T, Error>,
    /// Whether a request that got no usable answer may have reached a node.
    pub(super) doubt: bool,
}

#[derive(Deserialize)]
struct Envelope<'a> {
    #[serde(borrow)]
    result: Option<&'a RawValue>,
    error: Option<Value>,
}

impl Network {
    /// Asks until `read` accepts an answer. What it refuses counts as that endpoint's failure, so
    /// no caller can mistake a fault for a fact about the chain.
    pub(super) async fn ask<T>(
        &self,
        method: &str,
        params: Value,
        read: impl Fn(Answer<'_>) -> Result<T, String>,
    ) -> Asked<T> {
        let request = json!({"jsonrpc": "2.0", "id": "rodit", "method": method, "params": params})
            .to_string();
        let nodes = &self.0.nodes;
        let mut faults = vec!["it asked for a pause with Retry-After".to_owned(); nodes.len()];
        let mut doubt = false;
        for round in 0..=self.0.limits.retries {
            if round > 0 {
                sleep(pause(round)).await;
            }
            if !self.wait_out_rest().await {
                break;
            }
            let mut order: Vec<_> = nodes.iter().enumerate().collect();
            order.sort_by_cached_key(|(_, node)| node.is_demoted());
            // Each but the last is hurried once, and goes to the back of the queue if it is slow.
            let mut hurried = if method == "send_tx" { 0 } else { nodes.len() - 1 };
            let mut order = VecDeque::from(order);
            while let Some((place, node)) = order.pop_front() {
                let patience = if hurried > 0 { HURRY } else { Duration::MAX };
                hurried = hurried.saturating_sub(1);
                if node.resting_until().is_some() {
                    continue;
                }
                let Ok(reply) = timeout(patience, self.ask_one(node, &request, &read)).await else {
                    node.demote();
                    order.push_back((place, node));
                    continue;
                };
                match reply {
                    Ok(answer) => {
                        node.health().demoted_until = None;
                        return Asked { answer: Ok(answer), doubt };
                    }
                    Err(NoReply { cause, delivered }) => {
                        node.demote();
                        doubt |= delivered;
                        let cause = self.tame(&cause);
                        tracing::debug!(endpoint = %node.endpoint, method, cause, "RPC failed");
                        faults[place] = cause;
                    }
                }
            }
        }
        let named = nodes.iter().zip(faults).map(|(node, it)| format!("{}: {it}", node.endpoint));
        Asked { answer: Err(Error::Unavailable(named.collect::<Vec<_>>().join("; "))), doubt }
    }

    /// Waits until some endpoint may be asked. False if that would take longer than the timeout.
    async fn wait_out_rest(&self) -> bool {
        match self.0.nodes.iter().map(Node::resting_until).min().flatten() {
            Some(until) if until > Instant::now() + self.0.limits.timeout => return false,
            Some(until) => sleep_until(until).await,
            None => {}
        }
        true
    }

    async fn ask_one<T>(
        &self,
        node: &Node,
        request: &str,
        read: &impl Fn(Answer<'_>) -> Result<T, String>,
    ) -> Result<T, NoReply> {
        let limits = self.0.limits;
        let Reply { status, retry_after, body } =
            node.endpoint.post(request, limits.timeout, limits.max_reply_bytes).await?;
        if let Some(rest) = retry_after.filter(|_| !status.is_success()) {
            node.health().resting_until = Some(Instant::now() + rest.min(LONGEST_REST));
        }
        // nearcore sends real answers under 400, 408 and 422 too, so an error is read under any.
        let answer = match serde_json::from_slice(&body) {
            Ok(Envelope { error: Some(error), .. }) => read(Err(&NodeError(error))),
            Ok(Envelope { result: Some(result), .. }) if status.is_success() => read(Ok(result)),
            _ => Err("the reply is not JSON-RPC".to_owned()),
        };
        answer.map_err(|cause| NoReply {
            cause: if status.is_success() { cause } else { format!("HTTP {status}: {cause}") },
            delivered: !matches!(
                status,
                StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS
            ),
        })
    }
}

/// Doubles up to 4 s. The jitter keeps callers that failed together from returning together.
fn pause(round: u32) -> Duration {
    let jitter = f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX);
    (FIRST_PAUSE * (1 << (round - 1).min(4))).mul_f64(1.0 + jitter / 2.0)
}

pub(super) fn parse<'a, T: Deserialize<'a>>(result: &'a RawValue) -> Result<T, String> {
    serde_json::from_str(result.get()).map_err(|error| format!("the reply is malformed: {error}"))
}

/// A number too large for JSON, which NEAR writes as a string.
#[derive(Clone, Copy)]
pub(super) struct Digits(pub(super) u128);

impl<'de> Deserialize<'de> for Digits {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(de::Error::custom)
    }
}
