//! The rules of counting, which every store must keep. Two binaries hold these tests, each with its
//! own `stores`, since Redis needs another program.

mod costs;
mod limits;
pub(crate) mod model;
pub(crate) mod outages;
mod usage;

use std::time::Duration;

use rodit_sdk::guard::{Guard, GuardBuilder};
use rodit_testkit::prelude::*;

pub(crate) const OK: &str = "200";
pub(crate) const QUOTA: &str = "429 QUOTA_EXCEEDED";
pub(crate) const USAGE: &str = "/api/rodit/usage";

/// Gives a guard an empty store, which lasts as long as this does.
pub(crate) type Store = Box<dyn Fn(GuardBuilder) -> GuardBuilder>;

/// Runs `test` on each store, with a guard that reads a token again after `refresh`.
async fn on_stores(refresh: Duration, test: impl AsyncFn(&Guard, &Api)) {
    for (number, store) in crate::stores().iter().enumerate() {
        println!("store {number}, refresh {refresh:?}");
        let ledger = Ledger::new();
        let guard = store(ledger.guard().refresh(refresh)).build().await.unwrap();
        test(&guard, &Api::of(&ledger, guard.protect(handlers()))).await;
    }
}

/// How many of 400 concurrent requests, spread over `replicas`, are admitted.
pub(crate) async fn admitted(replicas: &[Api], jwt: &str) -> usize {
    let mut calls = tokio::task::JoinSet::new();
    for (api, jwt) in replicas.iter().cycle().take(400).map(|api| (api.clone(), jwt.to_owned())) {
        calls.spawn(async move { api.call(&jwt, "/a").await });
    }
    let outcomes = calls.join_all().await;
    assert!(outcomes.iter().all(|it| it == OK || it == QUOTA), "{outcomes:?}");
    outcomes.iter().filter(|outcome| *outcome == OK).count()
}
