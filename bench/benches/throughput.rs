//! Requests a second through axum on loopback, with the guard and without it, and with an API key in
//! place of a JWT.

use axum::{Router, routing::get};
use futures_util::future::try_join_all;
use rodit_bench::clients::{self, Logins, PROXY_HEADERS, assert_checks, guide_routes};
use rodit_bench::load::{Load, serve};
use rodit_bench::ratio::{LONG_TURN, compare};
use rodit_bench::table::{self, Target, rounded, spread};
use rodit_sdk::ApiKey;
use rodit_testkit::ledger::numbered;
use rodit_testkit::provider::key;

const CLIENTS: u64 = 100;

fn main() {
    let routes = guide_routes();
    let ledger = clients::with_every_check(&routes);
    // The handler does nothing, which is the worst case for the guard.
    let open = routes.iter().fold(Router::new(), |app, route| app.route(route, get(async || "ok")));
    let proxy = PROXY_HEADERS.map(|(name, value)| format!("{name}: {value}\r\n")).concat();

    // The node whose log the guard follows runs here.
    let runtime = tokio::runtime::Runtime::new().expect("a runtime");
    let (guarded, jwts) = runtime.block_on(async {
        let guard = clients::guard_builder(&ledger, clients::contract(&ledger.node().await));
        let guarded =
            guard.api_keys(true).build().await.expect("a live server").protect(open.clone());
        // Together, so that their tokens are read in one batch.
        let logins = Logins::new(&ledger, &guarded);
        let jwts = try_join_all((0..CLIENTS).map(|client| logins.log_in(numbered(client))));
        let jwts = jwts.await.expect("the clients log in");
        assert_checks(&guarded, &routes[0], &jwts[0]).await;
        (guarded.clone(), jwts)
    });
    let api_keys = (0..CLIENTS).map(|client| {
        let token = &ledger.chain(numbered(client)).expect("a client").tokens[0];
        ApiKey::new(token, &key(3), None).expect("its key").expose_secret().to_string()
    });
    let load = |app: &Router, secrets: &[String]| {
        let request = |(route, secret)| {
            format!(
                "GET {route} HTTP/1.1\r\nhost: api.example\r\n{proxy}authorization: Bearer {secret}\r\n\r\n"
            )
        };
        Load::new(serve(app.clone()), routes.iter().cycle().zip(secrets).map(request).collect())
    };
    let row = |name: &str, mut subject: Load, mut peer: Load, least| {
        let found = compare(LONG_TURN, |count| subject.time(count), |count| peer.time(count));
        let [subject, peer] = [found.subject, found.peer].map(|time| rounded(time.recip()));
        let ratio = found.rate_ratio();
        [name.to_owned(), subject, peer, spread(ratio), Target::AtLeast(least).judge(ratio[1])]
    };
    table::print(
        ["Through axum", "Requests/s", "The peer's", "Ratio (quartiles)", "Target"],
        [
            row("Guarded, beside unguarded", load(&guarded, &jwts), load(&open, &jwts), 0.85),
            row(
                "A known API key, beside a JWT",
                load(&guarded, &Vec::from_iter(api_keys)),
                load(&guarded, &jwts),
                1.0,
            ),
        ],
    );
}
