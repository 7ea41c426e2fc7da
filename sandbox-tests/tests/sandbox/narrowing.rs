//! A child is never wider than its parent, and "unlimited" is the widest.

use rodit_core::{Code, Field, MintOrder};
use serde_json::json;

use crate::fixture::*;

/// A minted server with these fields, and a client that equals it.
async fn client_of_server(env: &Env, fields: &[(Field, &str)]) -> MintOrder {
    let edit = |order: MintOrder, (field, text): &(Field, &str)| order.with(*field, text);
    let server = fields.iter().fold(env.guide.server.another(), edit).signed_by(ROOT);
    env.mint(&server).await;
    server.another().under(&server)
}

/// Under a server with `fields`, a client's `field` may be each of `within` and none of `wider`.
async fn check(fields: &[(Field, &str)], field: Field, within: &[&str], wider: &[&str]) {
    let env = Env::start().await;
    let client = client_of_server(&env, fields).await;
    let asking = |text| client.another().with(field, text).signed_by(SERVER);
    for text in wider {
        let refusals = env.mint_refused(Code::ExceedsParent, &asking(text)).await;
        let blamed = if field == Field::MaxrqWindow { Field::MaxRequests } else { field };
        assert_eq!(refusals.first().field(), Some(blamed), "{refusals}");
    }
    for text in within {
        env.mint(&asking(text)).await;
    }
}

#[tokio::test]
async fn not_before_equals_the_parents() {
    check(&[], Field::NotBefore, &["2025-08-29"], &["2025-08-28", "2025-08-30"]).await;
}

#[tokio::test]
async fn not_after_is_no_later_and_never_is_the_latest() {
    let (field, within) = (Field::NotAfter, ["2900-01-01", "2899-12-31"]);
    check(&[(field, "2900-01-01")], field, &within, &["2900-01-02", "1970-01-01"]).await;
}

#[tokio::test]
async fn a_quota_is_no_higher_in_average_rate() {
    let rate = [(Field::MaxRequests, "100"), (Field::MaxrqWindow, "60")];
    check(&rate, Field::MaxRequests, &["100", "1"], &["101", "0"]).await;
    check(&rate, Field::MaxrqWindow, &["61", "0"], &["59"]).await;
}

#[tokio::test]
async fn under_a_quota_that_never_resets_none_resets_or_is_larger() {
    let total = [(Field::MaxRequests, "100")];
    check(&total, Field::MaxRequests, &["100"], &["101", "0"]).await;
    check(&total, Field::MaxrqWindow, &["0"], &["18446744073709551615"]).await;
}

#[tokio::test]
async fn a_session_is_no_longer_and_zero_is_the_longest() {
    check(&[], Field::JwtDuration, &["3600", "1"], &["3601", "0"]).await;
    let env = Env::start().await;
    let order = env.client_order().await.with(Field::JwtDuration, 7200).signed_by(SERVER);
    assert_eq!(
        env.mint_refused(Code::ExceedsParent, &order).await.to_string(),
        "EXCEEDS_PARENT: jwt_duration is 7200, but the server allows at most 3600"
    );
}

#[tokio::test]
async fn networks_are_covered_by_the_parents() {
    let within = ["10.0.0.0/24", r#"["10.0.0.7/32","2001:db8:1::/48"]"#];
    let wider = ["10.0.0.0/23", "2001:db9::/32", "10.0.0.0/25,10.0.1.0/32", "0.0.0.0/0"];
    for field in [Field::AllowedCidr, Field::WebhookCidr] {
        check(&[(field, "10.0.0.0/25,10.0.0.128/25,2001:db8::/32")], field, &within, &wider).await;
    }
    check(&[], Field::AllowedCidr, &["::/0"], &[]).await;
}

#[tokio::test]
async fn countries_are_a_subset_and_the_world_is_the_widest() {
    let (field, world) = (Field::AllowedIso3166list, r#"{"allow":["WLD"]}"#);
    let (france, spain) = (r#"{"allow":["FR"]}"#, r#"{"allow":["ES"]}"#);
    check(&[(field, r#"{"allow":["FR","DE"]}"#)], field, &[france], &[spain, world]).await;
    check(&[(field, r#"{"allow":["WLD"],"deny":["ES"]}"#)], field, &[france], &[spain, world])
        .await;
}

#[tokio::test]
async fn routes_are_a_subset_with_no_wider_scope_or_rate() {
    const ONE: &str = "/crud/onemethod";
    const OTHER: &str = "/crud/anothermethod";
    let server = routes(json!({ONE: "+60", OTHER: "-0"}));
    let within = [json!({ONE: "60"}), json!({ONE: "-1", OTHER: "-0"})].map(routes);
    let wider = [
        routes(json!({ONE: "+61"})),
        routes(json!({ONE: "+0"})),
        routes(json!({OTHER: "+1"})),
        routes(json!({OTHER: "1"})),
        routes(json!({"/crud/onemethod/": "+1"})),
        server.replace("thing", "other"),
    ];
    let field = Field::PermissionedRoutes;
    let (within, wider) = (within.each_ref().map(|it| &**it), wider.each_ref().map(|it| &**it));
    check(&[(field, &server)], field, &within, &wider).await;
}

#[tokio::test]
async fn a_server_is_held_to_its_root_in_the_same_way() {
    let env = Env::start().await;
    let server = env.guide.server.another();
    let wider = server.with(Field::PermissionedRoutes, routes(json!({"/admin": "+0"})));
    let refusals = env.mint_refused(Code::ExceedsParent, &wider.signed_by(ROOT)).await;
    assert!(refusals.to_string().ends_with("the root allows no such route"), "{refusals}");
}
