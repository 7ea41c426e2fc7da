//! Listing tokens.

use rodit_testkit::node::Act;
use serde_json::{Value, json};

use crate::folder::{Folder, day, run, text};

fn ids(list: &Value) -> Vec<String> {
    list["tokens"].as_array().unwrap().iter().map(|token| text(&token["token_id"])).collect()
}

#[test]
fn list_pages_and_picks_a_holder() {
    let folder = Folder::provider();
    let bob = folder.account();
    let id = folder.client(&format!("--owner {bob}"));
    let page = folder.json("list --from 1 --limit 1");
    assert_eq!((&page["total"], &page["next"], ids(&page).len()), (&json!(3), &json!(2), 1));
    let held = folder.ok(&format!("list --owner {bob}"));
    assert!(held.lines().count() == 2 && held.contains(&format!("{id}  {bob}")), "{held}");
}

#[test]
fn filters_pick_by_status_parent_and_last_day_and_the_fees_are_summed() {
    let folder = Folder::provider();
    folder.charge("base = '1 NEAR'\nnever_expires = '2 NEAR'");
    let soon = folder.client(&format!("--yes --not-after {}", day(5)));
    let later = folder.client(&format!("--yes --not-after {} --name Later", day(50)));
    let endless = folder.client("--yes");
    folder.ok(&format!("revoke {later} --yes"));
    for (flags, expected) in [
        ("--parent orders/server.json".to_owned(), vec![&soon, &later, &endless]),
        ("--profile client --status Active".to_owned(), vec![&soon, &endless]),
        ("--status revoked,expired".to_owned(), vec![&later]),
        ("--expires-within 10".to_owned(), vec![&soon]),
        (format!("--expires-by {}", day(60)), vec![&soon, &later]),
        ("--profile client --limit 1".to_owned(), vec![&soon]),
        ("--profile client --from 3".to_owned(), vec![&later, &endless]),
    ] {
        assert_eq!(json!(ids(&folder.json(&format!("list {flags}")))), json!(expected), "{flags}");
    }
    assert_eq!(folder.json("list --profile client --limit 1")["next"], 3);
    assert_eq!(folder.json("list")["fees_paid"], "5000000000000000000000000");

    let (table, total) = run(&mut folder.command("list --status revoked"), 0);
    let row = table.lines().nth(1).unwrap();
    let cells: Vec<_> = row.split("  ").map(str::trim).filter(|it| !it.is_empty()).collect();
    let expected = ["client", "revoked", &day(50), "100 requests per minute", "1 NEAR", "Later"];
    assert_eq!(cells[2..], expected);
    assert_eq!(total, "Listed 1 of 5 tokens. Paid for those: 1 NEAR\n");

    folder.ok("revoke orders/server.json --yes");
    assert_eq!(folder.json("list --profile client")["tokens"][0]["status"], "revoked");
}

#[test]
fn a_display_name_stays_text_in_a_spreadsheet() {
    let folder = Folder::provider();
    let names = [
        ("Zoë's reports", "Zoë's reports"),
        ("Acme, \"Inc\"", r#""Acme, ""Inc""""#),
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("＝1+1", "'＝1+1"),
        ("a;=1+1", "\"a;'=1+1\""),
        ("007", "'007"),
        ("March 5", "'March 5"),
        ("TRUE", "'TRUE"),
    ];
    for (name, _) in names {
        let mut issue = folder.command("issue client --mint --max-requests 5 --maxrq-window 60");
        run(issue.arg(format!("--name={name}")), 0);
    }
    let csv = folder.ok("list --profile client --csv");
    let (header, rows) = csv.split_once("\r\n").unwrap();
    assert!(
        header.starts_with("\u{feff}token_id,holder,") && header.ends_with(",paid_near,name,plan")
    );
    let name = |row| str::split_once(row, ",active,never,5,60,0,").unwrap().1.trim_end_matches(',');
    let cells: Vec<_> = rows.split_terminator("\r\n").map(name).collect();
    assert_eq!(cells, names.map(|(_, cell)| cell));
}

#[test]
fn one_call_lists_a_hundred_tokens() {
    let folder = Folder::provider();
    let mut token = Value::Null;
    // The contract seems to hold 1,000 copies of its first token.
    folder.relay.set(Act::edit_view(move |result| match result.as_array() {
        Some(page) => {
            token = page.first().filter(|_| token.is_null()).unwrap_or(&token).clone();
            *result = json!(vec![&token; 100]);
        }
        None => *result = json!("1000"),
    }));
    assert_eq!(folder.ok("list --csv").lines().count(), 1001);
    let calls = folder.relay.calls();
    assert_eq!(calls.iter().filter(|method| *method == "query").count(), 11);
    assert_eq!(folder.ok("list").lines().count(), 101);
}

#[test]
fn the_books_name_each_plan_and_do_not_fall_when_a_token_is_burned() {
    let folder = Folder::provider();
    let plan = |name, near, requests| {
        format!(
            "[[plans]]\nname = '{name}'\nprice = '{near} NEAR'\ndays = 30\n\
             max_requests = {requests}\nmaxrq_window = 60\n"
        )
    };
    folder.charge(&(plan("Small", 2, 1) + &plan("Large", 15, 2)));
    let buy =
        |name| text(&folder.json(&format!("issue client --mint --yes --plan {name}"))["token_id"]);
    let small = buy("Small");
    buy("Large");
    folder.client("--waive-fee");
    let plans = folder.json("list --profile client")["tokens"].take();
    let plans: Value = plans.as_array().unwrap().iter().map(|it| it["plan"].clone()).collect();
    assert_eq!(plans, json!(["Small", "Large", null]));

    folder.ok(&format!("burn {small} --yes"));
    for flags in ["", "--parent orders/server.json", "--profile client"] {
        assert_eq!(folder.json(&format!("list {flags}"))["fees_paid"], format!("17{:024}", 0));
    }
    assert_eq!(folder.json("list --status active")["fees_paid"], format!("15{:024}", 0));
    let csv = folder.ok("list --profile client --csv");
    assert!(csv.contains(",15,,Large\r\n") && csv.ends_with(",burned,,,,2,,\r\n"), "{csv}");
    folder.says("list", 0, "15 NEAR. With the tokens that were burned: 17 NEAR");
}
