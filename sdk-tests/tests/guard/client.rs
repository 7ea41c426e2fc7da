//! The client's half, over loopback.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::Request;
use axum::middleware::map_request;
use axum::response::{IntoResponse, Redirect};
use axum::routing::{any, get, post};
use axum::{Json, Router};
use futures_util::future::join_all;
use rodit_sdk::Code;
use rodit_sdk::guard::{Guard, Problem};
use rodit_sdk::login::{Client, Error, http};
use rodit_testkit::prelude::*;
use serde_json::json;

const LOGIN: &str = "/api/login";

/// A host that notes the path of each request.
struct Host {
    ledger: Ledger,
    url: String,
    seen: Arc<Mutex<Vec<String>>>,
}

impl Host {
    async fn of(ledger: &Ledger, app: Router) -> Self {
        let seen = Arc::<Mutex<Vec<_>>>::default();
        let log = seen.clone();
        let record_path = map_request(move |request: Request| {
            log.lock().unwrap().push(request.uri().path().to_owned());
            async { request }
        });
        Self { ledger: ledger.clone(), url: serve(app.layer(record_path)).await, seen }
    }

    /// A guard that has run for long enough to ask for no challenge.
    async fn guarded(app: Router) -> (Ledger, Self) {
        let ledger = Ledger::new();
        let guard = ledger.guard().refresh(Duration::ZERO).build().await.unwrap();
        ledger.skip(61);
        (ledger.clone(), Self::of(&ledger, guard.protect(app)).await)
    }

    fn client(&self) -> Client {
        self.client_of(self.ledger.client())
    }

    fn client_of(&self, holder: Holder) -> Client {
        let builder = Client::builder(self.ledger.clone(), holder.id, holder.key, &self.url);
        builder.clock(self.ledger.clock()).build().unwrap()
    }

    fn take_seen(&self) -> Vec<String> {
        std::mem::take(&mut self.seen.lock().unwrap())
    }
}

#[tokio::test]
async fn concurrent_calls_share_one_login_which_is_renewed_before_it_expires() {
    let (ledger, host) = Host::guarded(handlers()).await;
    let client = host.client();
    for (seconds, logins) in [(0, 1), (3239, 0), (1, 1)] {
        ledger.skip(seconds);
        for response in join_all((0..5).map(|_| client.get("/a"))).await {
            assert_eq!(response.unwrap().body(), b"127.0.0.1");
        }
        assert_eq!(host.take_seen(), [vec![LOGIN; logins], vec!["/a"; 5]].concat());
    }
    let session = client.session().await.unwrap();
    assert_eq!(session.server_id(), ledger.server.id);
    assert_eq!(session.expires_at(), ledger.now() + 3600);
    assert!(!format!("{session:?} {client:?}").contains(session.jwt()));
}

#[tokio::test]
async fn a_failed_renewal_leaves_the_session_in_use_until_it_expires() {
    let (ledger, host) = Host::guarded(handlers()).await;
    let client = host.client();
    let first = client.session().await.unwrap();
    ledger.set_health(Health::Down);
    ledger.skip(3599);
    assert_eq!(client.session().await.unwrap(), first);
    ledger.skip(1);
    assert!(matches!(client.session().await, Err(Error::Chain(_))));
}

#[tokio::test]
async fn a_refused_session_is_replaced_and_the_request_sent_again_whole() {
    let echo = post(async |uri: http::Uri, body: String| format!("{uri} {body}"));
    let (ledger, host) = Host::guarded(Router::new().route("/a", echo)).await;
    let holder = ledger.client();
    let client = host.client_of(holder.clone());
    client.session().await.unwrap();
    ledger.edit(holder.id, |token| token.owner_id = "bob.near".into());
    let response = client.send(http::Request::post("/a?x=1").body("hi".into()).unwrap()).await;
    assert_eq!(response.unwrap().body(), b"/a?x=1 hi");
    assert_eq!(host.take_seen(), [LOGIN, "/a", LOGIN, "/a"]);

    ledger.revoke(holder.id);
    let refused = client.get("/a").await;
    assert!(matches!(&refused, Err(Error::Token(it)) if it.code() == Code::Revoked), "{refused:?}");
}

