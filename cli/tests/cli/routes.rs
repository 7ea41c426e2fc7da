//! The forms of a route, and adding one to an API that exists.

use rodit_sdk::{LocalKey, MintOrder, Signer};
use rodit_testkit::errors::assert_says;
use rodit_testkit::process::Server;
use rodit_testkit::wait::wait_until;
use serde_json::{Value, json};

use crate::folder::{Folder, QUOTA, post, routes, run, signed, text};

const API: &str = "paths:\n  /pets: {get: {}, post: {}}\n  /pets/{id}: {delete: {}}\n";

fn with_args(folder: &Folder, command: &str, more: &[&str]) -> Value {
    serde_json::from_str(&run(folder.command(command).args(more).arg("--json"), 0).0).unwrap()
}

#[test]
fn every_form_of_route_can_be_issued_renewed_and_added() {
    let folder = Folder::deployed();
    folder.write("api.yaml", API);
    let root = "issue root --mint --openapi api.yaml --by-method --route /blobs/{*path}";
    let root = with_args(&folder, root, &["--route", "POST /pets=+5"]);
    let expected = json!({
        "GET /pets": "+0", "POST /pets": "+5", "DELETE /pets/{id}": "+0", "/blobs/{*path}": "+0",
    });
    assert_eq!(routes(&root["order"]), expected);
    folder.ok("issue server --mint");
    with_args(&folder, "add-route /files/{name}.json", &["PUT /pets=+9"]);

    let client = format!("issue client --mint {QUOTA}");
    let id = text(&with_args(&folder, &client, &["--route", "PUT /pets"])["token_id"]);
    let more = ["--route", "PUT /pets", "--route", "GET /blobs/{*path}"];
    with_args(&folder, &format!("renew {id} --route /files/{{name}}.json"), &more);
    let expected =
        json!({"PUT /pets": "+9", "GET /blobs/{*path}": "+0", "/files/{name}.json": "+0"});
    assert_eq!(routes(&folder.token(&id)), expected);
    folder.refused(&format!("{client} --route /pets"), "EXCEEDS_PARENT");
}

#[test]
fn one_command_adds_a_route_and_is_safe_to_repeat() {
    let folder = Folder::provider();
    let before = folder.read("orders/server.json");
    folder.refused("add-route /reports /a/../b", "UNSAFE_ROUTE");
    folder.refused("add-route /blobs/{*path}", "would then refuse every client");
    assert_says(run(folder.command("add-route").arg("get /crud/onemethod"), 1).1, "UNSAFE_ROUTE");
    assert_eq!(folder.relay.sent(), 0);

    for sent in [2, 0] {
        folder.ok("add-route /reports=+60 /crud/onemethod");
        assert_eq!(folder.relay.sent(), sent);
    }
    let expected = json!({"/crud/onemethod": "+0", "/crud/anothermethod": "+0", "/reports": "+60"});
    assert_eq!(routes(&folder.token("orders/root.json")), expected);
    assert_eq!(routes(&folder.token("orders/server.json")), expected);
    assert_eq!(routes(&folder.json(&format!("issue client {QUOTA}"))["order"]), expected);
    let kept = folder.list("orders/previous");
    assert!(kept.iter().any(|name| folder.read(&format!("orders/previous/{name}")) == before));
}

#[test]
fn a_run_that_widened_only_the_root_is_finished_without_the_authoritys_key() {
    let folder = Folder::provider();
    folder.ok("renew orders/root.json --route /crud/onemethod --route /crud/anothermethod --route /new=+7");
    assert!(folder.read("orders/root.json").contains("/new"));
    std::fs::remove_file(folder.path("keys/authority.json")).unwrap();
    let steps = folder.json("add-route /new");
    assert_eq!([&steps[0]["added"], &steps[1]["added"]], [&json!([]), &json!(["/new"])]);
    assert_eq!(routes(&folder.token("orders/server.json"))["/new"], "+7");
}

/// Moves the root's two keys to a folder of their own, which gets a copy of the other files.
fn move_keys_offline(online: &Folder) -> Folder {
    let offline = Folder::new();
    for name in ["keys/authority.json", "keys/root.json"] {
        offline.write(name, online.read(name));
        std::fs::remove_file(online.path(name)).unwrap();
    }
    for name in ["rodit.toml", "neardev/dev-account", "orders/root.json", "orders/server.json"] {
        offline.write(name, online.read(name));
    }
    offline
}

fn submit_from(offline: &Folder, online: &Folder) {
    for name in ["root.json", "server.json"] {
        online.write(name, offline.read(&format!("orders/{name}")));
    }
    online.ok("mint server.json root.json");
}

#[test]
fn a_route_is_added_with_the_roots_keys_offline() {
    let online = Folder::provider();
    let offline = move_keys_offline(&online);
    online.refused("add-route /first", "--offline");
    assert_eq!(online.relay.sent(), 0);
    for route in ["/first", "/first", "/second"] {
        offline.ok(&format!("add-route {route} --offline"));
        submit_from(&offline, &online);
        assert_eq!(routes(&online.token("orders/server.json"))[route], "+0");
        assert_eq!(routes(&online.json(&format!("issue client {QUOTA}"))["order"])[route], "+0");
    }

    online.ok("set-key orders/server.json");
    offline.write("chain.json", online.ok("show orders/server.json --json"));
    offline.write("forged.json", offline.read("chain.json").replace("/second", "/admin"));
    offline.refused("add-route /third --offline --chain forged.json", "BAD_SIGNATURE");
    offline.ok("add-route /third --offline --chain chain.json");
    submit_from(&offline, &online);
    assert_eq!(routes(&online.token("orders/server.json"))["/third"], "+0");
    assert_eq!(offline.relay.calls(), [""; 0]);
}

#[test]
fn limits_that_another_key_signed_are_not_signed_again_unseen() {
    let online = Folder::provider();
    let offline = move_keys_offline(&online);
    let (stranger, order) = (LocalKey::generate().unwrap(), online.read("orders/root.json"));
    let mut forged: MintOrder =
        serde_json::from_str(&order.replace("/crud/onemethod", "/admin")).unwrap();
    forged.terms.issuer_key = stranger.public_key().to_string();
    offline.write("orders/root.json", json!(signed(forged, &stranger)).to_string());
    let errors = offline.refused("add-route /new --offline", "last signed by another key");
    assert_says(errors, "/admin");
    assert!(!offline.read("orders/root.json").contains("/new"));
}

#[test]
fn a_running_service_sells_the_new_route() {
    let folder = Folder::provider();
    folder.configure("refresh = 1\norders_per_minute = 'unlimited'");
    let service = Server::start(folder.command("serve --port 0 --role signclient"));
    let request = json!({
        "owner_id": folder.account(), "max_requests": 5, "maxrq_window": 60,
        "permissioned_routes": ["/reports"],
    });
    let is_sold = || post(&format!("{}/api/signclient", service.url), &request).0 == 200;
    assert!(!is_sold());
    folder.ok("add-route /reports");
    wait_until(is_sold);
}
