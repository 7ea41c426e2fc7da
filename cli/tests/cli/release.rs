//! A provider's folder as each release wrote it, which every later `rodit` must open.
//!
//! Each folder in `releases/` is named after its release. It was made with that release's own
//! `init`, `deploy` and `issue --mint`, and with the keys that [`write_keys`] writes again. Since the
//! second release it also has what `serve` and `gateway` stored: see [`traffic`].

mod traffic;

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::Router;
use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Deployment, Network};
use rodit_sdk::{Amount, CONTRACT_WASM, LocalKey, MintOrder, Signer};
use rodit_testkit::node::Node;
use rodit_testkit::process::Server;
use serde_json::json;

use self::traffic::{Resumed, releases_with};
use crate::folder::{Folder, QUOTA, RUNTIME, post, routes, serve, text};

const PROVIDER: &str = "provider.test.near";
/// The key of each has the seed that repeats its position, counted from 1.
const KEY_NAMES: [&str; 5] = [PROVIDER, "authority", "root", "server", "client"];

fn key(name: &str) -> LocalKey {
    let position = KEY_NAMES.iter().position(|it| *it == name).unwrap() + 1;
    LocalKey::from_seed(&[position as u8; 32])
}

/// The text is spelt out, since today's `KeyFile` may write another form than the release did.
fn write_keys(folder: &Folder) {
    std::fs::create_dir(folder.path("keys")).unwrap();
    for name in KEY_NAMES {
        let (public, secret) = (key(name).public_key(), key(name).expose_secret());
        let account = if name == PROVIDER {
            format!("  \"account_id\": \"{name}\",\n")
        } else {
            String::new()
        };
        let secret = secret.as_str();
        let file = format!(
            "{{\n{account}  \"public_key\": \"{public}\",\n  \"private_key\": \"{secret}\"\n}}\n"
        );
        folder.write(&format!("keys/{name}.json"), file);
    }
}

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        std::fs::copy(from, to).unwrap();
        return;
    }
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        copy(&entry.path(), &to.join(entry.file_name()));
    }
}

/// A chain on which the release's contract minted `orders` on the day when they were signed. Its
/// clock is then moved to the present, so their deadlines have passed, as in a real folder.
async fn chain_with(wasm: Vec<u8>, orders: &[MintOrder]) -> Devnet {
    let deadline = orders.iter().map(|order| order.parse().unwrap().deadline).min().unwrap();
    let signed_at = UNIX_EPOCH + Duration::from_secs(deadline - 3600);
    let chain = Devnet::builder().genesis_time(signed_at).start().await.unwrap();
    let public_key = key(PROVIDER).public_key().to_string();
    chain.create_account(PROVIDER, &public_key, Amount::from_near(100).as_yocto()).await.unwrap();
    let network = Network::new(chain.url()).unwrap().with_max_block_age(Duration::MAX);
    let provider = Account::new(network, PROVIDER, key(PROVIDER));
    let deployment = Deployment::new(wasm, PROVIDER, [key("authority").public_key()]);
    let contract = provider.deploy(&deployment).await.unwrap().contract;
    for order in orders {
        contract.mint(&provider, order).await.unwrap();
    }
    if let Ok(behind) = SystemTime::now().duration_since(chain.now()) {
        chain.fast_forward(behind).await.unwrap();
    }
    chain
}

fn wasm_of(release: &Path) -> Vec<u8> {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("../sandbox-tests/releases");
    std::fs::read(all.join(release.file_name().unwrap()).with_extension("wasm")).unwrap()
}

/// The release's folder with its tokens on chain, and the order file of its first client.
fn open(release: &Path) -> (Folder, String) {
    let mut folder = Folder::new();
    copy(release, &folder.path(""));
    write_keys(&folder);
    // The clients' ids sort before `root.json` and `server.json`, which must be minted first.
    let mut files = folder.list("orders");
    files.rotate_right(2);
    let read = |file| serde_json::from_str(&folder.read(&format!("orders/{file}"))).unwrap();
    let orders: Vec<_> = files.iter().map(read).collect();
    let chain = RUNTIME.block_on(chain_with(wasm_of(release), &orders));
    folder.relay = RUNTIME.block_on(Node::before(Box::leak(Box::new(chain)).router()));
    (folder, format!("orders/{}", files[2]))
}

#[test]
fn a_folder_of_every_release_opens_whole_before_and_after_the_upgrade() {
    for release in releases_with("rodit.toml") {
        let (folder, client) = open(&release);
        check_reading(&folder, &client);
        check_issuing(&folder);
        let change = if wasm_of(&release) == CONTRACT_WASM { "unchanged" } else { "upgraded" };
        assert_eq!(folder.json("deploy")["change"], change);
        check_reading(&folder, &client);
        check_issuing(&folder);
        check_serving(&folder);

        // These use the authority's key and the root's.
        folder.ok("add-route /reports");
        folder.ok(&format!("renew {client} --max-requests 2000"));
        assert_eq!(folder.token(&client)["fees_paid"], "2102000000000000000000000");
    }
}

