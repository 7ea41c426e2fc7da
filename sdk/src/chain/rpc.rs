//! One JSON-RPC request, put to each endpoint in turn until one answers.

use std::collections::VecDeque;
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};
use serde_json::Value;
use serde_json::value::RawValue;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::backoff::Backoff;
use super::budget::{Purpose, Reason, Wait};
use super::error::Failure;
use super::freshness::AnsweredAt;
use super::node::{Answer, Fault, FaultKind, Node, Request};
use super::{Error, Network};

const RETRY_PAUSES: Backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(4));
/// How long a read waits for one endpoint while another is untried. A guard waits 5 s in all.
const FAILOVER_AFTER: Duration = Duration::from_secs(2);
/// The further rounds that give a trailing node about three blocks' time to catch up.
const ROUNDS_TO_CATCH_UP: u32 = 2;
/// How long an anonymous read waits for a node that has asked for a pause.
const ANONYMOUS_WAIT: Duration = Duration::from_secs(5);
const RATIONING_REMEDY: &str = "Try again later, or give the endpoint an API key: `api_key` under \
                                [[rpc]] in rodit.toml, or `Endpoint::api_key` in code";

/// The last fault of each endpoint, in the network's order.
type Faults = Vec<Option<Fault>>;

impl Network {
    /// Asks for something that does not depend on how recent the node's state is.
    pub(super) async fn ask<T>(
        &self,
        method: &'static str,
        params: Value,
        read: impl Fn(Answer<'_>) -> Result<T, String>,
    ) -> Result<T, Error> {
        Ok(self.send(&self.request(method, params), |answer| Ok((read(answer)?, None))).await?)
    }

    pub(super) fn request(&self, method: &'static str, params: Value) -> Request {
        let most = if self.purpose == Purpose::Anonymous { ANONYMOUS_WAIT } else { Duration::MAX };
        Request::new(method, params, Instant::now() + self.shared.limits.max_wait.min(most))
    }

    /// Sends `request` until `read` accepts an answer, and the block that it names is fresh. What is
    /// refused counts as that endpoint's failure, so no caller can mistake a fault for a fact.
    pub(super) async fn send<T>(
        &self,
        request: &Request,
        read: impl Fn(Answer<'_>) -> Result<(T, Option<AnsweredAt>), String>,
    ) -> Result<T, Failure> {
        let (nodes, retries) = (&self.shared.nodes, self.shared.limits.retries);
        let mut faults: Faults = vec![None; nodes.len()];
        let is = |kind, fault: &Option<Fault>| fault.as_ref().is_some_and(|it| it.kind == kind);
        let mut failed_rounds = 0;
        while let Some(first) = self.wait_for_endpoint(request).await {
            if let Some(value) = self.try_each(first, request, &read, &mut faults).await {
                return Ok(value);
            }
            // A reply that was too large would be so again.
            if retries == 0 || faults.iter().all(|fault| is(FaultKind::TooLarge, fault)) {
                break;
            }
            // Being told to wait is no failure, so it uses up no retry.
            if faults.iter().all(|fault| is(FaultKind::Rationed, fault)) {
                if request.can_wait(Duration::ZERO) {
                    continue;
                }
                break;
            }
            failed_rounds += 1;
            let one_will_resume = self.purpose != Purpose::Anonymous
                && nodes.iter().zip(&faults).any(|(node, fault)| {
                    is(FaultKind::Rationed, fault) && request.can_wait(self.time_to_wait(node))
                });
            let one_trails = faults.iter().any(|fault| is(FaultKind::Trailing, fault));
            let allowed = retries.saturating_add(if one_trails { ROUNDS_TO_CATCH_UP } else { 0 });
            if failed_rounds > allowed && !one_will_resume {
                break;
            }
            sleep(RETRY_PAUSES.after(failed_rounds)).await;
        }
        let was_too_large = faults.iter().any(|fault| is(FaultKind::TooLarge, fault));
        let error = self.give_up(faults);
        Err(if was_too_large { Failure::PastLimit(error) } else { Failure::Other(error) })
    }

    /// Takes a call from the budget of the best endpoint that has one, and returns its place.
    /// Returns `None` if none will have one in time.
    async fn wait_for_endpoint(&self, request: &Request) -> Option<usize> {
        let nodes = &self.shared.nodes;
        let take = || {
            let mut places = self.healthiest_first().into_iter();
            places.find(|place| nodes[*place].budget.take(self.purpose).is_ok())
        };
        if let Some(place) = take() {
            return Some(place);
        }
        if self.gives_way() {
            return None;
        }
        // Ordinary calls are served in the order in which they began to wait.
        let _head_of_queue = match self.purpose.is_urgent() {
            true => None,
            false => Some(timeout_at(request.deadline, self.shared.queue.lock()).await.ok()?),
        };
        loop {
            let soonest = nodes.iter().map(|node| self.time_to_wait(node)).min()?;
            if self.gives_way() || !request.can_wait(soonest) {
                return None;
            }
            sleep(soonest).await;
            if let Some(place) = take() {
                return Some(place);
            }
        }
    }

    /// Whether this is an anonymous read for which no endpoint has budget left.
    fn gives_way(&self) -> bool {
        let is_spent = |node: &Node| {
            matches!(node.budget.wait(self.purpose), Some(Wait { reason: Reason::Budget(_), .. }))
        };
        self.purpose == Purpose::Anonymous && self.shared.nodes.iter().all(is_spent)
    }

    /// One round over the endpoints, from `first`, whose call has been taken from its budget.
    async fn try_each<T>(
        &self,
        first: usize,
        request: &Request,
        read: &impl Fn(Answer<'_>) -> Result<(T, Option<AnsweredAt>), String>,
        faults: &mut Faults,
    ) -> Option<T> {
        let mut order = VecDeque::from(self.healthiest_first());
        order.retain(|place| *place != first);
        // Each endpoint but the last gets a short time at first, and the full time after the others.
        let mut short_tries = if request.method == "send_tx" { 0 } else { order.len() };
        order.push_front(first);
        let mut is_counted = true;
        while let Some(place) = order.pop_front() {
            let node = &self.shared.nodes[place];
            let time = if short_tries > 0 { FAILOVER_AFTER } else { Duration::MAX };
            short_tries = short_tries.saturating_sub(1);
            if !std::mem::take(&mut is_counted)
                && let Err(wait) = node.budget.take(self.purpose)
            {
                faults[place] = Some(wait.into());
                continue;
            }
            match timeout(time, self.try_one(node, request, read)).await {
                Ok(Ok(value)) => {
                    node.restore();
                    return Some(value);
                }
                Ok(Err(Fault { kind, cause })) => {
                    if kind != FaultKind::Rationed {
                        node.demote();
                    }
                    let (method, cause) = (request.method, self.printable(&cause));
                    tracing::debug!(endpoint = %node.endpoint, method, cause, "RPC failed");
                    faults[place] = Some(Fault { kind, cause });
                }
                Err(_) => {
                    node.demote();
                    order.push_back(place);
                }
            }
        }
        None
    }

    async fn try_one<T>(
        &self,
        node: &Node,
        request: &Request,
        read: &impl Fn(Answer<'_>) -> Result<(T, Option<AnsweredAt>), String>,
    ) -> Result<T, Fault> {
        // Concurrent answers may arrive in any order, so each is held to what was known when it left.
        let known = self.shared.progress.snapshot();
        let (value, block) = node.exchange(request, self.shared.limits, read).await?;
        if let Some(block) = block {
            self.check_fresh(node, &block, &known).await?;
        }
        Ok(value)
    }

    /// Asks `node` and no other, about an answer that it has just given.
    pub(super) async fn follow_up<T>(
        &self,
        node: &Node,
        method: &'static str,
        params: Value,
        read: impl Fn(Answer<'_>) -> Result<T, String>,
    ) -> Result<T, Fault> {
        let request = self.request(method, params);
        let may_wait = self.purpose != Purpose::Anonymous && self.shared.limits.retries > 0;
        loop {
            // The first call is spent already, and would be wasted if this one had to give way.
            match node.budget.take(Purpose::Follow) {
                Ok(()) => match node.exchange(&request, self.shared.limits, &read).await {
                    Err(fault) if fault.kind == FaultKind::Rationed => {}
                    answer => return answer,
                },
                Err(Wait { time, .. }) if may_wait && request.can_wait(time) => sleep(time).await,
                Err(wait) => return Err(wait.into()),
            }
        }
    }

    fn healthiest_first(&self) -> Vec<usize> {
        let mut places: Vec<_> = (0..self.shared.nodes.len()).collect();
        places.sort_by_cached_key(|place| self.shared.nodes[*place].is_demoted());
        places
    }

    fn time_to_wait(&self, node: &Node) -> Duration {
        node.budget.wait(self.purpose).map_or(Duration::ZERO, |wait| wait.time)
    }

    fn give_up(&self, faults: Faults) -> Error {
        let nodes = &self.shared.nodes;
        let (mut causes, mut rationed) = (Vec::new(), Vec::new());
        for (node, fault) in nodes.iter().zip(faults) {
            // An endpoint without a fault was never tried, for want of budget.
            let fault = fault.or_else(|| node.budget.wait(self.purpose).map(Fault::from));
            let Fault { kind, cause } = fault.unwrap_or_else(|| Fault {
                kind: FaultKind::Rationed,
                cause: "calls are rationed, and too many were waiting".to_owned(),
            });
            causes.push(format!("{}: {cause}", node.endpoint));
            if kind == FaultKind::Rationed {
                rationed.push(self.time_to_wait(node));
            }
        }
        let causes = causes.join("; ");
        match (rationed.into_iter().min(), self.purpose) {
            (None, _) => Error::Unavailable(causes),
            (Some(retry_after), Purpose::Anonymous) => Error::Busy { retry_after },
            (Some(_), _) => Error::Unavailable(format!("{causes}. {RATIONING_REMEDY}")),
        }
    }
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
