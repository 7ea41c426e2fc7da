//! Requests a second through axum on loopback, with the guard and without it.

use axum::{Router, routing::get};
use rodit_bench::load::{Load, serve};
use rodit_bench::provider::{PROXY_HEADERS, Provider, guide_routes};
use rodit_bench::ratio::compare;

fn main() {
    let routes = guide_routes();
    let provider = Provider::with_every_check(&routes);
    // The handler does nothing, which is the worst case for the guard.
    let open = routes.iter().fold(Router::new(), |app, route| app.route(route, get(async || "ok")));
    let proxy = PROXY_HEADERS.map(|(name, value)| format!("{name}: {value}\r\n")).concat();

    let (guarded, requests) = rodit_bench::runtime().block_on(async {
        let guarded = provider.guard().await.protect(open.clone());
        let (mut log_in, mut requests) = (provider.logins(&guarded), Vec::new());
        for route in routes.iter().cycle().take(100) {
            let bearer = format!("authorization: Bearer {}", log_in().await);
            requests.push(format!(
                "GET {route} HTTP/1.1\r\nhost: api.example\r\n{proxy}{bearer}\r\n\r\n"
            ));
        }
        (guarded.clone(), requests)
    });

    let [mut guarded, mut open] =
        [guarded, open].map(|app| Load::new(serve(app), requests.clone()));
    let found = compare(|count| guarded.time(count), |count| open.time(count));
    let [high, ratio, low] = found.ratio.map(f64::recip);
    let (guarded, open) = (found.subject.recip(), found.peer.recip());
    println!("| Guarded | Unguarded | Ratio (quartiles) | Target |\n|---|---|---|---|");
    println!(
        "| {guarded:.0} a second | {open:.0} a second | {ratio:.3} ({low:.3} to {high:.3}) | ≥ 0.9 |"
    );
}
