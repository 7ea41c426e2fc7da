//! Calls: storage, gas and rollback.

use anyhow::Result;
use near_workspaces::operations::Function;

use crate::fixture::{Env, NEAR, assert_fails, probe, tokens_burnt, yocto};

#[tokio::test]
async fn storage_usage_counts_code_and_forty_bytes_a_record() -> Result<()> {
    let env = Env::new().await?;
    let empty = 182 + probe().len() as u64;
    for (method, args, bytes) in
        [("set", "12345", 40 + 1 + 5), ("set", "12", 40 + 1 + 2), ("remove", "", 0)]
    {
        env.call(method, args, 0).await?.into_result()?;
        assert_eq!(env.view("get").await?, args.as_bytes());
        assert_eq!(env.storage_usage(env.contract.id()).await?, empty + bytes);
    }
    Ok(())
}

#[tokio::test]
async fn a_redeploy_replaces_the_code_and_keeps_the_storage() -> Result<()> {
    let env = Env::new().await?;
    env.call("set", "kept", 0).await?.into_result()?;
    env.contract.as_account().deploy(b"not wasm").await?.into_result()?;
    assert_eq!(env.storage_usage(env.contract.id()).await?, 182 + 8 + 45);
    assert_fails(&env.call("get", "", 0).await?, "CompilationError(PrepareError(Deserialization))");
    env.contract.as_account().deploy(&probe()).await?.into_result()?;
    assert_eq!(env.view("get").await?, b"kept");
    Ok(())
}

#[tokio::test]
async fn a_write_that_the_balance_cannot_stake_is_undone() -> Result<()> {
    let env = Env::new().await?;
    let almost_all = yocto(100 * NEAR - NEAR / 10);
    env.contract.as_account().transfer_near(env.user.id(), almost_all).await?.into_result()?;
    let value = "x".repeat(20_000);
    assert_fails(&env.call("set", &value, 0).await?, "LackBalanceForState");
    assert_eq!(env.view("get").await?, b"");
    assert!(env.call("set", &value, NEAR / 5).await?.is_success());
    Ok(())
}

#[tokio::test]
async fn a_panic_undoes_writes_and_promises_returns_the_deposit_and_keeps_logs() -> Result<()> {
    let env = Env::new().await?;
    env.call("set", "before", 0).await?.into_result()?;
    let snapshot =
        async || anyhow::Ok((env.contract.view_state().await?, env.contract.view_account().await?));
    let (contract, balance) = (snapshot().await?, env.balance(env.user.id()).await?);

    let result = env.call("wreck", "oops", NEAR).await?;
    assert_fails(&result, "ExecutionError(\"Smart contract panicked: oops\")");
    assert_eq!(result.logs(), ["oops"]);
    let refunds = &result.receipt_outcomes()[1..];
    assert!(!refunds.is_empty() && refunds.iter().all(|it| it.executor_id == *env.user.id()));
    assert_eq!(snapshot().await?, contract);
    assert_eq!(env.balance(env.user.id()).await?, balance - tokens_burnt(&result));
    Ok(())
}

#[tokio::test]
async fn a_failed_action_undoes_the_whole_batch() -> Result<()> {
    let env = Env::new().await?;
    let id = format!("a.{}", env.user.id()).parse()?;
    let batch = env.user.batch(&id).create_account().transfer(yocto(NEAR)).deploy(&probe());
    let result = batch.call(Function::new("set")).call(Function::new("absent")).transact().await?;
    let reason = "index: Some(4), kind: FunctionCallError(MethodResolveError(MethodNotFound))";
    assert_fails(&result, reason);
    assert!(env.is_missing(id.as_str()).await?);
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - tokens_burnt(&result));
    Ok(())
}

#[tokio::test]
async fn the_caller_pays_only_for_burnt_gas_and_the_contract_earns_none_of_it() -> Result<()> {
    let env = Env::new().await?;
    let result = env.call("set", "value", 7).await?;
    let call = &result.receipt_outcomes()[0];
    assert_eq!(call.tokens_burnt.as_yoctonear(), u128::from(call.gas_burnt.as_gas()) * 100_000_000);
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - 7 - tokens_burnt(&result));
    assert_eq!(env.balance(env.contract.id()).await?, 100 * NEAR + 7);
    Ok(())
}

#[tokio::test]
async fn endless_code_meets_a_limit_in_calls_and_views() -> Result<()> {
    let env = Env::new().await?;
    let result = env.call("spin", "", 0).await?;
    assert_fails(&result, "Exceeded the prepaid gas");
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - tokens_burnt(&result));
    assert_fails(&env.call("recurse", "", 0).await?, "ExecutionError");
    let error = env.net.view_gas(env.contract.id().as_str(), "spin", b"").await.unwrap_err();
    assert!(error.to_string().contains("GasLimitExceeded"), "{error}");
    Ok(())
}

#[tokio::test]
async fn vm_gas_is_a_receipts_gas_without_its_fees() -> Result<()> {
    let env = Env::new().await?;
    let result = env.call("get", "", 0).await?;
    let (id, burnt) =
        (result.outcome().receipt_ids[0].to_string(), result.receipt_outcomes()[0].gas_burnt);
    let vm_gas = env.net.vm_gas(&id).await.unwrap();
    let fees = 108_059_500_000 + 780_000_000_000 + 3 * 2_235_934;
    assert_eq!(vm_gas, burnt.as_gas() - fees);
    assert_eq!(env.net.view_gas(env.contract.id().as_str(), "get", b"").await?, vm_gas);
    assert_eq!(env.net.vm_gas(&result.outcome().transaction_hash.to_string()).await, None);
    Ok(())
}

#[tokio::test]
async fn patched_storage_is_read_and_counted() -> Result<()> {
    let env = Env::new().await?;
    let empty = env.storage_usage(env.contract.id()).await?;
    env.worker.patch_state(env.contract.id(), b"k", b"first").await?;
    env.worker.patch_state(env.contract.id(), b"k", b"patched").await?;
    assert_eq!(env.view("get").await?, b"patched");
    assert_eq!(env.storage_usage(env.contract.id()).await?, empty + 48);
    Ok(())
}

#[tokio::test]
async fn the_total_supply_is_the_sum_of_all_balances_after_many_calls() -> Result<()> {
    let env = Env::new().await?;
    for round in 0..25 {
        for method in ["insert", "wreck", "join", "pay"] {
            let result = env.call(method, &format!("name{round}"), round).await?;
            assert_eq!(result.is_success(), method != "wreck");
        }
    }
    assert_eq!(env.contract.view_state().await?.len(), 25);
    let mut sum = 0;
    for account in [env.user.id(), env.contract.id(), &env.net.root_account().parse()?] {
        sum += env.balance(account).await?;
    }
    assert_eq!(env.worker.view_block().await?.header().total_supply(), yocto(sum));
    Ok(())
}
