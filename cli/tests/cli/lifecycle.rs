//! A token after its mint, and the contract after its deploy.

use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::folder::{Folder, QUOTA, text};

#[test]
fn show_draws_the_chain_with_its_limits_in_words() {
    let folder = Folder::provider();
    let id = folder.client("--not-after 2999-03-04 --route /crud/onemethod=-30 --name Reports");
    let shown = folder.ok(&format!("show {}", id.to_lowercase()));
    let client = shown.split_once(&format!("\n   └─ client {id}\n")).unwrap().1;
    for line in [
        "Name       Reports\n",
        "through 2999-03-04\n",
        "Quota      100 requests per minute\n",
        "Sessions   up to 1 hour\n",
        "Routes     /crud/onemethod, 30 requests a minute, properties only\nStatus: active\n",
    ] {
        assert!(client.contains(line), "{line}{shown}");
    }
    folder.refused("show 01K00000000000000000000000", "TOKEN_NOT_FOUND");
}

#[test]
fn show_says_whether_the_holder_is_confirmed() {
    let folder = Folder::provider();
    let bob = folder.account();
    let id = folder.client(&format!("--owner {bob}"));
    assert_eq!(folder.token(&id)["holder_confirmed"], false);
    assert!(folder.ok(&format!("show {id}")).contains(&format!("{bob} (not confirmed")));
    folder.ok(&format!("set-key {id} --account {bob}"));
    assert_eq!(folder.token(&id)["holder_confirmed"], true);
    assert!(folder.ok(&format!("show {id}")).contains(&format!("{bob} (confirmed)")));
}

#[test]
fn text_from_the_chain_sends_no_escape_code() {
    let folder = Folder::provider();
    let id = folder.client("--name MARK");
    let hostile = "\u{1b}[2J\u{9b}1m\u{202e}\nStatus: forged";
    folder.relay.set(Act::edit_view(move |result| {
        let text = result.to_string().replace("MARK", json!(hostile).to_string().trim_matches('"'));
        *result = serde_json::from_str(&text).unwrap();
    }));
    for command in
        [format!("show {id}"), format!("show {id} --json"), "list".into(), "list --json".into()]
    {
        let shown = folder.ok(&command);
        assert!(shown.contains(r"\u001b[2J\u009b1m\u202e"), "{shown}");
        assert!(!shown.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{shown}");
        assert!(!shown.contains("\nStatus: forged"), "{shown}");
    }
    assert_eq!(folder.token(&id)["metadata"]["userselected_dn"], hostile);
}

#[test]
fn a_transfer_clears_the_key_and_the_new_holder_sets_one() {
    let folder = Folder::provider();
    let (id, bob) = (folder.client(""), folder.account());
    folder.refused(&format!("transfer {id} nobody.test.near --yes"), "does not exist");
    folder.refused(&format!("transfer {id} {bob}"), "pass --yes");
    folder.ok(&format!("transfer {id} {bob} --memo gift --yes"));
    let token = folder.token(&id);
    assert_eq!((&token["owner_id"], &token["public_key"]), (&json!(bob), &Value::Null));

    folder.refused(&format!("set-key {id} --clear"), "UNAUTHORIZED");
    let set = folder.json(&format!("set-key {id} --account {bob}"));
    assert!(folder.read(&text(&set["key_file"])).contains(&text(&folder.token(&id)["public_key"])));
    folder.ok(&format!("set-key {id} --clear --account {bob}"));
    assert_eq!(folder.token(&id)["public_key"], Value::Null);
    folder.ok(&format!("transfer {id} {} --yes --account {bob}", "ab".repeat(32)));
}

#[test]
fn a_rekeyed_server_issues_with_its_new_key_alone() {
    let folder = Folder::provider();
    folder.ok("set-key orders/server.json --key new.json");
    folder.refused(&format!("issue client --mint {QUOTA}"), "WRONG_ISSUER");
    folder.client("--issuer-key new.json");
    let offline = format!("issue client {QUOTA} --issuer-key new.json --out offline.json");
    folder.refused(&offline, "WRONG_ISSUER");
    folder.ok(&format!("{offline} --parent-rekeyed"));
    assert_eq!(folder.json("mint offline.json")[0]["result"], "minted");
}

#[test]
fn a_renewal_is_sent_at_once_or_left_for_the_buyer() {
    let folder = Folder::provider();
    let id = folder.client("--not-after 2998-01-01 --route /crud/onemethod");
    folder.refused(&format!("renew {id}"), "NOT_WIDER");
    folder.ok(&format!("renew {id} --not-after 2999-01-01"));
    folder.ok(&format!("renew {id} --max-requests 200 --route /crud/onemethod --route /crud/anothermethod --out more.json"));
    let metadata = &folder.token(&id)["metadata"];
    assert_eq!([&metadata["not_after"], &metadata["max_requests"]], ["2999-01-01", "100"]);
    for result in ["renewed", "already"] {
        assert_eq!(folder.json("mint more.json")[0]["result"], result);
    }
    let metadata = &folder.token(&id)["metadata"];
    assert_eq!(metadata["max_requests"], "200");
    assert_says(&metadata["permissioned_routes"], "another");
}

#[test]
fn a_root_and_a_server_are_renewed_with_their_own_issuers_keys() {
    let folder = Folder::provider();
    let root =
        folder.json("issue root --mint --not-after 2998-01-01 --out root.json --key root.key");
    let id = text(&root["token_id"]);
    folder
        .ok(&format!("issue server --mint --parent {id} --issuer-key root.key --out server.json"));
    folder.ok("renew root.json --not-after never");
    folder.ok("renew server.json --not-after 2999-01-01 --issuer-key root.key");
    assert_eq!(folder.token("server.json")["metadata"]["not_after"], "2999-01-01");
}

#[test]
fn revoking_and_burning_need_a_yes_and_end_the_descendants() {
    let folder = Folder::provider();
    let id = folder.client("");
    for verb in ["revoke", "burn"] {
        folder.refused(&format!("{verb} orders/server.json"), "and end every token under it");
    }
    assert_eq!(folder.json(&format!("show {id}"))["status"], "active");
    folder.ok("revoke orders/server.json --yes");
    assert_eq!(folder.json(&format!("show {id}"))["status"], "revoked");
    folder.refused(&format!("issue client --mint {QUOTA}"), "REVOKED");
    folder.ok("burn orders/server.json --yes");
    assert!(folder.ok(&format!("show {id}")).starts_with("(an ancestor was burned)"));
    folder.refused("mint orders/server.json", "TOKEN_EXISTS");
}

#[test]
fn the_owner_manages_root_keys_and_hands_over_in_two_steps() {
    let folder = Folder::provider();
    let (heir, key) = (folder.account(), folder.ok("keygen"));
    assert_eq!(folder.json(&format!("owner add-key {key}"))["info"]["root_keys"][1], key.trim());
    assert!(!folder.ok(&format!("owner remove-key {key}")).contains(key.trim()));
    let accept = format!("owner accept --account {heir}");
    assert!(folder.ok(&format!("owner propose {heir}")).contains(&format!("Offered to {heir}")));
    folder.ok("owner withdraw");
    folder.refused(&accept, "UNAUTHORIZED");
    folder.ok(&format!("owner propose {heir}"));
    assert_eq!(folder.json(&accept)["info"]["owner_id"], heir);
    folder.refused("owner pause", "UNAUTHORIZED");
}
