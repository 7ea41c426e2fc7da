//! What `POST /api/login` accepts.

use rodit_sdk::Signer;
use rodit_sdk::guard::Guard;
use rodit_sdk::login::http::Request;
use rodit_testkit::prelude::*;
use serde_json::json;

#[tokio::test]
async fn only_an_active_client_of_this_server_logs_in() {
    let (ledger, api) = Api::start().await;
    let [revoked, foreign, keyless] = [(); 3].map(|()| ledger.client());
    ledger.revoke(revoked.id);
    ledger.edit(foreign.id, |token| token.terms.parent_id = ledger.root.to_string());
    ledger.edit(keyless.id, |token| token.public_key = None);
    let expired = ledger.client_with(|it| {
        (it.not_before, it.not_after) = ("2001-01-01".into(), "2001-01-02".into())
    });
    let cases = [
        (ledger.client(), "200"),
        (revoked, "401 REVOKED"),
        (expired, "401 EXPIRED"),
        (ledger.client_with(|it| it.not_before = "2999-01-01".into()), "401 NOT_YET_VALID"),
        (foreign, "401 WRONG_SERVER"),
        (ledger.server.clone(), "401 WRONG_SERVER"),
        (Holder { id: new_id(), key: new_key() }, "401 TOKEN_NOT_FOUND"),
        (keyless, "401 BAD_SIGNATURE"),
        (Holder { key: new_key(), ..ledger.client() }, "401 BAD_SIGNATURE"),
        (ledger.client_with(|it| it.max_requests = "lots".into()), "403 INVALID_FIELD"),
    ];
    for (holder, expected) in cases {
        assert_eq!(api.try_login(&holder).await, expected);
    }
}

#[tokio::test]
async fn a_login_for_another_server_or_contract_is_refused_without_a_read() {
    let (ledger, api) = Api::start().await;
    let client = ledger.client();
    ledger.take_reads();
    for (member, value) in [("server_id", json!(new_id())), ("contract", json!("other.near"))] {
        let login = api.sign(&client, |login| login[member] = value);
        assert_eq!(api.post(&login).await.outcome(), "401 WRONG_SERVER");
    }
    assert_eq!(ledger.take_reads(), 0);
}

#[tokio::test]
async fn the_signature_covers_every_member() {
    let ledger = Ledger::new();
    let (api, client, twin) = (Api::new(&ledger).await, ledger.client(), ledger.client());
    ledger.edit(twin.id, |token| token.public_key = Some(client.key.public_key()));
    let others = json!({
        "contract": "other.near", "server_id": new_id(), "token_id": twin.id, "nonce": new_id(),
        "origin": "https://other.example", "time": ledger.now() + 1, "challenge": "other",
    });
    for (member, other) in others.as_object().unwrap() {
        let mut login = api.sign(&client, |login| login[member] = other.clone());
        login[member] = api.sign(&client, |_| {})[member].clone();
        assert_eq!(api.post(&login).await.outcome(), "401 BAD_SIGNATURE", "{member}");
    }
}

#[tokio::test]
async fn the_time_may_be_a_minute_out_and_no_more() {
    let ledger = Ledger::new();
    let (api, client, now) = (Api::new(&ledger).await, ledger.client(), ledger.now());
    let accepted = [now - 60, now + 60].map(|time| (time, "200"));
    let refused = [now - 61, now + 61, u64::MAX].map(|time| (time, "401 CLOCK_SKEW"));
    for (time, expected) in accepted.into_iter().chain(refused) {
        let (_, answer) = api.attempt(&client, |login| login["time"] = json!(time)).await;
        assert_eq!(answer.outcome(), expected, "{time}");
    }
}

#[tokio::test]
async fn a_login_is_never_accepted_twice() {
    let ledger = Ledger::new();
    let (api, client, ahead) = (Api::new(&ledger).await, ledger.client(), ledger.now() + 60);
    let (login, first) = api.attempt(&client, |login| login["time"] = json!(ahead)).await;
    assert_eq!(first.outcome(), "200");
    for second in 0..200 {
        let expected = if second <= 120 { "401 LOGIN_REPLAYED" } else { "401 CLOCK_SKEW" };
        assert_eq!(api.post(&login).await.outcome(), expected, "after {second} s");
        ledger.skip(1);
    }
}

