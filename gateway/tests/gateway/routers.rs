//! Whether the guard and real routers agree on which route a generated path means.

use std::process::Command;

use axum::Router;
use axum::http::HeaderMap;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use crate::api::serve;
use crate::process::{Process, free_address};
use crate::provider::{Provider, routes};
use crate::rig::Rig;
use crate::wire::Wire;

const PATHS: usize = 2000;

/// Each route with a path that means it. The most specific come first, as Express needs them.
const WHOLE_SEGMENTS: [(&str, &str); 11] = [
    ("/users", "/users"),
    ("/users/admin", "/users/admin"),
    ("/users/Staff", "/users/Staff"),
    ("/users/m%C3%BCller", "/users/m%C3%BCller"),
    ("/users/{id}", "/users/a%40b.example"),
    ("/users/admin/keys", "/users/admin/keys"),
    ("/users/{id}/keys", "/users/two%20words/keys"),
    ("/blobs/secret", "/blobs/secret"),
    ("/blobs/private/{*path}", "/blobs/private/a/b"),
    ("/blobs/{*path}", "/blobs/a/b"),
    ("/{tenant}/status", "/acme/status"),
];
/// axum has no such routes.
const PARTS_OF_SEGMENTS: [(&str, &str); 7] = [
    ("/files/index.json", "/files/index.json"),
    ("/files/{name}.json", "/files/a.json"),
    ("/files/{name}", "/files/a"),
    ("/v1/{job}:cancel", "/v1/7:cancel"),
    ("/v1/{job}", "/v1/7"),
    ("/compare/{base}...{head}", "/compare/a...b"),
    ("/compare/{commit}", "/compare/a"),
];

/// The route as a token spells it.
fn key(route: &str) -> String {
    route.replace("%C3%BC", "ü")
}

/// One of `samples`, with a few changes that some router ignores or reads in its own way.
fn spellings(samples: Vec<&'static str>) -> impl Strategy<Value = String> {
    let inserts = "/ // /. /.. /a/.. . .. ; ;a %3B %2F %2f %2E %2e%2E %5C \\ %20 %09 %00 %25 %252F + : %3A ? # .json %C5%BF";
    let change = (0..4, any::<prop::sample::Index>(), select(Vec::from_iter(inserts.split(' '))));
    let changes = prop::collection::vec(change, 0..3);
    (select(samples), changes, select(vec!["", "", "/"])).prop_map(|(sample, changes, end)| {
        let mut path = sample.to_owned();
        for (kind, place, insert) in changes {
            let at = 1 + place.index(path.len() - 1);
            let byte = path.as_bytes()[at];
            match kind {
                0 => path.replace_range(at..=at, &format!("%{byte:02x}")),
                1 if byte.is_ascii_alphabetic() => {
                    path.replace_range(at..=at, &char::from(byte ^ 0x20).to_string())
                }
                2 => path.insert_str(at, insert),
                _ => path.push_str(insert),
            }
        }
        path + end
    })
}

/// The API at `url` answers with the route that served a request, and with its `Rodit-Route`.
async fn check_agreement(url: &str, table: &[(&'static str, &'static str)]) {
    let keys: Vec<String> = table.iter().map(|(route, _)| key(route)).collect();
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    let rig = Rig::start(&Provider::new(&keys), &format!("upstream = '{url}'")).await;
    let session_with = async |held: Vec<&str>| {
        let id = rig.provider.mint(1_000_000);
        rig.provider.edit(id, |token| token.metadata.permissioned_routes = routes(&held));
        rig.provider.log_in(id, &rig.url).await
    };
    let (all, mut all_but) = (session_with(keys.clone()).await, Vec::new());
    for lacking in &keys {
        all_but.push(session_with(keys.iter().copied().filter(|it| it != lacking).collect()).await);
    }
    for (route, sample) in table {
        assert_eq!(
            rig.call(&format!("GET {sample}"), &[&all]).await.json(),
            json!([key(route), route])
        );
    }

    let (mut runner, mut caller) = (TestRunner::deterministic(), Wire::connect(&rig.url).await);
    let paths = spellings(table.iter().map(|(_, sample)| *sample).collect());
    let (mut served, mut otherwise, mut escapes) = (0, 0, Vec::new());
    for _ in 0..PATHS {
        let target = format!("GET {}", paths.new_tree(&mut runner).unwrap().current());
        let reply = caller.call(&target, &[&all]).await;
        if reply.outcome() != "200" {
            continue;
        }
        let [by_api, by_guard]: [String; 2] = serde_json::from_str(&reply.body).unwrap();
        served += 1;
        otherwise += usize::from(by_api != key(&by_guard));
        // A client that holds every other route is the widest that must be refused.
        let lacking = &all_but[keys.iter().position(|it| *it == by_api).unwrap()];
        if !caller.call(&target, &[lacking]).await.outcome().starts_with("403") {
            escapes.push(format!("{target} is {by_guard} to the guard, and {by_api} to the API"));
        }
    }
    assert!(escapes.is_empty(), "{escapes:#?}");
    assert!(served > PATHS / 5 && otherwise > 0, "too few hard cases: {served}, {otherwise}");
}

#[tokio::test]
async fn no_spelling_reaches_a_route_of_axum_that_the_client_lacks() {
    let app = WHOLE_SEGMENTS.iter().fold(Router::new(), |app, &(route, _)| {
        let handler = async move |headers: HeaderMap| {
            json!([key(route), headers["rodit-route"].to_str().unwrap()]).to_string()
        };
        app.route(route, axum::routing::any(handler))
    });
    check_agreement(&serve(app).await, &WHOLE_SEGMENTS).await;
}

#[tokio::test]
async fn no_spelling_reaches_a_route_of_express_that_the_client_lacks() {
    let (table, address) = ([&PARTS_OF_SEGMENTS[..], &WHOLE_SEGMENTS].concat(), free_address());
    let mut node = Command::new("node");
    node.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/gateway/express.js")).arg(&address);
    let _express =
        Process::serve(node.args(table.iter().map(|(route, _)| key(route))), &address).await;
    check_agreement(&address, &table).await;
}
