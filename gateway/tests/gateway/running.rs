//! Reloads, restarts and floods, which a paying caller should not notice.

use crate::fixture::*;

const UPGRADE: &str =
    "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n";

/// A WebSocket on which each side has sent one frame. Returns the caller's end and the API's.
async fn framed(rig: &Rig, api: &Scripted, session: &str) -> (Wire, Wire) {
    let mut caller =
        rig.ask("GET /a", &["Connection: Upgrade", "Upgrade: websocket", session]).await;
    let (mut link, _) = api.accept().await;
    link.write(UPGRADE).await;
    caller.head().await;
    let text = [&[b'x'; 255][..], b"\n"].concat();
    link.write([&[0x01, 126, 1, 0][..], &text].concat()).await;
    caller.line().await;
    (caller, link)
}

#[tokio::test]
async fn a_reload_changes_the_rules_on_open_connections_and_keeps_counts_and_sessions() {
    let (first, second) = (serve(echo()).await, serve(echo()).await);
    let rig = Rig::proxy(&first, "").await;
    let ((id, session), mut caller) = (rig.session(2).await, Wire::connect(&rig.url).await);
    assert_eq!(caller.call("GET /a", &[&session]).await.outcome(), "200");
    rig.ledger.set_health(Health::Down);

    let settings = |more: &str| format!("upstream = '{second}'\npublic = '/open'\n{more}");
    assert_eq!(rig.reload(&settings("closed = ['/a', '/open']")).await.unwrap(), [""; 0]);
    for wrong in
        ["closed = 'a'", "suspended = 'a b'", "origin = 'nowhere'", "forward_auth = 'caddy'"]
    {
        assert_fails(rig.reload(&settings(wrong)).await, wrong.split(' ').next().unwrap());
    }
    for target in ["GET /a", "GET /open"] {
        assert_eq!(caller.call(target, &[&session]).await.outcome(), "403 ROUTE_CLOSED");
    }
    rig.reload(&settings(&format!("suspended = '{id}'"))).await.unwrap();
    assert_eq!(caller.call("GET /a", &[&session]).await.outcome(), "403 SUSPENDED");

    let later = rig.reload(&settings("store = 'other.db'\nrefresh = 5")).await.unwrap();
    assert_eq!(later, ["gateway.store", "gateway.refresh"]);
    assert!(second.ends_with(echoed(&caller.call("GET /a", &[&session]).await).header("host")));
    assert_eq!(caller.call("GET /a", &[&session]).await.outcome(), "429 QUOTA_EXCEEDED");
}

#[tokio::test]
async fn closing_a_route_or_suspending_a_holder_closes_a_websocket_with_1008() {
    for setting in ["closed = '/a'".to_owned(), format!("suspended = '{ALICE}'")] {
        let (rig, api, session) = scripted("").await;
        let (mut caller, mut link) = framed(&rig, &api, &session).await;
        rig.reload(&format!("upstream = '{}'\n{setting}", api.url)).await.unwrap();
        assert_eq!(caller.last_bytes().await, [0x88, 2, 3, 240]);
        assert_eq!(link.last_bytes().await, [0x88, 0x82, 0, 0, 0, 0, 3, 240]);
    }
}

#[tokio::test]
async fn a_stop_answers_a_waiting_request_and_closes_a_websocket_with_1001() {
    let (rig, api, session) = scripted("stop_timeout = 1").await;
    let (mut socket, _link) = framed(&rig, &api, &session).await;
    let mut waiting = rig.ask("GET /a", &[&session]).await;
    let _unanswered = api.accept().await;
    rig.stop().await;
    assert_eq!(socket.last_bytes().await, [0x88, 2, 3, 233]);
    assert_eq!(waiting.message().await.outcome(), "503 STOPPING");
}

#[tokio::test]
async fn the_next_gateway_takes_the_port_and_the_counts_while_a_stream_is_open() {
    let (mut old, api, session) = scripted("stop_timeout = 600").await;
    let (mut caller, mut link) = websocket(&old.url, &api, &session).await;
    let config =
        config(old.folder.path(), &format!("upstream = '{}'", serve(echo()).await)).unwrap();
    old.begin_stop();
    let new = bind(&old.ledger, &config.with_gateway_port(address(&old.url).port())).await.unwrap();
    tokio::spawn(new.serve(std::future::pending()));
    assert!(
        old.call("GET /a", &[&session]).await.header("ratelimit").starts_with(r#""quota";r=8;"#)
    );
    link.write("still here\n").await;
    assert_eq!(caller.line().await, "still here");
}

#[tokio::test]
async fn at_the_limit_the_idle_and_the_unfinished_make_room_and_a_paid_stream_stays() {
    let (rig, api, session) = scripted("max_connections = 4").await;
    let (mut caller, mut link) = websocket(&rig.url, &api, &session).await;
    let mut flood = Vec::new();
    for _ in 0..10 {
        flood.push(Wire::connect(&rig.url).await);
        flood.push(rig.ask("POST /api/login", &["Content-Length: 100"]).await);
    }
    let mut paying = rig.ask("GET /a", &[&session]).await;
    api.accept().await.0.write(OK).await;
    assert_eq!(paying.message().await.body, "ok");
    for wire in &mut flood[..16] {
        assert_eq!(wire.closed().await, "");
    }
    link.write("still here\n").await;
    assert_eq!(caller.line().await, "still here");
}

#[tokio::test]
async fn a_head_may_have_64_kib_and_no_more() {
    let (rig, session) = echoing("").await;
    for (bytes, outcome) in [(63 * 1024, "200"), (64 * 1024, "431 HEAD_TOO_LARGE")] {
        rig.expect("GET /a", &[&session, &format!("X-Long: {}", "x".repeat(bytes))], outcome).await;
    }
}

#[tokio::test]
async fn counts_that_have_gone_missing_stop_the_start_until_they_are_restored() {
    use rodit_gateway::counts;

    let settings = format!("upstream = '{}'", serve(echo()).await);
    let rig = Rig::start(&ledger(), &settings).await;
    let ((_, session), ledger) = (rig.session(1).await, rig.ledger.clone());
    rig.expect("GET /a", &[&session], "200").await;
    let folder = rig.stop().await;
    let (config, backup) =
        (config(folder.path(), &settings).unwrap(), folder.path().join("backup"));
    counts::read(&config).await.unwrap().write_backup(&backup).unwrap();
    for name in ["rodit-counts.db", "rodit-counts.db.lock"] {
        std::fs::remove_file(folder.path().join(name)).unwrap();
        assert_fails(bind(&ledger, &config).await, "rodit counts restore");
    }
    counts::restore(&config, &backup).await.unwrap();
    Rig::start_in(folder, &ledger, &settings)
        .await
        .expect("GET /a", &[&session], "429 QUOTA_EXCEEDED")
        .await;
}
