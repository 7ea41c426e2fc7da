//! Submitting orders.

use std::process::Stdio;
use std::sync::mpsc::channel;
use std::time::Duration;

use rodit_sdk::chain::Account;
use rodit_sdk::{Amount, KeyFile};
use serde_json::Value;

use crate::folder::{Folder, QUOTA, new_name, run, text};
use crate::relay::RUNTIME;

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
    let folder = Folder::new();
    folder.ok(&format!("init --account {}", folder.account()));
    for command in ["deploy", "issue root", "issue server"] {
        folder.ok(command);
    }
    let mint = format!("mint {} orders/server.json orders/root.json 0.json", sign(&folder, 2));
    assert_eq!(results(&folder.json(&mint)), ["minted", "minted", "minted", "minted", "already"]);
}

#[test]
fn a_run_that_was_killed_is_finished_by_the_next() {
    let folder = Folder::provider();
    let mint = format!("mint {}", sign(&folder, 12));
    let ((sender, sent), (alive, killed)) = (channel(), channel::<()>());
    // The first mint takes effect, and no further reply arrives until the command has been killed.
    folder.relay.hook(move |method, _| {
        method != "send_tx" || sender.send(()).is_err() || killed.recv().is_err()
    });
    let mut child = folder.command(&mint).stderr(Stdio::null()).spawn().unwrap();
    sent.recv().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    drop(alive);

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
    folder.relay.delay(Duration::from_millis(100));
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
    let misspelt = new_name();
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
    check(&format!("--owner {misspelt}"), "owner_id");
    let id = folder.client(&format!("--owner {} --not-after 2999-01-01", "ab".repeat(32)));
    folder.relay.calls();
    folder.configure(&format!("[fees]\naccount = '{misspelt}'\nnever_expires = '2 NEAR'"));
    check("", "fee_account");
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
    let (folder, treasury) = (Folder::provider(), new_name());
    folder.account_named(&treasury, Amount::from_near(1));
    folder.configure(&format!("[fees]\naccount = '{treasury}'\nnever_expires = '2 NEAR'"));
    let buyer = folder.account();
    folder.ok(&format!("issue client {QUOTA} --owner {buyer} --out paid.json"));
    let mint = format!("mint paid.json --account {buyer}");
    let deposit = folder.json(&format!("{mint} --dry-run"))[0]["deposit"].take();
    assert_eq!(text(&deposit).parse::<u128>().unwrap() / 10u128.pow(23), 20);
    folder.refused(&format!("{mint} --max-deposit 2NEAR"), "at most 2 NEAR is allowed");
    assert!(
        run(&mut folder.command(&format!("{mint} --max-deposit 3")), 2)
            .1
            .contains("a number and a unit")
    );
    assert_eq!(folder.relay.sent(), 0);
    assert_eq!(folder.json(&mint)[0]["transaction"]["deposit"], deposit);

    assert_eq!(results(&folder.json(&format!("{mint} --dry-run"))), ["already"]);
}

#[test]
fn a_fee_whose_account_vanished_is_held_until_it_is_claimed() {
    let (folder, treasury) = (Folder::provider(), new_name());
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
    folder.relay.hook(|_, _| false);
    for command in ["mint orders/server.json", "show orders/server.json"] {
        let errors = run(&mut folder.command(command), 3).1;
        assert!(errors.contains("the chain cannot be reached"), "{errors}");
    }
}

#[test]
fn a_deploy_whose_result_cannot_be_seen_has_its_own_exit_code() {
    let (folder, mut has_sent) = (Folder::new(), false);
    folder.relay.hook(move |method, _| {
        has_sent |= method == "send_tx";
        !has_sent || method != "query"
    });
    let errors = run(&mut folder.command(&format!("deploy --contract {}", folder.account())), 4).1;
    assert!(errors.contains("the outcome of transaction"), "{errors}");
}

/// util-linux's `script` provides the terminal.
#[cfg(target_os = "linux")]
#[test]
fn a_person_is_asked_about_a_fee_even_when_the_order_is_piped() {
    let folder = Folder::provider();
    let treasury = folder.account();
    folder.configure(&format!("[fees]\naccount = '{treasury}'\nnever_expires = '2 NEAR'"));
    sign(&folder, 1);
    for (answer, code, sent) in [("n", 1, 0), ("", 1, 0), ("Yes", 0, 1)] {
        folder.write("answer", format!("{answer}\n"));
        let mut script = folder.program("script");
        script.env("RODIT", crate::folder::RODIT).args([
            "-qec",
            r#""$RODIT" mint - <0.json"#,
            "/dev/null",
        ]);
        let screen = run(script.stdin(std::fs::File::open(folder.path("answer")).unwrap()), code).0;
        assert!(screen.contains(&format!("to {treasury}? [y/N]")), "{screen}");
        assert_eq!(folder.relay.sent(), sent);
    }
}
