//! The shipped configurations, in a real nginx and a real Caddy.

use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::api::{Scripted, echo, echoed, serve};
use crate::failures::OK;
use crate::headers::{FORGERIES, identity};
use crate::process::{Process, free_address};
use crate::provider::Provider;
use crate::rig::{ROUTES, Rig};
use crate::streams::websocket;
use crate::wire::{Message, Wire, call};

const PROXIES: [&str; 2] = ["nginx", "caddy"];
const PAGE: &str = "Origin: https://app.example";

/// A proxy with its gateway.
struct Front {
    url: String,
    rig: Rig,
    _process: Process,
    _folder: TempDir,
}

async fn gateway(proxy: &str, trusted: &str, origin: &str) -> Rig {
    let settings = format!(
        "forward_auth = '{proxy}'\ntrusted_proxies = '{trusted}'\norigin = '{origin}'
        public = '/open'\ncors_origins = 'https://app.example'\nrefresh = 0"
    );
    Rig::start(&Provider::new(&ROUTES), &settings).await
}

impl Front {
    async fn start(proxy: &str, api: &str) -> Self {
        let (address, folder) = (free_address(), TempDir::new().unwrap());
        let url = format!("http://{address}");
        let rig = gateway(proxy, "127.0.0.1", &url).await;
        let with_addresses = |shipped: &str| {
            let [gateway, api] = [&*rig.url, api].map(|url| url.trim_start_matches("http://"));
            shipped.replace("127.0.0.1:8081", gateway).replace("127.0.0.1:3000", api)
        };
        let mut command = Command::new(proxy);
        let text = if proxy == "nginx" {
            command.args(["-p", ".", "-e", "stderr", "-c", "config"]);
            let site = with_addresses(include_str!("../../proxies/nginx.conf"));
            let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
                .map(|it| format!("{it}_temp_path .;"));
            format!(
                "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {} {} }}",
                folders.concat(),
                site.replace("listen 80;", &format!("listen {address};"))
            )
        } else {
            command
                .args(["run", "--adapter", "caddyfile", "--config", "config"])
                .stderr(Stdio::null());
            command
                .envs(["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"].map(|it| (it, folder.path())));
            let site = with_addresses(include_str!("../../proxies/Caddyfile"));
            let site = site.replace("api.example.com {", &format!("{url} {{\nbind 127.0.0.1"));
            format!("{{\nadmin off\nauto_https off\n}}\n{site}")
        };
        std::fs::write(folder.path().join("config"), text).unwrap();
        let process = Process::serve(command.current_dir(&folder), &address).await;
        Self { url, rig, _process: process, _folder: folder }
    }

    async fn session(&self, requests: u64) -> (rodit_sdk::TokenId, String) {
        let id = self.rig.provider.mint(requests);
        (id, self.rig.provider.log_in(id, &self.url).await)
    }

    async fn call(&self, target: &str, headers: &[&str]) -> Message {
        call(&self.url, target, headers).await
    }
}

#[tokio::test]
async fn the_api_gets_the_true_identity_and_the_whole_request() {
    for proxy in PROXIES {
        let front = Front::start(proxy, &serve(echo()).await).await;
        let (id, session) = front.session(100).await;
        front.rig.provider.edit(id, |token| token.holder_confirmed = false);
        let mut caller = Wire::connect(&front.url).await;
        caller.ask("POST /users/a%40b?q=%2e", &[&session, PAGE, "Content-Length: 3"]).await;
        caller.write("abc").await;
        let reply = caller.message().await;
        assert_eq!(reply.header("access-control-allow-origin"), "https://app.example", "{proxy}");
        let got = echoed(&reply);
        assert_eq!([&*got.first_line, &got.body], ["POST /users/a%40b?q=%2e", "abc"], "{proxy}");
        assert_eq!(identity(&got), [&*id.to_string(), "", "/users/{id}", "full"], "{proxy}");
        assert!(got.all("authorization").is_empty(), "{proxy}");

        for forgery in FORGERIES {
            for (target, token) in [("GET /a", id.to_string()), ("GET /open", String::new())] {
                let reply = front.call(target, &[&session, forgery]).await;
                // Caddy can only remove the spellings that its file names, so the gateway refuses the rest.
                if (proxy, forgery) == ("caddy", "X_HTTP_Method: forged") {
                    assert_eq!(reply.outcome(), "400 BAD_REQUEST");
                } else {
                    assert_eq!(identity(&echoed(&reply))[0], token, "{proxy} {forgery}");
                    assert!(reply.all("access-control-allow-origin").is_empty(), "{reply:?}");
                }
            }
        }
    }
}

