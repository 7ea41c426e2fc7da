//! No spelling of a path reaches a handler that the token does not grant.

use axum::Router;
use axum::extract::Request;
use axum::routing::{any, get};
use rodit_sdk::Scope;
use rodit_sdk::guard::{Caller, Guard};
use rodit_testkit::prelude::*;
use tower::{Layer, ServiceExt};

const NOT_GRANTED: &str = "403 ROUTE_NOT_GRANTED";

/// Handlers that answer with their own path.
fn router(words: &str) -> Router {
    let paths = words.split(' ').map(str::to_owned);
    paths.fold(Router::new(), |router, path| router.route(&path.clone(), any(async move || path)))
}

struct Visitor(Api, String);

impl Visitor {
    async fn new(server: &str, client: &str, app: impl FnOnce(Guard) -> Router) -> Self {
        let ledger = Ledger::with_routes(server);
        let api = Api::of(&ledger, app(ledger.guard().build().await.unwrap()));
        Self::holding(&routes(client), api).await
    }

    /// In front of a [`router`] with these handlers.
    async fn routed(server: &str, client: &str, handlers: &str) -> Self {
        Self::new(server, client, |guard| guard.protect(router(handlers))).await
    }

    /// In front of a router that the guard cannot see, and that answers with the admitting route.
    async fn unrouted(server: &str, client: &str) -> Self {
        let ledger = Ledger::with_routes(server);
        let guard = ledger.guard().unrouted_patterns(true).build().await.unwrap();
        let app = Router::new().fallback(async |caller: Caller| caller.route().to_owned());
        Self::holding(&routes(client).replace('_', " "), Api::of(&ledger, guard.protect(app))).await
    }

    async fn holding(routes: &str, api: Api) -> Self {
        let client = api.ledger.client_with(|it| it.permissioned_routes = routes.to_owned());
        let jwt = api.login(&client).await;
        Self(api, jwt)
    }

    /// The handler that answered, or the refusal. `target` may have a method before it.
    async fn reaches(&self, target: &str) -> String {
        let (method, target) = target.split_once(' ').unwrap_or(("GET", target));
        let request = Request::builder().method(method).uri(target);
        let answer = self.0.send(request.header("authorization", format!("Bearer {}", self.1)), ());
        let answer = answer.await;
        if answer.outcome() == "200" { answer.text().to_owned() } else { answer.outcome() }
    }

    async fn expect_refused(&self, targets: &[&str]) {
        for target in targets {
            assert_eq!(self.reaches(target).await, NOT_GRANTED, "{target}");
        }
    }

    async fn expect(&self, cases: &[(&str, &str)]) {
        for (target, expected) in cases {
            assert_eq!(self.reaches(target).await, *expected, "{target}");
        }
    }
}

#[tokio::test]
async fn a_path_is_compared_exactly_without_its_query_or_host() {
    let visitor = Visitor::routed("/a /a/ /b", "/a", "/a /a/ /A /b").await;
    let granted = ["/a", "/a?then=/../b", "http://other.example/a"].map(|path| (path, "/a"));
    visitor.expect(&granted).await;
    visitor.expect_refused(&["/b", "/a/", "/A", "/a/x", "/", "/b?/a", "http://a/b"]).await;
}

#[tokio::test]
async fn a_path_with_two_readings_is_refused_even_under_a_pattern() {
    let granted = "/{a} /{a}/{b} /{a}/{b}/{c}";
    let visitor = Visitor::routed(granted, granted, "/{*all}").await;
    let dots = ["/a/../b", "/a/.", "/..", "/a/.%2E", "/a/%2e%2e/b"];
    let separators = ["//b", "/a//b", "/a/b//", "/a%2Fb", "/a%5Cb", "/a\\b", "/a;x", "*"];
    let escapes = ["/%2561", "/a%00", "/a%0A", "/a%C2%85", "/%FF", "/%C0%AF", "/a%", "/a%zz"];
    for target in [&dots[..], &separators, &escapes].concat() {
        assert_eq!(visitor.reaches(target).await, "403 UNSAFE_ROUTE", "{target}");
    }
    assert_eq!(visitor.reaches("/a/b.c").await, "/{*all}");
}

