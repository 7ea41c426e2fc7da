//! A command that pays is interrupted and run again, or is run several times at once.

use std::process::Stdio;
use std::time::Duration;

use rodit_testkit::node::Act;
use serde_json::{Value, json};

use crate::folder::{Folder, day, text};

const THREE_NEAR: &str = "3000000000000000000000000";
const ISSUE: &str = "issue client --mint --yes --plan Starter";

fn shop() -> Folder {
    let folder = Folder::provider();
    folder.charge(
        "[[plans]]\nname = 'Starter'\nprice = '3 NEAR'\ndays = 30\nmax_requests = 9\nmaxrq_window = 60",
    );
    folder
}

/// Kills `line` once it has sent a transaction, which reaches the chain only if it `lands`.
pub(crate) fn interrupt(folder: &Folder, line: &str, lands: bool) {
    let (sender, sent) = std::sync::mpsc::channel();
    let hang = Act::Hang.after(move || {
        _ = sender.send(());
        async {}
    });
    folder.relay.set_for("send_tx", if lands { hang.after_forwarding() } else { hang });
    let mut child = folder.command(line).stderr(Stdio::null()).spawn().unwrap();
    sent.recv_timeout(Duration::from_secs(120)).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    folder.relay.set(Act::Pass);
}

fn clients(folder: &Folder) -> Vec<Value> {
    folder.json("list --profile client")["tokens"].as_array().unwrap().clone()
}

#[test]
fn a_repeat_of_an_interrupted_renewal_pays_for_one_and_the_next_run_buys_another() {
    let folder = shop();
    for (lands, result) in [(true, "already"), (false, "renewed")] {
        let id = text(&folder.json(&format!("{ISSUE} --waive-fee"))["token_id"]);
        let (renew, files) = (format!("renew {id} --plan Starter --yes"), folder.list("orders"));
        interrupt(&folder, &renew, lands);
        assert_eq!(folder.json(&renew.replace("Starter", "starter"))["result"], result);
        let token = folder.token(&id);
        assert_eq!([&token["fees_paid"], &token["metadata"]["not_after"]], [THREE_NEAR, &day(59)]);
        assert_eq!(folder.list("orders"), files);
        assert_eq!(folder.json(&renew)["order"]["metadata"]["not_after"], day(89));
    }
}

#[test]
fn a_repeat_stops_if_another_renewal_came_between_and_goes_on_a_day_later() {
    let folder = shop();
    let id = text(&folder.json(ISSUE)["token_id"]);
    let renew = format!("renew {id} --plan Starter --yes");
    interrupt(&folder, &renew, true);
    folder.ok(&format!("renew {id} --name Other"));
    folder.refused(&renew, "nothing was paid now");

    interrupt(&folder, &renew, true);
    let mark = format!("orders/{}", folder.list("orders")[0]);
    let mut payment: Value = serde_json::from_str(&folder.read(&mark)).unwrap();
    payment["began"] = json!(payment["began"].as_u64().unwrap() - 86_400);
    folder.write(&mark, payment.to_string());
    folder.says(&renew, 0, &format!("took effect, through {}. This is another", day(89)));
    assert_eq!(folder.token(&id)["metadata"]["not_after"], day(119));
}

#[test]
fn a_repeat_of_an_interrupted_mint_ends_with_one_token_and_its_key() {
    for (lands, result) in [(true, "already"), (false, "minted")] {
        let folder = shop();
        interrupt(&folder, ISSUE, lands);
        let repeat = folder.json(ISSUE);
        let [token] = &clients(&folder)[..] else { panic!("there should be one token") };
        assert_eq!([&repeat["result"], &token["fees_paid"]], [result, THREE_NEAR]);
        let key: Value = serde_json::from_str(&folder.read(&text(&repeat["key_file"]))).unwrap();
        assert_eq!(folder.token(&text(&token["token_id"]))["public_key"], key["public_key"]);
        folder.ok(ISSUE);
        assert_eq!(clients(&folder).len(), 2);
    }
}

#[test]
fn an_order_that_rodit_mint_has_finished_is_not_taken_for_a_repeat() {
    let folder = shop();
    interrupt(&folder, ISSUE, false);
    folder.ok(&format!("mint orders/{} --yes", folder.list("orders")[1]));
    assert_eq!(folder.json(ISSUE)["result"], "minted");
}

#[test]
fn of_runs_at_once_each_reports_only_what_it_paid() {
    let folder = shop();
    let at_once = |line: &str| -> Vec<String> {
        let start = |_| folder.command(line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let outputs = [(); 4].map(start).map(|child| child.unwrap().wait_with_output().unwrap());
        outputs.into_iter().map(|output| String::from_utf8(output.stdout).unwrap()).collect()
    };
    let fees = |outputs: Vec<String>| outputs.iter().filter(|it| it.contains("\nFee ")).count();
    assert_eq!(fees(at_once(ISSUE)), 4);
    let tokens = clients(&folder);
    assert_eq!(tokens.len(), 4);

    let id = text(&tokens[0]["token_id"]);
    let reported = fees(at_once(&format!("renew {id} --plan Starter --yes")));
    let paid: u128 = text(&folder.token(&id)["fees_paid"]).parse().unwrap();
    assert_eq!(paid, (1 + reported as u128) * THREE_NEAR.parse::<u128>().unwrap());
    assert!(reported > 0);
}
