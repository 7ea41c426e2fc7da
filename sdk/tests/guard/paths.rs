//! No spelling of a path reaches a handler that the token does not grant.

use axum::Router;
use axum::extract::Request;
use axum::routing::get;
use rodit_sdk::Scope;
use rodit_sdk::guard::{Caller, Guard};
use tower::{Layer, ServiceExt};

use crate::api::Api;
use crate::ledger::{Ledger, routes};

const NOT_GRANTED: &str = "403 ROUTE_NOT_GRANTED";

/// Handlers that answer with their own path.
fn router(words: &str) -> Router {
    words
        .split(' ')
        .map(str::to_owned)
        .fold(Router::new(), |router, path| router.route(&path.clone(), get(async move || path)))
}

struct Visitor(Api, String);

impl Visitor {
    async fn new(server: &str, client: &str, app: impl FnOnce(Guard) -> Router) -> Self {
        let ledger = Ledger::with_routes(server);
        let api = Api::of(&ledger, app(ledger.guard().build().await.unwrap()));
        let jwt =
            api.login(&ledger.client_with(|it| it.permissioned_routes = routes(client))).await;
        Self(api, jwt)
    }

    /// The handler that answered, or the refusal.
    async fn reaches(&self, target: &str) -> String {
        let answer = self.0.get(&self.1, target).await;
        if answer.outcome() == "200" { answer.text().to_owned() } else { answer.outcome() }
    }

    async fn expect(&self, cases: &[(&str, &str)]) {
        for (target, expected) in cases {
            assert_eq!(self.reaches(target).await, *expected, "{target}");
        }
    }
}

#[tokio::test]
async fn a_path_is_compared_exactly_without_its_query_or_host() {
    let visitor =
        Visitor::new("/a /a/ /b", "/a", |guard| guard.protect(router("/a /a/ /A /b"))).await;
    let granted = ["/a", "/a?then=/../b", "http://other.example/a"].map(|path| (path, "/a"));
    let refused =
        ["/b", "/a/", "/A", "/a/x", "/", "/b?/a", "http://a/b"].map(|path| (path, NOT_GRANTED));
    visitor.expect(&[&granted[..], &refused].concat()).await;
}

#[tokio::test]
async fn a_path_with_two_readings_is_refused_even_under_a_pattern() {
    let granted = "/{a} /{a}/{b} /{a}/{b}/{c}";
    let visitor = Visitor::new(granted, granted, |guard| guard.protect(router("/{*all}"))).await;
    let targets = [
        "/a/../b",
        "/a/.",
        "/..",
        "//b",
        "/a//b",
        "/%61",
        "/a%2Fb",
        "/a/%2e%2e/b",
        "/a;x",
        "/a\\b",
        "/*",
        "*",
    ];
    visitor.expect(&targets.map(|target| (target, "403 UNSAFE_ROUTE"))).await;
    assert_eq!(visitor.reaches("/a/b.c").await, "/{*all}");
}

#[tokio::test]
async fn a_parameter_is_one_segment_that_is_not_empty() {
    let app = |guard: Guard| guard.protect(router("/users/{*rest} /users/ /users"));
    let visitor = Visitor::new("/users/{id}", "/users/{id}", app).await;
    let refused =
        ["/users", "/users/", "/users/7/", "/users/7/keys"].map(|path| (path, NOT_GRANTED));
    visitor.expect(&refused).await;
    assert_eq!(visitor.reaches("/users/7").await, "/users/{*rest}");
}

#[tokio::test]
async fn a_pattern_does_not_reach_a_literal_of_the_server_or_of_the_router() {
    let (pattern, both) = ("/users/{id}", "/users/{id} /users/admin");
    for (server, handlers) in [(both, both), (both, pattern), (pattern, both)] {
        let visitor = Visitor::new(server, pattern, |guard| guard.protect(router(handlers))).await;
        visitor.expect(&[("/users/7", pattern), ("/users/admin", NOT_GRANTED)]).await;
    }
}

#[tokio::test]
async fn a_literal_grants_one_value_of_a_handlers_parameter() {
    let app = |guard: Guard| guard.protect(router("/users/{id} /v{n}/status"));
    let visitor = Visitor::new("/users/{id} /users/7 /v1/status", "/users/7 /v1/status", app).await;
    visitor
        .expect(&[
            ("/users/7", "/users/{id}"),
            ("/users/8", NOT_GRANTED),
            ("/v1/status", "/v{n}/status"),
        ])
        .await;
}

#[tokio::test]
async fn patterns_that_differ_only_in_names_are_one_route() {
    let app = |guard: Guard| guard.protect(router("/users/{user}"));
    let visitor = Visitor::new("/users/{id} /users/{name}", "/users/{name}", app).await;
    assert_eq!(visitor.reaches("/users/7").await, "/users/{user}");
}

/// axum itself is the reference: each client holds one route of an overlapping set.
#[tokio::test]
async fn a_client_reaches_exactly_the_paths_that_the_router_gives_its_route() {
    let all = "/a /{x} /a/b /a/{y} /{x}/b /{x}/{y} /a/{y}/ /a/b/c /{x}/b/a /a/{y}/b /{x}/{y}/{z}";
    let mut paths = vec![String::new()];
    for level in 0..3 {
        let last: Vec<_> =
            paths.iter().filter(|path| path.matches('/').count() == level).cloned().collect();
        paths.extend(
            last.iter().flat_map(|path| ["a", "b", "c", ""].map(|it| format!("{path}/{it}"))),
        );
    }
    // axum lets a parameter be empty, where the guard refuses the path as unsafe.
    paths.retain(|path| !path.contains("//"));
    let open = Visitor(Api::of(&Ledger::new(), router(all)), String::new());
    for held in all.split(' ') {
        let visitor = Visitor::new(all, held, |guard| guard.protect(router(all))).await;
        for path in &paths[1..] {
            let (reached, is_its_route) =
                (visitor.reaches(path).await, open.reaches(path).await == held);
            assert!(
                if is_its_route { reached == held } else { reached.starts_with("403") },
                "{held} {path}: {reached}"
            );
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
        visitor
            .expect(&[
                ("/v1", "/"),
                ("/v1/a", "/a"),
                ("/v1/b", NOT_GRANTED),
                ("/v1/c/7", "/c/{id}"),
                ("/v1/c/d", NOT_GRANTED),
            ])
            .await;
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
        assert_eq!(
            [api.call(&jwt, "/a").await, api.call(&jwt, "/users/7").await],
            ["200", expected]
        );
    }
}

#[tokio::test]
async fn a_narrower_scope_passes_only_where_the_route_allows_that_scope() {
    let ledger = Ledger::new();
    let guard = ledger.guard().allow_scope("/a", Scope::Properties).build().await.unwrap();
    let handler = get(async |caller: Caller| format!("{:?}", caller.scope()));
    let api = Api::of(
        &ledger,
        guard.protect(Router::new().route("/a", handler.clone()).route("/b", handler)),
    );
    let refused = "403 SCOPE_NOT_GRANTED";
    for (held, a, b) in [
        ("/a /b", "Full", "Full"),
        ("/a=-0 /b=-0", "Properties", refused),
        ("/a=0 /b=0", refused, refused),
    ] {
        let jwt = api.login(&ledger.client_with(|it| it.permissioned_routes = routes(held))).await;
        Visitor(api.clone(), jwt).expect(&[("/a", a), ("/b", b)]).await;
    }
}
