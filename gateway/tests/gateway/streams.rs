//! Bodies, server-sent events and WebSockets, and what ends them.

use rodit_sdk::{ChainToken, Date, Signer, unix_now};
use tokio::net::TcpStream;

use crate::fixture::*;

/// Opens server-sent events, and returns the caller's end and the API's.
async fn events(rig: &Rig, api: &Scripted, session: &str) -> (Wire, Wire) {
    let mut caller = rig.ask("GET /a", &[session]).await;
    let (mut link, _) = api.accept().await;
    let headers = "Content-Type: text/event-stream\r\nTransfer-Encoding: chunked";
    link.write(format!("HTTP/1.1 200 OK\r\n{headers}\r\n\r\n")).await;
    assert_eq!(caller.head().await.header("content-type"), "text/event-stream");
    (caller, link)
}

async fn pass_event((caller, link): &mut (Wire, Wire)) {
    link.write("9\r\ndata: 1\n\n\r\n").await;
    assert_eq!(caller.chunk().await.unwrap(), "data: 1\n\n");
}

#[tokio::test]
async fn each_part_of_a_body_passes_before_the_next_is_sent_in_both_directions_at_once() {
    let (rig, api, session) = scripted("").await;
    let mut caller = rig.ask("POST /a", &[&session, "Transfer-Encoding: chunked"]).await;
    let (mut link, _) = api.accept().await;
    link.write("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n").await;
    caller.head().await;
    for (chunk, expected) in
        [("2\r\nab\r\n", Some("ab")), ("1\r\nc\r\n", Some("c")), ("0\r\n\r\n", None)]
    {
        caller.write(chunk).await;
        assert_eq!(link.chunk().await.as_deref(), expected);
        link.write(chunk).await;
        assert_eq!(caller.chunk().await.as_deref(), expected);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn callers_that_share_links_each_get_their_own_large_replies() {
    let rig = Rig::proxy(&serve(echo()).await, "").await;
    let callers = (0..8).map(async |number: usize| {
        let ((id, session), mut caller) = (rig.session(20).await, Wire::connect(&rig.url).await);
        for round in 0..20 {
            let body = number.to_string().repeat(round * round * 500);
            caller.ask("POST /a", &[&session, &format!("Content-Length: {}", body.len())]).await;
            caller.write(&body).await;
            let got = echoed(&caller.message().await);
            assert!(got.body == body && got.header("rodit-token-id") == id.to_string());
        }
    });
    futures_util::future::join_all(callers).await;
}

#[tokio::test]
async fn when_either_end_leaves_the_other_is_closed() {
    let (rig, api, session) = scripted("").await;
    let (caller, mut link) = events(&rig, &api, &session).await;
    drop(caller);
    link.closed().await;
    let (caller, mut link) = websocket(&rig.url, &api, &session).await;
    drop(caller);
    link.closed().await;
    let (mut caller, link) = websocket(&rig.url, &api, &session).await;
    drop(link);
    caller.closed().await;
}

#[tokio::test]
async fn a_token_that_ends_takes_its_open_requests_with_it_and_no_others() {
    let (rig, api, session) = scripted("refresh = 0").await;
    let mut other = events(&rig, &api, &session).await;
    let expire = |token: &mut ChainToken| {
        let yesterday = Date::from_unix(unix_now() - 86_400).to_string();
        (token.metadata.not_before, token.metadata.not_after) = (yesterday.clone(), yesterday);
    };
    let endings: [(fn(&mut ChainToken), _); 3] = [
        (|it| it.revoked = true, "401 REVOKED"),
        (expire, "401 EXPIRED"),
        (|it| it.public_key = Some(new_key().public_key()), "401 SESSION_ENDED"),
    ];
    for (end, outcome) in endings {
        let (id, session) = rig.session(10).await;
        let streams =
            [events(&rig, &api, &session).await, websocket(&rig.url, &api, &session).await];
        let mut waiting = rig.ask("GET /a", &[&session]).await;
        let _unanswered = api.accept().await;
        rig.ledger.edit(id, end);
        for (mut caller, mut link) in streams {
            assert_eq!([caller.closed().await, link.closed().await], ["", ""]);
        }
        assert_eq!(waiting.message().await.outcome(), outcome);
        pass_event(&mut other).await;
    }
    assert!(rig.metrics().await.contains("ended_streams_total 9\n"));
}

#[tokio::test]
async fn a_stream_that_stands_still_is_closed() {
    let (rig, api, session) = scripted("stream_timeout = 1").await;
    let (mut caller, mut link) = events(&rig, &api, &session).await;
    assert_eq!([caller.closed().await, link.closed().await], ["", ""]);
}

#[tokio::test]
async fn a_stop_takes_no_new_caller_and_lets_open_requests_finish() {
    let (mut rig, api, session) = scripted("stop_timeout = 600").await;
    let mut idle = Wire::connect(&rig.url).await;
    let mut stream = events(&rig, &api, &session).await;
    let mut caller = rig.ask("GET /a", &[&session]).await;
    let (mut link, _) = api.accept().await;
    rig.begin_stop();
    idle.closed().await;
    until(async || TcpStream::connect(address(&rig.url)).await.is_err()).await;
    link.write(OK).await;
    assert_eq!(caller.message().await.body, "ok");
    pass_event(&mut stream).await;
    drop(stream);
    rig.stop().await;
}

#[tokio::test]
async fn a_stop_does_not_wait_for_endless_streams() {
    let (rig, api, session) = scripted("stop_timeout = 1").await;
    let streams = [events(&rig, &api, &session).await, websocket(&rig.url, &api, &session).await];
    rig.stop().await;
    for (mut caller, _link) in streams {
        assert_eq!(caller.closed().await, "");
    }
}
