//! The keys that each release wrote to Redis. Its `redis.txt` has the commands that restore them.

#[path = "../cli/release/traffic.rs"]
mod traffic;

use rodit_testkit::redis::RedisServer;

use self::traffic::{Resumed, releases_with};

#[tokio::test]
async fn the_guard_carries_on_from_a_releases_keys_in_redis() {
    for release in releases_with("redis.txt") {
        let redis = RedisServer::start();
        for command in std::fs::read_to_string(release.join("redis.txt")).unwrap().lines() {
            redis.command(&command.replace("\"\"", "")).unwrap();
        }
        let resumed = Resumed::start(&release, |guard| guard.redis(redis.url())).await;
        resumed.check_that_the_counts_carry_on().await;
        assert_eq!(resumed.replay_login().await.as_deref(), Some("LOGIN_REPLAYED"));
    }
}