#[tokio::test]
async fn a_parameter_is_one_segment_that_is_not_empty() {
    let visitor =
        Visitor::routed("/users/{id}", "/users/{id}", "/users/{*rest} /users/ /users").await;
    visitor.expect_refused(&["/users", "/users/", "/users/7/", "/users/7/keys"]).await;
    assert_eq!(visitor.reaches("/users/7").await, "/users/{*rest}");
}

#[tokio::test]
async fn a_pattern_does_not_reach_a_literal_of_the_server_or_of_the_router() {
    let (pattern, both) = ("/users/{id}", "/users/{id} /users/admin");
    for (server, handlers) in [(both, both), (both, pattern), (pattern, both)] {
        let visitor = Visitor::routed(server, pattern, handlers).await;
        visitor.expect(&[("/users/7", pattern), ("/users/admin", NOT_GRANTED)]).await;
    }
}

#[tokio::test]
async fn a_literal_grants_one_value_of_a_handlers_parameter() {
    let server = "/users/{id} /users/7 /v1/status";
    let visitor = Visitor::routed(server, "/users/7 /v1/status", "/users/{id} /v{n}/status").await;
    visitor.expect(&[("/users/7", "/users/{id}"), ("/v1/status", "/v{n}/status")]).await;
    visitor.expect_refused(&["/users/8"]).await;
}

#[tokio::test]
async fn patterns_that_differ_only_in_names_are_one_route() {
    let visitor =
        Visitor::routed("/users/{id} /users/{name}", "/users/{name}", "/users/{user}").await;
    assert_eq!(visitor.reaches("/users/7").await, "/users/{user}");
}

/// axum itself is the reference: each client holds one route of an overlapping set.
#[tokio::test]
async fn a_client_reaches_exactly_the_paths_that_the_router_gives_its_route() {
    let all = "/a /{x} /a/b /a/{y} /{x}/b /{x}/{y} /a/{y}/ /a/b/c /{x}/b/a /a/{y}/b /{x}/{y}/{z}";
    let below = |paths: &[String]| -> Vec<String> {
        paths.iter().flat_map(|path| ["a", "b", "c", ""].map(|it| format!("{path}/{it}"))).collect()
    };
    let top = below(&[String::new()]);
    let mut paths = [below(&below(&top)), below(&top), top].concat();
    // axum lets a parameter be empty, where the guard refuses the path as unsafe.
    paths.retain(|path| !path.contains("//"));
    let open = Visitor(Api::of(&Ledger::new(), router(all)), String::new());
    for held in all.split(' ') {
        let visitor = Visitor::routed(all, held, all).await;
        for path in &paths {
            let reached = visitor.reaches(path).await;
            let is_its_route = open.reaches(path).await == held;
            let agrees = if is_its_route { reached == held } else { reached.starts_with("403") };
            assert!(agrees, "{held} {path}: {reached}");
        }
    }
}

#[tokio::test]
async fn a_nested_route_is_judged_by_its_whole_path() {
    let apps: [fn(Guard) -> Router; 3] = [
        |guard| guard.protect(Router::new().nest("/v1", router("/ /a /b /c/{id} /c/d"))),
        |guard| guard.login_router().nest("/v1", router("/ /a /b /c/{id} /c/d").layer(guard)),
        |guard| {
            guard.login_router().nest_service("/v1", router("/ /a /b /c/{id} /c/d").layer(guard))
        },
    ];
    for app in apps {
        let granted = "/v1 /v1/a /b /v1/c/{id}";
        let visitor = Visitor::new(granted, granted, app).await;
        visitor.expect(&[("/v1", "/"), ("/v1/a", "/a"), ("/v1/c/7", "/c/{id}")]).await;
        visitor.expect_refused(&["/v1/b", "/v1/c/d"]).await;
    }
}

