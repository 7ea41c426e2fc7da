//! Local keys and their files.

use std::fs;

use rodit_sdk::{KeyError, KeyFile, KeyFileError, LocalKey, Signer};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::input::encodings;

#[test]
fn every_form_of_key_file_loads_in_every_encoding() {
    let (secret, public) = (key(1).expose_secret().to_string(), key(1).public_key());
    for (text, account) in [
        (json!({"account_id": "a.testnet", "public_key": public, "private_key": secret}).to_string(), Some("a.testnet")),
        (json!({"account_id": "a.testnet", "secret_key": format!(" {secret} ")}).to_string(), Some("a.testnet")),
        (json!({"seed_phrase_hd_path": "m/44'/397'/0'", "implicit_account_id": "ab", "private_key": secret}).to_string(), None),
        (format!("{secret}\n"), None),
    ] {
        for bytes in encodings(&text) {
            let file = KeyFile::parse(&bytes).unwrap();
            assert_eq!((file.key.public_key(), file.account_id.as_deref()), (public, account));
        }
    }
}

#[test]
fn an_accounts_key_is_found_in_either_layout() {
    let home = tempfile::tempdir().unwrap();
    let store = |file: KeyFile, name| file.write_new(home.path().join(name)).unwrap();
    store(KeyFile::for_account("a.testnet", key(1)), "testnet/a.testnet.json");
    store(KeyFile::new(key(2)), "testnet/b.testnet/ed25519_x.json");
    store(KeyFile::for_account("a.testnet", key(3)), "testnet/c.testnet.json");
    let find =
        |account| KeyFile::find(home.path(), "testnet", account).map(|file| file.key.public_key());
    assert_eq!(find("a.testnet").unwrap(), key(1).public_key());
    assert_eq!(find("b.testnet").unwrap(), key(2).public_key());
    assert!(matches!(find("c.testnet"), Err(KeyFileError::Malformed(_))));
    assert!(matches!(find("d.testnet"), Err(KeyFileError::Io { .. })));
    assert!(matches!(find("../testnet/a.testnet"), Err(KeyFileError::Malformed(_))));
}

#[test]
fn a_key_file_is_private_and_never_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("key.json");
    KeyFile::new(key(1)).write_new(&path).unwrap();
    assert!(matches!(KeyFile::new(key(2)).write_new(&path), Err(KeyFileError::Exists(_))));
    assert_eq!(KeyFile::read(&path).unwrap().key.public_key(), key(1).public_key());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&fs::metadata(&path).unwrap()) & 0o777, 0o600);
}

#[test]
fn neither_debug_nor_an_error_shows_the_secret() {
    let secret = key(1).expose_secret().to_string();
    let mut shown = format!("{:?}", KeyFile::new(key(1)));
    for damaged in [
        secret[..secret.len() - 4].to_owned(),
        format!("\"{secret}\""),
        format!(r#"{{"private_key": ["{secret}"]}}"#),
        format!(r#"{{"private_key": "{secret}", "secret_key": "{secret}1"}}"#),
        format!(r#"{{"private_key": "{secret}", "account_id": "{secret}"}}"#),
        format!(r#"{{"private_key": "{secret}", "public_key": "{}"}}"#, key(2).public_key()),
    ] {
        let error = KeyFile::parse(damaged.as_bytes()).unwrap_err();
        shown += &format!("{error} {error:?}");
    }
    // A secret given where its file's name belongs.
    let error = KeyFile::read(&secret).unwrap_err();
    shown += &format!("{error} {error:?}");
    assert!(!shown.contains(&secret[8..20]) && !shown.contains("1, 1, 1"), "{shown}");
}

#[test]
fn a_secret_whose_halves_disagree_is_refused() {
    let pair = [[1; 32], *key(2).public_key().as_bytes()].concat();
    let text = format!("ed25519:{}", bs58::encode(pair).into_string());
    assert_eq!(text.parse::<LocalKey>().unwrap_err(), KeyError::Mismatched);
}
