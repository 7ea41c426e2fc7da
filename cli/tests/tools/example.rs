//! `rodit gateway` in front of the example API, and `rodit usage`.

use std::process::Command;

use rodit_testkit::process::Server;
use rodit_testkit::wait::wait_until;
use serde_json::{Value, json};

use crate::folder::{Folder, run};

fn example(folder: &Folder, name: &str) -> Command {
    let mut node = folder.program("node");
    node.arg(format!("{}/../examples/{name}", env!("CARGO_MANIFEST_DIR")));
    node
}

#[test]
fn the_example_is_guarded_and_counted_across_a_kill_and_a_stop() {
    let folder = Folder::deployed();
    let routes = ["--route", "GET /notes", "--route", "POST /notes"];
    run(folder.command("issue root --mint").args(routes), 0);
    folder.ok("issue server --mint");
    let issued = folder.json("issue client --mint --max-requests 5 --maxrq-window 0");
    let token = issued["token_id"].as_str().unwrap();
    folder.ok(&format!("export-key {token} --out key.jwk"));
    folder.refused("usage", "`rodit gateway` makes it");

    let mut api = example(&folder, "api.js");
    api.arg("0");
    let api = Server::start(api);
    let start = format!("gateway --upstream {} --port 0", api.url);
    let add_note = |gateway: &Server, text, code| {
        run(example(&folder, "client.js").args([&gateway.url, token, "key.jwk", text]), code)
    };
    let gateway = Server::start(folder.command(&start));
    let (out, errors) = add_note(&gateway, "one", 0);
    let owner = &folder.token(token)["owner_id"];
    let notes: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(notes, json!({"owner": owner, "notes": ["one"]}));
    assert!(errors.contains(r#"GET /notes: RateLimit: "quota";r=3"#), "{errors}");
    folder.refused(&start, "rodit-counts.db");

    // The running gateway writes its counts within a second.
    wait_until(|| folder.json("usage")["requests"] == 2);
    // This is `kill -9`.
    drop(gateway);

    let gateway = Server::start(folder.command(&start));
    add_note(&gateway, "two", 0);
    assert_eq!(gateway.stop(), Some(0));

    let gateway = Server::start(folder.command(&start));
    assert!(add_note(&gateway, "three", 1).1.contains("429 QUOTA_EXCEEDED"));
    assert_eq!(gateway.stop(), Some(0));
    let usage = folder.json("usage")["tokens"][0].take();
    assert_eq!((&usage["token_id"], &usage["requests"]), (&json!(token), &json!(5)));
    assert_eq!(usage["quota"], json!({"limit": 5, "used": 5, "remaining": 0, "resets_at": null}));
    let (csv, table) = (folder.ok("usage --csv"), folder.ok("usage"));
    let cells: Vec<_> = csv.lines().nth(1).unwrap().split(',').collect();
    assert_eq!([cells[0], cells[1], cells[3], cells[4], cells[5]], [token, "5", "5", "5", ""]);
    let row = format!("{token}  5         {}  5           5", cells[2]);
    assert_eq!(table.lines().nth(1).unwrap(), row);
}