#[tokio::test]
async fn a_path_rewritten_before_the_guard_does_not_reach_another_handler() {
    let app = |guard: Guard| {
        let rewrite = |mut request: Request| {
            *request.uri_mut() = "/b".parse().unwrap();
            request
        };
        let inner =
            ServiceExt::<Request>::map_request(router("/a /b").layer(guard.clone()), rewrite);
        guard.login_router().fallback_service(inner)
    };
    assert_eq!(Visitor::new("/a /b", "/a", app).await.reaches("/a").await, NOT_GRANTED);
}

#[tokio::test]
async fn outside_a_router_a_pattern_counts_only_if_the_operator_says_so() {
    let ledger = Ledger::with_routes("/a /users/{id}");
    for (honour, expected) in [(false, NOT_GRANTED), (true, "200")] {
        let guard = ledger.guard().unrouted_patterns(honour).build().await.unwrap();
        let app = guard.login_router().fallback_service(guard.layer(router("/a /users/{id}")));
        let api = Api::of(&ledger, app);
        let jwt = api.login(&ledger.client()).await;
        assert_eq!(api.call(&jwt, "/a").await, "200");
        assert_eq!(api.call(&jwt, "/users/7").await, expected);
    }
}

#[tokio::test]
async fn a_narrower_scope_passes_only_where_the_route_allows_that_scope() {
    let ledger = Ledger::new();
    let guard = ledger.guard().allow_scope("/a", Scope::Properties).build().await.unwrap();
    let handler = get(async |caller: Caller| format!("{:?}", caller.scope()));
    let app = Router::new().route("/a", handler.clone()).route("/b", handler);
    let api = Api::of(&ledger, guard.protect(app));
    let refused = "403 SCOPE_NOT_GRANTED";
    for (held, a, b) in [
        ("/a /b", "Full", "Full"),
        ("/a=-0 /b=-0", "Properties", refused),
        ("/a=0 /b=0", refused, refused),
    ] {
        let jwt = api.login(&ledger.client_with_routes(held)).await;
        Visitor(api.clone(), jwt).expect(&[("/a", a), ("/b", b)]).await;
    }
}

#[tokio::test]
async fn each_segment_is_decoded_once() {
    let all = "/users/{id} /städte";
    let visitor = Visitor::routed(all, all, "/users/{id} /st%C3%A4dte").await;
    let values = ["a%40b.example", "two%20words", "100%25", "a%3Bb", "%3F", "*", "%7Bid%7D"];
    for value in values {
        assert_eq!(visitor.reaches(&format!("/users/{value}")).await, "/users/{id}", "{value}");
    }
    assert_eq!(visitor.reaches("/st%C3%A4dte").await, "/st%C3%A4dte");
}

#[tokio::test]
async fn an_escaped_literal_needs_the_route_of_both_its_readings() {
    let both = "/users/{id} /users/admin";
    for (server, client, expected) in [
        (both, both, "/users/admin"),
        ("/users/admin", "/users/admin", "/users/admin"),
        (both, "/users/{id}", NOT_GRANTED),
        (both, "/users/admin", NOT_GRANTED),
    ] {
        let visitor = Visitor::unrouted(server, client).await;
        assert_eq!(visitor.reaches("/users/%61dmin").await, expected, "{client}");
    }
    let visitor = Visitor::unrouted("/städte /{page}", "/städte").await;
    visitor.expect(&[("/st%C3%A4dte", "/städte"), ("/st%c3%a4dte", NOT_GRANTED)]).await;
    visitor.expect(&[("/st%C3%a4dte", NOT_GRANTED), ("/städte", NOT_GRANTED)]).await;
    let alone = Visitor::unrouted("/städte", "/städte").await;
    alone.expect(&["/st%c3%a4dte", "/städte"].map(|path| (path, "/städte"))).await;
}

