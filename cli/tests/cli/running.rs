//! The gateway and the shop as processes: signals, logs, outages, and steps that touch customers.

use std::io::Write;
use std::net::TcpStream;
use std::process::Stdio;

use rodit_testkit::prelude::{Act, address, assert_says, assert_says_all, http_client, wait_until};
use rodit_testkit::process::Server;
use serde_json::json;

use crate::folder::{Folder, RUNTIME, post, routes, run, serve, text};

const PLAN: &str =
    "[[plans]]\nname = 'Free'\nprice = '0 NEAR'\ndays = 30\nmax_requests = 9\nmaxrq_window = 60";

fn provider() -> Folder {
    let folder = Folder::provider();
    let api = serve(axum::Router::new().fallback(async || "from the API"));
    folder.configure_gateway(&format!("upstream = '{api}'"));
    folder
}

/// Starts `gateway` or `shop`, with its log in a file of that name.
fn start(folder: &Folder, name: &str) -> Server {
    let command = if name == "shop" { "serve --role signclient" } else { name };
    Server::logging_to(folder.command(&format!("{command} --port 0")), folder.path(name))
}

fn status(url: &str, jwt: &str) -> u16 {
    RUNTIME.block_on(async {
        http_client().get(url).bearer_auth(jwt).send().await.unwrap().status().as_u16()
    })
}

fn log_in(folder: &Folder, gateway: &Server, token: &str) -> String {
    folder.ok(&format!("login {} --token {token}", gateway.url)).trim().to_owned()
}

fn order(shop: &Server, holder: &str) -> u16 {
    post(&format!("{}/api/signclient", shop.url), &json!({"owner_id": holder, "plan": "Free"})).0
}

fn hang_up(folder: &Folder, server: &Server, name: &str, answer: &str) {
    let before = folder.read(name).len();
    server.process.signal("HUP");
    wait_until(|| folder.read(name)[before..].contains(answer));
}

