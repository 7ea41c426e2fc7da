//! The forms of a route's key, and which lie within which.

use proptest::collection::btree_map;
use proptest::prelude::*;
use rodit_core::{Code, Field, Grant, Refusal, Refusals, Routes};

use crate::properties::seeded;
use crate::tokens::{key, order, routes};

fn parse(methods: &str) -> Routes {
    routes(methods).parse().unwrap()
}

fn with_key(key: &str) -> Result<Routes, Code> {
    let routes = Routes::new("thing", [(key, "+0".parse().unwrap())]);
    routes.map_err(|invalid| invalid.at(Field::PermissionedRoutes, key).code())
}

#[test]
fn a_key_may_have_a_method_a_wildcard_or_part_of_a_segment() {
    let new = ["GET /pets", "PROPFIND /", "/blobs/{*path}", "/{*all}", "PUT /{a}/{*b}"];
    let released =
        ["/files/{name}.json", "/v1/{job}:cancel", "/{a}...{b}", "/{", "/{}", "/städte/"];
    for key in new.into_iter().chain(released) {
        let routes = with_key(key).unwrap();
        assert_eq!(routes.to_string().parse(), Ok(routes), "{key}");
    }
}

#[test]
fn any_other_use_of_a_space_or_a_star_is_unsafe() {
    let methods = ["get /a", "Get /a", " /a", "GET  /a", "GET\t/a", "GET a", "GET ", "GET", "* /a"];
    let more = ["GET POST /a", "GET /a b", "GET /a/../b", "É /a", "GET/a"];
    let stars = ["/a/*", "/{*}", "/{*a}/", "/{*a}/b", "/a{*b}", "/{*a}b", "/{**a}", "/{*a}/{*b}"];
    let around = ["/../{*a}", "//{*a}", "/{*a/b}", "/{*a b}", "/{a*}", "{*a}", "/{*a}{b}"];
    for key in [&methods[..], &more, &stars, &around].concat() {
        assert_eq!(with_key(key), Err(Code::UnsafeRoute), "{key}");
    }
}

#[test]
fn a_method_is_within_its_path_and_never_the_reverse() {
    for (parent, child, fits) in [
        (r#""/a":"+0""#, r#""GET /a":"+0","POST /a":"-5""#, true),
        (r#""GET /a":"+0""#, r#""HEAD /a":"+0""#, true),
        (r#""GET /a":"+0","POST /a":"+0""#, r#""/a":"+0""#, false),
        (r#""HEAD /a":"+0""#, r#""GET /a":"+0""#, false),
        (r#""GET /a":"+0""#, r#""POST /a":"+0""#, false),
        (r#""/a":"+5""#, r#""GET /a":"+6""#, false),
        (r#""/a/{*rest}":"+0""#, r#""GET /a/{*rest}":"+0""#, true),
        (r#""/a/{*rest}":"+0""#, r#""/a/b":"+0""#, false),
        (r#""/a":"+0","POST /a":"+5""#, r#""/a":"+0""#, false),
        (r#""/a":"+0","POST /a":"+5""#, r#""/a":"+0","POST /a":"+5""#, true),
    ] {
        let found = parse(parent).first_outside(&parse(child)).is_some();
        assert_eq!(!found, fits, "{child} under {parent}");
    }
}

#[test]
fn a_renewal_may_widen_a_method_to_its_path_and_never_the_reverse() {
    let holding = |methods| order(&[(Field::PermissionedRoutes, &routes(methods))]);
    let (get, all) = (holding(r#""GET /a":"+0""#), holding(r#""/a":"+0""#));
    assert_eq!(all.check_renews(&get.metadata, "alice.testnet", Some(key(3))), Ok(()));
    let narrower = get.check_renews(&all.metadata, "alice.testnet", Some(key(3)));
    assert_eq!(narrower.unwrap_err().code(), Code::NotWider);
}

#[test]
fn a_refusal_holds_its_field_and_keeps_it_through_a_contracts_panic() {
    let of_field = Refusal::of_field(Code::InvalidField, Field::Fee, "x", "it must be digits");
    assert_eq!(of_field.field(), Some(Field::Fee));
    assert_eq!(of_field.to_string().parse(), Ok(Refusals::from(of_field)));
    assert_eq!(Refusal::new(Code::Paused, "deadline or not, it is paused").field(), None);
}

fn any_routes() -> impl Strategy<Value = Routes> {
    btree_map("(GET |HEAD |POST |)/[ab]", "[+-][0-2]", 1..7).prop_map(|map| {
        Routes::new("thing", map.into_iter().map(|(key, grant)| (key, grant.parse().unwrap())))
            .unwrap()
    })
}

/// The grant for one request, by the documented steps.
fn grant(routes: &Routes, method: &str, path: &str) -> Option<Grant> {
    let as_get = (method == "HEAD").then(|| routes.get(&format!("GET {path}")));
    routes.get(&format!("{method} {path}")).or(as_get.flatten()).or(routes.get(path))
}

proptest! {
    #![proptest_config(seeded(4096))]

    #[test]
    fn routes_are_within_others_exactly_if_every_request_is(
        parent in any_routes(),
        child in any_routes(),
    ) {
        let mut fits = true;
        for method in ["GET", "HEAD", "POST", "DELETE"] {
            for path in ["/a", "/b"] {
                let (most, own) = (grant(&parent, method, path), grant(&child, method, path));
                prop_assert_eq!(child.grant_for(&format!("{method} {path}")), own);
                fits &= own.is_none_or(|own| most.is_some_and(|most| most.covers(own)));
            }
        }
        prop_assert_eq!(parent.first_outside(&child).is_none(), fits);
    }
}
