//! The shipped configurations, in a real nginx and a real Caddy.

use std::process::Command;

use rodit_testkit::process::Server;

use crate::fixture::*;

const PROXIES: [&str; 2] = ["nginx", "caddy"];
const NGINX: &str = include_str!("../../proxies/nginx.conf");
const CADDY: &str = include_str!("../../proxies/Caddyfile");
const PAGE: &str = "Origin: https://app.example";

/// A gateway that callers reach through `proxy`, which runs until it is dropped.
async fn behind(proxy: &str, api: &str) -> (Rig, Server) {
    println!("behind {proxy}");
    let address = free_address();
    let url = format!("http://{address}");
    let mut rig = Rig::forward_auth(proxy, "127.0.0.1", &url).await;
    let [gateway, api] = [&*rig.url, api].map(|url| url.trim_start_matches("http://"));
    let with_addresses = |shipped: &str| {
        let site = shipped.replace("127.0.0.1:8081", gateway).replace("127.0.0.1:3000", api);
        let site = site.replace("listen 80;", &format!("listen {address};"));
        site.replace("api.example.com {", &format!("{url} {{"))
    };
    let server = match proxy {
        "nginx" => Server::nginx(Command::new(proxy), address, &with_addresses(NGINX)),
        _ => Server::caddy(Command::new(proxy), address, &with_addresses(CADDY)),
    };
    rig.url = url;
    (rig, server)
}

#[tokio::test]
async fn the_api_gets_the_true_identity_and_the_whole_request() {
    for proxy in PROXIES {
        let (rig, _proxy) = behind(proxy, &serve(echo()).await).await;
        let (id, session) = rig.session(100).await;
        let subject = "https://app.example/customers/1";
        rig.ledger.edit(id, |token| {
            token.holder_confirmed = false;
            token.metadata.subjectuniqueidentifier_url = subject.to_owned();
        });
        let reply = rig.send("POST /users/a%40b?q=%2e", &[&session, PAGE], "abc").await;
        assert_eq!(reply.header("access-control-allow-origin"), "https://app.example");
        let got = echoed(&reply);
        assert_eq!([&*got.first_line, &got.body], ["POST /users/a%40b?q=%2e", "abc"]);
        assert_eq!(identity(&got), [&*id.to_string(), "", "/users/{id}", "full", subject]);
        assert!(got.all("authorization").is_empty());

        for forgery in FORGERIES {
            for (target, token) in [("GET /a", id.to_string()), ("GET /open", String::new())] {
                let reply = rig.call(target, &[&session, forgery]).await;
                // Caddy can only remove the spellings that its file names, so the gateway refuses the rest.
                if (proxy, forgery) == ("caddy", "X_HTTP_Method: forged") {
                    assert_eq!(reply.outcome(), "400 BAD_REQUEST");
                } else {
                    assert_eq!(identity(&echoed(&reply))[0], token, "{forgery}");
                    assert!(reply.all("access-control-allow-origin").is_empty(), "{reply:?}");
                }
            }
        }
    }
}

