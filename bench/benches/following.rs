//! The calls with which a guard follows the chain, beside a guard that reads token by token.
//!
//! It runs in real time, for about four minutes. Linux only.

use std::time::{Duration, Instant};

use axum::{Router, routing::get};
use futures_util::future::join_all;
use rodit_bench::clients::{self, Logins, authorized, guide_routes};
use rodit_bench::table::{self, Target};
use rodit_bench::{on_own_thread, resident_bytes, runtime};
use rodit_sdk::guard::ChainSource;
use rodit_testkit::ledger::{Ledger, numbered};
use rodit_testkit::node::Node;
use rodit_testkit::provider::new_id;
use tokio::time::{sleep, sleep_until};
use tower::ServiceExt;

const ROUTE: &str = "/crud/onemethod";
const TOKENS: u64 = 10_000;
/// Each busy token makes one request in this time.
const ROUND: Duration = Duration::from_secs(4);
const MINUTE: Duration = Duration::from_secs(60);
const CHANGES: u32 = 10;

/// A guard that has just started, with its default settings.
async fn start(ledger: &Ledger, source: impl ChainSource) -> Router {
    let guard = clients::guard_builder(ledger, source).build().await.expect("a live server");
    guard.protect(Router::new().route(ROUTE, get(async || "ok")))
}

/// The status of a request. A 503 is sent again, as its `Retry-After` says.
async fn request(app: &Router, jwt: &str) -> u16 {
    loop {
        let Ok(response) = app.clone().oneshot(authorized(ROUTE, jwt)).await;
        match response.status().as_u16() {
            503 => sleep(Duration::from_secs(1)).await,
            status => return status,
        }
    }
}

/// The JWTs of the clients with these numbers, who all log in at once and make one request each.
async fn log_in(logins: &Logins, app: &Router, numbers: std::ops::Range<u64>) -> Vec<String> {
    let one = async |number| loop {
        match logins.log_in(numbered(number)).await {
            Ok(jwt) if request(app, &jwt).await == 200 => break jwt,
            Err(code) if code == "CHAIN_UNAVAILABLE" => sleep(Duration::from_secs(1)).await,
            other => panic!("a client was refused: {:?}", other.err()),
        }
    };
    join_all(numbers.map(one)).await
}

/// The growth of the resident set for each session, once the buffers of a batch have been in use.
async fn bytes_per_session(ledger: &Ledger, node: &Node, app: &Router) -> f64 {
    let (logins, mut before) = (Logins::new(ledger, app), 0);
    for first in (0..2 * TOKENS).step_by(200) {
        if first == TOKENS {
            before = resident_bytes();
        }
        log_in(&logins, app, first..first + 200).await;
        // The node's record of calls is no part of a session.
        node.calls();
    }
    resident_bytes().saturating_sub(before) as f64 / TOKENS as f64
}

async fn calls_during(ledger: &Ledger, work: impl Future) -> f64 {
    ledger.take_reads();
    work.await;
    ledger.take_reads() as f64
}

/// Spreads one request by each of `jwts` over every [`ROUND`], for ever.
async fn keep_busy(app: &Router, jwts: &[String]) {
    let mut due = tokio::time::Instant::now();
    for group in jwts.chunks(jwts.len() / 100).cycle() {
        let statuses = join_all(group.iter().map(|jwt| request(app, jwt))).await;
        assert!(statuses.iter().all(|status| *status == 200));
        due += ROUND / 100;
        sleep_until(due).await;
    }
}

/// Revokes the client `number` at its turn in the minute, and returns the seconds until it is refused.
async fn time_revocation(ledger: &Ledger, app: &Router, number: u32, jwt: &str) -> f64 {
    let mut revoked_at = None;
    let due = Instant::now() + MINUTE / CHANGES * number;
    while request(app, jwt).await == 200 {
        if revoked_at.is_none() && Instant::now() >= due {
            ledger.revoke(numbered(number.into()));
            revoked_at = Some(Instant::now());
        }
        sleep(Duration::from_millis(50)).await;
    }
    revoked_at.expect("only a revoked client is refused").elapsed().as_secs_f64()
}

/// The calls in a busy minute, the slowest revocation, and the calls for a restart and a flood.
async fn measure(ledger: &Ledger, source: impl ChainSource, jwts: &[String]) -> [f64; 4] {
    ledger.take_reads();
    let app = start(ledger, source).await;
    let statuses = join_all(jwts.iter().map(|jwt| request(&app, jwt))).await;
    assert!(statuses.iter().all(|status| *status == 200));
    let restart = ledger.take_reads() as f64;

    let (to_revoke, others) = jwts.split_at(CHANGES as usize);
    let revocations = (0..).zip(to_revoke).map(|(n, jwt)| time_revocation(ledger, &app, n, jwt));
    let watch = async { tokio::join!(calls_during(ledger, sleep(MINUTE)), join_all(revocations)) };
    let (busy, delays) = tokio::select! {
        measured = watch => measured,
        () = keep_busy(&app, others) => unreachable!("it never ends"),
    };

    let logins = Logins::new(ledger, &app);
    let flood = join_all((0..50).map(async |_| {
        for _ in 0..3 {
            let refused = logins.log_in(new_id()).await.expect_err("no token");
            assert!(
                ["TOKEN_NOT_FOUND", "TOO_MANY_LOGINS"].contains(&refused.as_str()),
                "{refused}"
            );
        }
    }));
    let flood = calls_during(ledger, flood).await;
    [busy, delays.into_iter().fold(0.0, f64::max), restart, flood]
}

fn main() {
    let provider = clients::provider(&guide_routes(), "+0");
    let ledger = clients::ledger(&provider, |_| {});
    let peer = clients::ledger(&provider, |_| {});
    let node = on_own_thread(ledger.node());
    let new_contract = || clients::contract(&node);

    let (bytes, jwts) = runtime().block_on(async {
        let bytes = bytes_per_session(&ledger, &node, &start(&ledger, new_contract()).await).await;
        let app = start(&peer, peer.clone()).await;
        let (logins, mut jwts) = (Logins::new(&peer, &app), Vec::new());
        // A guard that reads token by token checks at most 50 first logins of one caller at once.
        for first in (0..TOKENS).step_by(50) {
            jwts.extend(log_in(&logins, &app, first..first + 50).await);
        }
        (bytes, jwts)
    });
    let (following, token_by_token) = std::thread::scope(|scope| {
        let peer = scope.spawn(|| runtime().block_on(measure(&peer, peer.clone(), &jwts)));
        let following = runtime().block_on(measure(&ledger, new_contract(), &jwts));
        (following, peer.join().expect("the peer's figures"))
    });

    let works = [
        ("10,000 busy tokens and ten changes: calls in a minute", 40.0),
        ("A revocation reaches a live session: seconds, the slowest of ten", 3.0),
        ("10,000 tokens come back at once after a restart: calls", 150.0),
        ("150 logins with made-up ids, 50 at a time: calls", 20.0),
    ];
    let row = |work: &str, figure: f64, peer: String, most| {
        [work.to_owned(), shown(figure), peer, Target::AtMost(most).judge(figure)]
    };
    let figures = works.into_iter().zip(following).zip(token_by_token);
    let rows = figures.map(|(((work, most), figure), peer)| row(work, figure, shown(peer), most));
    let memory = row("Memory for each session: bytes", bytes.round(), String::new(), 2000.0);
    table::print(["Work", "Following the log", "Token by token", "Target"], rows.chain([memory]));
}

fn shown(figure: f64) -> String {
    ((figure * 10.0).round() / 10.0).to_string()
}