#[test]
fn the_guard_carries_on_from_a_releases_file_of_counts() {
    for release in releases_with("rodit-counts.db") {
        let folder = Folder::new();
        let file = folder.path("rodit-counts.db");
        copy(&release.join("rodit-counts.db"), &file);
        RUNTIME.block_on(async {
            let resumed = Resumed::start(&release, |guard| guard.store_file(file)).await;
            resumed.check_that_the_counts_carry_on().await;
            // A file keeps no login's nonce, so it takes no login from before its start.
            assert_eq!(resumed.replay_login().await.as_deref(), Some("CHALLENGE_REQUIRED"));
        });
    }
}

#[test]
fn the_gateway_runs_with_a_releases_settings_and_adds_to_its_totals() {
    for release in releases_with("rodit-counts.db") {
        let (folder, client) = open(&release);
        let api = serve(Router::new().fallback(async || "from the API"));
        let gateway = Server::start(folder.command(&format!("gateway --port 0 --upstream {api}")));
        folder.ok(&format!("call {}/pets --token {client} --key keys/client.json", gateway.url));
        let (origin, body) = RUNTIME.block_on(async {
            let http = rodit_testkit::loopback::http_client();
            let request = http.get(format!("{}/health", gateway.url));
            let reply = request.header("origin", "https://app.example.com").send().await.unwrap();
            (reply.headers()["access-control-allow-origin"].clone(), reply.text().await.unwrap())
        });
        assert_eq!([origin.to_str().unwrap(), &body], ["https://app.example.com", "from the API"]);
        assert_eq!(gateway.stop(), Some(0));

        let usage = folder.json("usage");
        assert_eq!(usage["requests"], 7);
        let quota = json!({"limit": 1000, "used": 4, "remaining": 996, "resets_at": null});
        assert_eq!(usage["tokens"][0]["quota"], quota);
    }
}

/// The budget has room for one mint, which the release's Signportal made.
#[test]
fn what_a_releases_signportal_spent_stays_spent() {
    for release in releases_with("signportal.db") {
        let (folder, _) = open(&release);
        let issued = folder.json(&format!("issue client {QUOTA} --waive-fee --owner test.near"));
        let submit = || {
            let service = Server::start(folder.command("serve --port 0"));
            let reply = post(&format!("{}/api/signportal", service.url), &issued["order"]);
            assert_eq!(service.stop(), Some(0));
            reply
        };
        assert_eq!(submit().1["code"], "BUDGET_EXHAUSTED");
        std::fs::remove_file(folder.path("signportal.db")).unwrap();
        assert_eq!(submit().0, 200);
    }
}

#[test]
fn a_releases_plans_and_offer_still_say_what_is_sold() {
    for release in releases_with("replica.toml") {
        let (folder, _) = open(&release);
        let order = folder.json("issue client --plan Starter")["order"].take();
        assert_eq!(order["terms"]["fee"], "500000000000000000000000");
        assert_eq!(order["metadata"]["max_requests"], "10000");
        assert_eq!(routes(&order), json!({"/pets": "+0"}));
        folder.refused("issue client --max-requests 1001 --window 60 --waive-fee", "NOT_FOR_SALE");

        let trial = folder.json("issue client --config replica.toml --plan Trial");
        assert_eq!(trial["order"]["metadata"]["max_requests"], "100");
        folder.refused(&format!("issue client --config replica.toml {QUOTA}"), "NOT_FOR_SALE");
    }
}

fn check_reading(folder: &Folder, client: &str) {
    assert_eq!(folder.json("owner info")["root_keys"], json!([key("authority").public_key()]));
    assert_eq!(folder.token(client)["public_key"], json!(key("client").public_key()));
    let listed = &folder.json("list --parent orders/server.json --status active")["tokens"][0];
    assert_eq!(listed["metadata"]["userselected_dn"], "Reports");
    assert_eq!(listed["fees_paid"], "2101000000000000000000000");
    let minted = folder.json(&format!("mint orders/root.json orders/server.json {client}"));
    assert!(minted.as_array().unwrap().iter().all(|it| it["result"] == "already"), "{minted}");
}

/// The values come from the settings, the server's order and `neardev/`, with no chain read.
fn check_issuing(folder: &Folder) {
    folder.relay.calls();
    let issued = folder.json("issue client --max-requests 500 --maxrq-window never");
    assert_eq!(folder.relay.calls(), [""; 0]);
    assert_eq!(issued["order"]["terms"]["fee"], "2100500000000000000000000");
    assert_eq!(issued["order"]["metadata"]["jwt_duration"], "900");
    let mint = format!("mint {}", text(&issued["order_file"]));
    assert_eq!(folder.json(&mint)[0]["result"], "minted");
    folder.refused(&format!("issue client {QUOTA} --route /unknown"), "/unknown");
}

fn check_serving(folder: &Folder) {
    let service = Server::start(folder.command("serve --port 0"));
    let request = json!({"owner_id": PROVIDER, "max_requests": 500, "maxrq_window": "never"});
    let (status, reply) = post(&format!("{}/api/signclient", service.url), &request);
    assert_eq!(
        (status, &reply["order"]["terms"]["fee"]),
        (200, &json!("2100500000000000000000000"))
    );
}
