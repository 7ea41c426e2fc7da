//! An API key stands for a session.

use axum::Router;
use axum::http::{HeaderMap, Request};
use axum::routing::get;
use rodit_sdk::{ApiKey, Date, Signer};
use rodit_testkit::api::Api;
use rodit_testkit::ledger::{Holder, Ledger};
use rodit_testkit::provider::{DAY, new_id, new_key};
use serde_json::json;

async fn start() -> (Ledger, Api) {
    let ledger = Ledger::new();
    let guard = ledger.guard().api_keys(true).unproven_reads(10).shop("https://shop.example");
    (ledger.clone(), Api::guarded(&ledger, guard).await)
}

fn key_through(ledger: &Ledger, holder: &Holder, last_day: Option<Date>) -> String {
    let token = &ledger.chain(holder.id).unwrap().tokens[0];
    ApiKey::new(token, &holder.key, last_day).unwrap().expose_secret().to_string()
}

fn key_of(ledger: &Ledger, holder: &Holder) -> String {
    key_through(ledger, holder, None)
}

#[tokio::test(start_paused = true)]
async fn it_works_in_either_header_past_any_session_and_every_other_check_applies() {
    let (ledger, api) = start().await;
    let client = ledger.client_with_quota(3, 0);
    let key = key_of(&ledger, &client);
    assert_eq!(api.call(&key, "/a").await, "200");
    ledger.pass(2 * DAY).await;
    for other in [api.clone(), api.header("authorization", "Bearer EMPTY")] {
        assert_eq!(
            other.header("x-api-key", &key).send(Request::get("/a"), ()).await.outcome(),
            "200"
        );
    }
    assert_eq!(api.call(&key, "/a").await, "429 QUOTA_EXCEEDED");
    assert_eq!(api.call(&key, "/secret").await, "403 ROUTE_NOT_GRANTED");
    assert_eq!(api.get(&key, "/api/rodit/usage").await.json()["requests"], 3);
    let keyless = Holder { id: client.id, key: new_key() };
    assert_eq!(api.header("x-api-key", &key).try_login(&keyless).await, "401 BAD_SIGNATURE");
}

#[tokio::test(start_paused = true)]
async fn each_way_in_which_a_key_fails_has_its_own_code_whether_or_not_it_was_known() {
    for was_known in [true, false] {
        let (ledger, api) = start().await;
        let clients = [(); 4].map(|()| ledger.client());
        let [revoked, rotated, given, _] = clients.each_ref().map(|client| key_of(&ledger, client));
        let expiring = key_through(&ledger, &clients[3], Some(ledger.today()));
        for key in [&revoked, &rotated, &given, &expiring].into_iter().filter(|_| was_known) {
            assert_eq!(api.call(key, "/a").await, "200");
        }
        ledger.revoke(clients[0].id);
        let newer = key_of(&ledger, &ledger.rotate(clients[1].id));
        ledger.edit(clients[2].id, |token| token.owner_id = "bob.testnet".to_owned());
        ledger.pass(DAY).await;
        let mistyped = format!("{}{}", &newer[..125], if newer.ends_with('a') { 'b' } else { 'a' });
        for (key, outcome) in [
            (&*revoked, "401 REVOKED"),
            (&rotated, "401 INVALID_API_KEY"),
            (&given, "401 INVALID_API_KEY"),
            (&expiring, "401 API_KEY_EXPIRED"),
            (&newer, "200"),
            (&mistyped, "401 MALFORMED_API_KEY"),
            (&newer[..100], "401 MALFORMED_API_KEY"),
            (&newer[3..], "401 MALFORMED_API_KEY"),
        ] {
            let answer = api.get(key, "/a").await;
            assert_eq!(answer.outcome(), outcome);
            assert!(!answer.text().contains(&key[40..60]));
            if outcome != "200" {
                let problem = answer.json();
                let error = json!({ "code": problem["code"], "message": problem["detail"] });
                assert_eq!(problem["error"], error);
            }
            assert_eq!(answer.text().contains("https://shop.example"), outcome != "200");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_provider_must_ask_for_keys_and_can_stop_taking_them() {
    let ledger = Ledger::new();
    let key = key_of(&ledger, &ledger.client());
    assert_eq!(Api::new(&ledger).await.call(&key, "/a").await, "401 API_KEYS_OFF");
    let guard = ledger.guard().api_keys(true).build().await.unwrap();
    assert_eq!(
        Api::of(&ledger, guard.protect(rodit_testkit::api::handlers())).call(&key, "/a").await,
        "200"
    );
    let stricter =
        ledger.guard().replace(&guard).await.unwrap().protect(rodit_testkit::api::handlers());
    assert_eq!(Api::of(&ledger, stricter).call(&key, "/a").await, "401 API_KEYS_OFF");
}

#[tokio::test(start_paused = true)]
async fn the_app_never_sees_a_key_and_keeps_its_own() {
    let ledger = Ledger::new();
    let app = Router::new().route("/a", get(async |headers: HeaderMap| format!("{headers:?}")));
    let api = Api::of(&ledger, ledger.guard().api_keys(true).build().await.unwrap().protect(app));
    let client = ledger.client();
    let key = key_of(&ledger, &client);
    assert_eq!(api.header("x-api-key", &key).get(&key, "/a").await.text(), "{}");
    let jwt = api.login(&client).await;
    assert!(api.header("x-api-key", "the-apps").get(&jwt, "/a").await.text().contains("the-apps"));
}

#[tokio::test(start_paused = true)]
async fn false_keys_get_only_their_ration_of_reads_and_known_keys_are_served_meanwhile() {
    let (ledger, api) = start().await;
    let (client, forger) = (ledger.client(), new_key());
    let known = key_of(&ledger, &client);
    assert_eq!(api.call(&known, "/a").await, "200");
    ledger.take_reads();
    let mut token = ledger.chain(client.id).unwrap().tokens.remove(0);
    token.public_key = Some(forger.public_key());
    for number in 0..200 {
        token.token_id = if number % 2 == 0 { new_id() } else { client.id };
        let key = ApiKey::new(&token, &forger, None).unwrap().expose_secret();
        assert_ne!(api.via(&format!("192.0.2.{number}")).call(&key, "/a").await, "200");
    }
    assert_eq!(ledger.take_reads(), 20);
    let second = key_through(&ledger, &client, Some(ledger.today().plus_days(9)));
    assert_eq!([api.call(&known, "/a").await, api.call(&second, "/a").await], ["200", "200"]);
    assert_eq!(ledger.take_reads(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_stream_whose_key_was_replaced_is_not_told_to_log_in_again() {
    let ledger = Ledger::new();
    let (guard, client) = (ledger.guard().api_keys(true).build().await.unwrap(), ledger.client());
    let request = Request::get("/a").header("x-api-key", key_of(&ledger, &client));
    let (head, ()) = request.body(()).unwrap().into_parts();
    let caller = guard.admit(&head, ([127, 0, 0, 1], 1).into()).await.unwrap();
    assert_eq!(guard.recheck(&caller).await, Ok(()));
    ledger.rotate(client.id);
    ledger.pass(DAY).await;
    assert_eq!(guard.recheck(&caller).await.unwrap_err().code(), "INVALID_API_KEY");
}
