//! Failures that leave a socket open, after which the guard must connect again by itself.

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use super::RedisServer;
use crate::api::Api;
use crate::ledger::Ledger;
use crate::limits::{OK, QUOTA};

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

impl RedisServer {
    fn command(&self, words: &str) -> ::redis::RedisResult<::redis::Value> {
        send(&mut self.connect()?, words)
    }

    /// Replication needs TCP, so this opens a free port on loopback.
    fn listen(&self) -> u16 {
        let try_port = |_| {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            self.command(&format!("CONFIG SET port {port}")).ok().map(|_| port)
        };
        (0..10).find_map(try_port).expect("a free port")
    }

    async fn wait_for_replication_to_say(&self, text: &str) {
        for _ in 0..6000 {
            let mut connection = self.connect().unwrap();
            let info: String =
                ::redis::cmd("INFO").arg("replication").query(&mut connection).unwrap();
            if info.contains(text) {
                return;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        panic!("Redis never said {text}");
    }

    /// Stops the process and leaves its sockets open.
    fn freeze(&self) {
        let stop = format!("kill -STOP {}", self.process.as_ref().unwrap().id());
        assert!(Command::new("sh").args(["-c", &stop]).status().unwrap().success());
    }
}

fn send(connection: &mut ::redis::Connection, words: &str) -> ::redis::RedisResult<::redis::Value> {
    ::redis::Cmd::new().arg(words.split(' ').collect::<Vec<_>>()).query(connection)
}

#[tokio::test]
async fn after_a_failover_the_next_request_is_counted_by_the_new_primary() {
    let (old, new) = (RedisServer::start().await, RedisServer::start().await);
    old.command("CONFIG SET repl-diskless-sync-delay 0").unwrap();
    new.listen();
    new.command(&format!("REPLICAOF 127.0.0.1 {}", old.listen())).unwrap();
    old.wait_for_replication_to_say("state=online").await;
    let (address, ledger) = (PrimaryAddress::of(&old), Ledger::new());
    let api = address.guarded(&ledger).await;
    let jwt = api.login(&ledger.client_with_quota(2, 0)).await;
    assert_eq!(api.call(&jwt, "/a").await, OK);

    old.command("FAILOVER").unwrap();
    new.wait_for_replication_to_say("role:master").await;
    old.wait_for_replication_to_say("master_failover_state:no-failover").await;
    assert_eq!(api.call(&jwt, "/a").await, UNAVAILABLE, "the address still leads to the replica");
    address.move_to(&new);
    assert_eq!(api.call(&jwt, "/a").await, OK);

    new.wait_for_replication_to_say("state=online").await;
    new.command("FAILOVER").unwrap();
    old.wait_for_replication_to_say("role:master").await;
    new.wait_for_replication_to_say("master_failover_state:no-failover").await;
    address.move_to(&old);
    assert_eq!(api.call(&jwt, "/a").await, QUOTA, "the guard's socket still led to the replica");
}

#[tokio::test]
async fn a_silent_connection_is_replaced_after_one_timeout() {
    let (silent, other) = (RedisServer::start().await, RedisServer::start().await);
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
    let (redis, ledger) = (RedisServer::start().await, Ledger::new());
    let mut admin = redis.connect().unwrap();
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
