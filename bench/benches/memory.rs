//! The memory of a live session, as growth of the process's resident set. Linux only.

use axum::{Router, routing::get};
use rodit_bench::clients::{self, Logins, authorized, guide_routes};
use rodit_bench::resident_bytes;
use rodit_bench::table::{self, Target};
use tower::ServiceExt;

fn main() {
    rodit_bench::runtime().block_on(async {
        let routes = guide_routes();
        let ledger = clients::ledger(&clients::provider(&routes, "+0"), |_| {});
        let app = clients::guard(&ledger)
            .await
            .protect(Router::new().route(&routes[0], get(async || "ok")));
        let logins = Logins::new(&ledger, &app);
        let call = async |jwt: &str| {
            let Ok(response) = app.clone().oneshot(authorized(&routes[0], jwt)).await;
            assert_eq!(response.status(), 200);
        };
        let mut sample = vec![logins.next().await];
        call(&sample[0]).await;

        let (before, mut rows) = (resident_bytes(), Vec::new());
        for sessions in 1..=100_000 {
            // Each session is another token, with its own cache entries, nonce and counter.
            let jwt = logins.next().await;
            call(&jwt).await;
            sample.extend((sessions % 1000 == 0).then_some(jwt));
            if [10_000, 100_000].contains(&sessions) {
                let growth = resident_bytes() - before;
                let (megabytes, each) = (growth as f64 / 1e6, growth / sessions);
                let verdict = Target::AtMost(2000.0).judge(each as f64);
                rows.push([
                    sessions.to_string(),
                    format!("{megabytes:.1} MB"),
                    each.to_string(),
                    verdict,
                ]);
            }
        }

        ledger.take_reads();
        for jwt in &sample {
            call(jwt).await;
        }
        assert_eq!(ledger.take_reads(), 0, "a token was evicted, so its memory went uncounted");
        table::print(["Live sessions", "Growth", "Bytes each", "Target"], rows);
    });
}
