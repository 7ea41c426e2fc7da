//! Where a caller's request ends, and how its reply is framed.

use std::time::Duration;

use tokio::net::TcpStream;

use crate::fixture::*;

/// A request that must never be answered, since it lies within another.
const SMUGGLED: &str = "GET /a HTTP/1.1\r\nHost: x\r\n\r\n";

async fn open_gateway() -> Rig {
    Rig::proxy(&serve(echo()).await, "public = '/a'").await
}

async fn sent(rig: &Rig, bytes: impl AsRef<[u8]>) -> Wire {
    let mut caller = Wire::connect(&rig.url).await;
    caller.write(bytes).await;
    caller
}

#[tokio::test]
async fn pipelined_requests_are_answered_in_order_however_they_are_cut_into_writes() {
    let requests = "GET /a?1 HTTP/1.1\r\n\r\n\
        POST /a?2 HTTP/1.1\r\nContent-Length: 3\r\nContent-Length: 3\r\n\r\nabc\r\n\
        POST /closed HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n\
        PUT /a?3 HTTP/1.1\r\nTransfer-Encoding: Chunked\r\n\r\n02 ;a=\"b\"\r\nde\r\n1\r\nf\r\n0\r\nX: 1\r\n\r\n";
    let rig = open_gateway().await;
    let mut caller = Wire::connect(&rig.url).await;
    for step in [1, 2, 3, 7, 50, 1000] {
        for part in requests.as_bytes().chunks(step) {
            caller.write(part).await;
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        for expected in
            [Some(["GET /a?1", ""]), Some(["POST /a?2", "abc"]), None, Some(["PUT /a?3", "def"])]
        {
            let reply = caller.message().await;
            match expected {
                Some(expected) => {
                    let got = echoed(&reply);
                    assert_eq!([got.first_line, got.body], expected, "{step}");
                }
                None => assert_eq!(reply.outcome(), "401 LOGIN_REQUIRED"),
            }
        }
    }
}

#[tokio::test]
async fn a_head_that_could_be_read_in_two_ways_is_refused_and_ends_its_connection() {
    let rig = open_gateway().await;
    for rest in [
        "1.1\r\nContent-Length: 1\r\nContent-Length: 2",
        "1.1\r\nContent-Length: 1, 1",
        "1.1\r\nContent-Length: +1",
        "1.1\r\nContent-Length: -1",
        "1.1\r\nContent-Length: 0x1",
        "1.1\r\nContent-Length: 1 1",
        "1.1\r\nContent-Length:",
        "1.1\r\nContent-Length: 18446744073709551616",
        "1.1\r\nContent-Length : 1",
        "1.1\r\nContent-Length:\r\n 1",
        "1.1\r\n Content-Length: 1",
        "1.1\r\nX: a\rContent-Length: 1",
        "1.1\r\nX: \0",
        "1.1\r\nTransfer-Encoding: identity",
        "1.1\r\nTransfer-Encoding: gzip, chunked",
        "1.1\r\nTransfer-Encoding: chunked, gzip",
        "1.1\r\nTransfer-Encoding: \x0bchunked",
        "1.1\r\nTransfer-Encoding: chunked\r\nTransfer-Encoding: chunked",
        "1.0\r\nTransfer-Encoding: chunked",
        "1.1\r\nHost: a\r\nHost: b",
        "1.2",
    ] {
        let mut caller =
            sent(&rig, format!("POST /a HTTP/{rest}\r\n\r\n0\r\n\r\n{SMUGGLED}")).await;
        let reply = caller.message().await;
        assert_eq!(
            [&*reply.outcome(), reply.header("connection")],
            ["400 BAD_REQUEST", "close"],
            "{rest:?}"
        );
        assert_eq!(caller.closed().await, "", "{rest:?}");
    }
    for (count, outcome) in [(255, "401 LOGIN_REQUIRED"), (256, "431 HEAD_TOO_LARGE")] {
        rig.expect("GET /closed", &vec!["X: 1"; count], outcome).await;
    }
}

#[tokio::test]
async fn nothing_is_answered_after_a_body_whose_end_is_in_doubt() {
    let rig = open_gateway().await;
    for body in [
        "1\nx\r\n0\r\n\r\n",
        "1\r\nx\n0\r\n\r\n",
        "1;a\nx\r\n0\r\n\r\n",
        "1;a\rb\r\nx\r\n0\r\n\r\n",
        "1\r\nxyz0\r\n\r\n",
        "+1\r\nx\r\n0\r\n\r\n",
        " 1\r\nx\r\n0\r\n\r\n",
        "1\x0c\r\nx\r\n0\r\n\r\n",
        "0x1\r\nx\r\n0\r\n\r\n",
        "10000000000000001\r\nx\r\n0\r\n\r\n",
        "\r\n\r\n",
        "0\r\n\n",
        "0\r\nX: 1\n\r\n",
        "0\r\n",
    ] {
        // The API would read the first, a route of the gateway the second, and nobody the third.
        for (path, status) in [("/a", "400"), ("/api/login", "4"), ("/closed", "401")] {
            let head = format!("POST {path} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n");
            let mut caller = sent(&rig, [&head, body, SMUGGLED].concat()).await;
            assert!(caller.message().await.outcome().starts_with(status), "{path} {body:?}");
            assert_eq!(caller.closed().await, "", "{path} {body:?}");
        }
    }
    for (start, outcome) in [
        ("/a HTTP/1.1\r\nContent-Length: 0\r\nTransfer-Encoding: chunked\r\n\r\n0", "200"),
        ("/closed HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 1", "401 LOGIN_REQUIRED"),
    ] {
        let mut caller = sent(&rig, format!("POST {start}\r\n\r\n{SMUGGLED}")).await;
        let reply = caller.message().await;
        assert_eq!([&*reply.outcome(), reply.header("connection")], [outcome, "close"]);
        assert_eq!(caller.closed().await, "");
    }
}

#[tokio::test]
async fn a_body_that_nobody_reads_is_not_taken_for_a_request() {
    let rig = open_gateway().await;
    let mut caller = Wire::connect(&rig.url).await;
    let body = SMUGGLED.repeat(10_000);
    for target in ["POST /closed", "GET /.well-known/oauth-authorization-server"] {
        caller.call(target, &[&format!("Content-Length: {}", body.len())]).await;
        caller.write(&body).await;
        assert_eq!(echoed(&caller.call("GET /a?next", &[]).await).first_line, "GET /a?next");
    }
}

#[tokio::test]
async fn each_reply_is_framed_as_its_request_allows() {
    const CHUNKS: &str = "200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nX: 1\r\nContent-Length: 9\r\n\r\n";
    const SIZED: &str = "200 OK\r\nContent-Length: 2\r\n\r\nok";
    let (rig, api, _) = scripted("public = '/a'").await;
    let announced = CHUNKS.replacen("\r\n", "\r\nTrailer: X, Content-Length\r\n", 1);
    for (request, answer, expected) in [
        (
            "GET /a HTTP/1.1",
            &*announced,
            "1.1 200 OK|date: d|trailer: X, Content-Length|transfer-encoding: chunked||2|ok|0||",
        ),
        (
            "GET /a HTTP/1.1\r\nTE: trailers",
            &announced,
            "1.1 200 OK|date: d|trailer: X, Content-Length|transfer-encoding: chunked||2|ok|0|x: 1||",
        ),
        (
            "GET /a HTTP/1.1\r\nTE: trailers",
            CHUNKS,
            "1.1 200 OK|date: d|transfer-encoding: chunked||2|ok|0||",
        ),
        (
            "GET /a HTTP/1.1\r\nConnection: Close",
            SIZED,
            "1.1 200 OK|date: d|content-length: 2|connection: close||ok",
        ),
        ("GET /a HTTP/1.0", SIZED, "1.0 200 OK|date: d|content-length: 2|connection: close||ok"),
        (
            "GET /a HTTP/1.0\r\nConnection: Keep-Alive",
            SIZED,
            "1.0 200 OK|date: d|content-length: 2|connection: keep-alive||ok",
        ),
        (
            "GET /a HTTP/1.0\r\nConnection: Keep-Alive",
            CHUNKS,
            "1.0 200 OK|date: d|connection: close||ok",
        ),
        ("HEAD /a HTTP/1.1", SIZED, "1.1 200 OK|date: d|content-length: 2||"),
        ("HEAD /a HTTP/1.1", CHUNKS, "1.1 200 OK|date: d||"),
        ("GET /a HTTP/1.1", "204 None\r\nContent-Length: 2\r\n\r\nok", "1.1 204 None|date: d||"),
        (
            "GET /a HTTP/1.1",
            "304 Not Modified\r\nContent-Length: 2\r\n\r\n",
            "1.1 304 Not Modified|date: d||",
        ),
    ] {
        let mut caller = sent(&rig, format!("{request}\r\n\r\n")).await;
        let answer = answer.replacen("\r\n", "\r\nDate: d\r\nConnection: close\r\n", 1);
        api.accept().await.0.write(format!("HTTP/1.1 {answer}")).await;
        let expected = format!("HTTP/{}", expected.replace('|', "\r\n"));
        assert_eq!(caller.text(expected.len()).await, expected);
        if expected.contains("close") {
            assert_eq!(caller.closed().await, "");
        } else {
            // The gateway's own reply has a date too, and no body for a HEAD.
            caller.ask("HEAD /closed", &["Connection: close"]).await;
            let head = caller.head().await;
            assert_eq!(head.first_line, "HTTP/1.1 401 Unauthorized");
            assert!(head.header("date").ends_with(" GMT"));
            assert_eq!(caller.closed().await, "");
        }
    }
}

#[tokio::test]
async fn a_query_that_nginx_would_take_reaches_the_api_with_the_same_meaning() {
    let reply = open_gateway().await.call(r#"GET /a?q={"a":1}&b=<2>"#, &[]).await;
    assert_eq!(echoed(&reply).first_line, "GET /a?q={%22a%22:1}&b=%3C2%3E");
}

#[tokio::test]
async fn bytes_that_come_after_the_last_request_do_not_destroy_its_reply() {
    let (rig, body) = (open_gateway().await, "x".repeat(1 << 20));
    let length = format!("Content-Length: {}", body.len());
    let mut caller = rig.ask("POST /a", &[&length, "Connection: close"]).await;
    caller.write(&body).await;
    tokio::time::sleep(Duration::from_millis(300)).await;
    caller.write("\r\n").await;
    assert!(echoed(&caller.message().await).body == body);
}

#[tokio::test]
async fn a_caller_that_leaves_after_stray_bytes_still_ends_its_request() {
    let (rig, api, _) = scripted("public = '/a'").await;
    let caller = sent(&rig, "GET /a HTTP/1.1\r\n\r\n\r\n").await;
    let (mut link, _) = api.accept().await;
    drop(caller);
    assert_eq!(link.closed().await, "");
}

#[tokio::test]
async fn in_http_1_0_a_stream_that_breaks_off_or_is_cut_ends_with_a_reset() {
    let (rig, api, _) = scripted("public = '/a'\nstream_timeout = 2").await;
    for (end, is_reset) in [("0\r\n\r\n", false), ("no chunk\r\n", true), ("", true)] {
        let mut caller = sent(&rig, "GET /a HTTP/1.0\r\n\r\n").await;
        let (mut link, _) = api.accept().await;
        link.write(format!(
            "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n{end}"
        ))
        .await;
        caller.head().await;
        assert_eq!((&*caller.text(2).await, caller.is_reset().await), ("ok", is_reset), "{end}");
    }
}

#[tokio::test]
async fn no_trailer_or_reason_passes_while_it_could_hold_a_secret() {
    let (api, folder) = (Scripted::start().await, tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("secret"), "a-long-secret").unwrap();
    let settings =
        format!("upstream = '{}'\npublic = '/a'\nupstream_headers.x-key.file = 'secret'", api.url);
    let rig = Rig::start_in(folder, &ledger(), &settings).await;
    let mut caller = rig.ask("GET /a", &["TE: trailers", "Connection: close"]).await;
    let reply = "HTTP/1.1 200 a-long-secret\r\nTrailer: X\r\nTransfer-Encoding: chunked\r\n\r\n0\r\nX: a-long-secret\r\n\r\n";
    api.accept().await.0.write(reply).await;
    assert_eq!(caller.head().await.first_line, "HTTP/1.1 200 OK");
    assert_eq!(caller.closed().await, "0\r\n\r\n");
}

#[tokio::test]
async fn a_request_that_is_on_its_way_at_a_stop_is_answered() {
    let mut rig = open_gateway().await;
    let mut caller = Wire::connect(&rig.url).await;
    caller.write("GET /a HTTP/1.1\r\n\r\nGET /a HT").await;
    caller.message().await;
    rig.begin_stop();
    until(async || TcpStream::connect(address(&rig.url)).await.is_err()).await;
    caller.write("TP/1.1\r\n\r\n").await;
    let reply = caller.message().await;
    assert_eq!([&*reply.outcome(), reply.header("connection")], ["200", "close"]);
}
