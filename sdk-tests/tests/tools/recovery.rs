//! Failures that leave a socket open, after which the guard must connect again by itself.

use std::path::PathBuf;

use rodit_testkit::prelude::*;
use rodit_testkit::redis::{RedisServer, send};

use crate::counting::{OK, QUOTA};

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
