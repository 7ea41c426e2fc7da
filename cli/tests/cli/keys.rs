//! Finding the paying account and its key, however they are named.

use rodit_sdk::{KeyFile, LocalKey};

use crate::folder::{Folder, QUOTA, run};

fn move_file(folder: &Folder, from: &str, to: &str) {
    folder.write(to, folder.read(from));
    std::fs::remove_file(folder.path(from)).unwrap();
}

#[test]
fn the_key_is_found_under_the_name_that_the_node_gives_its_network() {
    let folder = Folder::new();
    folder.relay.name_chain("testnet");
    for network in ["testnet", "custom"] {
        let id = folder.account();
        let stored = format!(".near-credentials/{network}/{id}.json");
        move_file(&folder, &format!("keys/{id}.json"), &stored);
        assert_eq!(folder.json(&format!("deploy --contract {id}"))["change"], "created");
    }
}

#[test]
fn after_a_rotation_the_key_that_the_chain_shows_is_used() {
    let folder = Folder::provider();
    let id = folder.account();
    let stale = KeyFile::for_account(&id, LocalKey::generate().unwrap());
    stale.write_new(folder.path(&format!(".near-credentials/custom/{id}.json"))).unwrap();
    move_file(&folder, &format!("keys/{id}.json"), "live.json");
    let issue = format!("issue client --mint {QUOTA} --account {id}");
    folder.refused(&issue, &format!("{id}.json"));
    move_file(&folder, "live.json", &format!(".near-credentials/custom/{id}/ed25519_live.json"));
    folder.ok(&issue);
}

#[test]
fn a_setting_means_the_same_from_a_flag_a_variable_and_the_file() {
    let provider = Folder::provider();
    let (contract, payer) = (provider.read("neardev/dev-account"), provider.account());
    let id = provider.client(&format!("--owner {payer}"));
    let folder = Folder::new();
    folder.write("wallet/key.json", provider.read(&format!("keys/{payer}.json")));
    folder.write("elsewhere/empty", "");
    let padded = |value: &str| format!(" {} ", value.trim());
    let [network, contract, payer] = [&folder.relay.url, &contract, &payer].map(|it| padded(it));
    let settings = [("network", network), ("contract", contract), ("account", payer)];
    let lines = settings.each_ref().map(|(name, value)| format!("{name} = '{value}'\n")).concat();
    let file = format!("version = 1\n{lines}keys.account.file = '~/wallet/key.json'");
    folder.write("settings.toml", file);

    let command = || {
        let mut command = folder.command(&format!("set-key {id} --clear"));
        command.current_dir(folder.path("elsewhere")).env_remove("RODIT_NETWORK");
        command
    };
    let flags = settings.iter().map(|(name, value)| format!("--{name}={value}"));
    run(command().args(flags).arg("--account-key=~/wallet/key.json"), 0);
    let variables =
        settings.iter().map(|(name, it)| (format!("RODIT_{}", name.to_uppercase()), it));
    run(command().envs(variables).arg("--account-key=~/wallet/key.json"), 0);
    run(command().arg("--config=~/settings.toml"), 0);
    let empty = ["RODIT_NETWORK", "RODIT_CONTRACT", "RODIT_ACCOUNT"].map(|name| (name, ""));
    run(command().env("RODIT_CONFIG", "~/settings.toml").envs(empty), 0);
    assert_eq!(folder.relay.sent(), 4);
}

#[test]
fn a_buyer_is_told_what_to_pass_and_never_to_deploy() {
    let (provider, buyer) = (Folder::provider(), Folder::new());
    let (contract, account) = (provider.read("neardev/dev-account"), provider.account());
    provider.ok(&format!("issue client {QUOTA} --owner {account} --out order.json"));
    buyer.write("order.json", provider.read("order.json"));
    buyer.write("my.key", provider.read(&format!("keys/{account}.json")));
    let mut command = "mint order.json".to_owned();
    for (advice, flag) in [
        (format!("pass --contract {}", contract.trim()), format!("--contract {contract}")),
        ("pass --account".to_owned(), format!("--account {account}")),
        ("--account-key".to_owned(), "--account-key my.key".to_owned()),
    ] {
        let errors = buyer.refused(&command, &advice);
        assert!(!errors.contains("deploy"), "{errors}");
        command = format!("{command} {flag}");
    }
    assert_eq!(buyer.json(&command)[0]["result"], "minted");
}
