//! The OAuth login and its documents.

use axum::Router;
use axum::routing::{any, get};
use rodit_sdk::guard::{Guard, GuardBuilder};
use rodit_sdk::login::http::Request;
use rodit_testkit::oauth::*;
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

const SERVER_DOCUMENT: &str = "/.well-known/oauth-authorization-server";
const RESOURCE_DOCUMENT: &str = "/.well-known/oauth-protected-resource";
const MALFORMED: &str = "401 invalid_client INVALID_ASSERTION";
const ELSEWHERE: &str = "401 invalid_client WRONG_ORIGIN";

async fn guarded(ledger: &Ledger, guard: GuardBuilder) -> Api {
    Api::guarded(ledger, guard.origin(ORIGIN)).await
}

async fn start() -> (Ledger, Api, Holder) {
    let ledger = Ledger::new();
    let api = guarded(&ledger, ledger.guard()).await;
    (ledger.clone(), api, ledger.client())
}

async fn document(api: &Api, path: &str) -> Value {
    api.send(Request::get(path), ()).await.json()
}

#[tokio::test(start_paused = true)]
async fn an_assertion_gives_a_session_at_once_after_a_start() {
    let (ledger, api, _) = start().await;
    let client = ledger.client_with(|token| token.jwt_duration = "900".into());
    let answer = post(&api, TOKEN, &assertion(&ledger, &client, json!({}))).await;
    assert_eq!(answer.0.headers()["cache-control"], "no-store");
    let reply = answer.json();
    assert_eq!((&reply["token_type"], &reply["expires_in"]), (&json!("Bearer"), &json!(900)));
    assert_eq!(api.call(reply["access_token"].as_str().unwrap(), "/a").await, "200");
}

#[tokio::test(start_paused = true)]
async fn each_claim_is_checked() {
    let (ledger, api, client) = start().await;
    ledger.skip(10_000);
    let now = ledger.now();
    for (changes, expected) in [
        (json!({"alg": "Ed25519", "nbf": now}), ACCEPTED),
        (json!({"aud": format!("{ORIGIN}{TOKEN}")}), ACCEPTED),
        (json!({"aud": [format!("{ORIGIN}/")]}), ACCEPTED),
        (json!({"iat": now as f64 + 0.5, "jti": "x".repeat(1000)}), ACCEPTED),
        (json!({"iat": now - 3599}), ACCEPTED),
        (json!({"iat": now - 3600}), SKEW),
        (json!({"iat": null, "exp": now + 3600}), ACCEPTED),
        (json!({"iat": null, "exp": now + 3700}), SKEW),
        (json!({"jti": null}), ACCEPTED),
        (json!({"aud": [ORIGIN, format!("{ORIGIN}{TOKEN}")]}), ACCEPTED),
        (json!({"iat": now + 10}), ACCEPTED),
        (json!({"iat": now + 11}), SKEW),
        (json!({"iat": -1}), SKEW),
        (json!({"exp": now}), SKEW),
        (json!({"nbf": now + 61}), SKEW),
        (json!({"aud": "https://other.example"}), ELSEWHERE),
        (json!({"aud": "http://api.example"}), ELSEWHERE),
        (json!({"aud": format!("{ORIGIN}.other.example")}), ELSEWHERE),
        (json!({"aud": format!("{ORIGIN}/other")}), ELSEWHERE),
        (json!({"aud": [ORIGIN, "https://other.example"]}), ELSEWHERE),
        (json!({"aud": []}), MALFORMED),
        (json!({"alg": "none"}), MALFORMED),
        (json!({"alg": "HS256"}), MALFORMED),
        (json!({"crit": ["b64"]}), MALFORMED),
        (json!({"iss": new_id()}), MALFORMED),
        (json!({"exp": null}), MALFORMED),
        (json!({"aud": null}), MALFORMED),
    ] {
        let signed = assertion(&ledger, &client, changes.clone());
        assert_eq!(present(&api, &signed).await, expected, "{changes}");
    }
}

