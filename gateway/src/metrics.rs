//! Prometheus metrics. No label names a token or a path, so the number of series is bounded.

use std::time::Duration;

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;
use prometheus::core::Collector;
use prometheus::{
    Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TEXT_FORMAT,
    TextEncoder,
};
use rodit_sdk::web::Problem;
use tokio::net::TcpListener;

const CLASSES: [&str; 5] = ["1xx", "2xx", "3xx", "4xx", "5xx"];

pub(crate) struct Metrics {
    registry: Registry,
    pub(crate) admitted: IntCounter,
    pub(crate) public: IntCounter,
    refused: IntCounter,
    refusals: IntCounterVec,
    own_routes: IntCounterVec,
    /// By [`CLASSES`], looked up in advance since every request counts in one.
    replies: [IntCounter; 5],
    reply_time: Histogram,
    failures: IntCounterVec,
    connections: IntGauge,
    pub(crate) ended_streams: IntCounter,
    pub(crate) webhooks: IntCounterVec,
}

/// Counts as an open connection until it is dropped.
pub(crate) struct OpenConnection(IntGauge);

impl Drop for OpenConnection {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let registry = Registry::new();
        let options = |name: &str, help: &str| Opts::new(name, help).namespace("rodit_gateway");
        let counters = |name, label, help| {
            register(&registry, IntCounterVec::new(options(name, help), &[label]))
        };
        let requests = counters("requests_total", "outcome", "Requests for the API.");
        let replies = counters("upstream_replies_total", "status", "The API's replies.");
        let reply_time = options("upstream_reply_seconds", "The time until a reply's head.");
        let connections = options("connections", "Callers' open connections.");
        let ended =
            options("ended_streams_total", "Open requests that their token no longer allowed.");
        Self {
            admitted: requests.with_label_values(&["admitted"]),
            public: requests.with_label_values(&["public"]),
            refused: requests.with_label_values(&["refused"]),
            refusals: counters("refusals_total", "code", "Refused requests."),
            own_routes: counters(
                "own_replies_total",
                "status",
                "Replies to logins, discovery and usage.",
            ),
            replies: CLASSES.map(|class| replies.with_label_values(&[class])),
            reply_time: register(&registry, Histogram::with_opts(HistogramOpts::from(reply_time))),
            failures: counters(
                "upstream_failures_total",
                "code",
                "Admitted requests that got no reply.",
            ),
            connections: register(&registry, IntGauge::with_opts(connections)),
            ended_streams: register(&registry, IntCounter::with_opts(ended)),
            webhooks: counters("webhooks_total", "outcome", "Attempts to deliver a webhook."),
            registry,
        }
    }

    pub(crate) fn open_connection(&self) -> OpenConnection {
        self.connections.inc();
        OpenConnection(self.connections.clone())
    }

    pub(crate) fn count_refusal(&self, problem: &Problem) {
        self.refused.inc();
        self.refusals.with_label_values(&[problem.code()]).inc();
    }

    pub(crate) fn count_own_route(&self, status: StatusCode) {
        self.own_routes.with_label_values(&[CLASSES[class(status)]]).inc();
    }

    pub(crate) fn count_reply(&self, status: StatusCode, time: Duration) {
        self.replies[class(status)].inc();
        self.reply_time.observe(time.as_secs_f64());
    }

    pub(crate) fn count_failure(&self, problem: &Problem) {
        self.failures.with_label_values(&[problem.code()]).inc();
    }

    /// Serves `GET /metrics` until it is dropped.
    pub(crate) fn serve(&self, listener: TcpListener) -> impl Future<Output = ()> + use<> {
        let registry = self.registry.clone();
        let page = get(move || {
            let text = TextEncoder::new().encode_to_string(&registry.gather());
            let text = text.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR);
            std::future::ready(([(CONTENT_TYPE, TEXT_FORMAT)], text))
        });
        async move { _ = axum::serve(listener, Router::new().route("/metrics", page)).await }
    }
}

fn register<M: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<M>,
) -> M {
    let metric = metric.expect("the metric's name is valid");
    registry.register(Box::new(metric.clone())).expect("the metric's name is its own");
    metric
}

fn class(status: StatusCode) -> usize {
    usize::from(status.as_u16() / 100).clamp(1, CLASSES.len()) - 1
}
