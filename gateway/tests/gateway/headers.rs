//! What the API is told, and what it is never told.

use crate::fixture::*;

#[tokio::test]
async fn the_api_gets_the_path_as_sent_and_who_called_but_not_the_session() {
    let api = serve(echo()).await;
    let rig = Rig::proxy(&api, "refresh = 0").await;
    let (id, session) = rig.session(10).await;
    rig.ledger.edit(id, |token| token.holder_confirmed = false);
    let got =
        echoed(&rig.call("GET /users/a%40b.example?q=%2e+x", &[&session, "Accept: a/b"]).await);
    assert_eq!(got.first_line, "GET /users/a%40b.example?q=%2e+x");
    assert_eq!(identity(&got), [&*id.to_string(), "", "/users/{id}", "full", ""]);
    assert_eq!([got.header("rodit-owner"), got.header("accept")], ["", "a/b"]);
    assert_eq!(format!("http://{}", got.header("host")), api);
    assert_eq!(format!("http://{}", got.header("x-forwarded-host")), rig.url);
    assert!(got.all("authorization").is_empty());

    rig.ledger.edit(id, |token| {
        token.holder_confirmed = true;
        token.metadata.subjectuniqueidentifier_url = "https://app.example/zoë".to_owned();
    });
    let got = echoed(&rig.call("GET /st%C3%A4dte", &[&session]).await);
    assert_eq!(identity(&got)[1..3], [ALICE, "/st%C3%A4dte"]);
    assert_eq!(got.header("rodit-subject"), "https://app.example/zo%C3%AB");
    let got = echoed(&rig.call("GET http://elsewhere.example/read", &[&session]).await);
    assert_eq!([&*got.first_line, got.header("rodit-route")], ["GET /read", "GET /read"]);
}

#[tokio::test]
async fn no_forgery_reaches_the_api_on_a_guarded_path_or_a_public_one() {
    let rig = Rig::proxy(&serve(echo()).await, "public = '/open'").await;
    let (id, session) = rig.session(10).await;
    let more = [
        &*session,
        "Rodit.Owner: forged",
        "X-Forwarded-For: forged",
        "X_Forwarded_For: forged",
        "X-Forwarded-Host: forged",
        "X-Real-IP: forged",
        "True-Client-IP: forged",
        "Forwarded: for=forged",
        "Connection: Rodit-Token-Id, X-Hop",
        "X-Hop: forged",
    ];
    let headers = [&FORGERIES[..], &more].concat();
    let got = echoed(&rig.call("GET /a", &headers).await);
    assert_eq!(identity(&got)[0], id.to_string());
    assert_eq!(got.header("x-forwarded-for"), "127.0.0.1");
    let got = echoed(&rig.call("GET /open", &headers).await);
    assert_eq!(identity(&got), [""; 5]);
    // A public path may have a login of its own.
    assert_eq!(format!("Authorization: {}", got.header("authorization")), session);
}

#[tokio::test]
async fn a_trusted_proxy_names_the_caller_and_the_public_url() {
    let (rig, session) = echoing("trusted_proxies = '127.0.0.1'").await;
    let hops = "X-Forwarded-For: 192.0.2.1, 203.0.113.7";
    let sent = [hops, "X-Forwarded-Proto: https", "X-Forwarded-Host: api.example", &session];
    let got = echoed(&rig.call("GET /a", &sent).await);
    let told = ["for", "proto", "host"].map(|name| got.header(&format!("x-forwarded-{name}")));
    assert_eq!(told, ["203.0.113.7", "https", "api.example"]);
}

#[tokio::test]
async fn a_narrower_scope_passes_only_where_it_is_allowed() {
    let rig = Rig::proxy(&serve(echo()).await, "allow_scope = { '/a' = ['properties'] }").await;
    let routes = granting([("/a", "-0"), ("GET /read", "-0")]);
    let client = rig.ledger.client_with(|it| it.permissioned_routes = routes);
    let session = rig.log_in(client).await;
    assert_eq!(echoed(&rig.call("GET /a", &[&session]).await).header("rodit-scope"), "properties");
    rig.expect("GET /read", &[&session], "403 SCOPE_NOT_GRANTED").await;
}

