//! The commands that start something: `demo`, `devnet` and `serve`.

use rodit_testkit::loopback::http_client;
use rodit_testkit::process::Server;
use serde_json::json;

use crate::folder::{Folder, RUNTIME, post, run, text};

#[test]
fn the_demo_mints_a_chain_and_meets_each_refusal() {
    let steps = Folder::new().json("demo");
    let steps = steps.as_array().unwrap();
    let codes = steps.iter().filter_map(|step| step.get("code"));
    let codes: Vec<_> = codes.map(|code| code.as_str().unwrap_or("ok")).collect();
    let expected =
        "BAD_SIGNATURE ADDRESS_NOT_ALLOWED ok ROUTE_NOT_GRANTED ok QUOTA_EXCEEDED REVOKED";
    assert_eq!(codes.join(" "), expected);
    let client = &steps[3]["chain"]["tokens"][0]["metadata"];
    assert_eq!([&client["userselected_dn"], &client["max_requests"]], ["example-client", "100000"]);
}

#[test]
fn devnet_gives_an_account_that_can_deploy() {
    let folder = Folder::new();
    folder.ok("init --account mine.test.near");
    let devnet = Server::start(folder.command("devnet --port 0"));
    let deploy = format!("deploy --network {}", devnet.url);
    assert_eq!(folder.json(&deploy)["contract"], "mine.test.near");
    folder.ok(&format!("issue root --mint --network {} --account dev.test.near", devnet.url));
    assert_eq!(devnet.stop(), Some(0));
}

#[test]
fn serve_signs_with_the_files_that_issue_left() {
    let folder = Folder::provider();
    folder.refused("serve --port 0", "no role is enabled");
    let service = Server::start(folder.command("serve --port 0 --role SignClient"));
    let request = json!({"owner_id": folder.account(), "max_requests": 5, "maxrq_window": 60});
    let (_, reply) = post(&format!("{}/api/signclient", service.url), &request);
    folder.write("bought.json", reply["order"].to_string());
    assert_eq!(folder.json("mint bought.json")[0]["result"], "minted");
    assert_eq!(service.stop(), Some(0));
}

#[test]
fn the_served_demo_has_everything_on_one_port_and_leaves_nothing_behind() {
    let folder = Folder::new();
    let key = folder.ok("keygen my.key");
    let demo = Server::start(folder.command("serve --demo --port 0"));
    let at = |path: &str| format!("{}{path}", demo.url);
    let request = json!({"owner_id": "bob.test.near", "public_key": key, "plan": "Trial"});
    let order = post(&at("/api/signclient"), &request).1["order"].take();
    assert_eq!(post(&at("/api/signportal"), &order).0, 200);

    let id = text(&order["token_id"]);
    let url = at("/crud/onemethod");
    let call = format!("call {url} --token {id} --key my.key --contract rodit.test.near");
    let reply = run(folder.command(&call).env("RODIT_NETWORK", at("/rpc")), 0).0;
    // Signportal submitted the mint, so nothing shows that this caller is bob.
    assert!(reply.contains(&format!("Hello, {id}")) && !reply.contains("bob"), "{reply}");
    let plan = json!({"owner_id": "bob.test.near", "plan": "Starter"});
    assert_eq!(post(&at("/api/quote"), &plan).1["fee"], "2000000000000000000000000");
    let pros_limits = json!({"max_requests": 100_000, "maxrq_window": 86_400});
    assert_eq!(post(&at("/api/quote"), &pros_limits).1["fee_text"], "90.1 NEAR");
    check_what_a_web_page_can_call(&at("/rpc"));
    assert_eq!(post(&at("/crud/onemethod"), &json!({})).1["code"], "LOGIN_REQUIRED");
    assert_eq!(post(&at("/nowhere"), &json!({})).0, 404);
    assert_eq!(post(&at("/rpc"), &json!({"method": "sandbox_fast_forward"})).0, 403);
    assert_eq!(demo.stop(), Some(0));
    assert_eq!(folder.list("."), ["my.key"]);
}

/// A wallet's sandboxed frame sends `Origin: null`.
fn check_what_a_web_page_can_call(rpc: &str) {
    let http = http_client();
    let call = |method| {
        http.post(rpc).json(&json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": []}))
    };
    let preflight =
        http.request(reqwest::Method::OPTIONS, rpc).header("access-control-request-method", "POST");
    for (request, status) in
        [(preflight, 204), (call("status"), 200), (call("sandbox_patch_state"), 403)]
    {
        let reply =
            RUNTIME.block_on(async { request.header("origin", "null").send().await }).unwrap();
        assert_eq!(reply.status(), status);
        assert_eq!(reply.headers()["access-control-allow-origin"], "*");
    }
}
