//! `rodit up`: set up once, however often it is run or interrupted.

use axum::http::{HeaderMap, StatusCode};
use rodit_sdk::Amount;
use rodit_testkit::loopback::http_client;
use rodit_testkit::prelude::*;
use rodit_testkit::process::Server;

use crate::folder::{Folder, RUNTIME, routes, serve, text};
use crate::repeats::interrupt;

const UP: &str = "up --port 0 --shop-port 0";

pub(crate) fn up(folder: &Folder, flags: &str) -> Server {
    Server::logging_to(folder.command(&format!("{UP} {flags}")), folder.path("log"))
}

/// A folder that sells an API, which answers with the headers that it got.
pub(crate) fn selling(flags: &str) -> Folder {
    let api =
        serve(axum::Router::new().fallback(async |headers: HeaderMap| format!("{headers:?}")));
    let folder = Folder::new();
    folder.ok(&format!(
        "init --upstream {api} --route /forecast {}",
        flags.replace("ACCOUNT", &folder.account())
    ));
    folder
}

pub(crate) fn call(url: &str, path: &str, key: &str) -> (u16, String) {
    RUNTIME.block_on(async {
        let request = http_client().get(format!("{url}{path}")).bearer_auth(key.trim());
        let reply = request.header("api-key", key.trim()).send().await.unwrap();
        (reply.status().as_u16(), reply.text().await.unwrap())
    })
}

pub(crate) fn shop_of(gateway: &Server) -> String {
    let refusal: serde_json::Value =
        serde_json::from_str(&call(&gateway.url, "/forecast", "none").1).unwrap();
    text(&refusal["shop"])
}

#[test]
fn three_commands_reach_a_paid_call_and_touch_nothing_real() {
    let folder = selling("");
    folder.configure_gateway("access_log = true\npublic = ['/open']");
    folder.write("keys/server.json", "not a key");
    let files = |folder: &Folder| ["keys", "orders", "neardev"].map(|name| folder.list(name));
    let (before, running) = (files(&folder), up(&folder, "--local"));
    let bought = folder.json(&format!("buy {} --plan starter", running.url));
    let (id, key) = (text(&bought["token_id"]), text(&bought["api_key"]));

    let by_name = running.url.replace("127.0.0.1", "localhost");
    let (status, seen) = call(&by_name, "/forecast", &key);
    assert!(status == 200 && seen.contains(&id), "{seen}");
    folder.ok(&format!("call {by_name}/forecast --token {id} --local"));
    let open = call(&running.url, "/open", &key).1;
    for path in ["/", "/forecast?api_key=", "/open?key="] {
        assert_eq!(call(&running.url, &format!("{path}{key}"), &key).0, 400);
    }
    assert_eq!(folder.ok(&format!("api-key {id} --local")).trim(), key);
    assert_eq!(
        folder.json("list --local --profile client")["tokens"][0]["fees_paid"],
        "2000000000000000000000000"
    );
    assert_eq!(
        folder.json(&format!("renew {id} --plan Starter --local --yes"))["result"],
        "renewed"
    );
    folder.refused(&format!("{UP} --local"), "running in this folder already");

    assert_eq!(running.stop(), Some(0));
    let log = folder.read("log");
    assert!(log.contains("The shop  http://127.0.0.1:") && log.contains("--plan Starter"), "{log}");
    assert!([seen, open, log].iter().all(|text| !text.contains(&key[40..60])));
    assert_eq!((files(&folder), folder.relay.seen().len()), (before, 0));
    assert!(!folder.path("rodit-counts.db").exists() && !folder.path("rodit.counted").exists());
    folder.refused("list --local", "no local chain is running");
}

