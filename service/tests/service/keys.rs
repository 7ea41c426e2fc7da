//! Where keys and API keys come from.

use rodit_sdk::{KeyFile, Signer};
use rodit_service::{Config, Key};
use rodit_testkit::prelude::*;
use tempfile::TempDir;

use crate::config::read_in;

/// Settings in a folder that holds `held.json`, the key of `alice.near`.
fn config_with_key_file(settings: &str) -> (TempDir, Config) {
    let folder = TempDir::new().unwrap();
    KeyFile::for_account("alice.near", key(7)).write_new(folder.path().join("held.json")).unwrap();
    let config = read_in(&folder, format!("version = 1\n{settings}")).unwrap();
    (folder, config)
}

#[test]
fn a_file_is_found_beside_the_settings_and_names_the_payer() {
    let (_folder, config) = config_with_key_file("keys.account.file = 'held.json'");
    let payer = config.payer().unwrap();
    assert_eq!((payer.id(), payer.public_key()), ("alice.near", key(7).public_key()));
    let payer = config.with_account("bob.near").unwrap().payer();
    assert_fails(payer, "that of alice.near, but the paying account is bob.near");
}

#[cfg(unix)]
#[test]
fn a_command_runs_beside_the_settings_and_through_no_shell() {
    let (folder, config) = config_with_key_file(
        "[keys]\nroot.command = ['cat', 'held.json']\n\
         server.command = ['echo', '$(touch ran)', ';', 'touch', 'ran']",
    );
    assert_eq!(config.key(Key::Root).unwrap().public_key(), key(7).public_key());
    assert!(!config.key(Key::Server).unwrap_err().to_string().contains("touch"));
    assert!(!folder.path().join("ran").exists());
}

#[cfg(unix)]
#[test]
fn a_source_that_gives_no_key_is_named_with_the_cause() {
    for (source, words) in [
        ("file = 'absent.json'", "absent.json cannot be read"),
        ("env = 'RODIT_TEST_UNSET'", "the variable RODIT_TEST_UNSET is not set"),
        ("env = 'PATH'", "a secret key must be ed25519:"),
        ("command = []", "the command is empty"),
        ("command = ['./absent']", "cannot be run"),
        ("command = ['sh', '-c', 'cat held.json; exit 3']", "failed (exit status: 3)"),
        ("command = ['yes']", "printed more than 64 KiB"),
    ] {
        let (_folder, config) = config_with_key_file(&format!("keys.root.{source}"));
        let error = error_of(config.key(Key::Root));
        assert!(error.starts_with("keys.root: ") && error.contains(words), "{error}");
    }
}

#[tokio::test]
async fn an_api_key_is_sent_in_the_header_named_or_as_a_bearer_token() {
    let node = Node::before(axum::Router::new()).await;
    node.set(Act::html(401));
    // Cargo sets this variable for a test, which cannot safely set one for itself.
    let api_key = std::env::var("CARGO_MANIFEST_DIR").unwrap();
    let rpc = format!("[[rpc]]\nurl = '{}'\napi_key.env = 'CARGO_MANIFEST_DIR'\n", node.url);
    let (_folder, config) =
        config_with_key_file(&format!("{rpc}{rpc}api_key_header = 'x-api-key'"));
    let network = config.network().unwrap();
    let call = tokio::spawn(async move { network.status().await });
    until(async || node.seen().len() >= 2).await;
    assert_eq!(node.seen()[0].headers["authorization"], format!("Bearer {api_key}"));
    assert_eq!(node.seen()[1].headers["x-api-key"], api_key);
    call.abort();
}

#[cfg(unix)]
#[test]
fn a_key_names_the_payer_from_a_command_as_from_a_file_and_the_command_runs_once() {
    let command = "['sh', '-c', 'echo ran >> log; cat held.json']";
    let (folder, config) =
        config_with_key_file(&format!("contract = 'c.near'\nkeys.account.command = {command}"));
    assert_eq!(config.account_id().unwrap(), "alice.near");
    assert_eq!(config.clone().payer().unwrap().public_key(), key(7).public_key());
    assert_eq!(std::fs::read_to_string(folder.path().join("log")).unwrap(), "ran\n");
}

#[test]
fn an_account_key_that_cannot_be_had_matters_only_when_paying() {
    for source in ["file = 'absent.json'", "env = 'RODIT_TEST_UNSET'", "command = ['./absent']"] {
        let (_folder, config) =
            config_with_key_file(&format!("contract = 'c.near'\nkeys.account.{source}"));
        assert_eq!(config.account_id().unwrap(), "c.near");
        assert!(config.payer().unwrap_err().to_string().starts_with("keys.account: "));
    }
}

#[test]
fn acting_as_an_account_keeps_a_named_key_that_is_its_own() {
    let (_folder, config) =
        config_with_key_file("account = 'owner.near'\nkeys.account.file = 'held.json'");
    let payer = config.acting_as("alice.near").unwrap().payer().unwrap();
    assert_eq!((payer.id(), payer.public_key()), ("alice.near", key(7).public_key()));
}

#[test]
fn a_missing_account_key_gets_advice_that_suits_a_buyer() {
    let (_folder, config) = config_with_key_file("account = 'nobody-has-this-key.near'");
    let error = error_of(config.payer());
    assert!(error.contains("--account-key") && !error.contains("deploy"), "{error}");
}
