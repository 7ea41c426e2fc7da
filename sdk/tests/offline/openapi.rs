//! Routes from an OpenAPI document, and from a plain list.

use rodit_sdk::Code;
use rodit_sdk::input::{MAX_OPENAPI_BYTES, openapi_paths, openapi_routes};
use rodit_testkit::errors::assert_fails;
use serde_json::{Value, json};

use crate::input::encodings;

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
    assert_fails(paths(api.clone(), None), r#"both "/v1/" and "/v2/""#);
    assert_eq!(paths(api, Some("/")).unwrap(), ["/a", "/b/{id}"]);
}

#[test]
fn a_document_that_is_empty_deep_or_large_is_refused() {
    let deep = format!("paths: {}", "[".repeat(100_000));
    for (text, cause) in [("paths: {}", "no path"), ("{}", "paths"), (&deep, "cannot be read")] {
        assert_fails(openapi_paths(text.as_bytes(), None), cause);
    }
    let too_large = vec![b' '; MAX_OPENAPI_BYTES + 1];
    assert_eq!(openapi_paths(&too_large, None).unwrap_err().code(), Code::TooLarge);
}

#[test]
fn the_closest_servers_give_the_base() {
    let api = "
servers: [{url: 'https://a.example/v1'}]
paths:
  /a: {get: {}}
  /mirrored: {servers: [{url: 'https://b.example/v1/'}], get: {}}
  /files:
    servers: [{url: 'https://upload.example/api/2.0'}]
    post: {}
    get: {servers: [{url: 'https://download.example'}]}
";
    for (given, base) in [(None, "v1"), (Some("x"), "x")] {
        let [a, mirrored] = ["a", "mirrored"].map(|path| format!("GET /{base}/{path}"));
        let routes = openapi_routes(api.as_bytes(), given).unwrap();
        assert_eq!(routes, ["GET /files", &a, &mirrored, "POST /api/2.0/files"]);
    }
    assert_eq!(openapi_paths(api.as_bytes(), None).unwrap().len(), 4);
}

#[test]
fn a_servers_url_is_read_as_vendors_write_it() {
    let variables =
        json!({"root": {"default": "https://a.example/v1"}, "n": {"default": 1}, "it": {}});
    for (url, base) in [
        ("//a.example/v1", "/v1"),
        ("a.example/v1", "/v1"),
        ("a.example", ""),
        ("127.0.0.1/v1", "/v1"),
        ("localhost:8080/v1", "/v1"),
        ("v1.2", "/v1.2"),
        ("./api/v1/", "/api/v1"),
        ("", ""),
        ("https://a.example/v1?key=1#top", "/v1"),
        ("{root}", "/v1"),
        ("{endpoint}/v1", "/v1"),
        ("{{baseUrl}}/v1", "/v1"),
        ("https://a{n}.example:{n}/v{n}/{n}", "/v1/1"),
        ("https://a.example/accounts/{it}", "/accounts/{it}"),
    ] {
        let api = json!({"servers": [{"url": url, "variables": variables}]});
        assert_eq!(paths(api, None).unwrap()[0], format!("{base}/a"), "{url}");
    }
}

#[test]
fn a_path_is_read_as_vendors_write_it() {
    for (written, path, by_method) in [
        ("/pets?beta=true", "/pets", "/pets"),
        ("/pets/{id}#shared_link", "/pets/{id}", "/pets/{id}"),
        ("/#X-Amz-Target=List", "/", "/"),
        ("/pets{?limit}", "/pets", "/pets"),
        ("pets", "/pets", "/pets"),
        ("/st%C3%A4dte", "/städte", "/städte"),
        ("/{Bucket}/{Key+}", "/{Bucket}/{Key}", "/{Bucket}/{*Key}"),
        ("/static/*", "/static/{path}", "/static/{*path}"),
        ("/v1/{name=jobs/*}:cancel", "/v1/jobs/{name}:cancel", "/v1/jobs/{name}:cancel"),
        ("/v1/{name=files/**}", "/v1/files/{name}", "/v1/files/{*name}"),
    ] {
        let api = json!({"paths": {written: {"get": {}}}}).to_string();
        assert_eq!(openapi_paths(api.as_bytes(), None).unwrap(), [path]);
        assert_eq!(openapi_routes(api.as_bytes(), None).unwrap(), [format!("GET {by_method}")]);
    }
    let spaced = openapi_paths(br#"{"paths": {"/a b": {}}}"#, None);
    assert_fails(spaced, r#"the path "/a b", which cannot be"#);
}

#[test]
fn a_reference_is_followed_within_the_document_only() {
    let api = |reference: &str| {
        let paths = json!({"/a": {"$ref": reference}, "/b/{id}": {"put": {}}});
        json!({"paths": paths, "components": {"pathItems": {"it": {"get": {}}}}}).to_string()
    };
    let first = |reference| openapi_routes(api(reference).as_bytes(), None).map(|it| it[0].clone());
    assert_eq!(first("#/components/pathItems/it").unwrap(), "GET /a");
    assert_eq!(first("#/paths/~1b~1%7Bid%7D").unwrap(), "PUT /a");
    assert!(first("#/paths/~1a").unwrap_err().message().contains("circle"));
    assert!(first("other.yaml").unwrap_err().message().contains("bundle"));
    assert_eq!(openapi_paths(api("other.yaml").as_bytes(), None).unwrap(), ["/a", "/b/{id}"]);
}

#[test]
fn a_large_document_is_read_and_an_alias_bomb_is_not() {
    let start = "paths:\n  /a: &item {get: {}}\n";
    let aliases: String = (0..150).map(|n| format!("  /p{n}: *item\n")).collect();
    let nodes = format!("x-list: [{}]\nx-list: .inf\n", "1,".repeat(300_000));
    let yaml = [start, &aliases, &nodes].concat();
    assert_eq!(openapi_routes(yaml.as_bytes(), None).unwrap().len(), 151);
    assert_eq!(paths(json!({"info": "x".repeat(14 << 20)}), None).unwrap().len(), 2);

    let level = |n| format!("x-{n}: &n{n} [{}]\n", format!("*n{}, ", n - 1).repeat(10));
    let bomb = [start, "x-0: &n0 [a]\n", &(1..12).map(level).collect::<String>()].concat();
    assert_fails(openapi_paths(bomb.as_bytes(), None), "cannot be read");
}