#[tokio::test]
async fn a_login_is_not_accepted_again_after_a_restart_even_from_a_fast_clock() {
    for uptime in [0, 1000] {
        let (ledger, api) = Api::start().await;
        let client = ledger.client();
        ledger.skip(uptime);
        let ahead = ledger.now() + 60;
        let (login, first) = api.attempt(&client, |login| login["time"] = json!(ahead)).await;
        assert_eq!(first.outcome(), "200");

        let restarted = Api::new(&ledger).await;
        assert_eq!(restarted.post(&login).await.outcome(), "401 CHALLENGE_REQUIRED");
        ledger.skip(120);
        assert_eq!(restarted.post(&login).await.outcome(), "401 CHALLENGE_REQUIRED");
        assert_eq!(restarted.post(&api.sign(&client, |_| {})).await.outcome(), "200");
    }
}

#[tokio::test]
async fn a_nonce_is_spent_only_by_its_own_tokens_key() {
    let ledger = Ledger::new();
    let (api, client, nonce) = (Api::new(&ledger).await, ledger.client(), new_id());
    let forger = Holder { key: new_key(), ..client.clone() };
    let turns = [
        (&forger, "401 BAD_SIGNATURE"),
        (&ledger.client(), "200"),
        (&client, "200"),
        (&client, "401 LOGIN_REPLAYED"),
    ];
    for (holder, expected) in turns {
        let (_, answer) = api.attempt(holder, |login| login["nonce"] = json!(nonce)).await;
        assert_eq!(answer.outcome(), expected);
    }
}

#[tokio::test]
async fn a_login_addressed_to_another_host_is_refused_once_origins_are_set() {
    let ledger = Ledger::new();
    let api = Api::guarded(&ledger, ledger.guard().origin("https://API.example:443/")).await;
    for (origin, expected) in
        [(ORIGIN, "200"), ("https://relay.example", "401 WRONG_ORIGIN"), ("", "401 WRONG_ORIGIN")]
    {
        let (_, answer) =
            api.attempt(&ledger.client(), |login| login["origin"] = json!(origin)).await;
        assert_eq!(answer.outcome(), expected);
    }
}

#[tokio::test]
async fn a_malformed_login_names_its_fault_and_costs_no_read() {
    let (ledger, api) = Api::start().await;
    let client = ledger.client();
    ledger.take_reads();
    let faults = [
        ("nonce", json!("short")),
        ("nonce", json!("two\nlines-two-lines-two-lines")),
        ("origin", json!("https://a\nb")),
        ("challenge", json!("a b")),
        ("contract", json!("Not An Account")),
        ("token_id", json!("abc")),
        ("time", json!("noon")),
        ("public_key", json!(client.key.public_key())),
    ];
    for (member, value) in faults {
        let answer = api.post(&api.sign(&client, |login| login[member] = value)).await;
        assert_eq!(answer.outcome(), "400 INVALID_LOGIN");
        assert!(answer.problem().detail().contains(member), "{}", answer.text());
    }
    let good = api.sign(&client, |_| {}).to_string();
    for body in [String::new(), "[]".into(), good.clone() + "x", good + &" ".repeat(4096)] {
        let answer = api.send(Request::post("/api/login"), body).await;
        assert_eq!(answer.outcome(), "400 INVALID_LOGIN");
    }
    assert_eq!(ledger.take_reads(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_body_that_never_ends_is_given_up() {
    let api = Api::new(&Ledger::new()).await;
    let endless = futures_util::stream::pending::<std::io::Result<Vec<u8>>>();
    let answer = api.send(Request::post("/api/login"), axum::body::Body::from_stream(endless));
    assert_eq!(answer.await.outcome(), "400 INVALID_LOGIN");
}

#[tokio::test]
async fn a_signer_that_fails_or_uses_another_key_issues_no_jwt() {
    let ledger = Ledger::new();
    for signs_with in [None, Some(new_key())] {
        let kms = RemoteSigner { claims: ledger.server.key.public_key(), signs_with };
        let guard = Guard::builder(ledger.clone(), ledger.server.id, kms);
        let api = Api::guarded(&ledger, guard.any_origin().clock(ledger.clock())).await;
        assert_eq!(api.try_login(&ledger.client()).await, "503 SIGNER_FAILED");
    }
}