#[tokio::test(start_paused = true)]
async fn no_assertion_works_twice_at_any_time_or_after_a_restart() {
    let (ledger, api, client) = start().await;
    for (lasts, dated_by) in [(3600, "iat"), (9000, "iat"), (3600, "nbf"), (3600, "none")] {
        ledger.skip(10_000);
        let mut claims = json!({"iat": null, "jti": null, "exp": ledger.now() + lasts});
        claims[dated_by] = json!(ledger.now());
        let signed = assertion(&ledger, &client, claims);
        assert_eq!(present(&api, &signed).await, ACCEPTED);
        for _ in 0..40 {
            ledger.skip(240);
            assert_ne!(present(&api, &signed).await, ACCEPTED, "{lasts} {dated_by}");
            assert_eq!(present(&guarded(&ledger, ledger.guard()).await, &signed).await, SKEW);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_token_must_be_usable_and_its_key_must_have_signed() {
    let (ledger, api, _) = start().await;
    let (stranger, revoked) = (Holder { key: new_key(), ..ledger.client() }, ledger.client());
    ledger.revoke(revoked.id);
    let distant = ledger.client_with(|token| token.allowed_cidr = "10.0.0.0/8".into());
    for (holder, expected) in [
        (&stranger, "401 invalid_client BAD_SIGNATURE"),
        (&revoked, "401 invalid_client REVOKED"),
        (&ledger.server, "401 invalid_client WRONG_SERVER"),
        (&distant, "400 unauthorized_client ADDRESS_NOT_ALLOWED"),
    ] {
        assert_eq!(present(&api, &assertion(&ledger, holder, json!({}))).await, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_form_gets_oauths_error_for_it() {
    let (ledger, api, client) = start().await;
    let good = format!("{GRANT}&client_assertion={}", assertion(&ledger, &client, json!({})));
    let invalid = "400 invalid_request INVALID_LOGIN";
    for (form, expected) in [
        (String::new(), invalid),
        (format!("{good}&grant_type=client_credentials"), invalid),
        (format!("{good}&%22é=1&%22é=2"), invalid),
        (format!("{good}&scope={}", "x".repeat(4096)), invalid),
        ("grant_type=password".into(), "400 unsupported_grant_type UNSUPPORTED_GRANT"),
        ("grant_type=client_credentials&client_secret=x".into(), MALFORMED),
        (format!("{GRANT}&client_assertion=a.b"), MALFORMED),
        (format!("{good}&client_id={}", new_id()), MALFORMED),
        (format!("{good}&client_id={}&scope=any", client.id), ACCEPTED),
    ] {
        let answer = api.send(Request::post(TOKEN), form.clone()).await;
        assert_eq!(outcome(&answer), expected, "{form}");
        let description = answer.json()["error_description"].as_str().unwrap_or("").to_owned();
        assert_eq!(description.is_empty(), expected == ACCEPTED);
        assert!(description.is_ascii() && !description.contains(['"', '\\']), "{description}");
    }
}

#[tokio::test(start_paused = true)]
async fn in_memory_an_assertion_is_answered_only_when_a_restart_would_refuse_it() {
    let (ledger, api, client) = start().await;
    let early = assertion(&ledger, &client, json!({"iat": ledger.now() + 5}));
    let answered = async { (present(&api, &early).await, ledger.now()) };
    let time_passes = async {
        for _ in 0..10 {
            ledger.pass(1).await;
        }
    };
    let ((first, answered_at), ()) = tokio::join!(answered, time_passes);
    assert_eq!((first.as_str(), present(&api, &early).await.as_str()), (ACCEPTED, REPLAYED));

    ledger.set_now(answered_at);
    let restarted = guarded(&ledger, ledger.guard()).await;
    assert_eq!(present(&restarted, &early).await, SKEW);
    assert_eq!(present(&restarted, &assertion(&ledger, &client, json!({}))).await, ACCEPTED);
}

#[tokio::test]
async fn the_documents_name_the_origin_that_was_asked_and_never_a_strangers() {
    let ledger = Ledger::new();
    let guard = ledger.guard().origin(ORIGIN).origin("https://eu.example");
    let api = Api::guarded(&ledger, guard.network("testnet").shop("https://shop.example")).await;
    for (host, origin) in [("eu.example", "https://eu.example"), ("other.example", ORIGIN)] {
        let api = api.header("host", host);
        let server = document(&api, SERVER_DOCUMENT).await;
        assert_eq!(server["issuer"], origin);
        assert_eq!(server["token_endpoint"], format!("{origin}{TOKEN}"));
        assert!(server.get("jwks_uri").is_none());
        assert_eq!(document(&api, "/.well-known/openid-configuration").await, server);
        let at_a_path = document(&api, &format!("{RESOURCE_DOCUMENT}/v1/mcp")).await;
        assert_eq!(at_a_path["resource"], format!("{origin}/v1/mcp"));
        let expected = json!({
            "resource": origin, "authorization_servers": [origin],
            "bearer_methods_supported": ["header"],
            "rodit": {
                "network": "testnet", "contract": CONTRACT, "server_id": ledger.server.id,
                "shop": "https://shop.example", "login_endpoint": format!("{origin}/api/login"),
                "usage_endpoint": format!("{origin}/api/rodit/usage"),
            },
        });
        assert_eq!(document(&api, RESOURCE_DOCUMENT).await, expected);
    }
}

#[tokio::test]
async fn the_node_names_the_network_unless_a_setting_does() {
    let Deployed { contract, provider, .. } = Deployed::start().await;
    let name = contract.network().status().await.unwrap().chain_id;
    let guard = Guard::builder(contract, id(&provider.server), provider.server_key);
    let api = guarded(&Ledger::new(), guard).await;
    assert_eq!(document(&api, RESOURCE_DOCUMENT).await["rodit"]["network"], name);
}

#[tokio::test(start_paused = true)]
async fn a_nested_guard_with_no_origin_is_known_by_its_host_and_prefix() {
    let ledger = Ledger::new();
    let (guard, client) = (ledger.guard().build().await.unwrap(), ledger.client());
    let api = Api::of(&ledger, Router::new().nest("/v1", guard.protect(handlers())));
    let (api, issuer) = (api.header("host", "127.0.0.1:81"), "http://127.0.0.1:81/v1");
    assert_eq!(document(&api, &format!("/v1{SERVER_DOCUMENT}")).await["issuer"], issuer);
    for (audience, expected) in
        [(issuer, ACCEPTED), ("http://127.0.0.1:81", ELSEWHERE), (ORIGIN, ELSEWHERE)]
    {
        let signed = assertion(&ledger, &client, json!({"aud": audience}));
        assert_eq!(outcome(&post(&api, &format!("/v1{TOKEN}"), &signed).await), expected);
    }
}

#[tokio::test]
async fn an_apps_own_route_at_one_of_the_guards_paths_keeps_working() {
    for path in [TOKEN, "/api/rodit/usage", SERVER_DOCUMENT, RESOURCE_DOCUMENT] {
        let ledger = Ledger::with_routes(path);
        let guard = ledger.guard().build().await.unwrap();
        let own = || Router::new().route(path, any(async || "its own"));
        for app in [
            guard.protect(own()),
            guard.protect(Router::new()).merge(own()),
            guard.login_router().merge(own().route_layer(guard.clone())),
        ] {
            let api = Api::of(&ledger, app);
            assert_eq!(api.get(&api.login(&ledger.client()).await, path).await.text(), "its own");
        }
    }
}

#[tokio::test]
async fn the_guards_routes_stand_beside_an_apps_patterns() {
    let ledger = Ledger::new();
    let guard = ledger.guard().origin(ORIGIN).build().await.unwrap();
    for pattern in ["/{*all}", "/.well-known/{name}", "/.well-known/{*rest}", "/api/rodit/{name}"] {
        let api = Api::of(&ledger, guard.protect(Router::new().route(pattern, get(async || ""))));
        assert_eq!(document(&api, SERVER_DOCUMENT).await["issuer"], ORIGIN, "{pattern}");
        assert_eq!(api.call("", &format!("{SERVER_DOCUMENT}s")).await, "404 NOT_FOUND");
    }
}

#[tokio::test]
async fn a_401_keeps_its_first_challenge_and_adds_oauths_in_a_second() {
    let (_, api, _) = start().await;
    let metadata = format!(r#"resource_metadata="{ORIGIN}{RESOURCE_DOCUMENT}/a""#);
    for (answer, second) in [
        (api.send(Request::get("/a"), ()).await, format!("Bearer {metadata}")),
        (api.get("forged", "/a").await, format!(r#"Bearer error="invalid_token", {metadata}"#)),
    ] {
        let lines: Vec<_> = answer.0.headers().get_all("www-authenticate").iter().collect();
        assert_eq!(lines, [r#"Bearer realm="rodit""#, &second]);
    }
}
