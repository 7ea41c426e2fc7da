//! What a request is charged. The SDK's tests hold each store to the rules.

use crate::fixture::*;

#[tokio::test]
async fn a_caller_that_hangs_up_pays_the_routes_cost_and_one_that_waits_pays_the_apis() {
    let (rig, api, session) = scripted("costs = { 'get /a' = 4 }").await;
    let caller = rig.ask("GET /a", &[&session]).await;
    let (mut link, _) = api.accept().await;
    drop(caller);
    link.closed().await;

    let own_limits = "RateLimit: \"app\";r=99\r\nRateLimit-Remaining: 99\r\nRodit-Cost: 3";
    let reply = relayed(&rig, &api, &session, own_limits).await;
    assert_eq!(reply.header("rodit-cost"), "3");
    assert!(reply.header("ratelimit").starts_with(r#""quota";r=3;"#), "{reply:?}");
    assert!(reply.all("ratelimit-remaining").is_empty());
    let refusal = rig.call("GET /a", &[&session]).await;
    assert_says(
        refusal.json()["detail"].as_str().unwrap(),
        "costs 4 requests, and the token has 3",
    );
}

#[tokio::test]
async fn a_spelling_that_the_api_could_take_for_a_dearer_route_costs_as_much() {
    let ledger = Ledger::granting(&granting([("/{*path}", "+0"), ("/v1/chat", "+0")]));
    let settings = format!(
        "upstream = '{}'\nescaped_slashes = true\ncosts = {{ '/v1/chat' = 50 }}",
        serve(echo()).await
    );
    let rig = Rig::start(&ledger, &settings).await;
    let (_, session) = rig.session(1000).await;
    for (path, cost) in [
        ("/v1/other", "1"),
        ("/v1/chat", "50"),
        ("/V1/Chat", "50"),
        ("/v1/chat/", "50"),
        ("/v1%2fchat", "50"),
        ("/v1/%63hat", "50"),
    ] {
        assert_eq!(
            rig.call(&format!("GET {path}"), &[&session]).await.header("rodit-cost"),
            cost,
            "{path}"
        );
    }
}