#[test]
fn it_asks_first_spends_no_more_than_it_said_and_then_has_nothing_to_ask() {
    let folder = selling("--account ACCOUNT");
    let account = folder.list("keys")[0].replace(".json", "");
    let spendable =
        || RUNTIME.block_on(folder.relay.network().balance(&account)).unwrap().available.as_yocto();
    let (said, before) = (folder.refused(UP, "pass --yes"), spendable());
    assert_eq!((folder.relay.sent(), folder.list("keys").len()), (0, 1));
    let most: Amount =
        said.split(" up to ").nth(1).unwrap().split(',').next().unwrap().parse().unwrap();

    assert_eq!(up(&folder, "--yes").stop(), Some(0));
    let spent = before - spendable();
    assert!(spent <= most.as_yocto() && spent > most.as_yocto() / 10 * 8, "{spent} of {most}");
    assert_eq!(up(&folder, "").stop(), Some(0));
    assert_eq!(folder.relay.sent(), 3);

    folder.write(
        "rodit.toml",
        folder.read("rodit.toml").replacen("routes = [\n", "routes = [\"/wind\",\n", 1),
    );
    folder.refused(UP, "widen your root and your server, for good, by /wind");
    assert_eq!(folder.relay.sent(), 0);
    let running = up(&folder, "--yes");
    assert!(routes(&folder.token("orders/server.json"))["/wind"].is_string());

    drop(running);
    folder.relay.set(Act::html(503));
    assert_eq!(up(&folder, "").stop(), Some(0));
}

#[test]
fn it_can_be_killed_at_each_transaction_whether_or_not_that_lands() {
    let (folder, line) = (selling("--account ACCOUNT"), format!("{UP} --yes"));
    for lands in [false, true, false, true, false, true] {
        interrupt(&folder, &line, lands);
    }
    let _running = up(&folder, "--yes");
    assert_eq!(folder.json("list")["tokens"].as_array().unwrap().len(), 2);
    assert_eq!(folder.list("orders"), ["root.json", "server.json"]);
}

#[test]
fn a_mistake_in_the_file_or_an_earlier_contract_costs_nothing() {
    let folder = selling("--account ACCOUNT");
    let file = folder.read("rodit.toml");
    folder.configure("jwt_duration = 'a while'");
    folder.refused(&format!("{UP} --yes"), "jwt_duration");
    folder.write("rodit.toml", file.replace("own.\naccount = \"", "own.\naccount = \"typo-"));
    folder.refused(&format!("{UP} --yes"), "would own your fees");
    assert_eq!(folder.relay.sent(), 0);

    folder.write("rodit.toml", file);
    folder.write("earlier.wasm", rodit_testkit::chain::RELEASED_WASMS[1]);
    folder.ok("deploy --wasm earlier.wasm");
    let _running = up(&folder, "--yes");
    assert_eq!(folder.json("owner info")["state_version"], 2);
}

#[test]
fn the_faucet_is_asked_only_when_told_and_its_refusal_is_shown() {
    let folder = selling("");
    folder.refused(&format!("{UP} --yes"), "--faucet");
    let refuses =
        serve(axum::Router::new().fallback((StatusCode::FORBIDDEN, "Daily limit\n reached")));
    let said = folder.refused(
        &format!("{UP} --yes --contract a.b.testnet --faucet --faucet-url {refuses}"),
        "Daily limit reached",
    );
    assert!(said.contains("such as a-b.testnet"), "{said}");
    assert_eq!(folder.relay.sent(), 0);

    let faucet = RUNTIME.block_on(Node::faucet(faucet_says("true"))).url;
    let running = up(&folder, &format!("--yes --faucet --faucet-url {faucet}"));
    let bought = folder.json(&format!(
        "buy {} --plan Starter --yes --account {}",
        running.url,
        folder.account()
    ));
    let fee_account = text(&folder.token(&text(&bought["token_id"]))["terms"]["fee_account"]);
    assert_eq!(fee_account, folder.read("neardev/dev-account").trim());
}

#[test]
fn a_restore_of_the_keys_alone_finds_its_tokens_whoever_holds_them_and_mints_no_others() {
    let folder = selling("--account ACCOUNT");
    let holder = folder.account();
    folder.ok("deploy");
    for profile in ["root", "server"] {
        folder.ok(&format!("issue {profile} --mint --owner {holder}"));
    }
    let server = folder.token("orders/server.json");
    for lost in ["orders", "neardev"] {
        std::fs::remove_dir_all(folder.path(lost)).unwrap();
    }
    folder.relay.calls();
    folder.refused(UP, "every quota would be refilled");
    assert_eq!(up(&folder, "--yes").stop(), Some(0));
    assert_eq!((folder.token("orders/server.json"), folder.relay.sent()), (server, 0));
}
