//! Counts across a restart, and between two gateways on one Redis.

use std::process::Command;

use futures_util::future::join_all;
use tempfile::TempDir;

use crate::api::{echo, serve};
use crate::process::{Process, free_address};
use crate::provider::Provider;
use crate::rig::{ROUTES, Rig, config};

/// A server that keeps nothing on disk, and the setting that names it.
pub(crate) async fn redis(folder: &TempDir) -> (Process, String) {
    let address = free_address();
    let (host, port) = address.split_once(':').unwrap();
    let mut command = Command::new("redis-server");
    command.args(["--bind", host, "--port", port, "--save", ""]).current_dir(folder);
    (Process::serve(&mut command, &address).await, format!("redis = 'redis://{address}'"))
}

#[tokio::test]
async fn a_clean_stop_loses_no_count() {
    let (api, provider) = (serve(echo()).await, Provider::new(&ROUTES));
    let settings = format!("upstream = '{api}'");
    let rig = Rig::start(&provider, &settings).await;
    let (_, session) = rig.session(2).await;
    let reply = rig.call("GET /a", &[&session]).await;
    assert!(reply.header("ratelimit").starts_with(r#""quota";r=1;t="#), "{reply:?}");
    let rig = Rig::start_in(rig.stop().await, &provider, &settings).await;
    assert_eq!(rig.call("GET /a", &[&session]).await.outcome(), "200");
    assert_eq!(rig.call("GET /a", &[&session]).await.outcome(), "429 QUOTA_EXCEEDED");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn two_gateways_on_one_redis_admit_exactly_the_quota_between_them() {
    let (folder, provider) = (TempDir::new().unwrap(), Provider::new(&ROUTES));
    let (server, redis) = redis(&folder).await;
    let settings = format!("upstream = '{}'\n{redis}", serve(echo()).await);
    let rigs = [Rig::start(&provider, &settings).await, Rig::start(&provider, &settings).await];
    let (id, session) = rigs[0].session(25).await;
    let calls =
        (0..60).map(async |turn| rigs[turn % 2].call("GET /a", &[&session]).await.outcome());
    let outcomes = join_all(calls).await;
    let count = |outcome| outcomes.iter().filter(|it| *it == outcome).count();
    assert_eq!([count("200"), count("429 QUOTA_EXCEEDED")], [25, 35]);

    let names = format!("{redis}\n[tokens]\nserver = {{ id = '{}' }}", provider.server);
    let config = config(folder.path(), &names).unwrap().with_contract("rodit.test.near").unwrap();
    let [usage] = &rodit_gateway::usage(&config).await.unwrap()[..] else {
        panic!("not one token")
    };
    assert_eq!((usage.token_id, usage.requests), (id, 25));

    drop(server);
    assert_eq!(rigs[1].call("GET /a", &[&session]).await.outcome(), "503 STORE_UNAVAILABLE");
}
