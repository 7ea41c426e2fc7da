//! Creating, funding and deleting accounts and keys.

use anyhow::Result;
use near_workspaces::types::{AccessKey, KeyType, SecretKey};
use near_workspaces::{Account, AccountId};
use rodit_devnet::Error;

use crate::fixture::{Env, NEAR, assert_fails, probe, tokens_burnt, yocto};

fn new_key() -> SecretKey {
    SecretKey::from_random(KeyType::ED25519)
}

#[tokio::test]
async fn a_transfer_costs_its_amount_and_mainnets_fee() -> Result<()> {
    let env = Env::new().await?;
    let result = env.user.transfer_near(env.contract.id(), yocto(NEAR)).await?;
    let refund = result.receipt_outcomes()[1].gas_burnt;
    assert_eq!(result.total_gas_burnt.as_gas() - refund.as_gas(), 446_365_125_000);
    assert_eq!(tokens_burnt(&result), 44_636_512_500_000_000_000);
    assert_eq!(env.balance(env.user.id()).await?, 99 * NEAR - tokens_burnt(&result));
    assert_eq!(env.balance(env.contract.id()).await?, 101 * NEAR);
    Ok(())
}

#[tokio::test]
async fn a_transfer_to_a_missing_account_comes_back() -> Result<()> {
    let env = Env::new().await?;
    let result = env.user.transfer_near(&"nobody.near".parse()?, yocto(NEAR)).await?;
    assert_fails(&result, "AccountDoesNotExist");
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - tokens_burnt(&result));
    Ok(())
}

#[tokio::test]
async fn a_transfer_creates_an_implicit_account_that_its_key_controls() -> Result<()> {
    let (env, key) = (Env::new().await?, new_key());
    let id: AccountId = hex::encode(key.public_key().key_data()).parse()?;
    let takeover = env.user.batch(&id).transfer(yocto(1));
    let takeover = takeover.add_key(new_key().public_key(), AccessKey::full_access());
    assert_fails(&takeover.transact().await?, "AccountDoesNotExist");

    let before = env.balance(env.user.id()).await?;
    let result = env.user.transfer_near(&id, yocto(NEAR)).await?;
    assert_eq!(env.balance(env.user.id()).await?, before - NEAR - tokens_burnt(&result));
    assert_eq!(env.storage_usage(&id).await?, 182);
    let implicit = Account::from_secret_key(id, key, &env.worker);
    assert!(implicit.transfer_near(env.user.id(), yocto(1)).await?.is_success());
    Ok(())
}

#[tokio::test]
async fn a_new_account_costs_the_protocols_charge() -> Result<()> {
    let env = Env::new().await?;
    let id: AccountId = format!("a.{}", env.user.id()).parse()?;
    let result = env.user.batch(&id).create_account().transact().await?;
    let receipt_fee = 108_059_500_000 * 100_000_000;
    let burnt = result.receipt_outcomes()[0].tokens_burnt;
    assert_eq!(burnt, yocto(7 * NEAR / 1000 + receipt_fee));
    assert_eq!(env.balance(env.user.id()).await?, 100 * NEAR - tokens_burnt(&result));
    assert_eq!((env.balance(&id).await?, env.storage_usage(&id).await?), (0, 100));
    Ok(())
}

#[tokio::test]
async fn only_a_parent_creates_an_account_and_only_the_root_a_top_level_one() -> Result<()> {
    let env = Env::new().await?;
    for (name, reason) in [
        ("other.test.near", "CreateAccountNotAllowed"),
        ("toplevel", "CreateAccountOnlyByRegistrar"),
        (&"a".repeat(64), "OnlyImplicitAccountCreationAllowed"),
    ] {
        assert_fails(&env.user.batch(&name.parse()?).create_account().transact().await?, reason);
        assert!(env.is_missing(name).await?);
    }
    let again = env.user.batch(env.contract.id()).create_account().transact().await?;
    assert_fails(&again, "AccountAlreadyExists");
    assert!(env.worker.create_tla("toplevel".parse()?, new_key()).await?.is_success());
    Ok(())
}

#[tokio::test]
async fn only_its_owner_changes_an_account() -> Result<()> {
    let env = Env::new().await?;
    let batch = || env.user.batch(env.contract.id());
    for attempt in [
        batch().deploy(b"other"),
        batch().add_key(new_key().public_key(), AccessKey::full_access()),
        batch().delete_key(env.contract.as_account().secret_key().public_key()),
        batch().delete_account(env.user.id()),
    ] {
        assert_fails(&attempt.transact().await?, "ActorNoPermission");
    }
    assert_eq!(env.contract.view_code().await?, probe());
    assert_eq!(env.contract.view_access_keys().await?.len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_key_takes_storage_until_it_is_deleted() -> Result<()> {
    let (env, key) = (Env::new().await?, new_key().public_key());
    let add =
        || env.user.batch(env.user.id()).add_key(key.clone(), AccessKey::full_access()).transact();
    let delete = || env.user.batch(env.user.id()).delete_key(key.clone()).transact();
    let bytes_and_keys = async || {
        let keys = env.user.view_access_keys().await?.len();
        anyhow::Ok((env.storage_usage(env.user.id()).await?, keys))
    };
    add().await?.into_result()?;
    assert_fails(&add().await?, "AddKeyAlreadyExists");
    assert_eq!(bytes_and_keys().await?, (182 + 82, 2));
    delete().await?.into_result()?;
    assert_fails(&delete().await?, "DeleteKeyDoesNotExist");
    assert_eq!(bytes_and_keys().await?, (182, 1));
    Ok(())
}

#[tokio::test]
async fn deleting_an_account_pays_the_beneficiary_and_drops_its_storage() -> Result<()> {
    let env = Env::new().await?;
    env.call("set", &"x".repeat(10_000), 0).await?.into_result()?;
    let delete = || env.contract.clone().delete_contract(env.user.id());
    assert_fails(&delete().await?, "DeleteAccountWithLargeState");
    env.call("set", "small", 0).await?.into_result()?;

    let before = env.balance(env.user.id()).await? + env.balance(env.contract.id()).await?;
    let result = delete().await?;
    assert_eq!(env.balance(env.user.id()).await?, before - tokens_burnt(&result));
    let key = new_key().public_key().to_string();
    env.net.create_account(env.contract.id().as_str(), &key, 0).await?;
    assert!(env.contract.view_state().await?.is_empty());
    Ok(())
}

#[tokio::test]
async fn create_account_funds_a_key_and_refuses_bad_input() -> Result<()> {
    let (env, key) = (Env::new().await?, new_key());
    let public = key.public_key().to_string();
    env.net.create_account("alice.testnet", &public, 5 * NEAR).await?;
    let again = env.net.create_account("alice.testnet", &public, 1).await;
    assert!(matches!(again, Err(Error::AccountExists(_))));
    for (name, key_text, balance, field) in [
        ("Not Valid", &public, 1, "account"),
        ("system", &public, 1, "account"),
        ("bob", &key.to_string(), 1, "public_key"),
        ("bob", &public, u128::MAX, "balance"),
    ] {
        let message =
            env.net.create_account(name, key_text, balance).await.unwrap_err().to_string();
        assert!(message.starts_with(&format!("invalid {field}:")), "{message}");
        assert!(!message.contains(key_text), "{message}");
    }
    let alice = Account::from_secret_key("alice.testnet".parse()?, key, &env.worker);
    assert_eq!(env.balance(alice.id()).await?, 5 * NEAR);
    assert!(alice.transfer_near(env.user.id(), yocto(NEAR)).await?.is_success());
    Ok(())
}
