//! The chain's clock.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::Result;
use rodit_devnet::{Devnet, Error};
use serde_json::json;

use crate::fixture::{Env, number};

const DAY: Duration = Duration::from_secs(86_400);
/// The oldest that the block of a read may be.
const SLOT: Duration = Duration::from_millis(100);

/// Asserts that a view and a call both see the second that `clock` shows.
async fn assert_follows(env: &Env, clock: impl Fn() -> SystemTime) -> Result<()> {
    let second = || clock().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let earliest = second();
    let seen = [env.view("time").await?, env.call("time", "", 0).await?.raw_bytes()?];
    for nanos in seen {
        assert!((earliest..=second()).contains(&(number(&nanos) / 1_000_000_000)));
    }
    Ok(())
}

#[tokio::test]
async fn time_follows_the_wall_clock_while_the_chain_is_idle() -> Result<()> {
    let env = Env::new().await?;
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_follows(&env, SystemTime::now).await
}

#[tokio::test]
async fn every_read_of_an_idle_chain_names_a_later_block_of_the_present_time() -> Result<()> {
    let env = Env::new().await?;
    let query =
        json!({ "request_type": "view_account", "account_id": "test.near", "finality": "final" });
    let mut last_height = env.worker.view_block().await?.height();
    for (method, params, height_at) in [
        ("query", query, "/result/block_height"),
        ("block", json!({ "finality": "final" }), "/result/header/height"),
        ("status", json!([]), "/result/sync_info/latest_block_height"),
    ] {
        tokio::time::sleep(SLOT).await;
        let asked = SystemTime::now();
        let reply = env.rpc(method, params).await?;
        let height = reply.pointer(height_at).and_then(|height| height.as_u64()).unwrap();
        let block = env.worker.view_block().block_height(height).await?;
        assert!(height > last_height, "{method}");
        assert!(UNIX_EPOCH + Duration::from_nanos(block.timestamp()) + SLOT >= asked, "{method}");
        last_height = height;
    }
    Ok(())
}

#[tokio::test]
async fn fast_forwarding_adds_to_the_wall_clock() -> Result<()> {
    let env = Env::new().await?;
    env.net.fast_forward(DAY).await?;
    assert_follows(&env, || SystemTime::now() + DAY).await?;

    let height = env.worker.view_block().await?.height();
    env.worker.fast_forward(DAY.as_secs()).await?;
    assert!(env.worker.view_block().await?.height() >= height + DAY.as_secs());
    assert_follows(&env, || SystemTime::now() + 2 * DAY).await?;
    assert_follows(&env, || env.net.now()).await
}

#[tokio::test]
async fn the_clock_starts_at_the_genesis_time() -> Result<()> {
    let (genesis, started) = (UNIX_EPOCH + 10_000 * DAY, SystemTime::now());
    let env = Env::on(Devnet::builder().genesis_time(genesis).start().await?).await?;
    assert!(env.net.now().duration_since(genesis)? <= started.elapsed()?);
    assert_follows(&env, || env.net.now()).await
}

#[tokio::test]
async fn a_time_that_blocks_cannot_hold_is_refused() -> Result<()> {
    let early = Devnet::builder().genesis_time(UNIX_EPOCH - DAY).start().await;
    assert!(matches!(early, Err(Error::Invalid { field: "genesis_time", .. })));
    let env = Env::new().await?;
    assert!(matches!(env.net.fast_forward(Duration::MAX).await, Err(Error::Invalid { .. })));
    let reply = env.rpc("sandbox_fast_forward", json!({ "delta_height": u64::MAX })).await?;
    assert_eq!(reply["error"]["data"], "invalid fast-forward: it would pass the year 2500");
    assert_follows(&env, SystemTime::now).await
}
