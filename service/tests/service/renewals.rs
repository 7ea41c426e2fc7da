//! A buyer renews through the service, with no key of the provider's.

use rodit_sdk::chain::{Error, Submitted};
use rodit_sdk::{Amount, ChainToken, RenewalRequest, Signer};
use rodit_testkit::provider::{id, key};
use serde_json::{Value, json};

use crate::caller::{Running, SendRequest, client, with};
use crate::folder::{Folder, serving};
use crate::sales::{PLANS, days};

const QUOTE: &str = "/api/quote/renewal";
const SIGN: &str = "/api/signrenewal";
const TOKEN_KEY: u8 = 5;

/// Has `request` signed and minted, with a key of the tests' own.
pub(crate) async fn buy(provider: &Folder, service: &Running, request: Value) -> ChainToken {
    let request = with(request, "public_key", key(TOKEN_KEY).public_key().to_string());
    let order = service.order(&request).await;
    provider.contract.mint(&provider.owner, &order).await.unwrap();
    provider.token(id(&order)).await
}

/// The body that asks for `limits`, with the signature of the token's key.
pub(crate) fn signed_by_holder(token: &ChainToken, limits: Value) -> Value {
    let request = RenewalRequest::from_json(limits.to_string().as_bytes()).unwrap();
    let signature = key(TOKEN_KEY).sign_local(&request.proof_message(token));
    with(renewal(token, limits), "holder_signature", signature.to_string())
}

fn renewal(token: &ChainToken, limits: Value) -> Value {
    with(limits, "token_id", token.token_id.to_string())
}

fn starter() -> Value {
    json!({"owner_id": "alice.test.near", "plan": "Starter"})
}

#[tokio::test]
async fn a_plan_is_extended_once_at_the_quoted_price_and_the_token_keeps_its_id_and_key() {
    let (provider, service) = serving(PLANS).await;
    let token = buy(&provider, &service, starter()).await;
    let request = renewal(&token, json!({"plan": "Starter"}));
    let quote = service.post(QUOTE, &request).reply().await.ok();
    let order = service.post(SIGN, &request).reply().await.order();
    assert_eq!((&quote["fee_text"], &quote["fee"]), (&json!("2 NEAR"), &json!(order.terms.fee)));
    assert_eq!(quote["metadata"]["not_after"], order.metadata.not_after);
    assert!((59..=60).contains(&days(&order)), "{}", order.metadata.not_after);
    service.post("/api/deposit", &order).reply().await.ok();
    service.post("/api/signportal", &order).reply().await.refused(402, "FEE_NOT_PAID");

    // A second order for the same extension, which differs in its deadline.
    let config =
        provider.config("order_valid_for = 3600", &format!("roles = ['signclient']\n{PLANS}"));
    let other = Running::start(rodit_service::Service::new(&config.unwrap()).await.unwrap()).await;
    let second = other.post(SIGN, &request).reply().await.order();
    provider.contract.renew(&provider.owner, &order).await.unwrap();
    let balance = provider.balance().await;
    let again = provider.contract.renew(&provider.owner, &order).await;
    assert!(matches!(again, Ok(Submitted::Already(_))), "{again:?}");
    let twice = provider.contract.renew(&provider.owner, &second).await;
    assert!(matches!(twice, Err(Error::Refused(_))), "{twice:?}");
    assert_eq!(provider.balance().await, balance);
    let renewed = provider.token(id(&order)).await;
    assert_eq!((renewed.token_id, renewed.public_key), (token.token_id, token.public_key));
    assert_eq!(renewed.fees_paid(), Amount::from_near(4).as_yocto());
}

#[tokio::test]
async fn its_holder_moves_a_token_to_a_wider_plan_and_by_default_to_no_narrower_one() {
    let (provider, service) = serving(PLANS).await;
    let token = buy(&provider, &service, starter()).await;
    let by_a_stranger = renewal(&token, json!({"plan": "Pro"}));
    service.post(SIGN, &by_a_stranger).reply().await.refused(422, "UNAUTHORIZED");
    let quote = service.post(QUOTE, &by_a_stranger).reply().await.ok();
    assert_eq!([&quote["needs_holder_signature"], &quote["holder_must_submit"]], [true, false]);
    let request = signed_by_holder(&token, json!({"plan": "Pro"}));
    let order = service.post(SIGN, &request).reply().await.order();
    provider.contract.renew(&provider.owner, &order).await.unwrap();
    let token = provider.token(id(&order)).await;
    assert_eq!(token.metadata.max_requests, "100000");
    for limits in [json!({"plan": "Starter"}), json!({"max_requests": 200_000})] {
        let request = signed_by_holder(&token, limits);
        for path in [QUOTE, SIGN] {
            service.post(path, &request).reply().await.refused(422, "NOT_FOR_SALE");
        }
    }
}

