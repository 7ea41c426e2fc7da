//! The JWT, and what a handler gets for it.

use axum::Router;
use axum::routing::get;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use rodit_sdk::guard::Caller;
use rodit_sdk::login::http::Request;
use rodit_sdk::{LocalKey, Signer};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

/// The claims, as a JWT library verifies them. Its clock is not the test's.
fn claims(ledger: &Ledger, jwt: &str) -> Value {
    let key = DecodingKey::from_ed_der(ledger.server.key.public_key().as_bytes());
    let mut validation = Validation::new(Algorithm::EdDSA);
    validation.leeway = 86_400;
    validation.set_issuer(&[ledger.server.id]);
    jsonwebtoken::decode(jwt, &key, &validation).unwrap().claims
}

fn signed_jwt(header: &str, claims: &Value, key: &LocalKey) -> String {
    let input = format!("{}.{}", BASE64.encode(header), BASE64.encode(claims.to_string()));
    format!("{input}.{}", key.sign_local(input.as_bytes()))
}

#[tokio::test]
async fn the_jwt_verifies_with_a_jwt_library_and_names_the_login() {
    let ledger = Ledger::new();
    let (api, client, now) = (Api::new(&ledger).await, ledger.client(), ledger.now());
    let (login, answer) = api.attempt(&client, |_| {}).await;
    assert_eq!(answer.0.headers()["cache-control"], "no-store");
    let holder = [client.key.public_key().as_bytes(), ALICE.as_bytes()].concat();
    let holder = hex::encode(&<sha2::Sha256 as sha2::Digest>::digest(holder)[..16]);
    let expected = json!({
        "contract": CONTRACT, "iss": ledger.server.id, "sub": client.id,
        "iat": now, "exp": now + 3600, "jti": login["nonce"], "holder": holder,
    });
    assert_eq!(claims(&ledger, answer.json()["jwt"].as_str().unwrap()), expected);
}

#[tokio::test]
async fn the_jwt_is_no_longer_for_a_thousand_routes() {
    let many: Vec<_> = (0..1000).map(|number| format!("/route/{number}")).collect();
    let mut lengths = Vec::new();
    for ledger in [Ledger::new(), Ledger::with_routes(&many.join(" "))] {
        lengths.push(Api::new(&ledger).await.login(&ledger.client()).await.len());
    }
    assert!(lengths[0] == lengths[1] && lengths[0] < 512, "{lengths:?}");
}

#[tokio::test]
async fn the_jwt_ends_with_jwt_duration_or_not_after_whichever_is_first() {
    let (ledger, api) = Api::start().await;
    let today = ledger.today();
    let cases = [
        (60, today.to_string(), ledger.now() + 60),
        (86_400, today.to_string(), today.last_second()),
        (0, today.to_string(), today.last_second()),
        (0, "1970-01-01".to_owned(), 253_402_300_799),
        (u64::MAX, "1970-01-01".to_owned(), 253_402_300_799),
    ];
    for (duration, last_day, expected) in cases {
        let client = ledger
            .client_with(|it| (it.jwt_duration, it.not_after) = (duration.to_string(), last_day));
        assert_eq!(claims(&ledger, &api.login(&client).await)["exp"], expected);
    }
}

#[tokio::test]
async fn a_cached_session_is_refused_from_its_exp() {
    let (ledger, api) = Api::start().await;
    let jwt = api.login(&ledger.client()).await;
    ledger.skip(3599);
    assert_eq!(api.call(&jwt, "/a").await, "200");
    ledger.skip(1);
    assert_eq!(api.call(&jwt, "/a").await, "401 SESSION_EXPIRED");
}

