//! Submitting orders.

use std::process::Stdio;
use std::sync::mpsc::channel;
use std::time::Duration;

use rodit_sdk::chain::Account;
use rodit_sdk::{Amount, KeyFile};
use rodit_testkit::prelude::*;
use serde_json::Value;

use crate::folder::{Folder, QUOTA, RUNTIME, run, text};

fn results(entries: &Value) -> Vec<String> {
    entries.as_array().unwrap().iter().map(|entry| text(&entry["result"])).collect()
}

/// Signs `count` clients, and gives their files.
fn sign(folder: &Folder, count: usize) -> String {
    let files: Vec<_> = (0..count).map(|n| format!("{n}.json")).collect();
    for file in &files {
        folder.ok(&format!("issue client {QUOTA} --out {file}"));
    }
    files.join(" ")
}

#[test]
fn parents_go_first_whatever_the_order_of_the_arguments() {
    let folder = Folder::deployed();
    folder.ok("issue root");
    folder.ok("issue server");
    let mint = format!("mint {} orders/server.json orders/root.json 0.json", sign(&folder, 2));
    assert_eq!(results(&folder.json(&mint)), ["minted", "minted", "minted", "minted", "already"]);
}

#[test]
fn a_run_that_was_killed_is_finished_by_the_next() {
    let folder = Folder::provider();
    let mint = format!("mint {}", sign(&folder, 12));
    let (sender, sent) = channel();
    let tell = move || {
        sender.send(()).unwrap();
        async {}
    };
    // Only the first mint takes effect, and no mint is answered.
    folder.relay.script(move |call, before| match (call.method(), before) {
        ("send_tx", 0) => Act::Hang.after(tell.clone()).after_forwarding(),
        ("send_tx", _) => Act::Hang,
        _ => Act::Pass,
    });
    let mut child = folder.command(&mint).stderr(Stdio::null()).spawn().unwrap();
    sent.recv().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    folder.relay.set(Act::Pass);

    let second = results(&folder.json(&mint));
    assert!(["already", "minted"].iter().all(|result| second.contains(&(*result).to_owned())));
    assert_eq!(folder.json("list")["total"], 14);
    folder.relay.calls();
    assert_eq!(results(&folder.json(&mint)), ["already"; 12]);
    assert_eq!(folder.relay.sent(), 0);
}

#[test]
fn twenty_commands_at_once_on_one_key_each_mint_once() {
    let folder = Folder::provider();
    let files = sign(&folder, 20);
    folder.relay.set(Act::Pass.after(|| tokio::time::sleep(Duration::from_millis(100))));
    let outputs: Vec<_> = std::thread::scope(|scope| {
        let folder = &folder;
        let mint = |file| scope.spawn(move || folder.json(&format!("mint {file}")));
        let commands: Vec<_> = files.split(' ').map(mint).collect();
        commands.into_iter().flat_map(|command| results(&command.join().unwrap())).collect()
    });
    assert_eq!(outputs, ["minted"; 20]);
    assert_eq!(folder.json("list")["total"], 22);
}

#[test]
fn nothing_is_paid_to_or_for_a_name_that_does_not_exist() {
    let folder = Folder::provider();
    let misspelt = free_name();
    let check = |flags: &str, field: &str| {
        let issue = format!("issue client {QUOTA} {flags} --out {field}.json");
        assert!(folder.refused(&format!("{issue} --mint --yes"), field).contains(&misspelt));
        assert_eq!(folder.relay.sent(), 0);
        folder.ok(&issue);
        assert_eq!(folder.relay.calls(), [""; 0]);
        folder.refused(&format!("mint {field}.json"), field);
        folder.refused(&format!("mint {field}.json --dry-run"), field);
        assert_eq!(folder.relay.sent(), 0);
    };
    let id = folder.client(&format!("--owner {} --not-after 2999-01-01", "ab".repeat(32)));
    folder.relay.calls();
    folder.configure(&format!("[fees]\naccount = '{misspelt}'\nnever_expires = '2 NEAR'"));
    check("", "fee_account");
    check(&format!("--owner {misspelt}"), "owner_id");
    folder.refused(&format!("renew {id} --not-after never --yes"), "fee_account");
    assert_eq!(folder.relay.sent(), 0);
}

