//! The memory of a live session, as growth of the process's resident set. Linux only.

use axum::{Router, routing::get};
use rodit_bench::provider::{Provider, authorized, guide_routes};
use tower::ServiceExt;

fn resident_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux's /proc");
    let kibibytes = status.lines().find_map(|line| {
        line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse::<u64>().ok()
    });
    kibibytes.expect("a VmRSS line") * 1024
}

fn main() {
    rodit_bench::runtime().block_on(async {
        let routes = guide_routes();
        let provider = Provider::new(&routes, "+0", |_| {});
        let app =
            provider.guard().await.protect(Router::new().route(&routes[0], get(async || "ok")));
        let mut log_in = provider.logins(&app);
        // Each session is another token, with its own cache entries, nonce and counter.
        let mut add_session = async || {
            let Ok(response) = app.clone().oneshot(authorized(&routes[0], &log_in().await)).await;
            assert_eq!(response.status(), 200);
        };
        add_session().await;

        let before = resident_bytes();
        println!("| Live sessions | Growth | Each | Target |\n|---|---|---|---|");
        for sessions in 1..=100_000 {
            add_session().await;
            if [10_000, 100_000].contains(&sessions) {
                let growth = resident_bytes() - before;
                let (megabytes, each) = (growth as f64 / 1e6, growth / sessions);
                println!("| {sessions} | {megabytes:.1} MB | {each} bytes | ≤ 2000 |");
            }
        }
    });
}