#[tokio::test]
async fn a_chunked_body_gets_a_length_if_it_soon_ends_and_never_its_trailers() {
    let (rig, api, session) = scripted("").await;
    let headers =
        [&*session, "Content-Length: 1", "Transfer-Encoding: chunked", "Trailer: Rodit-Owner"];
    let (start, end) = ("3\r\nabc\r\n", "1\r\nd\r\n0\r\nRodit-Owner: forged\r\n\r\n");
    let mut caller = rig.ask("GET /a", &headers).await;
    caller.write([start, end].concat()).await;
    let (mut link, head) = api.accept().await;
    assert_eq!((head.header("content-length"), head.all("transfer-encoding").len()), ("4", 0));
    assert_eq!(link.text(4).await, "abcd");

    let mut caller = rig.ask("GET /a", &headers).await;
    caller.write(start).await;
    let (mut link, head) = api.accept().await;
    assert_eq!(
        (head.header("transfer-encoding"), head.all("content-length").len()),
        ("chunked", 0)
    );
    assert_eq!(link.chunk().await.unwrap(), "abc");
    caller.write(end).await;
    assert_eq!(link.chunk().await.unwrap(), "d");
    assert_eq!([link.line().await, link.line().await], ["0", ""]);
}

#[tokio::test]
async fn an_api_that_accepts_a_request_before_reading_it_gets_the_whole_body() {
    let (rig, api, session) = scripted("").await;
    let mut caller = rig.ask("POST /a", &[&session, "Content-Length: 3"]).await;
    let (mut link, _) = api.accept().await;
    link.write(OK).await;
    assert_eq!(caller.message().await.body, "ok");
    caller.write("abc").await;
    assert_eq!(link.text(3).await, "abc");
    // The next request follows that body on the same connection.
    assert_eq!(caller.call("GET /a", &[]).await.outcome(), "401 LOGIN_REQUIRED");
}

#[tokio::test]
async fn the_api_is_told_https_at_a_host_whose_origin_is() {
    let (rig, _) = echoing("").await;
    let settings = format!(
        "upstream = '{}'\npublic = '/a'\norigin = '{}'",
        serve(echo()).await,
        rig.url.replace("http", "https")
    );
    rig.reload(&settings).await.unwrap();
    assert_eq!(echoed(&rig.call("GET /a", &[]).await).header("x-forwarded-proto"), "https");
}

#[tokio::test]
async fn a_reply_keeps_its_own_headers_and_a_redirect_leads_back_through_the_gateway() {
    let (rig, api, session) = scripted("").await;
    let own = |rest: &str| format!("{}{rest}", api.url);
    for (sent, relayed) in [
        (own("/a/?b"), "/a/?b".to_owned()),
        (own("//other.example/"), "/.//other.example/".to_owned()),
        (own("0/a"), own("0/a")),
    ] {
        let mut caller = rig.ask("GET /a", &[&session]).await;
        let headers = "Set-Cookie: a\r\nSet-Cookie: b\r\nConnection: close, X-Hop\r\nX-Hop: 1";
        let reply =
            format!("HTTP/1.0 307 Moved\r\nLocation: {sent}\r\n{headers}\r\n\r\nuntil the end");
        api.accept().await.0.write(reply).await;
        let reply = caller.message().await;
        assert_eq!([&*reply.outcome(), reply.header("location")], ["307", &relayed]);
        assert_eq!(reply.body, "until the end");
        assert_eq!(reply.all("set-cookie"), ["a", "b"]);
        assert!(reply.all("x-hop").is_empty() && reply.all("connection").is_empty());
    }
}

#[tokio::test]
async fn a_head_reply_keeps_its_length_and_the_connection() {
    let (rig, session) = echoing("").await;
    let mut caller = rig.ask("HEAD /read", &[&session]).await;
    assert_ne!(caller.head().await.header("content-length"), "0");
    assert_eq!(echoed(&caller.call("GET /read", &[&session]).await).first_line, "GET /read");
}

#[tokio::test]
async fn a_body_that_the_api_may_leave_unread_is_the_last_on_its_link() {
    let (rig, session) = echoing("public = '/open'").await;
    for (target, connection) in
        [("GET /a", "close"), ("DELETE /a", "close"), ("POST /open", "close"), ("POST /a", "")]
    {
        let got = echoed(&rig.send(target, &[&session], "abc").await);
        assert_eq!(got.all("connection").concat(), connection, "{target}");
        assert_eq!(got.body, "abc", "{target}");
    }
}
