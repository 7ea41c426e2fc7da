//! `rodit init --upstream`: what a new file sells.

use axum::routing::get;
use serde_json::{Value, json};

use crate::folder::{Folder, serve};
use crate::up::{call, up};

fn document(paths: &[&str]) -> String {
    json!({"paths": paths.iter().map(|path| (*path, json!({"get": {}}))).collect::<Value>()})
        .to_string()
}

#[test]
fn what_looks_administrative_is_not_sold_even_through_a_pattern_and_nor_is_what_was_pruned() {
    let paths = [
        "/forecast",
        "/admin/stats",
        "/users/{id}",
        "/users/admin",
        "/users/search",
        "/files/{file_path}",
        "/files/private/{name}",
        "/badminton",
    ];
    let api = serve(
        axum::Router::new().route("/openapi.json", get(document(&paths))).fallback("from the API"),
    );
    let folder = Folder::new();
    let said = folder.says(
        &format!("init --upstream {api}"),
        0,
        "GET /admin/stats, GET /files/private/{name}",
    );
    assert!(said.contains("also sell: GET /files/{*file_path}"), "{said}");
    let file = folder.read("rodit.toml");
    assert!(file.lines().count() < 60 && file.contains("preserve_host = true"), "{file}");
    let file = file.replace("#\"GET /files/{*", "\"GET /files/{*");
    folder.write("rodit.toml", file.replacen("  \"GET /users/search\",\n", "", 1));

    let running = up(&folder, "--local");
    let key = folder.ok(&format!("buy {} --plan Starter", running.url));
    for (path, status) in [
        ("/forecast", 200),
        ("/badminton", 200),
        ("/users/7", 200),
        ("/files/a", 200),
        ("/files/a/b", 200),
        ("/files/private/a", 403),
        ("/admin/stats", 403),
        ("/users/admin", 403),
        ("/users/search", 403),
    ] {
        assert_eq!(call(&running.url, path, &key).0, status, "{path}");
    }
}

#[test]
fn the_apis_base_path_is_no_part_of_a_route_and_a_named_route_is_sold_whatever_it_looks_like() {
    let folder = Folder::new();
    folder.write("api.json", document(&["/prod/pets"]));
    folder.ok(
        "init --upstream https://api.internal/prod --openapi api.json --route /admin/{name:path}",
    );
    let file = folder.read("rodit.toml");
    assert!(
        file.contains("\n  \"/admin/{*name}\",\n  \"GET /pets\",\n")
            && !file.contains("preserve_host"),
        "{file}"
    );
}

#[test]
fn no_file_is_written_that_would_not_work() {
    let (folder, api) = (Folder::new(), serve(axum::Router::new()));
    folder.write("admin.json", document(&["/admin"]));
    let paths: Vec<_> = (0..1001).map(|number| format!("/{number}")).collect();
    folder.write("large.json", document(&paths.iter().map(String::as_str).collect::<Vec<_>>()));
    for (flags, cause) in [
        ("", "--route or --openapi"),
        (&format!("--openapi {api}/docs"), "404"),
        ("--openapi admin.json", "every route looks administrative"),
        ("--openapi large.json", "at most 1000 routes"),
        ("--route /a/../b", "cannot be sold"),
    ] {
        folder.refused(&format!("init --upstream {api} {flags}"), cause);
    }
    folder.refused("init --upstream ftp://api --route /a", "upstream");
    assert!(!folder.path("rodit.toml").exists());
}

#[test]
fn the_separate_commands_work_with_the_short_file() {
    let folder = Folder::new();
    folder.ok(&format!("init --upstream 127.0.0.1:1 --route /pets --account {}", folder.account()));
    for command in ["deploy", "issue root --mint", "issue server --mint"] {
        folder.ok(command);
    }
    let order = &folder.json("issue client --plan Starter")["order"];
    assert_eq!(crate::folder::routes(order), json!({"/pets": "+0"}));
    assert_eq!(order["metadata"]["maxrq_window"], "86400");
    folder.refused("issue client --plan Starter --public-key=", "or write none");
    assert_eq!(
        folder.json("issue client --plan Starter --public-key none")["order"]["terms"]["public_key"],
        ""
    );
}
