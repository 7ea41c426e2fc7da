//! How a request is addressed to the API.

use crate::fixture::*;

#[tokio::test]
async fn the_api_gets_its_base_path_and_the_host_that_is_asked_for() {
    let api = serve(echo()).await;
    for (setting, host) in [
        ("", &*api),
        ("preserve_host = true", ""),
        ("upstream_headers.Host = 'own.example'", "own.example"),
    ] {
        let rig = Rig::proxy(&format!("{api}/Prod/"), setting).await;
        let got = echoed(&rig.call("GET /a?b", &[&rig.session(1).await.1]).await);
        let host = if host.is_empty() { &rig.url } else { host };
        assert_eq!(
            [&*got.first_line, got.header("host")],
            ["GET /Prod/a?b", host.trim_start_matches("http://")]
        );
    }
}

#[cfg(unix)]
#[tokio::test]
async fn an_api_may_be_on_a_unix_socket() {
    let folder = tempfile::tempdir().unwrap();
    let socket = tokio::net::UnixListener::bind(folder.path().join("API.sock")).unwrap();
    tokio::spawn(axum::serve(socket, echo()).into_future());
    let rig = Rig::start_in(folder, &ledger(), "upstream = 'unix:API.sock:/v1'").await;
    let got = echoed(&rig.call("GET /a", &[&rig.session(1).await.1]).await);
    assert_eq!([&*got.first_line, got.header("host")], ["GET /v1/a", "localhost"]);
}

#[tokio::test]
async fn the_providers_headers_replace_the_callers_and_their_secret_never_comes_back() {
    let (folder, api) = (tempfile::tempdir().unwrap(), Scripted::start().await);
    std::fs::write(folder.path().join("secret"), "Bearer hunter2-hunter2\n").unwrap();
    let headers = "upstream_headers = { Authorization = { file = 'secret' }, X-Team = 'sales' }";
    let rig =
        Rig::start_in(folder, &ledger(), &format!("upstream = '{}'\n{headers}", api.url)).await;
    let (_, session) = rig.session(10).await;
    let mut caller =
        rig.ask("GET /a", &[&session, "X-Team: mine", "X_Team: mine", "Connection: x-team"]).await;
    let (mut link, head) = api.accept().await;
    assert_eq!(head.headers(["authorization", "x-team"]), ["Bearer hunter2-hunter2", "sales"]);
    assert!(head.all("x_team").is_empty());
    link.write("HTTP/1.0 200 OK\r\nContent-Length: 0\r\nX-Debug: key=hunter2-hunter2\r\nX-Team: sales\r\n\r\n").await;
    let reply = caller.message().await;
    assert_eq!((reply.all("x-debug").len(), reply.header("x-team")), (0, "sales"));
    rig.expect("TRACE /a", &[&session], "405 METHOD_NOT_ALLOWED").await;
}

#[tokio::test]
async fn an_escaped_slash_stays_in_its_parameter_and_opens_no_other_route() {
    let routes = granting(["/models/{id}", "/models/{id}/weights", "/items/"].map(|it| (it, "+0")));
    let ledger = Ledger::granting(&routes);
    let settings = format!(
        "upstream = '{}'\nescaped_slashes = true\nclosed = '/models/old/{{id}}'",
        serve(echo()).await
    );
    let rig = Rig::start(&ledger, &settings).await;
    let session = rig.log_in(ledger.client_with_routes("/models/{id}=+0 /items/=+0")).await;
    assert_eq!(
        echoed(&rig.call("GET /models/org%2Fm1", &[&session]).await).first_line,
        "GET /models/org%2Fm1"
    );
    for (path, outcome) in [
        ("/models/a%2fweights", "403 ROUTE_NOT_GRANTED"),
        ("/models%2Fa", "403 ROUTE_NOT_GRANTED"),
        ("/models/old%2Fa", "403 ROUTE_CLOSED"),
        ("/models/..%2Fadmin", "403 UNSAFE_ROUTE"),
        ("/models/a%252Fb", "403 UNSAFE_ROUTE"),
    ] {
        rig.expect(&format!("GET {path}"), &[&session], outcome).await;
    }
    assert_says(
        rig.call("GET /items", &[&session]).await.json()["detail"].as_str().unwrap(),
        r#"but it grants "/items/""#,
    );
}

#[tokio::test]
async fn an_api_can_keep_its_own_login_and_its_own_openid_document() {
    let (rig, _) =
        echoing("app_has_login = true\npublic = ['/api/login', '/.well-known/{*path}']").await;
    for target in ["POST /api/login", "GET /.well-known/openid-configuration"] {
        assert_eq!(echoed(&rig.call(target, &[]).await).first_line, target);
    }
    assert_eq!(
        rig.call("GET /.well-known/oauth-authorization-server", &[]).await.json()["issuer"],
        rig.url
    );
}
