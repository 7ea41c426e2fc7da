//! Requests a second through axum on loopback, with the guard and without it.

use axum::{Router, routing::get};
use rodit_bench::clients::{self, Logins, PROXY_HEADERS, assert_checks, guide_routes};
use rodit_bench::load::{Load, serve};
use rodit_bench::ratio::{LONG_TURN, compare};
use rodit_bench::table::{self, Target, rounded, spread};

fn main() {
    let routes = guide_routes();
    let ledger = clients::with_every_check(&routes);
    // The handler does nothing, which is the worst case for the guard.
    let open = routes.iter().fold(Router::new(), |app, route| app.route(route, get(async || "ok")));
    let proxy = PROXY_HEADERS.map(|(name, value)| format!("{name}: {value}\r\n")).concat();

    // The node whose log the guard follows runs here.
    let runtime = tokio::runtime::Runtime::new().expect("a runtime");
    let (guarded, requests) = runtime.block_on(async {
        let guard = clients::guard_builder(&ledger, clients::contract(&ledger.node().await));
        let guarded = guard.build().await.expect("a live server").protect(open.clone());
        let logins = Logins::new(&ledger, &guarded);
        let mut requests = Vec::new();
        assert_checks(&guarded, &routes[0], &logins.next().await).await;
        for route in routes.iter().cycle().take(100) {
            let bearer = format!("authorization: Bearer {}", logins.next().await);
            requests.push(format!(
                "GET {route} HTTP/1.1\r\nhost: api.example\r\n{proxy}{bearer}\r\n\r\n"
            ));
        }
        (guarded.clone(), requests)
    });

    let [mut guarded, mut open] =
        [guarded, open].map(|app| Load::new(serve(app), requests.clone()));
    let found = compare(LONG_TURN, |count| guarded.time(count), |count| open.time(count));
    let [guarded, open] = [found.subject, found.peer].map(|time| rounded(time.recip()));
    let ratio = found.rate_ratio();
    table::print(
        ["Guarded, requests/s", "Unguarded, requests/s", "Ratio (quartiles)", "Target"],
        [[guarded, open, spread(ratio), Target::AtLeast(0.85).judge(ratio[1])]],
    );
}
