//! What needs no token: public paths and preflights.

use crate::fixture::*;

#[tokio::test]
async fn a_path_is_public_only_in_a_plain_spelling() {
    let public = "public = ['/', '/health', 'get /items/{id}', '/docs/{*path}', '/img/*', '/über']";
    let rig = Rig::proxy(&serve(echo()).await, public).await;
    let open = "GET /, POST /health?a=/../b, GET /items/7, GET /docs/a/b.css, GET /docs/a%20b/, GET /img/%C3%A4.png, GET /%C3%BCber";
    for target in open.split(", ") {
        rig.expect(target, &[], "200").await;
    }
    let guarded = "GET /a, GET //a, GET /healthy, GET /health/a, GET /HEALTH, DELETE /items/7, \
        GET /items/7/a, GET /items/.., GET /docs, GET /docs/../a, GET /docs/%2e%2e/a, GET /docs/..;/a, \
        GET /docs/a%2f..%2f..%2fa, GET /docs/%252e%252e/a, GET /docs/a\\..\\..\\a, GET /docs//a, \
        GET /docs/%c0%ae%c0%ae/a, GET /docs/./a, GET /docs/%00";
    for target in guarded.split(", ") {
        rig.expect(target, &[], "401 LOGIN_REQUIRED").await;
    }
}

#[tokio::test]
async fn a_preflight_needs_no_token_and_never_reaches_the_api() {
    let (rig, _api, _) = scripted("cors_origins = 'HTTPS://App.example:443/'").await;
    let headers =
        "Access-Control-Request-Method: PUT\r\nAccess-Control-Request-Headers: authorization";
    let preflight = async |origin| rig.call("OPTIONS /a", &[headers, origin]).await;
    let reply = preflight("Origin: https://app.example").await;
    assert_eq!(reply.outcome(), "204");
    let allowed = ["origin", "methods", "headers"]
        .map(|it| reply.header(&format!("access-control-allow-{it}")));
    assert_eq!(allowed, ["https://app.example", "PUT", "authorization"]);

    let reply = preflight("Origin: https://app.example.net").await;
    assert!(reply.headers.iter().all(|(name, _)| !name.starts_with("access-control")), "{reply:?}");
    rig.expect("OPTIONS /a", &[], "401 LOGIN_REQUIRED").await;
}

#[tokio::test]
async fn an_allowed_page_can_read_replies_and_refusals() {
    for (setting, allowed) in [("*", "*"), ("https://app.example", "https://app.example")] {
        let (rig, session) = echoing(&format!("cors_origins = ['{setting}']")).await;
        for (target, outcome) in [("GET /a", "200"), ("GET /b", "403 ROUTE_NOT_GRANTED")] {
            let reply = rig.call(target, &[&session, "Origin: https://app.example"]).await;
            assert_eq!(reply.outcome(), outcome);
            assert_eq!(reply.header("access-control-allow-origin"), allowed);
            assert_eq!(reply.header("access-control-expose-headers"), "*");
            assert_eq!(reply.all("vary") == ["Origin"], setting != "*");
        }
    }
}

#[tokio::test]
async fn the_origins_of_phone_apps_extensions_and_previews_can_be_allowed() {
    let allowed = "capacitor://localhost, chrome-extension://abcdef, https://*.app.example:443, http://localhost:*";
    let (rig, _) = echoing(&format!("cors_origins = '{allowed}'")).await;
    for (origin, is_allowed) in [
        ("capacitor://localhost", true),
        ("chrome-extension://abcdef", true),
        ("https://pr-7.eu.app.example", true),
        ("http://localhost:5173", true),
        ("https://otherapp.example", false),
        ("https://a.app.example.net", false),
        ("http://a.app.example", false),
        ("null", false),
    ] {
        let reply = rig.call("GET /a", &[&format!("Origin: {origin}")]).await;
        assert_eq!(reply.all("access-control-allow-origin") == [origin], is_allowed, "{origin}");
    }
}

#[tokio::test]
async fn an_api_that_does_its_own_cors_gets_preflights_and_they_bring_back_no_body() {
    let (rig, api, session) = scripted("cors_origins = 'upstream'").await;
    let preflight = ["Origin: https://app.example", "Access-Control-Request-Method: PUT"];
    let allowed = "Access-Control-Allow-Origin: https://app.example\r\nAccess-Control-Allow-Credentials: true";
    let mut caller = rig.ask("OPTIONS /a", &preflight).await;
    api.accept().await.0.write(format!("HTTP/1.0 200 OK\r\n{allowed}\r\n\r\npaid")).await;
    let reply = caller.message().await;
    assert_eq!([reply.header("access-control-allow-credentials"), &reply.body], ["true", ""]);
    rig.expect("OPTIONS /a/../admin", &preflight, "403 UNSAFE_ROUTE").await;

    assert_says(
        relayed(&rig, &api, &session, allowed).await.header("access-control-expose-headers"),
        "rodit-cost",
    );
    let refusal = rig.call("GET /a", &preflight[..1]).await;
    assert_eq!(refusal.header("access-control-allow-origin"), "https://app.example");
}