#[tokio::test]
async fn a_request_is_retried_once_and_never_after_a_handler_has_seen_it() {
    let like_a_guard =
        (http::StatusCode::UNAUTHORIZED, [("www-authenticate", r#"Bearer realm="rodit""#)]);
    let app = Router::new()
        .route("/a", get(like_a_guard))
        .route("/b", get(Problem::new(401, "OWN", "no")));
    let (_, host) = Host::guarded(app).await;
    let client = host.client();
    for path in ["/a", "/b"] {
        assert_eq!(client.get(path).await.unwrap().status(), 401);
    }
    assert_eq!(host.take_seen(), [LOGIN, "/a", LOGIN, "/a", "/b"]);
}

#[tokio::test]
async fn neither_a_jwt_nor_a_login_leaves_for_another_host() {
    let elsewhere = Host::of(&Ledger::new(), Router::new()).await;
    let redirect = any(Redirect::temporary(&elsewhere.url));
    let (ledger, host) = Host::guarded(Router::new().route("/a", redirect.clone())).await;
    let client = host.client();
    assert_eq!(client.get("/a").await.unwrap().status(), 307);
    assert!(matches!(client.get(&elsewhere.url).await, Err(Error::Invalid(_))));
    assert_eq!(client.get(&elsewhere.url["http:".len()..]).await.unwrap().status(), 403);

    let moved = Host::of(&ledger, Router::new().route(LOGIN, redirect)).await;
    let failed = moved.client().session().await;
    assert!(matches!(&failed, Err(Error::Transport(it)) if it.contains("307")), "{failed:?}");
    assert_eq!(elsewhere.take_seen(), [""; 0]);
}

#[tokio::test]
async fn a_host_without_the_servers_present_key_is_sent_no_request() {
    let (ledger, api) = Api::start().await;
    let holder = ledger.client();
    let recorded = json!({"jwt": api.login(&holder).await});
    let mut hosts = Vec::new();
    for reply in [recorded, json!({"jwt": "a.b.c"}), json!({})] {
        hosts.push(Host::of(&ledger, Router::new().route(LOGIN, post(Json(reply)))).await);
    }
    let expect_impostor = async |host: &Host| {
        let failed = host.client_of(holder.clone()).get("/a").await;
        assert!(matches!(failed, Err(Error::Impostor(_))), "{failed:?}");
        assert_eq!(HashSet::from_iter(host.take_seen()), HashSet::from([LOGIN.to_owned()]));
    };
    for host in &hosts {
        expect_impostor(host).await;
    }
    // This guard still has the client in its cache, and so goes on signing with the old key.
    ledger.rotate(ledger.server.id);
    expect_impostor(&Host::of(&ledger, api.app).await).await;
}

#[tokio::test]
async fn a_host_that_relays_the_login_gets_no_session_from_a_server_that_knows_its_origin() {
    let ledger = Ledger::new();
    let api = Api::guarded(&ledger, ledger.guard().origin("https://api.example")).await;
    let relay = Host::of(&ledger, api.app).await;
    let failed = relay.client().session().await;
    let Err(Error::Refused(problem)) = failed else { panic!("{failed:?}") };
    assert_eq!(problem.code(), "WRONG_ORIGIN");
}

#[tokio::test]
async fn a_hosts_answer_can_neither_shape_what_is_signed_nor_fill_memory() {
    let ledger = Ledger::new();
    let challenge = |text| json!({"status": 401, "code": "CHALLENGE_REQUIRED", "detail": "", "challenge": text});
    let cases = [
        (challenge("a\nb").to_string(), "was not signed", 1),
        (challenge("again").to_string(), "CHALLENGE_REQUIRED", 2),
        (" ".repeat(100_000), "longer than", 1),
    ];
    for (body, expected, logins) in cases {
        let answer =
            async move || ([("content-type", "application/problem+json")], body).into_response();
        let host = Host::of(&ledger, Router::new().route(LOGIN, post(answer))).await;
        assert_fails(host.client().session().await, expected);
        assert_eq!(host.take_seen().len(), logins);
    }
}

#[tokio::test]
async fn a_token_that_cannot_log_in_is_told_so_before_anything_is_sent() {
    let ledger = Ledger::new();
    let host = Host::of(&ledger, Router::new()).await;
    let cases = [
        (Holder { id: new_id(), key: new_key() }, "TOKEN_NOT_FOUND"),
        (Holder { key: new_key(), ..ledger.client() }, "but the key given is"),
        (ledger.server.clone(), "is not a client"),
    ];
    for (holder, expected) in cases {
        assert_fails(host.client_of(holder).get("/a").await, expected);
    }
    assert_eq!(host.take_seen(), [""; 0]);
}

#[tokio::test]
async fn the_base_url_may_have_a_path_and_nothing_else() {
    let ledger = Ledger::with_routes("/v1/a");
    let (server, holder) = (ledger.server.clone(), ledger.client());
    let guard =
        Guard::builder(ledger.clone(), server.id, server.key).any_origin().build().await.unwrap();
    let url = serve(Router::new().nest("/v1", guard.protect(handlers()))).await;
    let at =
        |base: String| Client::builder(ledger.clone(), holder.id, holder.key.clone(), base).build();
    assert_eq!(at(format!("{url}/v1/")).unwrap().get("/a").await.unwrap().status(), 200);
    for base in [url.replace("//", "//me:hunter2@"), url.replace("http", "ftp"), url + "?hunter2"] {
        assert!(matches!(at(base), Err(Error::Invalid(it)) if !it.contains("hunter2")));
    }
}

#[tokio::test]
async fn an_app_keeps_its_own_login_and_the_client_finds_the_guards() {
    let ledger = Ledger::new();
    let own = || Router::new().route(LOGIN, post(async || "who?"));
    let guard = ledger.guard().build().await.unwrap();
    let clash = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| guard.protect(own())));
    assert_says(clash.unwrap_err().downcast_ref::<&str>().unwrap(), "app_has_login(true)");

    let guard = ledger.guard().app_has_login(true).build().await.unwrap();
    let app = guard.protect(handlers()).merge(own());
    assert_eq!(
        Host::of(&ledger, app.clone()).await.client().get("/a").await.unwrap().status(),
        200
    );
    let api = Api::of(&ledger, app).header("host", "api.example");
    assert_eq!(api.send(http::Request::post(LOGIN), ()).await.text(), "who?");
    let resource = api.send(http::Request::get("/.well-known/oauth-protected-resource"), ()).await;
    assert_says(&resource.json()["rodit"]["login_endpoint"], "/api/rodit/login");
}

#[tokio::test]
async fn protected_routers_work_merged_in_any_order_and_apart() {
    let ledger = Ledger::new();
    let guard = ledger.guard().build().await.unwrap();
    let part = |path| guard.protect(Router::new().route(path, get(async || "")));
    let (a, b, c) = (part("/a"), part("/b"), part("/c"));
    for (app, paths) in [
        (a.clone().merge(b.clone()).merge(c.clone()), &["/a", "/b"][..]),
        (c.clone().merge(b.clone()).merge(a), &["/a", "/b"]),
        (b.clone().merge(c), &["/b"]),
        (b, &["/b"]),
    ] {
        let api = Api::of(&ledger, app);
        let session = api.login(&ledger.client()).await;
        for path in paths.iter().chain(&["/api/rodit/usage"]) {
            assert_eq!(api.call(&session, path).await, "200", "{path}");
            assert_eq!(api.send(http::Request::get(*path), ()).await.0.status(), 401, "{path}");
        }
        assert_eq!(api.send(http::Request::get(LOGIN), ()).await.0.status(), 405);
    }
}
