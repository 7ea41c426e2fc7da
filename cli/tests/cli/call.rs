//! Calling a guarded API.

use axum::Router;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::routing::any;
use rodit_sdk::KeyFile;
use rodit_sdk::guard::Guard;

use crate::folder::{Folder, RUNTIME, run, serve, text};

/// The provider's API. One route repeats the request, and the other always fails.
pub(crate) fn api(folder: &Folder) -> String {
    let id = text(&folder.token("orders/server.json")["token_id"]).parse().unwrap();
    let key = KeyFile::read(folder.path("keys/server.json")).unwrap().key;
    let guard =
        RUNTIME.block_on(Guard::builder(folder.contract(), id, key).any_origin().build()).unwrap();
    let echo = async |method: Method, url: Uri, headers: HeaderMap, body: String| {
        format!("{method} {url} {:?} {body}", headers.get("content-type"))
    };
    let routes = Router::new().route("/crud/onemethod", any(echo));
    let fail = any(async || (StatusCode::IM_A_TEAPOT, "no coffee"));
    let login_under_a_base = Router::new().nest("/crud", guard.login_router());
    serve(guard.protect(routes.route("/crud/anothermethod", fail)).merge(login_under_a_base))
}

#[test]
fn the_method_headers_and_body_arrive_as_given() {
    let folder = Folder::provider();
    let call = format!("call {}/crud/onemethod?a=1 --token {}", api(&folder), folder.client(""));
    folder.write("body.txt", "from a file");
    for (flags, echo) in [
        ("", "GET /crud/onemethod?a=1 None "),
        ("--base /crud", "GET /crud/onemethod?a=1 None "),
        ("-d {}", r#"POST /crud/onemethod?a=1 Some("application/json") {}"#),
        (
            "-X put -H content-type:text/plain -d @body.txt",
            r#"PUT /crud/onemethod?a=1 Some("text/plain") from a file"#,
        ),
    ] {
        assert_eq!(folder.ok(&format!("{call} {flags}")), echo);
    }
    let with_head = folder.ok(&format!("{call} --include"));
    assert!(with_head.starts_with("HTTP/1.1 200 OK\ncontent-type: text/plain"), "{with_head}");
    assert_eq!(folder.json(&call)["body"], "GET /crud/onemethod?a=1 None ");
    let errors = folder.refused(&format!("{call} -H hunter2"), "--header must read");
    assert!(!errors.contains("hunter2"), "{errors}");
    folder.refused(&format!("{call} -d @/dev/zero"), "--data: /dev/zero is larger than 64 MiB");
    folder.refused(&format!("{call} --base /other"), "--base must be the start");
}

#[test]
fn a_refusal_or_an_error_status_fails_the_command() {
    let folder = Folder::provider();
    let (url, narrow) = (api(&folder), folder.client("--route /crud/onemethod"));
    let call = |id: &str| format!("call {url}/crud/anothermethod --token {id}");
    folder.refused(&call(&narrow), "ROUTE_NOT_GRANTED");
    folder.refused(&format!("{} --key keys/root.json", call(&narrow)), "the key given is");
    let (body, errors) = run(&mut folder.command(&call(&folder.client(""))), 1);
    assert!(body == "no coffee" && errors.contains("418"), "{body}{errors}");
}

#[test]
fn the_key_that_the_chain_shows_is_found_after_a_rotation() {
    let folder = Folder::provider();
    let id = folder.client("");
    let call = format!("call {}/crud/onemethod --token {id}", api(&folder));
    folder.ok(&format!("set-key {id}"));
    assert!(folder.ok(&call).starts_with("GET"));
    folder.ok(&format!("set-key {id} --key elsewhere.json"));
    folder.refused(&call, "pass --key FILE");
}
