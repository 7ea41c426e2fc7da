//! Failures that leave a socket open, after which the guard must connect again by itself.

use std::path::PathBuf;

use rodit_sdk::guard::Counts;
use rodit_testkit::prelude::*;
use rodit_testkit::redis::{RedisServer, send};

use crate::counting::{OK, QUOTA, outages};

const UNAVAILABLE: &str = "503 STORE_UNAVAILABLE";

/// A link that leads to the present primary, as a managed service's host name does.
struct PrimaryAddress(tempfile::TempDir);

impl PrimaryAddress {
    fn of(server: &RedisServer) -> Self {
        let address = Self(tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(server.socket(), address.link()).unwrap();
        address
    }

    fn link(&self) -> PathBuf {
        self.0.path().join("primary")
    }

    fn move_to(&self, server: &RedisServer) {
        std::fs::remove_file(self.link()).unwrap();
        std::os::unix::fs::symlink(server.socket(), self.link()).unwrap();
    }

    async fn guarded(&self, ledger: &Ledger) -> Api {
        let url = format!("redis+unix://{}", self.link().display());
        Api::guarded(ledger, ledger.guard().redis(url)).await
    }
}

async fn wait_for_replication_to_say(server: &RedisServer, text: &str) {
    let info = || redis::cmd("INFO").arg("replication").query::<String>(&mut server.connect());
    until(async || info().unwrap().contains(text)).await;
}

#[tokio::test]
async fn after_a_failover_the_next_request_is_counted_by_the_new_primary() {
    let (old, new) = (RedisServer::start(), RedisServer::start());
    old.command("CONFIG SET repl-diskless-sync-delay 0").unwrap();
    new.listen();
    new.command(&format!("REPLICAOF 127.0.0.1 {}", old.listen())).unwrap();
    wait_for_replication_to_say(&old, "state=online").await;
    let (address, ledger) = (PrimaryAddress::of(&old), Ledger::new());
    let api = address.guarded(&ledger).await;
    let jwt = api.login(&ledger.client_with_quota(2, 0)).await;
    assert_eq!(api.call(&jwt, "/a").await, OK);

    old.command("FAILOVER").unwrap();
    wait_for_replication_to_say(&new, "role:master").await;
    wait_for_replication_to_say(&old, "master_failover_state:no-failover").await;
    assert_eq!(api.call(&jwt, "/a").await, UNAVAILABLE, "the address still leads to the replica");
    address.move_to(&new);
    assert_eq!(api.call(&jwt, "/a").await, OK);

    wait_for_replication_to_say(&new, "state=online").await;
    new.command("FAILOVER").unwrap();
    wait_for_replication_to_say(&old, "role:master").await;
    wait_for_replication_to_say(&new, "master_failover_state:no-failover").await;
    address.move_to(&old);
    assert_eq!(api.call(&jwt, "/a").await, QUOTA, "the guard's socket still led to the replica");
}

#[tokio::test]
async fn a_silent_connection_is_replaced_after_one_timeout() {
    let (silent, other) = (RedisServer::start(), RedisServer::start());
    let (address, ledger) = (PrimaryAddress::of(&silent), Ledger::new());
    let api = address.guarded(&ledger).await;
    let jwt = api.login(&ledger.client_with_quota(5, 0)).await;

    silent.freeze();
    address.move_to(&other);
    assert_eq!(api.call(&jwt, "/a").await, UNAVAILABLE);
    assert_eq!(api.call(&jwt, "/a").await, OK);
}

#[tokio::test]
async fn a_reconnection_that_failed_its_auth_is_tried_again() {
    let (redis, ledger) = (RedisServer::start(), Ledger::new());
    let mut admin = redis.connect();
    send(&mut admin, "CONFIG SET requirepass right").unwrap();
    let url = format!("{}?pass=right", redis.url());
    let api = Api::guarded(&ledger, ledger.guard().redis(url)).await;
    let jwt = api.login(&ledger.client_with_quota(1, 0)).await;

    send(&mut admin, "CONFIG SET requirepass changed").unwrap();
    send(&mut admin, "CLIENT KILL TYPE normal").unwrap();
    // The first request meets the closed socket, and the others a refused password.
    for _ in 0..3 {
        assert_eq!(api.call(&jwt, "/a").await, UNAVAILABLE);
    }
    send(&mut admin, "CONFIG SET requirepass right").unwrap();
    assert_eq!(api.call(&jwt, "/a").await, OK);
    assert_eq!(api.call(&jwt, "/a").await, QUOTA);
}

#[tokio::test]
async fn known_tokens_outlast_an_outage_and_a_restart() {
    let redis = RedisServer::start();
    outages::known_tokens_outlast_an_outage_and_a_restart(|guard| guard.redis(redis.url())).await;
}

#[tokio::test]
async fn a_connection_that_redis_closed_as_idle_costs_no_request() {
    let (ledger, redis) = (Ledger::new(), RedisServer::with("--timeout 1"));
    let api = Api::guarded(&ledger, ledger.guard().redis(redis.url())).await;
    let jwt = api.login(&ledger.client_with_quota(1, 0)).await;
    let clients =
        || redis::cmd("INFO").arg("clients").query::<String>(&mut redis.connect()).unwrap();
    until(async || clients().contains("connected_clients:1\r")).await;
    assert_eq!([api.call(&jwt, "/a").await, api.call(&jwt, "/a").await], [OK, QUOTA]);
}

#[tokio::test]
async fn a_cluster_is_refused_at_the_start() {
    let port = free_address().port();
    let redis = RedisServer::with(&format!("--cluster-enabled yes --cluster-port {port}"));
    let refused = async || {
        assert_fails(Ledger::new().guard().redis(redis.url()).build().await, "Redis Cluster")
    };
    refused().await;
    redis.command("CLUSTER ADDSLOTSRANGE 0 16383").unwrap();
    refused().await;
}

#[tokio::test]
async fn counts_move_from_a_file_to_redis_and_back() {
    let (ledger, redis, folder) =
        (Ledger::new(), RedisServer::start(), tempfile::tempdir().unwrap());
    let [first, last] = ["first", "last"].map(|name| folder.path().join(name));
    let api = Api::guarded(&ledger, ledger.guard().store_file(&first)).await;
    let mut jwts = Vec::new();
    for seconds in [0, 3600] {
        jwts.push(api.login(&ledger.client_with_quota(3, seconds)).await);
    }
    let expect = async |api: &Api, outcome| {
        for jwt in &jwts {
            assert_eq!(api.call(jwt, "/a").await, outcome);
        }
    };
    expect(&api, OK).await;
    drop(api);

    let (counts, url, server) = (Counts::read_file(&first).unwrap(), redis.url(), ledger.server.id);
    counts.add_to_redis(&url, CONTRACT, server).await.unwrap();
    expect(&Api::guarded(&ledger, ledger.guard().redis(&url)).await, OK).await;
    counts.add_to_redis(&url, CONTRACT, server).await.unwrap();
    Counts::read_redis(&url, CONTRACT, server).await.unwrap().add_to_file(&last).unwrap();
    let api = Api::guarded(&ledger, ledger.guard().store_file(&last)).await;
    expect(&api, OK).await;
    expect(&api, QUOTA).await;
}