#[test]
fn sighup_reloads_both_servers_and_a_bad_file_changes_nothing() {
    let folder = provider();
    let (gateway, shop) = (start(&folder, "gateway"), start(&folder, "shop"));
    let (token, url) = (folder.client(""), format!("{}/crud/onemethod", gateway.url));
    let jwt = log_in(&folder, &gateway, &token);
    let both = |answer| {
        hang_up(&folder, &gateway, "gateway", answer);
        hang_up(&folder, &shop, "shop", answer);
    };
    assert_eq!((status(&url, &jwt), order(&shop, "bob.near")), (200, 422));

    folder.configure(PLAN);
    folder.configure_gateway(&format!(
        "suspended = ['{token}', 'eve.near']\naccess_log = true\nmetrics = 0"
    ));
    both("the settings were reloaded");
    assert_says(folder.read("gateway"), "need a restart: gateway.metrics");
    let expect_the_new_settings = || {
        assert_eq!(
            [status(&url, &jwt), order(&shop, "bob.near"), order(&shop, "eve.near")],
            [403, 200, 403]
        );
        let renewal = json!({"token_id": token, "plan": "Free"});
        assert_eq!(post(&format!("{}/api/signrenewal", shop.url), &renewal).1["code"], "SUSPENDED");
    };
    expect_the_new_settings();

    let good = folder.read("rodit.toml");
    folder.configure_gateway("suspnded = []");
    both("the old settings stay in force");
    assert_says(folder.read("shop"), "suspnded");
    expect_the_new_settings();

    folder.write("rodit.toml", good.replace(&format!("'{token}', "), ""));
    both("the settings were reloaded");
    assert_eq!(status(&format!("{url}?password=hidden"), &jwt), 200);
    assert_eq!(gateway.stop(), Some(0));
    let log = folder.read("gateway");
    let line = log.lines().find(|line| line.contains("status=200")).unwrap();
    assert_says_all(line, &[&token, r#"route="/crud/onemethod""#, "cost=1", "ms="]);
    assert!(log.contains("status=403 cost=0") && !log.contains("hidden"), "{log}");
    assert_eq!(folder.json("usage")["requests"], 2);
}

#[test]
fn a_log_that_is_full_closed_or_stuck_affects_no_request() {
    let folder = provider();
    folder.configure_gateway("access_log = true");
    let (_unread, stuck) = std::io::pipe().unwrap();
    let mut logs = vec![Stdio::from(stuck), std::io::pipe().unwrap().1.into()];
    logs.extend(std::fs::File::options().write(true).open("/dev/full").map(Stdio::from));
    let (token, rounds) =
        (text(&folder.json("issue client --mint --max-requests 0")["token_id"]), logs.len());
    for log in logs {
        let gateway = Server::start_with_log(folder.command("gateway --port 0"), log);
        let (jwt, http) = (log_in(&folder, &gateway, &token), http_client());
        RUNTIME.block_on(async {
            for _ in 0..1000 {
                let call = http.get(format!("{}/crud/onemethod", gateway.url)).bearer_auth(&jwt);
                assert_eq!(call.send().await.unwrap().text().await.unwrap(), "from the API");
            }
        });
        assert_eq!(gateway.stop(), Some(0));
    }
    assert_eq!(folder.json("usage")["requests"], 1000 * rounds);
}

#[test]
fn both_servers_start_during_an_outage_and_recover_unless_a_setting_is_wrong() {
    let folder = provider();
    folder.configure(PLAN);
    let (known, gateway) = (folder.client(""), start(&folder, "gateway"));
    let jwt = log_in(&folder, &gateway, &known);
    assert_eq!(gateway.stop(), Some(0));

    folder.relay.set(Act::html(502));
    let (gateway, shop) = (start(&folder, "gateway"), start(&folder, "shop"));
    assert_eq!(status(&format!("{}/crud/onemethod", gateway.url), &jwt), 200);
    assert_eq!(order(&shop, "bob.near"), 503);
    folder.configure("routes = ['/none']");
    folder.refused("serve --role signclient --port 0", "the plan \"Free\"");
    folder.relay.set(Act::Pass);
    wait_until(|| order(&shop, "bob.near") == 200);
}

#[test]
fn unfinished_bodies_make_room_for_a_buyer_at_the_shop() {
    let folder = provider();
    folder.configure(PLAN);
    let settings = folder.read("rodit.toml");
    folder.write(
        "rodit.toml",
        settings.replace("\n[service]\n", "\n[service]\nmax_connections = 8\ntimeout = 600\n"),
    );
    let shop = start(&folder, "shop");
    let head = "POST /api/quote HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n";
    let unfinished = |_| {
        let mut stream = TcpStream::connect(address(&shop.url)).unwrap();
        stream.write_all(head.as_bytes()).map(|()| stream).unwrap()
    };
    let mut flood: Vec<_> = (0..30).map(unfinished).collect();
    assert_eq!(order(&shop, "bob.near"), 200);
    assert!(!matches!(std::io::Read::read(&mut flood[0], &mut [0]), Ok(1)), "the oldest is closed");
}

#[test]
fn running_servers_pick_up_the_servers_new_key() {
    let folder = provider();
    folder.configure(PLAN);
    let (gateway, shop, token) =
        (start(&folder, "gateway"), start(&folder, "shop"), folder.client(""));
    let (url, old_key) =
        (format!("{}/crud/onemethod", gateway.url), folder.read("keys/server.json"));
    let old_session = log_in(&folder, &gateway, &token);
    folder.ok("set-key orders/server.json");
    wait_until(|| ["gateway", "shop"].iter().all(|log| folder.read(log).contains("were reloaded")));
    assert_eq!(status(&url, &old_session), 401);
    assert_eq!(folder.ok(&format!("call {url} --token {token}")), "from the API");
    assert_eq!(order(&shop, "bob.near"), 200);
    assert!(folder.list("keys").iter().any(|name| folder.read(&format!("keys/{name}")) == old_key));
    folder.says("set-key orders/server.json --key elsewhere.json", 0, "will answer 503");
}

#[test]
fn a_new_key_that_the_chain_shows_late_is_tried_again() {
    let folder = provider();
    let (gateway, token) = (start(&folder, "gateway"), folder.client(""));
    folder.ok("keygen late.json");
    folder.write("keys/server.json", folder.read("late.json"));
    wait_until(|| folder.read("gateway").contains("the old settings stay"));
    folder.ok("set-key orders/server.json --key late.json");
    wait_until(|| folder.read("gateway").contains("were reloaded"));
    assert_eq!(
        folder.ok(&format!("call {}/crud/onemethod --token {token}", gateway.url)),
        "from the API"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_server_that_cannot_print_its_url_serves_all_the_same() {
    let (folder, address) = (provider(), rodit_testkit::loopback::free_address());
    let full = || std::fs::File::create("/dev/full").unwrap();
    let mut gateway = folder.command(&format!("gateway --port {}", address.port()));
    let mut gateway = gateway.stdout(full()).stderr(full()).spawn().unwrap();
    wait_until(|| TcpStream::connect(address).is_ok());
    let refusal = status(&format!("http://{address}/crud/onemethod"), "none");
    gateway.kill().and_then(|()| gateway.wait()).unwrap();
    assert_eq!(refusal, 401);
}

#[test]
fn a_route_that_takes_a_path_from_holders_asks_first_or_is_granted_to_them() {
    let folder = provider();
    folder.ok("add-route /items/{id}");
    let holders = [folder.client("--route /items/{id}=+60"), folder.client("")];
    let other = folder.client("--route /crud/onemethod");
    folder.relay.calls();
    let asked = folder.refused("add-route /items/search", "pass --yes");
    assert_says_all(asked, &[r#"2 clients would lose "/items/search""#, "--grant"]);
    assert_eq!(folder.relay.sent(), 0);

    folder.configure(&format!("{PLAN}\nroutes = ['/items/{{id}}']"));
    folder.refused(
        "add-route /items/search --grant",
        r#"the plan "Free" would lose "/items/search""#,
    );
    folder.write(
        "rodit.toml",
        folder.read("rodit.toml").replace("{id}']", "{id}', '/items/search']"),
    );
    folder.says("add-route /items/search --grant", 0, "Granted to 2 of 2 clients");
    let search = |token: &str| routes(&folder.token(token))["/items/search"].take();
    assert_eq!(
        [search(&holders[0]), search(&holders[1]), search(&other)],
        [json!("+60"), json!("+0"), json!(null)]
    );
    folder.relay.calls();
    folder.ok("add-route /items/search --grant");
    assert_eq!(folder.relay.sent(), 0);
}

#[test]
fn a_deploy_asks_before_it_replaces_a_newer_or_a_verifiable_contract() {
    let folder = Folder::deployed();
    for (member, value, words) in
        [("version", json!("99.0.0"), "newer"), ("build_info", json!({}), "verified")]
    {
        let edit = Act::edit_view(move |source| source[member] = value.clone());
        folder.relay.script(move |seen, _| {
            if seen.view() == "contract_source_metadata" { edit.clone() } else { Act::Pass }
        });
        assert_says(folder.refused("deploy", words), "--yes");
        folder.ok("deploy --yes");
    }
}

#[test]
fn counts_are_backed_up_while_the_gateway_runs_and_their_loss_is_accepted_only_when_asked() {
    let folder = provider();
    let gateway = start(&folder, "gateway");
    folder.ok(&format!("call {}/crud/onemethod --token {}", gateway.url, folder.client("")));
    wait_until(|| folder.json("counts backup backup.db")["tokens"] == 1);
    folder.refused("counts restore backup.db", "another process is using it");
    assert_eq!(gateway.stop(), Some(0));
    for (remedy, requests) in [("restore backup.db", 1), ("start-empty --yes", 0)] {
        std::fs::remove_file(folder.path("rodit-counts.db")).unwrap();
        folder.refused("gateway --port 0", "would refill every quota");
        assert_says(run(&mut folder.command("counts start-empty"), 1).1, "--yes");
        folder.ok(&format!("counts {remedy}"));
        assert_eq!(start(&folder, "gateway").stop(), Some(0));
        assert_eq!(folder.json("usage")["requests"], requests);
    }
    folder.ok("counts backup backup.db");
    folder.ok("counts restore backup.db");
    assert_eq!(folder.json("usage")["requests"], 1, "an empty store takes nothing from a backup");

    let gateway = start(&folder, "gateway");
    let call = format!("call {}/crud/onemethod --token {}", gateway.url, folder.client(""));
    std::fs::rename(folder.path("backup.db"), folder.path("rodit-counts.db")).unwrap();
    wait_until(|| {
        folder.command(&call).output().is_ok() && folder.read("gateway").contains("replaced")
    });
}
