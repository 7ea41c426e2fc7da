//! What a buyer needs to call an API from another program: a JWT, or the token's key.

use std::os::unix::fs::PermissionsExt;

use rodit_sdk::{KeyFile, LocalKey};
use rodit_testkit::loopback::http_client;
use serde_json::{Value, json};

use crate::call::api;
use crate::folder::{Folder, RUNTIME, text};

#[test]
fn the_printed_jwt_admits_another_client() {
    let folder = Folder::provider();
    let (url, id) = (api(&folder), folder.client(""));
    let printed = folder.ok(&format!("login {url} --token {id}"));
    let in_json = folder.json(&format!("login {url}/any/path --base crud/ --token {id}"));
    for jwt in [printed.trim_end(), &text(&in_json["jwt"])] {
        let request = http_client().get(format!("{url}/crud/onemethod")).bearer_auth(jwt);
        assert_eq!(RUNTIME.block_on(async { request.send().await }).unwrap().status(), 200);
    }
    folder.refused(&format!("login api.example --token {id}"), "must be absolute");
    folder.refused(&format!("login {url} --token {id} --key keys/root.json"), "the key given is");
}

#[test]
fn a_key_is_exported_in_both_forms_and_never_over_a_file() {
    let folder = Folder::new();
    KeyFile::new(LocalKey::from_seed(&[0; 32])).write_new(folder.path("k.json")).unwrap();
    let id = "01K00000000000000000000000";
    let jwk: Value =
        serde_json::from_str(&folder.ok(&format!("export-key {id} --key k.json"))).unwrap();
    let (d, x) = ("A".repeat(43), "O2onvM62pC1io6jQKm8Nc2UyFXcd4kOmOsBIoYtZ2ik");
    assert_eq!(jwk, json!({"kty": "OKP", "crv": "Ed25519", "kid": id, "d": d, "x": x}));

    let to_file = "export-key --key k.json --format pem --out k.pem";
    assert!(!folder.ok(to_file).contains("AAAA"));
    folder.refused(to_file, "never overwritten");
    let body = format!("MC4CAQAwBQYDK2VwBCIEI{}", "A".repeat(43));
    assert_eq!(folder.read("k.pem").lines().nth(1), Some(body.as_str()));
    assert_eq!(folder.path("k.pem").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
