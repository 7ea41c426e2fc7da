//! The time of one decision of the guard, beside `jsonwebtoken` verifying the same JWT.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use axum::extract::Request;
use axum::response::Response;
use axum::{Router, routing::get};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use futures_util::future::join_all;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use rodit_bench::node;
use rodit_bench::provider::{Logins, Provider, assert_checks, authorized, client_id, guide_routes};
use rodit_bench::ratio::{SHORT_TURN, compare};
use rodit_bench::table::{self, Target};
use rodit_sdk::Signer;
use rodit_sdk::guard::Guard;
use serde_json::Value;
use tower::{Layer, Service, ServiceExt, service_fn};

const CLIENTS: usize = 100;
const PEER: &str = "jsonwebtoken, EdDSA";

thread_local! {
    /// Requests go round through the guard, so that making and dropping them is not timed.
    static QUEUE: RefCell<VecDeque<Request>> = RefCell::default();
}

fn enqueue(request: Request) -> std::future::Ready<Result<Response, Infallible>> {
    QUEUE.with_borrow_mut(|queue| queue.push_back(request));
    std::future::ready(Ok(Response::default()))
}

/// A guard, and requests from its clients as axum's router hands them over.
struct Fixture {
    provider: Provider,
    guard: Guard,
    jwts: Vec<String>,
    requests: VecDeque<Request>,
    issued: u64,
}

/// How a guard learns that a token has changed.
#[derive(Clone, Copy)]
enum Source {
    TokenByToken,
    ChangeLog,
}

impl Fixture {
    async fn new(routes: &[String], source: Source) -> Self {
        let provider = Provider::with_every_check(routes);
        let guard = match source {
            Source::TokenByToken => provider.guard().await,
            Source::ChangeLog => {
                let contract = node::serve(&provider)();
                provider.guard_builder(contract).build().await.expect("a live server")
            }
        };
        let router = routes.iter().fold(Router::new(), |router, route| {
            router.route(route, get(async |request: Request| enqueue(request).await))
        });
        let app = guard.protect(router);
        let logins = Logins::new(&provider, &app);
        let log_in = async |client| logins.log_in(client_id(client)).await.expect("a JWT");
        let mut jwts = Vec::new();
        for first in (0..CLIENTS as u64).step_by(50) {
            jwts.extend(join_all((first..first + 50).map(log_in)).await);
        }
        for (client, jwt) in jwts.iter().enumerate() {
            let path = routes[client * 7919 % routes.len()].replace("{id}", "42");
            let Ok(response) = app.clone().oneshot(authorized(&path, jwt)).await;
            assert_eq!(response.status(), 200);
        }
        assert_checks(&app, &routes[0].replace("{id}", "42"), &jwts[0]).await;
        Self { provider, guard, jwts, requests: QUEUE.take(), issued: 0 }
    }

    fn known_sessions(&mut self, runs: u64) -> Duration {
        let mut service = self.guard.layer(service_fn(enqueue));
        let context = &mut Context::from_waker(Waker::noop());
        QUEUE.set(std::mem::take(&mut self.requests));
        let began = Instant::now();
        for _ in 0..runs {
            let request = QUEUE.with_borrow_mut(VecDeque::pop_front).expect("a request");
            let answer = pin!(service.call(request)).poll(context);
            assert!(matches!(answer, Poll::Ready(Ok(response)) if response.status() == 200));
        }
        let time = began.elapsed();
        self.requests = QUEUE.take();
        time
    }

    /// Each request has a JWT that this guard has never seen, as if from another replica.
    fn unseen_jwts(&mut self, runs: u64) -> Duration {
        let batches = (0..runs).step_by(CLIENTS).map(|done| (runs - done).min(CLIENTS as u64));
        let time = |batch| {
            for client in 0..batch as usize {
                let bearer =
                    format!("Bearer {}", self.unseen_jwt(client)).parse().expect("a header");
                self.requests[client].headers_mut().insert("authorization", bearer);
            }
            self.known_sessions(batch)
        };
        batches.map(time).sum()
    }

    fn unseen_jwt(&mut self, client: usize) -> String {
        let parts: Vec<_> = self.jwts[client].split('.').collect();
        let payload = BASE64.decode(parts[1]).expect("base64");
        let mut claims: Value = serde_json::from_slice(&payload).expect("JSON");
        self.issued += 1;
        claims["jti"] = format!("{:x>32}", self.issued).into();
        let input = format!("{}.{}", parts[0], BASE64.encode(claims.to_string()));
        format!("{input}.{}", self.provider.key.sign_local(input.as_bytes()))
    }

    fn peer(&self) -> impl Fn(u64) -> Duration + use<> {
        #[derive(serde::Deserialize)]
        struct Claims {
            sub: String,
        }
        let key = DecodingKey::from_ed_der(self.provider.key.public_key().as_bytes());
        let (jwts, validation) = (self.jwts.clone(), Validation::new(Algorithm::EdDSA));
        move |runs| {
            let began = Instant::now();
            for jwt in jwts.iter().cycle().take(runs as usize) {
                let decoded = jsonwebtoken::decode::<Claims>(jwt, &key, &validation);
                black_box(decoded.expect("a valid JWT").claims.sub);
            }
            began.elapsed()
        }
    }
}

fn main() {
    use Source::{ChangeLog, TokenByToken};

    let thousand = |route: fn(usize) -> String| (0..1000).map(route).collect::<Vec<_>>();
    let literals = thousand(|number| format!("/crud/method{number}"));
    let patterns = thousand(|number| format!("/crud/{{id}}/method{number}"));
    type Work = fn(&mut Fixture, u64) -> Duration;
    let (two, known): (_, Work) = (guide_routes(), Fixture::known_sessions);
    let cases: [(&str, &[String], Source, Work, f64); 5] = [
        ("First sight of a JWT", &two, TokenByToken, Fixture::unseen_jwts, 1.2),
        ("Known session, 2 routes", &two, TokenByToken, known, 0.02),
        ("Known session, 1,000 routes", &literals, TokenByToken, known, 0.02),
        ("Known session, 1,000 patterns", &patterns, TokenByToken, known, 0.02),
        ("Known session, 2 routes, following the log", &two, ChangeLog, known, 0.02),
    ];

    // The log is polled on a worker thread while this one is timed.
    let runtime = tokio::runtime::Runtime::new().expect("a runtime");
    let _inside = runtime.enter();
    let mut criterion = rodit_bench::criterion();
    let mut rows = Vec::new();
    for (name, routes, source, work, target) in cases {
        let mut fixture = runtime.block_on(Fixture::new(routes, source));
        let peer = fixture.peer();
        if rows.is_empty() {
            criterion.bench_function(PEER, |bencher| bencher.iter_custom(&peer));
        }
        let mut subject = |runs| work(&mut fixture, runs);
        criterion.bench_function(name, |bencher| bencher.iter_custom(&mut subject));
        rows.push((name, PEER, compare(SHORT_TURN, subject, peer), Target::AtMost(target)));
    }
    criterion.final_summary();
    table::print_times(rows);
}
