//! Whose address is checked against `allowed_cidr`.

use axum::body::Body;
use axum::extract::connect_info::MockConnectInfo;
use rodit_sdk::guard::Proxies;
use rodit_sdk::login::http::Request;
use rodit_testkit::prelude::*;
use tower::ServiceExt;

pub(crate) const PROXY: &str = "10.0.0.1";
const NOT_ALLOWED: &str = "403 ADDRESS_NOT_ALLOWED";
const UNKNOWN: &str = "403 ADDRESS_UNKNOWN";

pub(crate) fn proxies() -> Proxies {
    Proxies::new("10.0.0.0/8".parse().unwrap())
}

/// For each peer and lines of `header`, checks the address that the handler sees, or the refusal.
async fn expect(proxies: Proxies, header: &str, cases: &[(&str, &[&str], &str)]) {
    let ledger = Ledger::new();
    let api = Api::guarded(&ledger, ledger.guard().proxies(proxies)).await;
    let jwt = api.login(&ledger.client()).await;
    for (peer, lines, expected) in cases {
        let api = lines.iter().fold(api.via(peer), |api, line| api.header(header, line));
        let answer = api.get(&jwt, "/a").await;
        let seen = if answer.outcome() == "200" { answer.text() } else { &answer.outcome() };
        assert_eq!(seen, *expected, "{lines:?}");
    }
}

#[tokio::test]
async fn the_callers_address_must_be_in_allowed_cidr_at_login_and_on_each_request() {
    let (ledger, api) = Api::start().await;
    let client = ledger.client_with(|it| it.allowed_cidr = "203.0.113.0/24,2001:db8::/32".into());
    let jwt = api.login(&client).await;
    let cases = [
        ("203.0.113.255", "200"),
        ("::ffff:203.0.113.1", "200"),
        ("2001:db8::1", "200"),
        ("203.0.114.0", NOT_ALLOWED),
        ("::ffff:203.0.114.0", NOT_ALLOWED),
        ("2001:db9::", NOT_ALLOWED),
    ];
    for (peer, expected) in cases {
        assert_eq!(api.via(peer).call(&jwt, "/a").await, expected, "{peer}");
        assert_eq!(api.via(peer).try_login(&client).await, expected, "{peer}");
    }
}

#[tokio::test]
async fn the_apis_own_address_may_be_checked_instead() {
    let ledger = Ledger::new();
    let client = ledger.client_with(|it| it.allowed_cidr = "203.0.113.0/24".into());
    let jwt = Api::new(&ledger).await.login(&client).await;
    for (own, peer, expected) in
        [("203.0.113.1", "192.0.2.1", "200"), ("192.0.2.1", "203.0.113.1", NOT_ALLOWED)]
    {
        let api = Api::guarded(&ledger, ledger.guard().api_address(own.parse().unwrap())).await;
        assert_eq!(api.via(peer).call(&jwt, "/a").await, expected);
    }
}

#[tokio::test]
async fn forwarding_headers_count_only_from_a_trusted_proxy() {
    expect(Proxies::none(), "x-forwarded-for", &[(PROXY, &["192.0.2.1"], PROXY)]).await;
    expect(proxies(), "x-forwarded-for", &[("198.51.100.1", &["192.0.2.1"], "198.51.100.1")]).await;
    expect(proxies(), "forwarded", &[(PROXY, &["for=192.0.2.1"], PROXY)]).await;
}

#[tokio::test]
async fn the_caller_is_the_nearest_hop_that_is_not_trusted() {
    let cases: &[(_, &[_], _)] = &[
        (PROXY, &["192.0.2.1"], "192.0.2.1"),
        ("::ffff:10.0.0.1", &["::ffff:192.0.2.1"], "192.0.2.1"),
        (PROXY, &["203.0.113.1, 192.0.2.1, 10.0.0.2"], "192.0.2.1"),
        (PROXY, &["203.0.113.1", "192.0.2.1:443", "10.0.0.2"], "192.0.2.1"),
        (PROXY, &["\"forged, [2001:db8::1]:443"], "2001:db8::1"),
        (PROXY, &["10.0.0.3, 10.0.0.2"], "10.0.0.3"),
        (PROXY, &["203.0.113.1, unknown"], UNKNOWN),
        (PROXY, &["203.0.113.1,"], UNKNOWN),
    ];
    expect(proxies(), "x-forwarded-for", cases).await;
}

#[tokio::test]
async fn the_forwarded_header_is_read_with_its_quoting() {
    let cases: &[(_, &[_], _)] = &[
        (PROXY, &["for=203.0.113.1, proto=https;For=192.0.2.1;by=10.0.0.1"], "192.0.2.1"),
        (PROXY, &[r#"for="[2001:db8::1]", for=10.0.0.2"#], "2001:db8::1"),
        (PROXY, &[r#"for="203.0.113.1, for=192.0.2.1"#], "192.0.2.1"),
        (PROXY, &[r#"for=192.0.2.1;host="a,for=203.0.113.1;b""#], "192.0.2.1"),
        (PROXY, &[r#"for=192.0.2.1;host="a,for=203.0.113.1;b\"""#], UNKNOWN),
        (PROXY, &["for=192.0.2.1;for=203.0.113.1"], UNKNOWN),
        (PROXY, &["for=203.0.113.1, for=_hidden"], UNKNOWN),
        (PROXY, &["for=203.0.113.1, proto=https"], UNKNOWN),
    ];
    expect(proxies().header("forwarded".parse().unwrap()), "forwarded", cases).await;
}

#[tokio::test]
async fn a_request_with_no_peer_address_is_refused_with_the_remedy() {
    let (ledger, api) = Api::start().await;
    let bearer = format!("Bearer {}", api.login(&ledger.client()).await);
    let request =
        || Request::get("/a").header("authorization", &bearer).body(Body::empty()).unwrap();
    let response = api.app.clone().oneshot(request()).await.unwrap();
    assert_eq!(response.status(), 500);
    let body = axum::body::to_bytes(response.into_body(), 4096).await.unwrap();
    let text = String::from_utf8_lossy(&body);
    assert!(text.contains("NO_PEER_ADDRESS") && text.contains("with_connect_info"), "{text}");

    let mock = MockConnectInfo(std::net::SocketAddr::from(([192, 0, 2, 1], 1)));
    assert_eq!(api.app.layer(mock).oneshot(request()).await.unwrap().status(), 200);
}
