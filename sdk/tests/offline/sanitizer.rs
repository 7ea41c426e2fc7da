//! Cutting a client's routes down to its server's.

use proptest::collection::btree_map;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rodit_sdk::{Code, Field, RootConfig, Routes, sanitize, sanitize_strict};
use rodit_testkit::prelude::*;
use serde_json::json;

const EXCEEDS: (Code, Option<Field>) = (Code::ExceedsParent, Some(Field::PermissionedRoutes));

/// Routes as they are signed, with their members sorted.
fn signed_form(methods: &str) -> String {
    format!(r#"{{"entities":{{"methods":{{{methods}}},"name":"thing"}}}}"#)
}

fn offered() -> Routes {
    methods(r#""/a":"+60","/b":"-0","/c":"+0""#).parse().unwrap()
}

#[test]
fn it_reports_what_it_dropped_and_reduced() {
    let asked = methods(r#""/z":"+1","/c":"007","/b":"5","/a":"-0""#);
    let sanitized = sanitize(&asked, &offered()).unwrap();
    assert_eq!(sanitized.routes.to_string(), signed_form(r#""/a":"-60","/c":"7""#));
    let report: Vec<_> = sanitized.changes.iter().map(ToString::to_string).collect();
    assert_eq!(
        report,
        [r#"reduced "/a" from -0 to -60"#, r#"dropped "/b" (5)"#, r#"dropped "/z" (+1)"#]
    );
    assert_eq!(faults(sanitize_strict(&asked, &offered())), [EXCEEDS; 3]);
}

#[test]
fn an_unsafe_route_or_an_empty_result_is_always_refused() {
    let refused = |asked: &str| faults(sanitize(asked, &offered()));
    assert_eq!(refused(&methods(r#""/a":"+1","/a/../z":"+1""#)), [(Code::UnsafeRoute, EXCEEDS.1)]);
    assert_eq!(refused(&methods(r#""/z":"+1""#)), [EXCEEDS]);
    assert_eq!(refused(&methods(r#""/a":"+1""#).replace("thing", "other")), [EXCEEDS]);
}

#[test]
fn the_issuer_signs_the_sanitized_routes() {
    let request = client_request().permissioned_routes(r#"["/crud/onemethod", "/admin"]"#);
    let draft = client_issuer().draft_at(&request, NOW).unwrap();
    assert_eq!(Vec::from_iter(draft.route_changes().iter().map(|it| &it.path)), ["/admin"]);
    let order = draft.sign_local(&key(2)).unwrap();
    assert_eq!(order.metadata.permissioned_routes, signed_form(r#""/crud/onemethod":"+0""#));
    assert_eq!(faults(client_issuer().strict_routes(true).draft_at(&request, NOW)), [EXCEEDS]);
}

#[test]
fn a_method_is_cut_down_like_a_path_and_never_grows_into_one() {
    let server = methods(r#""/a":"+60","POST /a":"+5","GET /b":"+0""#).parse().unwrap();
    let granted = |asked| sanitize(&methods(asked), &server).map(|it| it.routes);
    for (asked, expected) in [
        (r#""GET /a":"+0","POST /b":"+0""#, r#""GET /a":"+60""#),
        (r#""/a":"+0","/b":"+0""#, r#""/a":"+60","POST /a":"+5""#),
        (r#""/a":"+5","HEAD /b":"+1""#, r#""/a":"+5","HEAD /b":"+1""#),
    ] {
        assert_eq!(granted(asked), Ok(methods(expected).parse().unwrap()), "{asked}");
    }
    let refused = granted(r#""/b":"+0""#).unwrap_err();
    assert!(refused.to_string().ends_with(r#"the server allows only "GET /b" there"#), "{refused}");
}

#[test]
fn the_methods_of_one_path_share_its_rate() {
    let server = methods(r#""/a":"+60","PUT /a":"+60","/b":"+1","/c":"+0""#).parse().unwrap();
    for (asked, expected) in [
        (
            r#""GET /a":"+0","HEAD /a":"+0","/a":"+5""#,
            r#""GET /a":"+20","HEAD /a":"+20","/a":"+5""#,
        ),
        (r#""GET /a":"+55","POST /a":"+5""#, r#""GET /a":"+55","POST /a":"+5""#),
        (r#""GET /a":"+60","PUT /a":"+60""#, r#""GET /a":"+60","PUT /a":"+60""#),
        (r#""GET /b":"+1","PUT /b":"+1""#, r#""GET /b":"+1""#),
        (r#""GET /c":"+0","PUT /c":"+0""#, r#""GET /c":"+0","PUT /c":"+0""#),
    ] {
        let granted = sanitize(&methods(asked), &server).unwrap().routes;
        assert_eq!(granted, methods(expected).parse().unwrap(), "{asked}");
    }
    let refused = sanitize_strict(&methods(r#""GET /a":"+60","POST /a":"+60""#), &server);
    assert!(refused.unwrap_err().to_string().ends_with("+60 there for all methods together"));
}

#[test]
fn a_route_that_can_never_match_is_not_issued() {
    let deep = "/{a}".repeat(65);
    for key in ["/a/{id", "/a/id}", "/a/{}", "GET /{a{b}}", "/{a/b}", &deep] {
        let config =
            RootConfig::default().permissioned_routes(methods(&format!(r#""{key}":"+0""#)));
        let refused = faults(root_issuer().config(config).draft_at(&root_request(), NOW));
        assert_eq!(refused, [(Code::UnsafeRoute, EXCEEDS.1)], "{key}");
    }
}

fn any_routes() -> impl Strategy<Value = Routes> {
    btree_map("(GET |HEAD |||)/[a-c]", "[+-]?[0-3]", 1..5).prop_map(|map| {
        Routes::new("thing", map.into_iter().map(|(path, grant)| (path, grant.parse().unwrap())))
            .unwrap()
    })
}

/// Whether a grant on `wide` also applies to the method that `key` names.
fn takes_in(wide: &str, key: &str) -> bool {
    key.split_once(' ').is_some_and(|(method, path)| {
        wide == path || (method == "HEAD" && wide == format!("GET {path}"))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2048,
        rng_seed: RngSeed::Fixed(171),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn sanitizing_is_idempotent_and_never_widens(asked in any_routes(), server in any_routes()) {
        let Ok(once) = sanitize(&asked.to_string(), &server) else {
            let shared = |(key, grant): (&str, _)| server.grant_for(key)?.intersect(grant);
            // A path that is kept whole cannot lose one method, so that is the only other cause.
            let holds_a_limited_method = |(wide, grant): (&str, _)| {
                let Some(granted) = shared((wide, grant)) else { return false };
                server.iter().any(|(key, most)| takes_in(wide, key) && !most.covers(granted))
            };
            prop_assert!(
                asked.iter().find_map(shared).is_none() || asked.iter().any(holds_a_limited_method)
            );
            return Ok(());
        };
        prop_assert_eq!(server.first_outside(&once.routes), None);
        for (key, granted) in once.routes.iter() {
            prop_assert!(asked.grant_for(key).is_some_and(|asked| asked.covers(granted)));
        }
        prop_assert_eq!(once.changes.is_empty(), once.routes == asked);
        prop_assert_eq!(sanitize_strict(&once.routes.to_string(), &server), Ok(once.routes));
    }
}

#[test]
fn a_listed_path_takes_its_own_grant_or_else_the_parents() {
    let list = json!(["/crud/onemethod", {"/crud/anothermethod": " -5"}]);
    let order = client(&client_issuer(), &client_request().permissioned_routes(list));
    let granted = r#""/crud/anothermethod":"-5","/crud/onemethod":"+0""#;
    assert_eq!(order.metadata.permissioned_routes, signed_form(granted));
}