#[tokio::test]
async fn a_route_with_a_method_grants_that_method_alone() {
    let visitor = Visitor::unrouted("/a /b /c", "GET_/a POST_/b=+1 /b HEAD_/c").await;
    visitor.expect(&[("GET /a", "GET /a"), ("POST /b", "POST /b")]).await;
    visitor.expect(&[("POST /b", "429 RATE_EXCEEDED"), ("DELETE /b", "/b")]).await;
    visitor.expect_refused(&["POST /a", "get /a", "GET /c"]).await;
    for head in ["HEAD /a", "HEAD /c"] {
        assert_eq!(visitor.reaches(head).await, "", "an admitted HEAD has no body");
    }
}

#[tokio::test]
async fn a_parameter_may_fill_part_of_a_segment_or_the_rest_of_the_path() {
    let all =
        "/f/{name} /f/{name}.gz /f/{name}.tar.gz /f/a.gz /f/{*rest} /v1/{job}:cancel /c/{a}...{b}";
    let visitor = Visitor::unrouted(all, all).await;
    let reached = [
        ("/f/a.gz", "/f/a.gz"),
        ("/f/b.gz", "/f/{name}.gz"),
        ("/f/b.tar.gz", "/f/{name}.tar.gz"),
        ("/f/.gz", "/f/{name}"),
        ("/f/a/b", "/f/{*rest}"),
        ("/f/a/", "/f/{*rest}"),
        ("/v1/7:cancel", "/v1/{job}:cancel"),
        ("/v1/7%3Acancel", "/v1/{job}:cancel"),
        ("/c/v1.0...v2.0", "/c/{a}...{b}"),
    ];
    visitor.expect(&reached).await;
    visitor.expect_refused(&["/f/", "/f", "/v1/7", "/c/...b", "/c/a..."]).await;
    let wildcard = Visitor::unrouted(all, "/f/{*rest}").await;
    wildcard.expect(&[("/f/a/b", "/f/{*rest}"), ("/f/a", NOT_GRANTED)]).await;
}

#[tokio::test]
async fn an_axum_handler_must_serve_all_of_a_partial_parameter_or_a_wildcard() {
    let all = "/files/{name}.json /blobs/{*path} /v{n}";
    let visitor = Visitor::routed(all, all, "/files/{file} /blobs/{*all} /blobs/own /v{x}").await;
    visitor.expect(&[("/files/a.json", "/files/{file}"), ("/blobs/a/b", "/blobs/{*all}")]).await;
    visitor.expect(&[("/v2", "/v{x}")]).await;
    visitor.expect_refused(&["/files/a.xml", "/blobs/own"]).await;
}

#[tokio::test]
async fn a_path_that_two_partial_parameters_match_needs_both() {
    let both = "/{name}.json /admin-{name}";
    for held in both.split(' ') {
        assert_eq!(Visitor::unrouted(both, held).await.reaches("/admin-a.json").await, NOT_GRANTED);
    }
    assert_eq!(Visitor::unrouted(both, both).await.reaches("/admin-a.json").await, "/admin-{name}");
}

#[tokio::test]
async fn no_case_or_trailing_slash_leads_an_unseen_router_to_a_route_that_is_not_held() {
    let held = "/users/{id} /users/{id}/ /{*all}";
    let visitor = Visitor::unrouted(&format!("{held} /users/admin /keys/ /{{a}}.pem"), held).await;
    visitor.expect_refused(&["/users/ADMIN", "/users/admin/", "/USERS/admin"]).await;
    visitor.expect_refused(&["/users/%41dmin", "/keys", "/a.PEM"]).await;
    // The Kelvin sign and the dotless i, which some routers take for k and i.
    visitor.expect_refused(&["/%E2%84%AAeys/", "/users/adm%C4%B1n"]).await;
    visitor.expect(&[("/users/Alice", "/users/{id}"), ("/USERS/7", "/{*all}")]).await;
}