#[tokio::test]
async fn the_tokens_dates_are_checked_on_each_request_whatever_the_jwt_says() {
    let (ledger, api) = Api::start().await;
    let client = ledger.client_with(|it| it.not_after = ledger.today().to_string());
    let mut claims = claims(&ledger, &api.login(&client).await);
    claims["exp"] = json!(u64::MAX);
    let jwt = signed_jwt(r#"{"alg":"EdDSA","typ":"JWT"}"#, &claims, &ledger.server.key);
    ledger.skip(43_199);
    assert_eq!(api.call(&jwt, "/a").await, "200");
    ledger.skip(1);
    assert_eq!(api.call(&jwt, "/a").await, "401 EXPIRED");
}

#[tokio::test]
async fn a_jwt_that_this_server_did_not_issue_is_refused_without_a_read() {
    let (ledger, api) = Api::start().await;
    let key = &ledger.server.key;
    let jwt = api.login(&ledger.client()).await;
    let (good, header) = (claims(&ledger, &jwt), r#"{"alg":"EdDSA","typ":"JWT"}"#);
    assert_eq!(api.call(&signed_jwt(header, &good, key), "/a").await, "200");
    let with = |member: &str, value: Value| {
        let mut claims = good.clone();
        claims[member] = value;
        claims
    };
    let parts: Vec<_> = jwt.split('.').collect();
    let other = BASE64.encode(with("sub", json!(ledger.client().id)).to_string());
    let as_secret = EncodingKey::from_secret(key.public_key().as_bytes()).unwrap();
    let forged = [
        signed_jwt(header, &good, &new_key()),
        signed_jwt(header, &with("iss", json!(new_id())), key),
        signed_jwt(header, &with("contract", json!("other.near")), key),
        signed_jwt(r#"{"alg":"none"}"#, &good, key),
        format!("{}.{}.", BASE64.encode(r#"{"alg":"none"}"#), parts[1]),
        jsonwebtoken::encode(&Header::new(Algorithm::HS512), &good, &as_secret).unwrap(),
        // The signature of a session that is in the cache, on other claims.
        [parts[0], &other, parts[2]].join("."),
        format!("{jwt}="),
        "x".repeat(100_000),
    ];
    ledger.take_reads();
    for (case, jwt) in forged.iter().enumerate() {
        assert_eq!(api.call(jwt, "/a").await, "401 INVALID_JWT", "case {case}");
    }
    assert_eq!(ledger.take_reads(), 0);
}

#[tokio::test]
async fn a_request_needs_exactly_one_bearer_header() {
    let (ledger, api) = Api::start().await;
    let jwt = api.login(&ledger.client()).await;
    let bare = api.send(Request::get(format!("/a?access_token={jwt}")), ()).await;
    assert_eq!(bare.outcome(), "401 LOGIN_REQUIRED");
    assert_eq!(bare.0.headers()["content-type"], "application/problem+json");
    assert_eq!(bare.0.headers()["www-authenticate"], r#"Bearer realm="rodit""#);
    assert_eq!(api.send(Request::get("/nowhere"), ()).await.outcome(), "401 LOGIN_REQUIRED");

    let lower = api.header("authorization", &format!("bearer {jwt}"));
    assert_eq!(lower.send(Request::get("/a"), ()).await.outcome(), "200");
    assert_eq!(lower.call(&jwt, "/a").await, "401 LOGIN_REQUIRED");
    let basic = api.header("authorization", &format!("Basic {jwt}"));
    assert_eq!(basic.send(Request::get("/a"), ()).await.outcome(), "401 LOGIN_REQUIRED");
}

#[tokio::test]
async fn a_session_outlives_a_restart() {
    let ledger = Ledger::new();
    let jwt = Api::new(&ledger).await.login(&ledger.client()).await;
    assert_eq!(Api::new(&ledger).await.call(&jwt, "/a").await, "200");
}

#[tokio::test]
async fn a_handler_gets_the_verified_token() {
    let ledger = Ledger::with_routes("/users/{id}");
    let client = ledger.client_with(|it| it.userselected_dn = "Zoë".into());
    let handler = get(async |caller: Caller| {
        let (id, owner, route) = (caller.token_id(), caller.owner_id(), caller.route());
        let name = &caller.metadata().userselected_dn;
        format!("{id} {owner} {route} {name} {}", caller.policy().quota)
    });
    let api = Api::serving(&ledger, Router::new().route("/users/{user}", handler)).await;
    let answer = api.get(&api.login(&client).await, "/users/7").await;
    assert_eq!(answer.text(), format!("{} {ALICE} /users/{{id}} Zoë unlimited", client.id));
}

#[tokio::test]
async fn a_handler_gets_the_owner_only_if_the_chain_confirms_it() {
    let ledger = Ledger::new();
    let handler = get(async |caller: Caller| caller.confirmed_owner().unwrap_or("none").to_owned());
    let api = Api::serving(&ledger, Router::new().route("/a", handler)).await;
    for (is_confirmed, expected) in [(true, ALICE), (false, "none")] {
        let client = ledger.client();
        ledger.edit(client.id, |token| token.holder_confirmed = is_confirmed);
        assert_eq!(api.get(&api.login(&client).await, "/a").await.text(), expected);
    }
}

#[tokio::test]
async fn a_handler_that_wants_a_caller_does_not_run_without_a_guard() {
    assert_eq!(Api::of(&Ledger::new(), handlers()).call("", "/a").await, "500 NOT_GUARDED");
}
