//! From an empty folder to a contract.

use rodit_sdk::{Amount, CONTRACT_WASM};
use rodit_testkit::prelude::*;

use crate::folder::{Folder, QUOTA, RODIT, RUNTIME, run, text};

fn faucet() -> String {
    RUNTIME.block_on(Node::faucet(faucet_says("true"))).url
}

fn with_faucet() -> String {
    format!("deploy --faucet --faucet-url {}", faucet())
}

#[test]
fn five_commands_reach_a_first_client() {
    let folder = Folder::new();
    folder.ok("init");
    let contract = text(&folder.json(&with_faucet())["contract"]);
    folder.ok("issue root --mint");
    folder.ok("issue server --mint");
    let id = text(&folder.json(&format!("issue client --mint {QUOTA}"))["token_id"]);

    let chain = folder.json(&format!("show {id}"));
    assert_eq!([&chain["status"], &chain["tokens"][2]["profile"]], ["active", "root"]);
    assert_eq!(folder.read("neardev/dev-account"), format!("{contract}\n"));
    assert_eq!(folder.read("neardev/dev-account.env"), format!("CONTRACT_NAME={contract}\n"));
    assert_eq!(folder.read("keys/.gitignore"), "*\n");
}

#[test]
fn the_testnet_script_deploys_once_and_is_safe_to_repeat() {
    let folder = Folder::new();
    let mut script =
        folder.program(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/deploy-testnet"));
    script.env("RODIT_BIN", RODIT).args(["--faucet-url", &faucet()]);
    assert!(run(&mut script, 0).0.contains(".testnet is deployed"));
    assert!(run(&mut script, 0).0.contains("runs this code already"));
    assert_eq!(folder.relay.sent(), 1);
}

#[test]
fn an_empty_faucet_records_nothing_and_the_next_run_uses_the_same_key() {
    let folder = Folder::new();
    let empty = RUNTIME.block_on(Node::always(faucet_says("false"))).url;
    folder.refused(&format!("deploy --faucet --faucet-url {empty}"), "the faucet made no account");
    assert!(folder.list("neardev").is_empty());
    let kept = folder.list("keys").pop().unwrap();

    assert_eq!(text(&folder.json(&with_faucet())["contract"]) + ".json", kept);
}

#[test]
fn an_upgrade_keeps_the_state_and_needs_no_root_key() {
    let folder = Folder::provider();
    let before = (folder.json("show orders/server.json"), folder.json("owner info"));
    std::fs::remove_file(folder.path("keys/authority.json")).unwrap();
    // An empty custom section makes other code that does the same.
    folder.write("next.wasm", [CONTRACT_WASM, b"\x00\x02\x01x"].concat());
    assert_eq!(folder.json("deploy --wasm next.wasm")["change"], "upgraded");
    assert_eq!((folder.json("show orders/server.json"), folder.json("owner info")), before);
    assert!(!folder.path("keys/authority.json").exists());
}

#[test]
fn the_owner_and_the_root_keys_can_be_named() {
    let folder = Folder::new();
    let (contract, owner, key) = (folder.account(), folder.account(), folder.ok("keygen k.json"));
    let deploy = format!("deploy --contract {contract} --account {owner} --root-key {key}");
    let info = &folder.json(&deploy)["info"];
    assert_eq!([&info["owner_id"], &info["root_keys"][0]], [&owner, key.trim()]);
    assert!(!folder.path("keys/authority.json").exists());
}

#[test]
fn mainnet_needs_confirmation_whatever_the_network_is_called() {
    let folder = Folder::new();
    let deploy = format!("deploy --contract {}", folder.account());
    folder.relay.name_chain("mainnet");
    folder.refused(&deploy, "on mainnet, with real NEAR?");
    folder.refused(&format!("{} --yes", with_faucet()), "mainnet has none");
    assert_eq!(folder.relay.sent(), 0);
    assert_eq!(folder.json(&format!("{deploy} --yes"))["change"], "created");
}

#[test]
fn a_deploy_that_cannot_work_sends_nothing() {
    let (folder, poor) = (Folder::new(), free_name());
    folder.account_named(&poor, Amount::from_near(1));
    folder.write("other.wasm", b"\0asm\x01\0\0\0");
    let deploy = format!("deploy --contract {}", folder.account());
    folder.refused("deploy", "pass --contract ACCOUNT, or --faucet");
    folder.refused(&format!("deploy --contract {poor}"), "to spend, but needs");
    folder.refused(&format!("{deploy} --owner misspelt.test.near"), "would own the contract");
    folder.refused(&format!("{deploy} --wasm /dev/zero"), "--wasm: /dev/zero is larger than 4 MiB");
    folder.refused(&format!("{deploy} --wasm other.wasm"), "not the wasm of a RODiT contract");
    let old = Act::edit(|reply| reply["result"]["protocol_version"] = 83.into());
    folder.relay.set_for("status", old);
    folder.refused(&deploy, "protocol 83, but the contract needs 84");
    assert_eq!(folder.relay.sent(), 0);
    assert!(folder.list("neardev").is_empty());
}

#[test]
fn the_contracts_key_signs_although_the_payers_is_the_one_named() {
    let folder = Folder::new();
    let (contract, payer) = (folder.account(), folder.account());
    let settings =
        format!("version = 1\ncontract = '{contract}'\nkeys.account.file = 'keys/{payer}.json'");
    folder.write("rodit.toml", settings);
    assert_eq!(folder.json("deploy")["info"]["owner_id"], payer);
}
