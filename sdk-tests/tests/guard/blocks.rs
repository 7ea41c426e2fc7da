//! Closed routes, suspended callers, and what a new route takes from a pattern.

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::ConnectInfo;
use axum::routing::get;
use rodit_sdk::guard::{Guard, displaced_routes};
use rodit_sdk::login::http::Request;
use rodit_sdk::{Grant, Routes};
use rodit_testkit::prelude::*;
use tower::ServiceExt;

const CLOSED: &str = "403 ROUTE_CLOSED";
const SUSPENDED: &str = "403 SUSPENDED";

async fn before_any_path(ledger: &Ledger) -> (Guard, Api) {
    let guard = ledger.guard().unrouted_patterns(true).build().await.unwrap();
    let api = Api::of(ledger, guard.protect(Router::new().fallback(async || "")));
    (guard, api)
}

async fn ask(api: &Api, jwt: &str, target: &str) -> String {
    let (method, path) = target.split_once(' ').unwrap();
    let request = Request::builder().method(method).uri(path);
    api.send(request.header("authorization", format!("Bearer {jwt}")), ()).await.outcome()
}

#[tokio::test]
async fn a_closed_route_is_refused_in_every_spelling_until_it_is_opened() {
    let ledger = Ledger::with_routes("/{*all}");
    let (guard, api) = before_any_path(&ledger).await;
    let jwt = api.login(&ledger.client()).await;
    guard.set_closed(["/admin/{*path}", "GET /pets/{id}"]).unwrap();
    ledger.set_health(Health::Down);
    for target in
        ["GET /admin/a", "POST /ADMIN/a/b/", "GET /%61dmin/a", "HEAD /pets/1", "GET /pets/1/"]
    {
        let status = &ask(&api, &jwt, target).await[..3];
        assert_eq!(status, "403", "{target}");
    }
    assert_eq!(ask(&api, &jwt, "POST /pets/1").await, "200");
    for wrong in ["admin", "/admin/*", "/pets/:id", "get /a", "/a/{id", "/a?b"] {
        assert_fails(guard.set_closed([wrong]), "closed: ");
    }
    assert_eq!(api.call(&jwt, "/admin/a").await, CLOSED);
    guard.set_closed([""; 0]).unwrap();
    assert_eq!(api.call(&jwt, "/admin/a").await, "200");
    assert_eq!(guard.usage().await.unwrap()[0].requests, 2);
}

#[tokio::test]
async fn a_suspended_token_or_holder_can_neither_call_nor_log_in() {
    let ledger = Ledger::new();
    let (guard, api) = before_any_path(&ledger).await;
    let (client, other) = (ledger.client(), ledger.client());
    let [jwt, others] = [api.login(&client).await, api.login(&other).await];
    for (entry, for_the_other) in
        [(client.id.to_string().to_lowercase(), "200"), (ALICE.to_uppercase(), SUSPENDED)]
    {
        guard.set_suspended([entry]).unwrap();
        assert_eq!([api.call(&jwt, "/a").await, api.try_login(&client).await], [SUSPENDED; 2]);
        assert_eq!(api.call(&others, "/a").await, for_the_other);
    }
    for wrong in [&SERVER_ID[..25], "two words", ""] {
        assert_fails(ledger.guard().suspended([wrong]).build().await, "suspended: ");
    }
    guard.set_suspended([""; 0]).unwrap();
    assert_eq!(api.call(&jwt, "/a").await, "200");
}

#[tokio::test]
async fn either_ends_an_open_stream() {
    let ledger = Ledger::new();
    let blocks: [(fn(&Guard), _); 2] = [
        (|it| it.set_closed(["/a"]).unwrap(), "ROUTE_CLOSED"),
        (|it| it.set_suspended([ALICE]).unwrap(), "SUSPENDED"),
    ];
    for (block, code) in blocks {
        let guard = ledger.guard().build().await.unwrap();
        let endless =
            async || Body::from_stream(futures_util::stream::pending::<std::io::Result<String>>());
        let api = Api::of(&ledger, guard.protect(Router::new().route("/a", get(endless))));
        let bearer = format!("Bearer {}", api.login(&ledger.client()).await);
        let request = Request::get("/a").header("authorization", bearer);
        let request = request.extension(ConnectInfo(free_address())).body(Body::empty()).unwrap();
        let body = api.app.oneshot(request).await.unwrap().into_body();
        let (read, ()) = tokio::join!(patiently(to_bytes(body, 1)), async { block(&guard) });
        assert_fails(read, code);
    }
}

#[tokio::test]
async fn a_route_for_one_method_takes_no_other_away() {
    let all = ["/files/{*path}", "POST /files/{name}.json", "PUT /files/index"];
    let ledger = Ledger::granting(&granting(all.map(|it| (it, "+0"))));
    let (_, api) = before_any_path(&ledger).await;
    let jwt = api.login(&ledger.client_with_routes("/files/{*path}")).await;
    for (target, outcome) in [
        ("GET /files/a.json", "200"),
        ("GET /files/index", "200"),
        ("POST /files/a.json", "403 ROUTE_NOT_GRANTED"),
        ("PUT /files/index", "403 ROUTE_NOT_GRANTED"),
    ] {
        assert_eq!(ask(&api, &jwt, target).await, outcome, "{target}");
    }
}

#[test]
fn what_a_new_route_displaces_is_named_and_gives_it_back() {
    let grant: Grant = "+60".parse().unwrap();
    let routes =
        |keys: &[&str]| Routes::new("thing", keys.iter().map(|key| (*key, grant))).unwrap();
    for (held, new, expected) in [
        ("GET /items/{id}", "GET /items/search", Some("GET /items/search")),
        ("GET /items/{id}", "/items/search", Some("GET /items/search")),
        ("GET /items/{id}", "POST /items/search", None),
        ("/files/{*path}", "POST /files/{name}.json", Some("POST /files/{name}.json")),
        ("/{a}/1/x", "/items/{id}/x", Some("/items/{id}/x")),
        ("/items/search", "/items/{id}", None),
        ("/items/{id}", "/items/{id}/parts", None),
    ] {
        let (before, after) = (routes(&[held]), routes(&[held, new]));
        let lost = displaced_routes(&before, &before, &after);
        assert_eq!(
            Vec::from_iter(lost),
            Vec::from_iter(expected.map(|it| (it.to_owned(), grant))),
            "{new}"
        );
        let granted = routes(&Vec::from_iter(expected.into_iter().chain([held])));
        assert!(displaced_routes(&granted, &before, &after).is_empty(), "{new}");
    }
}
