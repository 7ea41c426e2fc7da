//! Calls that contracts make, and their callbacks.

use anyhow::Result;

use crate::fixture::{Env, NEAR, assert_fails, number, tokens_burnt};

#[tokio::test]
async fn a_returned_promise_gives_the_transaction_its_result() -> Result<()> {
    let env = Env::new().await?;
    assert_eq!(env.call("relay", "far", 0).await?.raw_bytes()?, b"far");
    assert_fails(&env.call("relay_panic", "far", 0).await?, "Smart contract panicked: far");
    Ok(())
}

#[tokio::test]
async fn a_callback_gets_all_joined_results_in_order_whenever_they_arrive() -> Result<()> {
    let env = Env::new().await?;
    let result = env.call("join", "ab", 0).await?;
    assert_eq!(result.receipt_failures().len(), 1);
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - tokens_burnt(&result));
    assert_eq!(env.balance(env.contract.id()).await?, 100 * NEAR);
    assert_eq!(result.raw_bytes()?, b"ab!ab");
    Ok(())
}

#[tokio::test]
async fn unused_gas_is_divided_by_weight() -> Result<()> {
    let env = Env::new().await?;
    let gas = env.call("weigh", "", 0).await?.raw_bytes()?;
    let (light, heavy) = (number(&gas[..8]), number(&gas[8..]));
    assert_eq!(heavy / 3, light);
    // A fifth of 100 Tgas, less the fees for three receipts.
    assert!((18..20).contains(&(light / 10_u64.pow(12))), "{light}");
    Ok(())
}

#[tokio::test]
async fn a_contracts_transfer_arrives_or_returns_to_the_contract() -> Result<()> {
    let env = Env::new().await?;
    let implicit = "ab".repeat(32);
    let arrived = env.call("pay", &implicit, NEAR).await?;
    assert_eq!(env.balance(&implicit.parse()?).await?, NEAR);
    let returned = env.call("pay", "nobody.near", NEAR).await?;
    assert!(returned.is_success() && returned.receipt_failures().len() == 1);
    assert_eq!(env.balance(env.contract.id()).await?, 101 * NEAR);
    let burnt = tokens_burnt(&arrived) + tokens_burnt(&returned);
    assert_eq!(env.balance(env.user.id()).await?, 98 * NEAR - burnt);
    Ok(())
}

#[tokio::test]
async fn an_unsupported_promise_fails_the_call_by_name() -> Result<()> {
    let env = Env::new().await?;
    let result = env.call("stake", "written", 0).await?;
    assert_fails(&result, "staking (not supported by the local chain)");
    assert_eq!(env.view("get").await?, b"");
    Ok(())
}
