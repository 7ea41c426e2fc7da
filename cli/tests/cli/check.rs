//! Checking files offline.

use rodit_sdk::{LocalKey, Signer, input::Document};
use rodit_testkit::errors::assert_says;
use serde_json::{Value, json};

use crate::folder::{Folder, run, text};

/// A folder with a root's order in `order.json`, and that order.
fn signed() -> (Folder, Value) {
    let folder = Folder::new();
    folder.ok("keygen keys/authority.json");
    let order = folder.json("issue root --contract c.testnet --out order.json")["order"].take();
    (folder, order)
}

#[test]
fn bare_metadata_is_printed_as_it_would_be_stored() {
    let (folder, order) = signed();
    let (mut written, mut stored) = (order["metadata"].clone(), order["metadata"].clone());
    for (field, loose, exact) in [
        ("not_after", json!(" Never "), "1970-01-01"),
        ("max_requests", json!(100), "100"),
        ("allowed_cidr", json!("203.0.113.7"), "203.0.113.7/32"),
        ("allowed_iso3166list", json!({"allow": ["gb", "DEU"]}), r#"{"allow":["GB","DE"]}"#),
    ] {
        (written[field], stored[field]) = (loose, exact.into());
    }
    folder.write("metadata.json", format!("\u{feff}{written:#}").replace('\n', "\r\n"));
    assert_eq!(folder.json("check metadata.json"), stored);
    let mut piped = folder.command("check -");
    let words = run(piped.stdin(std::fs::File::open(folder.path("metadata.json")).unwrap()), 0).0;
    assert_says(&words, "Quota      100 requests in all\n");
    assert_says(&words, "Countries  GB, DE\n");
    assert_eq!(folder.relay.calls(), [""; 0]);
}

#[test]
fn every_problem_of_an_order_is_listed() {
    let (folder, mut order) = signed();
    order["metadata"]["not_after"] = "soon".into();
    order["metadata"]["webhook_url"] = "http://plain.example".into();
    folder.write("bad.json", order.to_string());
    let errors = folder.refused("check bad.json", "BAD_SIGNATURE");
    assert!(errors.contains("not_after is") && errors.contains("webhook_url is"), "{errors}");
}

#[test]
fn a_signed_value_is_not_tidied_and_the_signer_can_be_pinned() {
    let (folder, mut order) = signed();
    let pinned = |key: String| format!("check order.json --signed-by {key}");
    folder.ok(&pinned(text(&order["terms"]["issuer_key"])));
    folder.refused(&pinned(folder.ok("keygen")), "WRONG_ISSUER");
    order["metadata"]["userselected_dn"] = " ".into();
    folder.write("spaced.json", order.to_string());
    folder.refused("check spaced.json", "BAD_SIGNATURE");
}

#[test]
fn a_token_in_rodit_orgs_form_needs_its_signers_key() {
    let ((folder, order), key) = (signed(), LocalKey::from_seed(&[7; 32]));
    let mut token = json!({"token_id": order["token_id"], "metadata": order["metadata"]});
    let parsed = Document::parse(token.to_string().as_bytes()).unwrap().to_rodit_org_token();
    let signature = key.sign_local(&parsed.unwrap().digest()).to_string();
    token["metadata"]["serviceprovider_signature"] = signature.into();
    folder.write("token.json", token.to_string());
    let hex: String =
        key.public_key().as_bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    let check = format!("check token.json --rodit-org-key {hex}");

    folder.refused("check token.json", "pass --rodit-org-key");
    folder.says(&check, 0, "does not cover webhook_url or userselected_dn");
    token["metadata"]["max_requests"] = "1".into();
    folder.write("token.json", token.to_string());
    folder.refused(&check, "BAD_SIGNATURE");
}

#[test]
fn a_file_past_a_limit_or_of_another_kind_is_refused() {
    let (folder, _) = signed();
    folder.write("deep.json", r#"{"a":"#.repeat(10_000));
    folder.refused("check deep.json", "nested more than 16 deep");
    folder.refused("check /dev/zero", "larger than 1 MiB");
    folder.refused("check absent.json", "cannot read absent.json");
    folder.refused("check keys/authority.json", "is not a field here");
}
