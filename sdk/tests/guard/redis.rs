//! Replicas that share a real `redis-server`.

mod recovery;

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use ::redis::Commands;

use crate::api::Api;
use crate::ledger::{Ledger, routes};
use crate::limits::{OK, QUOTA, admitted};
use crate::provider::CONTRACT;

/// A server of the test's own, on a Unix socket, which keeps nothing.
pub(crate) struct RedisServer {
    folder: tempfile::TempDir,
    process: Option<Child>,
}

impl RedisServer {
    pub(crate) async fn start() -> Self {
        let mut server = Self { folder: tempfile::tempdir().unwrap(), process: None };
        server.resume().await;
        server
    }

    pub(crate) fn url(&self) -> String {
        format!("redis+unix://{}", self.socket().display())
    }

    fn socket(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    pub(crate) fn connect(&self) -> ::redis::RedisResult<::redis::Connection> {
        ::redis::Client::open(self.url())?.get_connection()
    }

    async fn resume(&mut self) {
        let mut command = Command::new("redis-server");
        command
            .args(["--port", "0", "--bind", "127.0.0.1", "--save", "", "--unixsocket"])
            .arg(self.socket());
        let process = command.current_dir(&self.folder).stdout(Stdio::null()).spawn();
        self.process = Some(process.expect("these tests need redis-server on the PATH"));
        for _ in 0..3000 {
            if self.connect().is_ok() {
                return;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        panic!("redis-server did not start");
    }

    fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().and_then(|()| process.wait()).unwrap();
        }
    }

    async fn replica(&self, ledger: &Ledger) -> Api {
        Api::guarded(ledger, ledger.guard().redis(self.url())).await
    }
}

impl Drop for RedisServer {
    fn drop(&mut self) {
        self.stop();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn two_replicas_admit_exactly_the_quota_between_them_and_a_restart_resets_nothing() {
    let (redis, ledger) = (RedisServer::start().await, Ledger::new());
    let replicas = [redis.replica(&ledger).await, redis.replica(&ledger).await];
    let jwt = replicas[0].login(&ledger.client_with_quota(101, 3600)).await;
    assert_eq!(admitted(&replicas, &jwt).await, 101);
    assert_eq!(redis.replica(&ledger).await.call(&jwt, "/a").await, QUOTA);
}

#[tokio::test]
async fn a_login_replayed_on_another_replica_is_refused() {
    let (redis, ledger) = (RedisServer::start().await, Ledger::new());
    let (one, other) = (redis.replica(&ledger).await, redis.replica(&ledger).await);
    let (login, answer) = one.attempt(&ledger.client(), |_| {}).await;
    assert_eq!(answer.outcome(), "200");
    assert_eq!(other.post(&login).await.outcome(), "401 LOGIN_REPLAYED");
}

#[tokio::test]
async fn without_redis_nothing_is_counted_or_served_and_on_its_return_no_login_replays() {
    let (mut redis, ledger) = (RedisServer::start().await, Ledger::new());
    let (api, client) = (redis.replica(&ledger).await, ledger.client_with_quota(100, 0));
    let jwt = api.login(&client).await;
    ledger.skip(1000);
    let (login, answer) = api.attempt(&client, |_| {}).await;
    assert_eq!((answer.outcome().as_str(), login["challenge"].as_str()), ("200", Some("")));

    redis.stop();
    assert_eq!(api.call(&jwt, "/a").await, "503 STORE_UNAVAILABLE");
    assert_eq!(api.try_login(&client).await, "503 STORE_UNAVAILABLE");

    redis.resume().await;
    // The first request may still meet the closed connection, which is then replaced.
    api.call(&jwt, "/a").await;
    assert_eq!(api.call(&jwt, "/a").await, "200");
    assert_eq!(api.post(&login).await.outcome(), "401 CHALLENGE_REQUIRED");
    assert_eq!(api.try_login(&client).await, "200");
}

#[tokio::test]
async fn a_key_outlives_its_window_and_only_a_quota_is_kept_for_ever() {
    let (redis, ledger) = (RedisServer::start().await, Ledger::new());
    let api = redis.replica(&ledger).await;
    let (total, windowed) = (ledger.client_with_quota(5, 0), ledger.client_with_quota(5, 1000));
    ledger.edit(total.id, |token| token.metadata.permissioned_routes = routes("/a=+5"));
    for client in [&total, &windowed] {
        assert_eq!(api.call(&api.login(client).await, "/a").await, "200");
    }
    let mut connection = redis.connect().unwrap();
    let lives = [
        (format!("quota:{}", total.id), -1..=-1),
        (format!("quota:{}", windowed.id), -1..=-1),
        (format!("rate:{}:/a", total.id), 60..=120),
        ("nonce:*".to_owned(), 120..=180),
    ];
    for (name, expected) in lives {
        let keys: Vec<String> = connection.keys(format!("rodit:v1:*:{name}")).unwrap();
        let seconds: i64 = connection.ttl(&keys[0]).unwrap();
        assert!(expected.contains(&seconds), "{name}: {seconds}");
    }
}

#[tokio::test]
async fn a_counter_that_the_first_release_wrote_keeps_its_meaning_and_no_longer_expires() {
    let (redis, ledger) = (RedisServer::start().await, Ledger::new());
    let (api, mut connection) = (redis.replica(&ledger).await, redis.connect().unwrap());
    for (window, used, retry_after) in [(1000, 4, 600), (1000, 5, 600), (0, 3, 86_400)] {
        let client = ledger.client_with_quota(5, window);
        let key = format!("rodit:v1:{CONTRACT}:{}:quota:{}", ledger.server.id, client.id);
        let stored = [("began", ledger.now() - 400), ("count", used)];
        let () = connection.hset_multiple(&key, &stored).unwrap();
        let () = connection.expire(&key, 660).unwrap();

        let jwt = api.login(&client).await;
        for _ in used..5 {
            assert_eq!(api.call(&jwt, "/a").await, OK);
        }
        let refused = api.get(&jwt, "/a").await;
        assert_eq!(refused.outcome(), QUOTA);
        assert_eq!(refused.problem().retry_after(), Some(retry_after));
        assert_eq!(connection.ttl::<_, i64>(&key).unwrap(), -1);
    }
}