#[tokio::test]
async fn a_free_renewal_needs_the_tokens_key_stays_on_offer_and_goes_through_signportal() {
    let settings = "budget = '1 NEAR'\n[client.offer]\nmax_rate = '200 per 60'";
    let (provider, service) = serving(settings).await;
    let token = buy(&provider, &service, client()).await;
    let (wider, unsigned) = (json!({"max_requests": 200}), json!({"max_requests": 150}));
    assert_eq!(service.post(QUOTE, &renewal(&token, wider.clone())).reply().await.ok()["fee"], "0");
    let request = signed_by_holder(&token, wider);
    for strangers in [renewal(&token, unsigned), with(request.clone(), "max_requests", 150)] {
        let reply = service.post(SIGN, &strangers).reply().await;
        assert!(reply.refused(422, "UNAUTHORIZED").contains("holder_signature"));
    }
    let too_wide = signed_by_holder(&token, json!({"max_requests": 201}));
    service.post(SIGN, &too_wide).reply().await.refused(422, "NOT_FOR_SALE");
    let order = service.post(SIGN, &request).reply().await.order();
    service.post("/api/signportal", &order).reply().await.ok();
    assert_eq!(provider.token(id(&order)).await.metadata.max_requests, "200");
}

#[tokio::test]
async fn only_a_live_client_of_this_server_is_renewed() {
    let (provider, rival) = (Folder::new().await, Folder::new().await);
    let service = provider.serve_all(PLANS).await;
    let revoked = buy(&provider, &service, starter()).await;
    provider.contract.revoke(&provider.owner, revoked.token_id).await.unwrap();
    let foreign = buy(&rival, &rival.serve_all(PLANS).await, starter()).await;
    for (token_id, status, code) in [
        (revoked.token_id.to_string(), 422, "REVOKED"),
        (foreign.token_id.to_string(), 422, "RENEWAL_MISMATCH"),
        (provider.server.token_id.clone(), 422, "RENEWAL_MISMATCH"),
        (" 01arz3ndektsv4rrffq69g5fav ".to_owned(), 404, "TOKEN_NOT_FOUND"),
    ] {
        for path in [QUOTE, SIGN] {
            let request = json!({"token_id": token_id, "plan": "Starter"});
            service.post(path, &request).reply().await.refused(status, code);
        }
    }
}

#[tokio::test]
async fn a_bad_body_is_refused_by_its_member_and_no_secret_is_repeated() {
    let (provider, service) = serving("").await;
    let (id, secret) = (&provider.server.token_id, key(TOKEN_KEY).expose_secret());
    for (body, words) in [
        (json!({"plan": "Starter"}).to_string(), "token_id is missing"),
        (json!({"token_id": 7}).to_string(), "token_id is not a string"),
        (json!({"token_id": "nonsense"}).to_string(), "token_id is \"nonsense\""),
        (json!({"token_id": id, "owner_id": "mallory.near"}).to_string(), "owner_id"),
        (json!({"token_id": id, "holder_signature": *secret}).to_string(), "holder_signature"),
        (format!(r#"{{"token_id": "{id}", "token_id": "{id}"}}"#), "token_id"),
    ] {
        let reply = service.post(SIGN, &()).body(body).reply().await;
        let detail = reply.refused(422, "INVALID_FIELD");
        assert!(detail.contains(words) && !detail.contains(&secret[8..20]), "{detail}");
    }
}

#[tokio::test]
async fn a_trial_is_sold_once_to_an_account() {
    let trial = "[[plans]]\nname = 'Trial'\ndescription = 'Try it.'\ntrial = true\nprice = '0'\n\
                 days = 7\nmax_requests = 5\nmaxrq_window = 60";
    let (provider, service) = serving(&format!("{PLANS}{trial}")).await;
    let listed = service.get("/api/plans").reply().await.ok()["plans"][2].take();
    assert_eq!((&listed["description"], &listed["trial"]), (&json!("Try it."), &json!(true)));
    let request = json!({"owner_id": rodit_testkit::chain::user().await.id(), "plan": "Trial"});
    let token = buy(&provider, &service, request.clone()).await;
    let again = signed_by_holder(&token, json!({"plan": "Trial"}));
    for (path, body) in [("/api/signclient", &request), ("/api/quote", &request), (SIGN, &again)] {
        assert!(
            service.post(path, body).reply().await.refused(422, "NOT_FOR_SALE").contains("trial")
        );
    }
    service.post("/api/quote", &json!({"plan": "Trial"})).reply().await.ok();
}

#[tokio::test]
async fn the_shop_renews_a_token_on_each_released_contract() {
    for wasm in rodit_testkit::chain::RELEASED_WASMS {
        let provider = Folder::on(wasm).await;
        let service = provider.serve_all(&format!("[client]\nnarrowing = true\n{PLANS}")).await;
        let mut token = buy(&provider, &service, starter()).await;
        for plan in ["Pro", "Pro"] {
            let request = signed_by_holder(&token, json!({"plan": plan, "may_narrow": true}));
            let order = service.post(SIGN, &request).reply().await.order();
            provider.contract.renew(&provider.owner, &order).await.unwrap();
            token = provider.token(id(&order)).await;
        }
        assert_eq!(token.terms.fee, Amount::from_near(10).as_yocto().to_string());
        let request = signed_by_holder(&token, json!({"plan": "Starter", "may_narrow": true}));
        let reply = service.post(SIGN, &request).reply().await;
        assert!(reply.refused(422, "NOT_FOR_SALE").contains("buy a new token"));
    }
}
