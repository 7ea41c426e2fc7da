//! No money goes to an account that does not exist, and the payer signs with a key that it has.

use std::path::Path;
use std::process::Command;

use rodit_sdk::{KeyFile, Signer};
use rodit_service::Service;
use rodit_testkit::chain::account_key;
use rodit_testkit::provider::key;

use crate::caller::{Running, SendRequest, client, with};
use crate::folder::{ALL_ROLES, Folder};

#[tokio::test]
async fn a_fee_account_that_does_not_exist_stops_the_start_unless_it_is_implicit() {
    let provider = Folder::new().await;
    let settings =
        |account| format!("{ALL_ROLES}\n[fees]\naccount = '{account}'\nnever_expires = '1 NEAR'");
    let error = provider.service(&settings("tresury.test.near")).await.unwrap_err().to_string();
    assert!(error.contains("fees.account is \"tresury.test.near\""), "{error}");
    assert!(error.contains("does not exist"), "{error}");
    assert!(error.contains("allow_missing_accounts = true"), "{error}");
    provider.serve(&settings(&"ab".repeat(32))).await.client_order().await;
}

#[tokio::test]
async fn a_free_order_for_a_missing_holder_is_minted_with_a_warning() {
    let provider = Folder::new().await;
    let service = provider.serve_all("budget = '1 NEAR'").await;
    for (holder, warns) in [("later.test.near".to_owned(), true), ("cd".repeat(32), false)] {
        let request = with(client(), "owner_id", holder);
        let order = service.post("/api/signclient", &request).reply().await.order();
        for path in ["/api/deposit", "/api/signportal"] {
            let warnings = service.post(path, &order).reply().await.ok()["warnings"].to_string();
            assert_eq!(warnings.contains("does not exist"), warns, "{path}: {warnings}");
        }
    }
    assert_eq!(provider.node.count("send_tx"), 2);
}

#[tokio::test]
async fn a_fee_for_a_missing_account_gets_no_deposit_unless_the_setting_allows_it() {
    let provider = Folder::new().await;
    let request = with(client(), "owner_id", "alcie.test.near");
    let deposit = async |setting: &str, treasury: &str| {
        let fees = format!("[fees]\naccount = '{treasury}'\nnever_expires = '1 NEAR'");
        let config = provider.config(setting, &format!("{ALL_ROLES}\n{fees}")).unwrap();
        let service = Running::start(Service::new(&config).await.unwrap()).await;
        let order = service.post("/api/signclient", &request).reply().await.order();
        service.post("/api/deposit", &order).reply().await
    };
    let refused = deposit("", &"ab".repeat(32)).await;
    assert!(refused.refused(422, "INVALID_FIELD").contains("does not exist"));
    assert_eq!(refused.bad_fields(), ["owner_id"]);
    let allowed = deposit("allow_missing_accounts = true", "later.test.near").await.ok();
    assert_eq!(allowed["warnings"].as_array().map(Vec::len), Some(2), "{allowed}");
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
    let provider = Folder::new().await;
    let id = provider.owner.id();
    std::fs::remove_file(provider.path(&format!("keys/{id}.json"))).unwrap();
    let config = provider.config("", "").unwrap();
    assert!(config.find_payer().await.unwrap_err().to_string().contains("--account-key"));

    let chain_id = provider.contract.network().status().await.unwrap().chain_id;
    let folder = Path::new(&home).join(".near-credentials").join(chain_id);
    KeyFile::for_account(id, key(9)).write_new(folder.join(format!("{id}.json"))).unwrap();
    let error = config.find_payer().await.unwrap_err().to_string();
    assert!(error.contains("no stored key has full access"), "{error}");

    KeyFile::new(account_key()).write_new(folder.join(id).join("ed25519_live.json")).unwrap();
    assert_eq!(config.find_payer().await.unwrap().public_key(), account_key().public_key());
    let service = provider.serve_all("budget = '1 NEAR'").await;
    service.post("/api/signportal", &service.client_order().await).reply().await.ok();
}
