//! An API that is down, slow or broken, and callers that are refused.

use rodit_testkit::tls::TlsServer;

use crate::fixture::*;

/// The outcome for a caller that sends 8 MiB before it reads.
async fn upload(rig: &Rig, target: &str, session: &str) -> String {
    rig.send(target, &[session], &"x".repeat(8 << 20)).await.outcome()
}

#[tokio::test]
async fn a_request_that_never_reached_the_api_is_not_counted() {
    let (socket, url) = closed_port();
    let rig = Rig::proxy(&url, "charge_errors = true").await;
    let (_, session) = rig.session(1).await;
    for _ in 0..3 {
        let reply = rig.call("GET /a", &[&session]).await;
        assert_eq!(reply.outcome(), "502 UPSTREAM_UNREACHABLE");
        assert!(!reply.body.contains("127.0.0.1"));
        assert!(reply.header("ratelimit").starts_with(r#""quota";r=1;"#), "{reply:?}");
    }
    let api = Scripted::on(socket.listen(8).unwrap());
    let mut caller = rig.ask("GET /a", &[&session]).await;
    api.accept().await.0.write(OK).await;
    assert_eq!(caller.message().await.body, "ok");
    rig.expect("GET /a", &[&session], "429 QUOTA_EXCEEDED").await;
}

#[tokio::test]
async fn a_request_that_reached_the_api_counts_and_is_never_sent_twice() {
    let (rig, api, _) = scripted("charge_errors = true").await;
    let (_, session) = rig.session(3).await;
    for reply in ["", "not HTTP\r\n\r\n", "HTTP/1.1 101 Switching\r\nUpgrade: h2c\r\n\r\n"] {
        let mut caller =
            rig.ask("POST /a", &[&session, "Connection: upgrade", "Upgrade: h2c"]).await;
        let (mut link, head) = api.accept().await;
        assert!(head.all("upgrade").is_empty());
        link.write(reply).await;
        drop(link);
        assert_eq!(caller.message().await.outcome(), "502 UPSTREAM_FAILED");
    }
    rig.expect("GET /a", &[&session], "429 QUOTA_EXCEEDED").await;
}

#[tokio::test]
async fn a_silent_api_gives_504_and_a_stalled_upload_408() {
    let (rig, api, session) = scripted("timeout = 1").await;
    for (length, outcome) in [(0, "504 UPSTREAM_TIMEOUT"), (9, "408 REQUEST_TIMEOUT")] {
        let mut caller =
            rig.ask("POST /a", &[&session, &format!("Content-Length: {length}")]).await;
        let (mut link, _) = api.accept().await;
        assert_eq!(caller.message().await.outcome(), outcome);
        link.closed().await;
    }
}

#[tokio::test]
async fn a_link_that_the_api_closed_while_idle_is_replaced_unseen() {
    let (rig, api, session) = scripted("").await;
    for _ in 0..3 {
        let mut caller = rig.ask("POST /a", &[&session]).await;
        let (mut link, _) = api.accept().await;
        link.write(OK).await;
        assert_eq!(caller.message().await.body, "ok");
    }
}

#[tokio::test]
async fn a_reply_that_breaks_off_brings_what_was_sent_and_does_not_look_complete() {
    let (rig, api, session) = scripted("").await;
    // The longer one is more than the sockets hold.
    for text in ["ab".to_owned(), "x".repeat(16 << 20)] {
        let mut caller = rig.ask("GET /a", &[&session]).await;
        let (mut link, _) = api.accept().await;
        let reply = format!(
            "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n{:x}\r\n{text}\r\n",
            text.len()
        );
        tokio::spawn(async move { link.write(reply).await });
        let (head, mut length) = (caller.head().await, 0);
        while length < text.len() {
            length += caller.chunk().await.unwrap().len();
        }
        assert_eq!([head.outcome(), caller.closed().await], ["200", ""]);
    }
}

#[tokio::test]
async fn an_idempotent_request_is_sent_again_if_its_kept_link_closes_before_any_reply() {
    let (rig, api, session) = scripted("").await;
    let long = "x".repeat(100_000);
    for (target, body, begun, is_repeated) in [
        ("GET /a", "", "", true),
        ("PUT /a", "abc", "", true),
        ("POST /a", "abc", "", false),
        ("GET /a", "", "HTTP/1.1 2", false),
        ("PUT /a", &long, "", false),
    ] {
        let mut caller = rig.ask("GET /a", &[&session]).await;
        let (mut link, _) = api.accept().await;
        link.write(OK).await;
        caller.message().await;
        let play = async {
            assert_eq!(link.message().await.body, body);
            link.write(begun).await;
            drop(link);
            if is_repeated {
                let (mut link, head) = api.accept().await;
                assert_eq!(head.first_line, format!("{target} HTTP/1.1"));
                assert_eq!(link.text(body.len()).await, body);
                link.write("HTTP/1.0 200 OK\r\n\r\n").await;
            }
        };
        let headers = [&*session];
        let reply = tokio::join!(rig.send(target, &headers, body), play).0;
        let expected = if is_repeated { ["200", "1"] } else { ["502 UPSTREAM_FAILED", "0"] };
        assert_eq!([&*reply.outcome(), reply.header("rodit-cost")], expected, "{target} {begun}");
    }
}

#[tokio::test]
async fn http_2_is_refused_in_its_own_words() {
    let (rig, _api, _) = scripted("").await;
    let mut caller = Wire::connect(&rig.url).await;
    caller.write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await;
    let frames = caller.last_bytes().await;
    // SETTINGS, GOAWAY and HTTP_1_1_REQUIRED.
    assert_eq!([frames[3], frames[12], frames[25]], [4, 7, 13]);
}

#[tokio::test]
async fn a_caller_that_uploads_before_it_reads_sees_the_refusal_of_the_guard_or_the_api() {
    let (rig, api, session) = scripted("").await;
    assert_eq!(upload(&rig, "POST /read", &session).await, "403 ROUTE_NOT_GRANTED");
    let refuse = async {
        let (mut link, _) = api.accept().await;
        link.write("HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
            .await;
        link.closed().await;
    };
    assert_eq!(tokio::join!(upload(&rig, "POST /a", &session), refuse).0, "413");
}

#[tokio::test]
async fn a_caller_that_expects_100_continue_is_asked_for_its_body_only_if_admitted() {
    let (rig, session) = echoing("").await;
    let headers = [&*session, "Content-Length: 3", "Expect: 100-continue"];
    rig.expect("POST /read", &headers, "403 ROUTE_NOT_GRANTED").await;
    let mut caller = rig.ask("POST /a", &headers).await;
    assert_eq!(caller.head().await.outcome(), "100");
    caller.write("abc").await;
    assert_eq!(echoed(&caller.message().await).body, "abc");
}

#[tokio::test]
async fn a_tunnel_a_malformed_body_and_an_endless_head_are_refused() {
    let (rig, _api, session) = scripted("").await;
    rig.expect("CONNECT /a", &[&session], "405 METHOD_NOT_ALLOWED").await;
    let mut caller = rig.ask("POST /a", &[&session, "Transfer-Encoding: chunked"]).await;
    caller.write("not a chunk\r\n").await;
    assert_eq!(caller.message().await.outcome(), "400 BAD_REQUEST");
    let long = format!("X-Long: {}", "x".repeat(200_000));
    rig.expect("GET /a", &[&long], "431 HEAD_TOO_LARGE").await;
}

#[tokio::test]
async fn an_https_api_must_show_a_trusted_certificate() {
    let api = TlsServer::start(echo()).await;
    let ledger = ledger();
    for (setting, outcome) in [("upstream_ca = 'ca.pem'", "200"), ("", "502 UPSTREAM_UNREACHABLE")]
    {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("ca.pem"), api.pem()).unwrap();
        let rig =
            Rig::start_in(folder, &ledger, &format!("upstream = '{}'\n{setting}", api.url)).await;
        rig.expect("GET /a", &[&rig.session(10).await.1], outcome).await;
    }
}

#[tokio::test]
async fn the_metrics_count_each_outcome_and_name_no_token() {
    let rig = Rig::proxy(&serve(echo()).await, "public = '/open'").await;
    let (id, session) = rig.session(2).await;
    for target in ["GET /a", "GET /a", "GET /a", "GET /open", "GET /metrics"] {
        rig.call(target, &[&session]).await;
    }
    let metrics = rig.metrics().await;
    for line in [
        r#"requests_total{outcome="admitted"} 2"#,
        r#"requests_total{outcome="public"} 1"#,
        r#"requests_total{outcome="refused"} 2"#,
        r#"refusals_total{code="QUOTA_EXCEEDED"} 1"#,
        r#"refusals_total{code="ROUTE_NOT_GRANTED"} 1"#,
        r#"upstream_replies_total{status="2xx"} 3"#,
        r#"own_replies_total{status="2xx"} 1"#,
        "upstream_reply_seconds_count 3",
    ] {
        assert!(metrics.contains(&format!("\nrodit_gateway_{line}\n")), "no {line} in {metrics}");
    }
    assert!(!metrics.contains(&id.to_string()));
}

#[tokio::test]
async fn the_refusal_of_an_api_that_closes_on_an_unread_upload_reaches_the_caller() {
    use std::io::{Read, Write};

    // The close has to fall between a read and a write of the gateway, which only some rounds see.
    const ROUNDS: usize = 20;
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let rig = Rig::proxy(&listener.local_addr().unwrap().to_string(), "").await;
    std::thread::spawn(move || {
        for link in listener.incoming().take(ROUNDS) {
            let mut link = link.unwrap();
            link.read_exact(&mut [0; 4096]).unwrap();
            link.write_all(b"HTTP/1.0 413 Too Large\r\nContent-Length: 0\r\n\r\n").unwrap();
        }
    });
    let (_, session) = rig.session(100).await;
    for _ in 0..ROUNDS {
        assert_eq!(upload(&rig, "POST /a", &session).await, "413");
    }
}
