//! A provider's folder as each release wrote it, which every later `rodit` must open.
//!
//! Each folder in `releases/` is named after its release. It was made with that release's own
//! `init`, `deploy` and `issue --mint`, and with the keys that [`write_keys`] writes again.

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Deployment, Network};
use rodit_sdk::{Amount, LocalKey, MintOrder, Signer};
use serde_json::json;

use crate::folder::{Folder, QUOTA, Server, post, text};
use crate::relay::{RUNTIME, Relay};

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

/// The release's folder with its tokens on chain, and the order file of its one client.
fn open(release: &Path) -> (Folder, String) {
    let mut folder = Folder::new();
    copy(release, &folder.path(""));
    write_keys(&folder);
    // A token's id sorts before `root.json` and `server.json`.
    let client = format!("orders/{}", folder.list("orders")[0]);
    let orders = ["orders/root.json", "orders/server.json", &client]
        .map(|file| serde_json::from_str(&folder.read(file)).unwrap());
    let wasm = Path::new(env!("CARGO_MANIFEST_DIR")).join("../sandbox-tests/releases");
    let wasm = std::fs::read(wasm.join(release.file_name().unwrap()).with_extension("wasm"));
    let chain = RUNTIME.block_on(chain_with(wasm.unwrap(), &orders));
    folder.relay = Relay::to(Box::leak(Box::new(chain)));
    (folder, client)
}

#[test]
fn a_folder_of_every_release_opens_whole_before_and_after_the_upgrade() {
    let releases = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/releases"));
    let releases: Vec<_> = releases.read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let (folder, client) = open(&release);
        check_reading(&folder, &client);
        check_issuing(&folder);
        assert_eq!(folder.json("deploy")["change"], "upgraded");
        check_reading(&folder, &client);
        check_issuing(&folder);
        check_serving(&folder);

        // These use the authority's key and the root's.
        folder.ok("add-route /reports");
        folder.ok(&format!("renew {client} --max-requests 2000"));
        assert_eq!(folder.token(&client)["fees_paid"], "2102000000000000000000000");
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
