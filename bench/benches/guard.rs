//! The guard's first sight of a JWT, beside `jsonwebtoken` verifying the same JWT.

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
use rodit_bench::clients::{self, Logins, assert_checks, authorized, guide_routes};
use rodit_bench::ratio::{SHORT_TURN, compare};
use rodit_bench::table::{self, Target};
use rodit_sdk::Signer;
use rodit_sdk::guard::Guard;
use rodit_testkit::ledger::{Ledger, numbered};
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
    ledger: Ledger,
    guard: Guard,
    jwts: Vec<String>,
    requests: VecDeque<Request>,
    issued: u64,
}

impl Fixture {
    async fn new(routes: &[String]) -> Self {
        let ledger = clients::with_every_check(routes);
        let guard = clients::guard(&ledger).await;
        let router = routes.iter().fold(Router::new(), |router, route| {
            router.route(route, get(async |request: Request| enqueue(request).await))
        });
        let app = guard.protect(router);
        let logins = Logins::new(&ledger, &app);
        let log_in = async |client| logins.log_in(numbered(client)).await.expect("a JWT");
        let mut jwts = Vec::new();
        for first in (0..CLIENTS as u64).step_by(50) {
            jwts.extend(join_all((first..first + 50).map(log_in)).await);
        }
        for (client, jwt) in jwts.iter().enumerate() {
            let request = authorized(&routes[client % routes.len()], jwt);
            let Ok(response) = app.clone().oneshot(request).await;
            assert_eq!(response.status(), 200);
        }
        assert_checks(&app, &routes[0], &jwts[0]).await;
        Self { ledger, guard, jwts, requests: QUEUE.take(), issued: 0 }
    }

    fn decide(&mut self, runs: u64) -> Duration {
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
            self.decide(batch)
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
        format!("{input}.{}", self.ledger.server.key.sign_local(input.as_bytes()))
    }

    fn peer(&self) -> impl Fn(u64) -> Duration + use<> {
        #[derive(serde::Deserialize)]
        struct Claims {
            sub: String,
        }
        let key = DecodingKey::from_ed_der(self.ledger.server.key.public_key().as_bytes());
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
    const NAME: &str = "First sight of a JWT";
    // Tokens are read ahead on a worker thread while this one is timed.
    let runtime = tokio::runtime::Runtime::new().expect("a runtime");
    let _inside = runtime.enter();
    let mut fixture = runtime.block_on(Fixture::new(&guide_routes()));
    let peer = fixture.peer();
    let found = compare(SHORT_TURN, |runs| fixture.unseen_jwts(runs), peer);
    table::print_times(vec![(NAME, PEER, found, Target::AtMost(1.2))]);
}