#[test]
fn one_refused_order_does_not_stop_the_others_but_a_broken_file_does() {
    let folder = Folder::provider();
    let files = sign(&folder, 3);
    folder.write("broken.json", "{");
    folder.refused(&format!("mint {files} broken.json"), "broken.json");
    assert_eq!(folder.relay.sent(), 0);

    folder.write("1.json", folder.read("1.json").replace(r#""100""#, r#""999""#));
    let (out, errors) = run(&mut folder.command(&format!("mint {files} --json")), 1);
    assert_eq!(results(&serde_json::from_str(&out).unwrap()), ["minted", "failed", "minted"]);
    assert!(errors.contains("1.json: BAD_SIGNATURE"), "{errors}");
}

#[test]
fn a_buyer_sees_the_price_caps_it_and_pays_the_fee() {
    let folder = Folder::provider();
    folder.charge("never_expires = '2 NEAR'");
    let buyer = folder.account();
    folder.ok(&format!("issue client {QUOTA} --owner {buyer} --out paid.json"));
    let mint = format!("mint paid.json --account {buyer}");
    let deposit = folder.json(&format!("{mint} --dry-run"))[0]["deposit"].take();
    assert_eq!(text(&deposit).parse::<u128>().unwrap() / 10u128.pow(23), 20);
    folder.refused(&format!("{mint} --max-deposit 2NEAR"), "at most 2 NEAR is allowed");
    folder.says(&format!("{mint} --max-deposit 3"), 2, "a number and a unit");
    assert_eq!(folder.relay.sent(), 0);
    assert_eq!(folder.json(&mint)[0]["transaction"]["deposit"], deposit);

    assert_eq!(results(&folder.json(&format!("{mint} --dry-run"))), ["already"]);
}

#[test]
fn a_fee_whose_account_vanished_is_held_until_it_is_claimed() {
    let (folder, treasury) = (Folder::provider(), free_name());
    folder.configure(&format!("[fees]\naccount = '{treasury}'\nnever_expires = '2 NEAR'"));
    // The command would refuse this order. The SDK sends it, as if the account were deleted meanwhile.
    let order = folder.json(&format!("issue client {QUOTA}"))["order"].take();
    let (order, contract) = (serde_json::from_value(order).unwrap(), folder.contract());
    let key = KeyFile::read(folder.path(&format!("keys/{}.json", contract.id()))).unwrap().key;
    let payer = Account::new(contract.network().clone(), contract.id(), key);
    RUNTIME.block_on(contract.mint(&payer, &order)).unwrap();

    let claim = format!("claim-fees {treasury}");
    folder.refused(&claim, "still holds its 2 NEAR");
    folder.account_named(&treasury, Amount::from_near(1));
    assert!(folder.ok(&claim).starts_with("Sent 2 NEAR"));
    folder.refused(&claim, "holds no fees");
}

#[test]
fn a_chain_that_does_not_answer_has_its_own_exit_code() {
    let folder = Folder::provider();
    folder.relay.set(Act::html(503));
    for command in ["mint orders/server.json", "show orders/server.json"] {
        folder.says(command, 3, "the chain cannot be reached");
    }
}

#[test]
fn a_deploy_whose_result_cannot_be_seen_has_its_own_exit_code() {
    let (folder, mut has_sent) = (Folder::new(), false);
    folder.relay.script(move |call, _| {
        has_sent |= call.method() == "send_tx";
        if has_sent && call.method() == "query" { Act::html(503) } else { Act::Pass }
    });
    let deploy = format!("deploy --contract {}", folder.account());
    folder.says(&deploy, 4, "the outcome of transaction");
}
