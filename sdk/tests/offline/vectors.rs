//! Regenerates the published test vectors, and fails if the published file differs.

use rodit_sdk::{Amount, ClientBackend, FeeSchedule, MintOrder, RootConfig, Signer};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

const PUBLISHED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/signing-vectors.json");

/// The signed JSON by the documented steps, without the code under test.
fn signed_json(order: &MintOrder) -> String {
    let mut json = serde_json::to_value(order).unwrap();
    json["metadata"].as_object_mut().unwrap().remove("serviceprovider_signature");
    json.sort_all_objects();
    json.to_string()
}

fn message(order: &MintOrder) -> Vec<u8> {
    [&b"rodit-mint-v1:"[..], &Sha256::digest(signed_json(order))].concat()
}

fn vector(name: &str, signer: u8, order: &MintOrder) -> Value {
    let signature = key(signer).sign_local(&message(order)).to_string();
    assert_eq!(order.metadata.serviceprovider_signature, signature);
    json!({
        "name": name,
        "seed_hex": hex::encode([signer; 32]),
        "public_key": key(signer).public_key(),
        "order": order,
        "signed_json": signed_json(order),
        "message_hex": hex::encode(message(order)),
        "signature": signature,
    })
}

#[test]
fn the_published_vectors_are_what_the_sdk_signs() {
    let issuer = client_issuer().backend(ClientBackend::default().token_id(CLIENT_ID));
    let request = client_request()
        .not_after("2026-08-29")
        .userselected_dn("Zoë \"<&>\" \\ / \u{2028} 😀")
        .permissioned_routes(r#"["/crud/onemethod"]"#);
    let fees = FeeSchedule::new("treasury.testnet").per_day(Amount::from_millinear(10));
    let forms =
        r#""GET /pets":"+0","/pets":"+9","/blobs/{*path}":"+0","PUT /files/{name}.json":"-1""#;
    let config = RootConfig::default().permissioned_routes(methods(forms));
    let with_forms = root_with(config, &root_request());
    let mut vectors = json!([
        vector("root", 0, &root()),
        vector("server", 1, &server()),
        vector("client", 2, &client(&issuer, &client_request())),
        vector("client with a fee and text to escape", 2, &client(&issuer.fees(fees), &request)),
        vector("root with each form of route", 0, &with_forms),
    ]);
    vectors.sort_all_objects();
    let text = serde_json::to_string_pretty(&vectors).unwrap() + "\n";
    if std::env::var_os("UPDATE_VECTORS").is_some() {
        std::fs::write(PUBLISHED, &text).unwrap();
    }
    assert_eq!(std::fs::read_to_string(PUBLISHED).unwrap(), text, "rerun with UPDATE_VECTORS=1");
}
