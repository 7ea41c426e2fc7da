//! `rodit gateway` , started and kept running.

use rodit_testkit::errors::assert_says;
use rodit_testkit::process::Server;

use crate::folder::{Folder, run, serve};

#[test]
fn a_running_gateway_admits_a_route_that_was_added() {
    let folder = Folder::provider();
    let api = serve(axum::Router::new().fallback(async || "from the API"));
    let gateway = Server::start(folder.command(&format!("gateway --upstream {api} --port 0")));
    let call = |code| {
        let (url, token) = (&gateway.url, folder.client(""));
        run(&mut folder.command(&format!("call {url}/notes --token {token}")), code)
    };
    assert_says(call(1).1, "ROUTE_NOT_GRANTED");
    folder.ok("add-route /notes");
    assert_eq!(call(0).0, "from the API");
}

#[test]
fn a_gateway_that_cannot_start_says_why() {
    let folder = Folder::provider();
    folder.refused("gateway --port 0", "--upstream http://127.0.0.1:3000");
    folder.refused("gateway --upstream http://127.0.0.1:1?v1", "no password or query");
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    folder.refused(&format!("gateway --upstream 127.0.0.1:1 --port {port}"), "choose another port");
    drop(taken);
    folder.refused(&format!("gateway --upstream localhost:{port} --port {port}"), "own address");
    folder.ok("revoke orders/server.json --yes");
    folder.refused("gateway --upstream 127.0.0.1:1 --port 0", "revoked");
}
