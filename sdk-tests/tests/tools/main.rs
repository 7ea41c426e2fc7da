//! The guard with its counts in a real `redis-server`.

#[path = "../counting/mod.rs"]
mod counting;
mod recovery;
mod replicas;

fn stores() -> Vec<counting::Store> {
    let redis = rodit_testkit::redis::RedisServer::start();
    vec![Box::new(move |guard| guard.redis(redis.url()))]
}
