//! Routes from an OpenAPI document, and from a plain list.

use rodit_sdk::Code;
use rodit_sdk::input::{MAX_OPENAPI_BYTES, openapi_paths};
use serde_json::{Value, json};

use crate::input::encodings;
use crate::provider::*;

fn paths(mut api: Value, base: Option<&str>) -> Result<Vec<String>, rodit_sdk::Refusal> {
    api["paths"] = json!({"/b/{id}": {"get": {}}, "/a": {}, "x-note": 1});
    openapi_paths(api.to_string().as_bytes(), base)
}

#[test]
fn json_and_yaml_give_the_same_paths_in_every_encoding() {
    let yaml = "# The API\nopenapi: 3.1.0\npaths:\n  /b/{id}:\n    get:\n      responses:\n        200: {}\n  /a: {}\n";
    for text in [yaml, r#"{"paths": {"/b/{id}": {}, "/a": {}}}"#] {
        for bytes in encodings(text) {
            assert_eq!(openapi_paths(&bytes, None).unwrap(), ["/a", "/b/{id}"]);
        }
    }
}

#[test]
fn paths_are_put_under_the_servers_base() {
    let variables = json!({"host": {"default": "a.example"}, "version": {"default": "v1"}});
    for api in [
        json!({"servers": [{"url": "https://a.example/v1/"}, {"url": "/v1"}]}),
        json!({"servers": [{"url": "https://{host}/{version}", "variables": variables}]}),
        json!({"basePath": "/v1"}),
    ] {
        assert_eq!(paths(api, None).unwrap(), ["/v1/a", "/v1/b/{id}"]);
    }
    let bare = json!({"servers": [{"url": "https://a.example"}, {"url": "/"}]});
    assert_eq!(paths(bare, None).unwrap(), ["/a", "/b/{id}"]);
}

#[test]
fn servers_that_disagree_are_refused_until_a_base_is_named() {
    let api = json!({"servers": [{"url": "/v1"}, {"url": "/v2"}]});
    let refused = paths(api.clone(), None).unwrap_err();
    assert!(refused.message().contains(r#"both "/v1/" and "/v2/""#), "{refused}");
    assert_eq!(paths(api, Some("/")).unwrap(), ["/a", "/b/{id}"]);
}

#[test]
fn a_document_that_is_empty_deep_or_large_is_refused() {
    let deep = format!("paths: {}", "[".repeat(100_000));
    for (text, cause) in [("paths: {}", "no path"), ("{}", "paths"), (&deep, "cannot be read")] {
        let refused = openapi_paths(text.as_bytes(), None).unwrap_err();
        assert!(refused.message().contains(cause), "{refused}");
    }
    let mut padded = br#"{"paths": {"/a": {}}}"#.to_vec();
    padded.resize(MAX_OPENAPI_BYTES, b' ');
    assert_eq!(openapi_paths(&padded, None).unwrap(), ["/a"]);
    padded.push(b' ');
    assert_eq!(openapi_paths(&padded, None).unwrap_err().code(), Code::TooLarge);
}

#[test]
fn a_listed_path_takes_its_own_grant_or_else_the_parents() {
    let list = json!(["/crud/onemethod", {"/crud/anothermethod": " -5"}]);
    let order = client(&client_issuer(), &client_request().permissioned_routes(list));
    assert_eq!(
        order.metadata.permissioned_routes,
        r#"{"entities":{"methods":{"/crud/anothermethod":"-5","/crud/onemethod":"+0"},"name":"thing"}}"#
    );
}