#[tokio::test]
async fn a_request_counts_once_and_each_refusal_reaches_the_caller_as_it_is() {
    for proxy in PROXIES {
        let (rig, _proxy) = behind(proxy, &serve(echo()).await).await;
        let (_, session) = rig.session(2).await;
        let reply = rig.call("GET /a", &[PAGE]).await;
        assert_eq!(reply.outcome(), "401 LOGIN_REQUIRED");
        let [first, second] = reply.all("www-authenticate")[..] else { panic!("{reply:?}") };
        assert_eq!(first, r#"Bearer realm="rodit""#);
        assert_says(second, "resource_metadata");
        assert_eq!(reply.header("access-control-allow-origin"), "https://app.example");

        let lies = [
            "X-Original-URI: /a",
            "X-Forwarded-Uri: /a",
            "X-Original-Method: GET",
            "X-Forwarded-Method: GET",
            &session,
        ];
        for target in ["GET /b.html", "DELETE /read", "GET /%C3%A4"] {
            rig.expect(target, &lies, "403 ROUTE_NOT_GRANTED").await;
        }
        for target in ["GET /b/../a", "GET /open/../a", "GET /users/a%2Fb"] {
            rig.expect(target, &[&session], "403 UNSAFE_ROUTE").await;
        }
        assert_ne!(rig.call("GET /rodit/check", &lies).await.outcome(), "200");
        let preflight = rig.call("OPTIONS /a", &[PAGE, "Access-Control-Request-Method: PUT"]).await;
        assert_eq!(preflight.header("access-control-allow-methods"), "PUT");

        for left in [1, 0] {
            let reply = rig.call("GET /a", &[&session]).await;
            assert!(reply.header("ratelimit").starts_with(&format!("\"quota\";r={left};")));
        }
        assert_eq!(rig.call("GET /api/rodit/usage", &[&session]).await.json()["requests"], 2);
        let resource = rig.call("GET /.well-known/oauth-protected-resource", &[]).await.json();
        assert_eq!(resource["resource"], rig.url);
        let reply = rig.call("GET /a", &[&session]).await;
        assert_eq!(reply.outcome(), "429 QUOTA_EXCEEDED");
        assert!((1..=3600).contains(&reply.header("retry-after").parse().unwrap()));
        rig.ledger.set_health(Health::Down);
        let reply = rig.call("GET /a", &[&session]).await;
        assert_eq!(reply.outcome(), "503 CHAIN_UNAVAILABLE");
        assert_eq!(reply.header("retry-after"), "1");

        let url = rig.url.clone();
        rig.stop().await;
        assert!(call(&url, "GET /open", &[]).await.outcome().starts_with('5'));
    }
}

#[tokio::test]
async fn a_caller_can_neither_hide_its_identity_nor_send_a_request_as_a_body() {
    for proxy in PROXIES {
        let (rig, _proxy) = behind(proxy, &serve(echo()).await).await;
        let (id, session) = rig.session(10).await;
        let hiding = "Connection: Rodit-Token-Id, Rodit-Scope";
        let got = echoed(&rig.call("GET /a", &[&session, hiding]).await);
        assert_eq!(got.headers(["rodit-token-id", "rodit-scope"]), [&*id.to_string(), "full"]);

        let reply =
            rig.send("GET /open", &["Connection: upgrade", "Upgrade: websocket"], "abc").await;
        assert_eq!(echoed(&reply).header("connection"), "close");
    }
}

#[tokio::test]
async fn an_event_is_not_held_back() {
    for proxy in PROXIES {
        let api = Scripted::start().await;
        let (rig, _proxy) = behind(proxy, &api.url).await;
        let mut caller = rig.ask("GET /a", &[&rig.session(1).await.1]).await;
        let (mut link, _) = api.accept().await;
        link.write("HTTP/1.0 200 OK\r\nContent-Type: text/event-stream\r\n\r\ndata: 1\n\n").await;
        caller.head().await;
        assert_eq!(caller.chunk().await.unwrap(), "data: 1\n\n");
    }
}

#[tokio::test]
async fn a_websocket_passes() {
    for proxy in PROXIES {
        let api = Scripted::start().await;
        let (rig, _proxy) = behind(proxy, &api.url).await;
        websocket(&rig.url, &api, &rig.session(1).await.1).await;
    }
}

#[tokio::test]
async fn an_internal_redirect_of_nginx_does_not_count_again() {
    let api = Scripted::start().await;
    let (rig, _proxy) = behind("nginx", &api.url).await;
    let (id, session) = rig.session(1).await;
    let mut caller = rig.ask("GET /a", &[&session]).await;
    api.accept().await.0.write("HTTP/1.0 200 OK\r\nX-Accel-Redirect: /file\r\n\r\n").await;
    let (mut link, head) = api.accept().await;
    assert_eq!(head.first_line, "GET /file HTTP/1.1");
    assert_eq!(head.header("rodit-token-id"), id.to_string());
    link.write(OK).await;
    assert_eq!(caller.message().await.body, "ok");
}
