//! The guard and Express agree on which route a path means.

use std::process::Command;

use rodit_testkit::process::Server;

use crate::fixture::*;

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

#[tokio::test]
async fn no_spelling_reaches_a_route_of_express_that_the_client_lacks() {
    let (table, address) = ([&PARTS_OF_SEGMENTS[..], &WHOLE_SEGMENTS].concat(), free_address());
    let mut node = Command::new("node");
    node.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/express.js"))
        .arg(address.to_string());
    node.args(table.iter().map(|(route, _)| route_key(route)));
    let express = Server::configured(&mut node, address, "");
    check_agreement(&express.url, &table).await;
}