#[tokio::test]
async fn a_request_counts_once_and_each_refusal_reaches_the_caller_as_it_is() {
    for proxy in PROXIES {
        let front = Front::start(proxy, &serve(echo()).await).await;
        let (_, session) = front.session(2).await;
        let reply = front.call("GET /a", &[PAGE]).await;
        assert_eq!(reply.outcome(), "401 LOGIN_REQUIRED", "{proxy}");
        let [first, second] = reply.all("www-authenticate")[..] else {
            panic!("{proxy}: {reply:?}")
        };
        assert!(
            first == r#"Bearer realm="rodit""# && second.contains("resource_metadata"),
            "{proxy}"
        );
        assert_eq!(reply.header("access-control-allow-origin"), "https://app.example", "{proxy}");

        let lies = [
            "X-Original-URI: /a",
            "X-Forwarded-Uri: /a",
            "X-Original-Method: GET",
            "X-Forwarded-Method: GET",
            &session,
        ];
        for target in ["GET /b.html", "DELETE /read", "GET /%C3%A4"] {
            assert_eq!(
                front.call(target, &lies).await.outcome(),
                "403 ROUTE_NOT_GRANTED",
                "{proxy} {target}"
            );
        }
        for target in ["GET /b/../a", "GET /open/../a", "GET /users/a%2Fb"] {
            assert_eq!(
                front.call(target, &[&session]).await.outcome(),
                "403 UNSAFE_ROUTE",
                "{proxy} {target}"
            );
        }
        assert_ne!(front.call("GET /rodit/check", &lies).await.outcome(), "200", "{proxy}");
        let preflight =
            front.call("OPTIONS /a", &[PAGE, "Access-Control-Request-Method: PUT"]).await;
        assert_eq!(preflight.header("access-control-allow-methods"), "PUT", "{proxy}");

        for left in [1, 0] {
            let reply = front.call("GET /a", &[&session]).await;
            assert!(
                reply.header("ratelimit").starts_with(&format!("\"quota\";r={left};")),
                "{proxy}"
            );
        }
        assert_eq!(
            front.call("GET /api/rodit/usage", &[&session]).await.json()["requests"],
            2,
            "{proxy}"
        );
        let resource = front.call("GET /.well-known/oauth-protected-resource", &[]).await.json();
        assert_eq!(resource["resource"], front.url, "{proxy}");
        let reply = front.call("GET /a", &[&session]).await;
        assert_eq!(reply.outcome(), "429 QUOTA_EXCEEDED", "{proxy}");
        assert!((1..=3600).contains(&reply.header("retry-after").parse().unwrap()), "{proxy}");
        front.rig.provider.set_down(true);
        let reply = front.call("GET /a", &[&session]).await;
        assert_eq!(
            [&*reply.outcome(), reply.header("retry-after")],
            ["503 CHAIN_UNAVAILABLE", "1"],
            "{proxy}"
        );

        front.rig.stop().await;
        assert!(call(&front.url, "GET /open", &[]).await.outcome().starts_with('5'), "{proxy}");
    }
}

#[tokio::test]
async fn a_caller_can_neither_hide_its_identity_nor_send_a_request_as_a_body() {
    for proxy in PROXIES {
        let front = Front::start(proxy, &serve(echo()).await).await;
        let (id, session) = front.session(10).await;
        let hiding = "Connection: Rodit-Token-Id, Rodit-Scope";
        let got = echoed(&front.call("GET /a", &[&session, hiding]).await);
        let told = [got.header("rodit-token-id"), got.header("rodit-scope")];
        assert_eq!(told, [&*id.to_string(), "full"], "{proxy}");

        let mut caller = Wire::connect(&front.url).await;
        let headers = ["Content-Length: 3", "Connection: upgrade", "Upgrade: websocket"];
        caller.ask("GET /open", &headers).await;
        caller.write("abc").await;
        assert_eq!(echoed(&caller.message().await).header("connection"), "close", "{proxy}");
    }
}

#[tokio::test]
async fn an_event_is_not_held_back() {
    for proxy in PROXIES {
        let api = Scripted::start().await;
        let front = Front::start(proxy, &api.url).await;
        let ((_, session), mut caller) = (front.session(1).await, Wire::connect(&front.url).await);
        caller.ask("GET /a", &[&session]).await;
        let (mut link, _) = api.accept().await;
        link.write("HTTP/1.0 200 OK\r\nContent-Type: text/event-stream\r\n\r\ndata: 1\n\n").await;
        caller.head().await;
        assert_eq!(caller.chunk().await.unwrap(), "data: 1\n\n", "{proxy}");
    }
}

#[tokio::test]
async fn a_websocket_passes() {
    for proxy in PROXIES {
        let api = Scripted::start().await;
        let front = Front::start(proxy, &api.url).await;
        websocket(&front.url, &api, &front.session(1).await.1).await;
    }
}

#[tokio::test]
async fn an_internal_redirect_of_nginx_does_not_count_again() {
    let api = Scripted::start().await;
    let front = Front::start("nginx", &api.url).await;
    let ((id, session), mut caller) = (front.session(1).await, Wire::connect(&front.url).await);
    caller.ask("GET /a", &[&session]).await;
    api.accept().await.0.write("HTTP/1.0 200 OK\r\nX-Accel-Redirect: /file\r\n\r\n").await;
    let (mut link, head) = api.accept().await;
    assert_eq!(
        [&*head.first_line, head.header("rodit-token-id")],
        ["GET /file HTTP/1.1", &id.to_string()]
    );
    link.write(OK).await;
    assert_eq!(caller.message().await.body, "ok");
}

#[tokio::test]
async fn only_a_named_proxy_is_believed_and_only_in_its_own_headers() {
    let described = ["X-Forwarded-Method: GET", "X-Forwarded-Uri: /open"];
    let stranger = gateway("traefik", "192.0.2.1", "https://api.example").await;
    assert_eq!(
        stranger.call("GET /rodit/check", &described).await.outcome(),
        "403 UNTRUSTED_PROXY"
    );

    let rig = gateway("traefik", "127.0.0.1", "https://api.example").await;
    assert_eq!(rig.call("GET /rodit/check", &described).await.header("rodit-owner"), "");
    assert_eq!(rig.call("GET /open", &described).await.outcome(), "404 NOT_FOUND");
    for headers in [
        &["X-Original-Method: GET", "X-Original-URI: /open"][..],
        &[described[0], described[1], "X-Forwarded-Uri: /a"],
        &[described[0], "X-Forwarded-Uri: /open#/../a"],
        &[described[0], described[1], "Rodit_Owner: forged"],
    ] {
        assert_eq!(
            rig.call("GET /rodit/check", headers).await.outcome(),
            "400 BAD_REQUEST",
            "{headers:?}"
        );
    }
}
