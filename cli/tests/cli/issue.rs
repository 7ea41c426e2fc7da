//! Building and signing orders.

use std::os::unix::fs::PermissionsExt;

use rodit_sdk::{KeyFile, Signer};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::folder::{Folder, QUOTA, routes, run, text};

const ISSUE: &str = "issue client --max-requests 100 --maxrq-window 60";

/// A folder with a signed root and server, and no chain.
fn offline(root_flags: &str) -> Folder {
    let folder = Folder::new();
    folder.ok("init --contract offline.test.near");
    folder.ok("keygen keys/authority.json");
    folder.write("api.yaml", "servers: [{url: /v1}]\npaths:\n  /users: {}\n  /users/{id}: {}\n");
    folder.ok(&format!("issue root {root_flags}"));
    folder.ok("issue server");
    folder
}

#[test]
fn a_whole_chain_is_signed_with_no_network() {
    let folder = offline("");
    let issued = folder.json(&format!("{ISSUE} --owner alice.testnet"));
    assert_eq!(folder.relay.calls(), [""; 0]);
    let (order, key) = (text(&issued["order_file"]), folder.path(&text(&issued["key_file"])));
    assert_eq!(folder.json(&format!("check {order}")), issued["order"]["metadata"]);
    assert_eq!(key.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let public_key = KeyFile::read(key).unwrap().key.public_key().to_string();
    assert_eq!(issued["order"]["terms"]["public_key"], public_key);
}

#[test]
fn routes_come_from_openapi_and_a_flag_overrides_one() {
    let folder = offline("--openapi api.yaml --route /v1/users=+60");
    let issued = folder.json(&format!("{ISSUE} --openapi api.yaml --route /admin"));
    assert_eq!(routes(&issued["order"]), json!({"/v1/users": "+60", "/v1/users/{id}": "+0"}));
    assert_eq!(issued["route_changes"], json!([r#"dropped "/admin" (+0)"#]));
    folder.refused(&format!("{ISSUE} --route /v1/users --route /admin --strict"), "/admin");
    folder.refused(&format!("{ISSUE} --route /v1/../admin"), "UNSAFE_ROUTE");
    folder.refused(&format!("{ISSUE} --route /v1/users=fast"), "such as +60");
}

#[test]
fn a_request_file_is_read_loosely_and_flags_override_it() {
    let folder = offline("");
    let request = "\u{feff}{\"owner_id\": \" bob.testnet\",\r\n\"max_requests\": 5, \"maxrq_window\": \"never\"}";
    folder.write("bob.json", request.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let order = folder.json("issue client --request bob.json --max-requests 7")["order"].take();
    let (terms, metadata) = (&order["terms"], &order["metadata"]);
    let stored = [&terms["owner_id"], &metadata["max_requests"], &metadata["maxrq_window"]];
    assert_eq!(stored, ["bob.testnet", "7", "0"]);
    folder.write("greedy.json", r#"{"jwt_duration": 0}"#);
    folder.refused("issue client --request greedy.json", "[client.backend]");
}

#[test]
fn a_refused_request_names_every_field_and_writes_nothing() {
    let folder = offline("--not-after 2999-01-01");
    let before = (folder.list("keys"), folder.list("orders"));
    let bad = "issue client --max-requests 1,000 --maxrq-window 60 --not-after 03/04/2027 --json";
    let (out, errors) = run(&mut folder.command(bad), 1);
    let refusals = &serde_json::from_str::<Value>(&errors).unwrap()["error"]["refusals"];
    assert_eq!([&refusals[0]["field"], &refusals[1]["field"]], ["not_after", "max_requests"]);
    assert_eq!(out, "");
    folder.refused(&format!("{ISSUE} --not-after never"), "EXCEEDS_PARENT: not_after");
    folder.refused(&format!("{ISSUE} --issuer-key keys/root.json"), "WRONG_ISSUER");
    folder.refused(&format!("{ISSUE} --parent orders/root.json"), "NOT_AN_ISSUER");
    folder.refused(&format!("{ISSUE} --contract other.testnet"), "a token of offline.test.near");
    assert_eq!((folder.list("keys"), folder.list("orders")), before);
}

#[test]
fn no_order_or_key_is_replaced_or_reused_unasked() {
    let folder = offline("");
    let key = folder.read("keys/server.json");
    folder.refused("issue server", "`rodit mint orders/server.json` submits it");
    let other = folder.json("issue server --out other.json");
    assert_eq!(other["key_file"], format!("keys/{}.json", text(&other["token_id"])));
    std::fs::remove_file(folder.path("orders/server.json")).unwrap();
    folder.refused("issue server", "pass --key keys/server.json to use it");
    folder.ok("issue server --key keys/server.json");
    assert_eq!(folder.read("keys/server.json"), key);
}

#[test]
fn a_holders_own_key_leaves_no_key_file() {
    let folder = offline("");
    let (key, before) = (folder.ok("keygen own.json"), folder.list("keys"));
    let issued = folder.json(&format!("{ISSUE} --public-key {key}"));
    assert_eq!(issued["order"]["terms"]["public_key"], key.trim());
    assert_eq!((&issued["key_file"], folder.list("keys")), (&Value::Null, before));
}

#[test]
fn the_signing_key_can_come_from_a_variable_or_a_command() {
    let folder = offline("");
    let settings = folder.read("rodit.toml");
    std::fs::rename(folder.path("keys/server.json"), folder.path("vault")).unwrap();
    for source in [r#"env = "SERVER_KEY""#, r#"command = ["cat", "vault"]"#] {
        let keys = format!("\n[keys]\nserver = {{ {source} }}\n");
        folder.write("rodit.toml", settings.replace("\n[keys]\n", &keys));
        let (out, _) = run(folder.command(ISSUE).env("SERVER_KEY", folder.read("vault")), 0);
        assert!(out.starts_with("Signed client"), "{out}");
    }
}

#[test]
fn a_new_key_is_on_disk_before_its_mint_is_sent() {
    let folder = Folder::provider();
    let (key, (sender, seen)) = (folder.path("new.key"), std::sync::mpsc::channel());
    folder.relay.script(move |call, _| {
        if call.method() == "send_tx" {
            sender.send(KeyFile::read(&key).is_ok()).unwrap();
        }
        Act::Pass
    });
    folder.client("--key new.key");
    assert_eq!(seen.try_iter().collect::<Vec<_>>(), [true]);

    folder.write("file", "");
    folder.relay.calls();
    folder.refused(&format!("issue client --mint {QUOTA} --key file/new.key"), "file");
    assert_eq!(folder.relay.sent(), 0);
}

#[test]
fn a_failed_mint_leaves_its_order_to_be_sent_again() {
    let folder = Folder::provider();
    folder.ok("owner pause");
    let errors = folder.refused(&format!("issue client --mint {QUOTA} --out late.json"), "PAUSED");
    assert!(errors.contains("`rodit mint late.json` sends it again"), "{errors}");
    folder.ok("owner resume");
    assert_eq!(folder.json("mint late.json")[0]["result"], "minted");
}

#[test]
fn a_local_url_is_pointed_out_and_a_public_one_is_not() {
    let folder = offline("");
    folder.says("issue root --out a.json", 0, "a local URL");
    folder.configure("url = 'https://sign.example'");
    let (out, notes) = run(&mut folder.command("issue root --out b.json"), 0);
    assert_says(out, "OpenAPI    https://sign.example/api-docs");
    assert!(!notes.contains("local URL"), "{notes}");
}

#[test]
fn an_issuer_is_not_minted_to_a_name_that_anybody_could_take() {
    let folder = Folder::provider();
    for profile in ["root", "server"] {
        let issue = format!("issue {profile} --mint --out new.json --owner misspelt.test.near");
        folder.refused(&issue, &format!("would own the {profile}"));
    }
    assert!(!folder.path("new.json").exists());
}

#[test]
fn a_fee_that_was_just_priced_is_not_paid_without_consent() {
    let folder = Folder::provider();
    folder.charge("never_expires = '0'\nper_request = '1 milliNEAR'");
    let issue = "issue client --mint --max-requests 1000 --maxrq-window never --out paid.json";
    folder.refused(issue, "Pay 1 NEAR in fees");
    assert_eq!(folder.relay.sent(), 0);
    folder.ok(&format!("{issue} --max-deposit 2NEAR"));
    let renew = "renew paid.json --max-requests 4000";
    folder.refused(renew, "Pay 3 NEAR in fees");
    folder.refused(&format!("{renew} --max-deposit 2NEAR"), "at most 2 NEAR");
    assert_eq!(folder.relay.sent(), 1);
    folder.ok(&format!("{renew} --yes"));
}

/// A token of each profile, with its two placeholders left in.
fn whole_metadata() -> [(&'static str, Value); 3] {
    let routes = r#"{"entities":{"name":"pet","methods":{"/pets":"+0","/owners":"+0"}}}"#;
    let root = json!({
        "openapijson_url": "https://root.example/api-docs", "not_after": "1970-01-01",
        "not_before": "2025-03-01", "max_requests": "0", "maxrq_window": "0",
        "webhook_url": "https://hooks.example/root", "webhook_cidr": "0.0.0.0/0",
        "userselected_dn": "", "allowed_cidr": "0.0.0.0/0",
        "allowed_iso3166list": r#"{"allow":["WLD"]}"#, "jwt_duration": "0",
        "permissioned_routes": routes, "subjectuniqueidentifier_url": "https://root.example",
        "serviceprovider_id": "bc=near.org;sc=other.testnet;id=<ROOT>",
        "serviceprovider_signature": "<signature>",
    });
    let mut server = root.clone();
    server["jwt_duration"] = json!("7200");
    let mut client = server.clone();
    (client["max_requests"], client["maxrq_window"]) = (json!("500"), json!("3600"));
    (client["allowed_cidr"], client["userselected_dn"]) =
        (json!("198.51.100.0/24"), json!("Reports"));
    [("root", root), ("server", server), ("client", client)]
}

#[test]
fn whole_metadata_is_minted_as_written_but_for_the_provider_and_the_signature() {
    let folder = Folder::deployed();
    for (profile, mut written) in whole_metadata() {
        folder.write("metadata.json", format!("\u{feff}{written:#}"));
        let issued = folder.json(&format!("issue {profile} --from metadata.json --mint"));
        let stored = folder.token(&text(&issued["token_id"]))["metadata"].take();
        for field in ["serviceprovider_id", "serviceprovider_signature"] {
            assert_ne!(stored[field], written[field]);
            written[field] = stored[field].clone();
        }
        assert_eq!(stored, written);
    }

    let file = folder.read("metadata.json");
    folder.write("wide.json", file.replace("/owners", "/admin"));
    folder.refused("issue client --from wide.json", "EXCEEDS_PARENT");
    folder.write("short.json", file.replace("not_before", "not_befor"));
    folder.refused("issue client --from short.json", "did you mean not_before?");
    folder.refused("issue client --from orders/server.json", "the metadata object alone");
    for flag in ["--max-requests 5", "--route /pets", "--plan Starter"] {
        run(&mut folder.command(&format!("issue client --from metadata.json {flag}")), 2);
    }
}
