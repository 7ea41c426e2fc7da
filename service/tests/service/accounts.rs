//! No money goes to an account that does not exist, and the payer signs with a key that it has.

use std::path::Path;
use std::process::Command;

use rodit_sdk::{KeyFile, Signer};

use crate::caller::{SendRequest, client, with};
use crate::provider::{ALL_ROLES, Provider, key};

#[tokio::test]
async fn a_fee_account_that_does_not_exist_stops_the_start_unless_it_is_implicit() {
    let provider = Provider::new().await;
    let settings =
        |account| format!("{ALL_ROLES}\n[fees]\naccount = '{account}'\nnever_expires = '1 NEAR'");
    let error = provider.service(&settings("tresury.test.near")).await.unwrap_err().to_string();
    assert!(error.contains("fees.account is \"tresury.test.near\""), "{error}");
    assert!(error.contains("does not exist"), "{error}");
    provider.serve(&settings(&"ab".repeat(32))).await.client_order().await;
}

#[tokio::test]
async fn a_misspelt_holder_gets_no_deposit_and_no_mint_and_costs_no_budget() {
    let provider = Provider::new().await;
    let service = provider.serve_all("budget = '0.05 NEAR'").await;
    let request = with(client(), "owner_id", "alcie.test.near");
    let order = service.post("/api/signclient", &request).reply().await.order();
    for path in ["/api/deposit", "/api/signportal", "/api/signportal"] {
        let reply = service.post(path, &order).reply().await;
        assert!(reply.refused(422, "INVALID_FIELD").contains("does not exist"));
        assert_eq!(reply.bad_fields(), ["owner_id"]);
    }
    assert_eq!(provider.relay.transactions(), 0);
    let request = with(client(), "owner_id", "cd".repeat(32));
    let order = service.post("/api/signclient", &request).reply().await.order();
    service.post("/api/signportal", &order).reply().await.ok();
}

/// A test cannot safely change its own `HOME`, so this one runs itself again with another.
#[cfg(unix)]
#[tokio::test]
async fn the_payers_key_is_the_one_that_the_chain_shows_in_the_folder_that_the_node_names() {
    const NAME: &str = "accounts::the_payers_key_is_the_one_that_the_chain_shows_in_the_folder_that_the_node_names";
    let Some(home) = std::env::var_os("RODIT_TEST_HOME") else {
        let home = tempfile::TempDir::new().unwrap();
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.args(["--exact", NAME]).env("HOME", home.path()).env("RODIT_TEST_HOME", home.path());
        let output = String::from_utf8(again.output().unwrap().stdout).unwrap();
        return assert!(output.contains("1 passed"), "{output}");
    };
    let provider = Provider::new().await;
    let id = provider.account.id();
    std::fs::remove_file(provider.path(&format!("keys/{id}.json"))).unwrap();
    let config = provider.config("", "").unwrap();
    assert!(config.find_payer().await.unwrap_err().to_string().contains("--account-key"));

    let chain_id = provider.contract.network().status().await.unwrap().chain_id;
    let folder = Path::new(&home).join(".near-credentials").join(chain_id);
    KeyFile::for_account(id, key(9)).write_new(folder.join(format!("{id}.json"))).unwrap();
    let error = config.find_payer().await.unwrap_err().to_string();
    assert!(error.contains("no stored key has full access"), "{error}");

    KeyFile::new(key(1)).write_new(folder.join(id).join("ed25519_live.json")).unwrap();
    assert_eq!(config.find_payer().await.unwrap().public_key(), key(1).public_key());
    let service = provider.serve_all("budget = '1 NEAR'").await;
    service.post("/api/signportal", &service.client_order().await).reply().await.ok();
}
