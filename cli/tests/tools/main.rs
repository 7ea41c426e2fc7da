//! The built `rodit` command with other programs.

mod example;
#[path = "../cli/folder.rs"]
#[expect(dead_code, unused_imports, reason = "the other binary uses the rest")]
mod folder;
#[path = "../lives/mod.rs"]
mod lives;
mod operations;
mod release;
#[cfg(target_os = "linux")]
mod terminal;

#[tokio::test]
async fn subscribers_get_what_they_pay_for_with_counts_in_redis() {
    let redis = rodit_testkit::redis::RedisServer::start();
    lives::run(10, vec![Box::new(move |guard| guard.redis(redis.url()))]).await;
}
