//! Keys as near-cli-rs and near-api-js store them.

use std::path::Path;

use near_primitives::account::{AccessKey, AccessKeyPermission, FunctionCallPermission};
use near_primitives::action::{Action, AddKeyAction};
use rodit_sdk::chain::{Error, Network};
use rodit_sdk::{KeyFile, LocalKey, PublicKey, Signer};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::nearcore::send_unchecked;

fn store(credentials: &Path, path: &str, key: LocalKey) {
    KeyFile::new(key).write_new(credentials.join(path)).unwrap();
}

async fn found(network: &Network, credentials: &Path, id: &str) -> Option<PublicKey> {
    network.find_key(credentials, id).await.unwrap().map(|file| file.key.public_key())
}

#[tokio::test]
async fn the_folder_is_that_of_the_network_that_the_node_says_it_is() {
    let alice = user().await;
    let node = Node::always(Act::Pass).await;
    for (chain_id, folder, is_found) in [
        ("testnet", "testnet", true),
        ("mainnet", "mainnet", true),
        ("testnet", "custom", true),
        ("test-chain-x7", "localnet", true),
        ("testnet", "mainnet", false),
        ("localnet", "testnet", false),
        ("custom/../mainnet", "mainnet", false),
    ] {
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join("custom")).unwrap();
        store(home.path(), &format!("{folder}/{}.json", alice.id()), account_key());
        node.name_chain(chain_id);
        let key = found(&node.network(), home.path(), alice.id()).await;
        assert_eq!(key, is_found.then(|| alice.public_key()), "{chain_id} and {folder}");
    }
}

#[tokio::test]
async fn after_a_rotation_the_key_with_full_access_is_chosen() {
    let (alice, home) = (user().await, tempfile::tempdir().unwrap());
    let (id, home, network) = (alice.id(), home.path(), network().await);
    let permission = AccessKeyPermission::FunctionCall(FunctionCallPermission {
        allowance: None,
        receiver_id: "app.near".to_owned(),
        method_names: Vec::new(),
    });
    let public_key = key(5).public_key().to_string().parse().unwrap();
    let limited = AddKeyAction { public_key, access_key: AccessKey { nonce: 0, permission } };
    send_unchecked(&alice, id, Action::AddKey(Box::new(limited))).await;
    store(home, &format!("localnet/{id}.json"), key(4));
    store(home, &format!("localnet/{id}/ed25519_a.json"), key(5));
    std::fs::write(home.join(format!("localnet/{id}/ed25519_b.json")), "{").unwrap();

    let result = network.find_key(home, id).await;
    let Err(Error::Config(why)) = result else { panic!("{result:?}") };
    for words in ["does not have its key", "does not have full access", "not a key file", "import"]
    {
        assert!(why.contains(words), "{why}");
    }
    store(home, &format!("localnet/{id}/ed25519_c.json"), account_key());
    assert_eq!(found(&network, home, id).await, Some(alice.public_key()));
}

#[test]
fn every_spelling_that_nears_tools_read_is_read() {
    let (secret, public) = (key(1).expose_secret().to_string(), key(1).public_key());
    let seed = format!("ed25519:{}", bs58::encode([1; 32]).into_string());
    let parse = |file: serde_json::Value| KeyFile::parse(file.to_string().as_bytes());
    for file in [
        json!({"private_key": secret, "secret_key": secret}),
        json!({"private_key": "", "secret_key": secret, "account_id": null}),
        json!({"private_key": secret[8..], "public_key": public.to_string()[8..]}),
        json!({"private_key": secret.replace("ed25519", "ED25519")}),
        json!({"private_key": seed, "public_key": public}),
    ] {
        assert_eq!(parse(file).unwrap().key.public_key(), public);
    }
    // A public key in the secret's place must not be taken for a seed.
    assert_fails(parse(json!({"private_key": public})), "base58 of 64 bytes");
    assert_fails(parse(json!({"private_key": public, "public_key": public})), "does not belong");
    assert_fails(parse(json!({"private_key": "secp256k1:abc"})), "only Ed25519");
}

#[test]
fn a_secret_is_written_as_nearcore_writes_it() {
    let theirs = near_crypto::SecretKey::from_seed(near_crypto::KeyType::ED25519, "test");
    let ours: LocalKey = theirs.to_string().parse().unwrap();
    assert_eq!(ours.public_key().to_string(), theirs.public_key().to_string());
    assert_eq!(*ours.expose_secret(), theirs.to_string());
}
