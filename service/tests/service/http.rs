//! What holds for every route: limits, timeouts, problem documents and shutdown.

use axum::routing::get;
use reqwest::Method;
use rodit_testkit::provider::CONTRACT;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::caller::{Running, SendRequest, client};
use crate::folder::{Folder, serving};

const SIGN: &str = "/api/signclient";
const HEAD: &str = "POST /api/signclient HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\n";

async fn send(service: &Running, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(service.address).await.unwrap();
    stream.write_all(text.as_bytes()).await.unwrap();
    stream
}

async fn read_reply(mut stream: TcpStream) -> String {
    let mut reply = Vec::new();
    // A server that closes with input unread resets the connection after its reply.
    _ = stream.read_to_end(&mut reply).await;
    String::from_utf8(reply).unwrap()
}

#[tokio::test]
async fn every_refusal_is_a_problem_document() {
    let service = Folder::new().await.serve_all("").await;
    service.get("/nowhere").reply().await.refused(404, "NOT_FOUND");
    for (method, path) in
        [(Method::GET, SIGN), (Method::PUT, "/client"), (Method::PUT, "/api-docs")]
    {
        let reply = service.request(method, path).reply().await;
        reply.refused(405, "METHOD_NOT_ALLOWED");
        assert!(reply.headers.contains_key("allow"));
    }
    for id in ["01ARZ3NDEKTSV4RRFFQ69G5FAV", "nonsense", "%ff"] {
        service.get(&format!("/api/tokens/{id}")).reply().await.refused(404, "TOKEN_NOT_FOUND");
    }
    for path in [SIGN, "/api/quote", "/api/deposit", "/api/signportal", "/api/signrenewal"] {
        let post = |media, body: &str| {
            service.request(Method::POST, path).header("content-type", media).body(body.to_owned())
        };
        post("text/plain", "{}").reply().await.refused(415, "UNSUPPORTED_MEDIA_TYPE");
        for body in ["", "{", "[]", "{}", &"[".repeat(10_000)] {
            let reply = post("application/json; charset=utf-8", body).reply().await;
            reply.refused(422, "INVALID_FIELD");
        }
    }
}

#[tokio::test]
async fn a_body_past_the_limit_is_refused_whether_or_not_it_states_its_length() {
    let service = Folder::new().await.serve_all("").await;
    let (limit, request) = (256 * 1024, client().to_string());
    let full = request.clone() + &" ".repeat(limit - request.len());
    service.post(SIGN, &()).body(full.clone()).reply().await.order();
    for framing in [
        format!("Content-Length: {}\r\n\r\n", limit + 1),
        format!("Transfer-Encoding: chunked\r\n\r\n{:x}\r\n{full} ", limit + 1),
    ] {
        let reply = read_reply(send(&service, &format!("{HEAD}{framing}")).await).await;
        assert!(reply.starts_with("HTTP/1.1 413") && reply.contains("TOO_LARGE"), "{reply}");
    }
}

#[tokio::test]
async fn a_request_is_read_as_people_write_it() {
    let service = Folder::new().await.serve_all("").await;
    let text = "\u{feff}{\"owner_id\": \" alice.test.near \",\r\n\"max_requests\": 5, \
                \"maxrq_window\": \"never\", \"userselected_dn\": \"Zoë\"}\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let reply = service.post(SIGN, &()).body(utf16).reply().await;
    assert_eq!(reply.headers["cache-control"], "no-store");
    let order = reply.order();
    let (token, owner) = (&order.metadata, &order.terms.owner_id);
    let read = [owner, &token.max_requests, &token.maxrq_window, &token.userselected_dn];
    assert_eq!(read, ["alice.test.near", "5", "0", "Zoë"]);
}

#[tokio::test]
async fn slow_headers_bodies_and_handlers_time_out() {
    let service = Folder::new().await.service("roles = ['signclient']\ntimeout = 1").await;
    let stuck = axum::Router::new().route("/stuck", get(std::future::pending::<()>));
    let service = Running::start(service.unwrap().merge(stuck)).await;
    let (silent, headers) = (send(&service, "").await, send(&service, HEAD).await);
    let body = send(&service, &format!("{HEAD}Content-Length: 9\r\n\r\n{{")).await;
    service.get("/stuck").reply().await.refused(504, "TIMEOUT");
    assert_eq!([read_reply(silent).await, read_reply(headers).await], ["", ""]);
    let reply = read_reply(body).await;
    assert!(reply.starts_with("HTTP/1.1 408") && reply.contains("REQUEST_TIMEOUT"), "{reply}");
}

#[tokio::test]
async fn shutdown_finishes_the_request_under_way_and_takes_no_other() {
    let service = Folder::new().await.serve_all("").await;
    let body = client().to_string();
    let head = format!("{HEAD}Expect: 100-continue\r\nContent-Length: {}\r\n\r\n", body.len());
    let (mut busy, idle) = (send(&service, &head).await, send(&service, "").await);
    busy.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).await.unwrap();
    let stopping = service.stop();
    assert_eq!(read_reply(idle).await, "");
    assert!(!stopping.is_finished());
    busy.write_all(body.as_bytes()).await.unwrap();
    assert!(read_reply(busy).await.starts_with("HTTP/1.1 200"));
    stopping.await.unwrap();
}

#[tokio::test]
async fn a_caller_is_an_ipv4_address_or_an_ipv6_64() {
    let settings =
        "orders_per_minute = 2\ntrusted_proxies = '127.0.0.0/8'\nproxy_header = 'X-Real-IP'";
    let service = Folder::new().await.serve_all(settings).await;
    for (caller, status) in [
        ("2001:db8:0:1::1", 200),
        ("2001:db8:0:1:8000::2", 200),
        ("2001:db8:0:1:ffff::3", 429),
        ("2001:db8::1", 200),
        ("203.0.113.1", 200),
        ("::ffff:203.0.113.1", 200),
        ("203.0.113.1", 429),
        ("203.0.113.2", 200),
    ] {
        let reply = service.post(SIGN, &client()).header("x-real-ip", caller).reply().await;
        assert_eq!(reply.status, status, "{caller}");
    }
}

#[tokio::test]
async fn reads_have_a_limit_apart_from_orders() {
    let (provider, service) = serving("orders_per_minute = 1\nreads_per_minute = 1").await;
    let token = format!("/api/tokens/{}", provider.root.token_id.to_lowercase());
    service.get(&token).reply().await.ok();
    let order = service.client_order().await;
    for request in [
        service.get(&token),
        service.get("/api/forms/client"),
        service.get("/api/plans"),
        service.post("/api/quote/renewal", &json!({})),
        service.post("/api/signrenewal", &json!({})),
        service.post("/api/quote", &client()),
        service.post("/api/deposit", &order),
        service.post("/api/signportal", &order),
    ] {
        let reply = request.reply().await;
        reply.refused(429, "RATE_EXCEEDED");
        let wait: u64 = reply.headers["retry-after"].to_str().unwrap().parse().unwrap();
        assert!((1..=60).contains(&wait));
    }
    service.get("/healthz").reply().await.ok();
}

#[tokio::test]
async fn the_provider_never_shows_its_rpc_url() {
    let service = Folder::new().await.serve("roles = ['signportal']\nbudget = '1 NEAR'").await;
    let expected = json!({
        "contract": CONTRACT, "network": "custom", "cli_args": ["--contract", CONTRACT],
        "roles": ["signportal"], "portal_mints": true,
    });
    assert_eq!(service.get("/api/provider").reply().await.ok(), expected);
}
