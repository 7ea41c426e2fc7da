//! Two gateways on one Redis.

use futures_util::future::join_all;
use rodit_testkit::redis::RedisServer;
use tempfile::TempDir;

use crate::fixture::*;

/// A server, and the setting that names it.
fn redis() -> (RedisServer, String) {
    let server = RedisServer::start();
    let setting = format!("redis = 'redis://127.0.0.1:{}'", server.listen());
    (server, setting)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn two_gateways_on_one_redis_admit_exactly_the_quota_between_them() {
    let (folder, ledger) = (TempDir::new().unwrap(), ledger());
    let (server, redis) = redis();
    let settings = format!("upstream = '{}'\n{redis}", serve(echo()).await);
    let rigs = [Rig::start(&ledger, &settings).await, Rig::start(&ledger, &settings).await];
    let (id, session) = rigs[0].session(25).await;
    let calls =
        (0..60).map(async |turn| rigs[turn % 2].call("GET /a", &[&session]).await.outcome());
    let outcomes = join_all(calls).await;
    let count = |outcome| outcomes.iter().filter(|it| *it == outcome).count();
    assert_eq!([count("200"), count("429 QUOTA_EXCEEDED")], [25, 35]);

    let names = format!("{redis}\n[tokens]\nserver = {{ id = '{}' }}", ledger.server.id);
    let config = config(folder.path(), &names).unwrap().with_contract(CONTRACT).unwrap();
    let [usage] = &rodit_gateway::usage(&config).await.unwrap()[..] else {
        panic!("not one token")
    };
    assert_eq!((usage.token_id, usage.requests), (id, 25));

    drop(server);
    rigs[1].expect("GET /a", &[&session], "503 STORE_UNAVAILABLE").await;
}

#[tokio::test]
async fn two_gateways_on_one_redis_send_an_event_once_between_them() {
    let mut buyer = Buyer::start().await;
    let (_redis, setting) = redis();
    let settings = format!("{}\n{setting}", buyer.settings);
    let rigs =
        [Rig::start(&buyer.ledger, &settings).await, Rig::start(&buyer.ledger, &settings).await];
    let (id, session) = buyer.session(&rigs[0], 100, 3).await;
    for rig in &rigs {
        spend(rig, &session, 1).await;
    }
    assert_eq!(buyer.next(id, ACCEPTED).await["type"], "token.expiring");
    for rig in &rigs {
        buyer.expect_nothing_else(rig).await;
    }
}
