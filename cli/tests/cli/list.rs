//! Listing tokens.

use serde_json::{Value, json};

use crate::folder::{Folder, day, run, text};
use crate::relay::edit_view;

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
    let treasury = folder.account();
    folder.configure(&format!(
        "[fees]\naccount = '{treasury}'\nbase = '1 NEAR'\nnever_expires = '2 NEAR'"
    ));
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
    assert_eq!(
        cells[2..],
        ["client", "revoked", &day(50), "100 requests per minute", "1 NEAR", "Later"]
    );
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
    assert!(header.starts_with("\u{feff}token_id,holder,") && header.ends_with(",paid_near,name"));
    let cells: Vec<_> = rows
        .split_terminator("\r\n")
        .map(|row| row.split_once(",active,never,5,60,0,").unwrap().1)
        .collect();
    assert_eq!(cells, names.map(|(_, cell)| cell));
}

#[test]
fn one_call_lists_a_hundred_tokens() {
    let folder = Folder::provider();
    let mut token = Value::Null;
    // The contract seems to hold 1,000 copies of its first token.
    folder.relay.hook(move |_, reply| {
        edit_view(reply, |result| match result.as_array() {
            Some(page) => {
                token = page.first().filter(|_| token.is_null()).unwrap_or(&token).clone();
                *result = json!(vec![&token; 100]);
            }
            None => *result = json!("1000"),
        });
        true
    });
    assert_eq!(folder.ok("list --csv").lines().count(), 1001);
    let calls = folder.relay.calls();
    assert_eq!(calls.iter().filter(|method| *method == "query").count(), 11);
    assert_eq!(folder.ok("list").lines().count(), 101);
}
