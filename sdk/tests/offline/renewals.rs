//! The sequence of renewals, and what a buyer or a stranger may ask for.

use rodit_sdk::{
    Amount, ChainToken, ClientIssuer, Code, Draft, Offer, Refusals, RenewalRequest, Signature,
};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::plans::{ALL_ROUTES, account_only, buy, like_starter, plan, shop};

fn by_plan(name: &str) -> RenewalRequest {
    RenewalRequest::default().plan(name)
}

/// Renews so many days after the purchase.
fn renew(by: &ClientIssuer, token: &ChainToken, plan: &str, days: u64) -> Result<Draft, Refusals> {
    by.renew_at(token, &by_plan(plan), NOW + days * DAY)
}

fn proof(request: &RenewalRequest, token: &ChainToken, key_number: u8) -> Signature {
    key(key_number).sign_local(&request.proof_message(token))
}

#[test]
fn an_extension_keeps_the_tokens_id_and_key() {
    let token = buy(&shop(), "Starter");
    let renewed = minted(renew(&shop(), &token, "Starter", 5).unwrap());
    assert_eq!((renewed.token_id, renewed.public_key), (token.token_id, token.public_key));
    assert_eq!(renewed.metadata.not_after, "2025-10-27");
}

#[test]
fn a_plan_is_extended_up_to_max_days_and_always_in_its_last_week() {
    let issuer = shop().offer(Offer::default().max_days(30));
    let token = buy(&issuer, "Starter");
    assert_eq!(renew(&issuer, &token, "Starter", 22).unwrap_err().code(), Code::NotForSale);
    assert!(renew(&issuer, &token, "Starter", 23).is_ok());
}

#[test]
fn a_token_that_only_looks_like_a_plan_is_credited_with_no_more_than_it_cost() {
    let cheap = shop().fees(account_only().per_request("0.000001 NEAR".parse().unwrap()));
    for (seller, fee) in [(shop().waive_fee(true), "12 NEAR"), (cheap, "11.7 NEAR")] {
        let token = bought(&seller, &like_starter());
        assert_eq!(renew(&shop(), &token, "Pro", 0).unwrap().fee().to_string(), fee);
    }
}

#[test]
fn a_token_with_a_route_that_left_the_offer_is_told_to_buy_anew() {
    let token = buy(&shop(), "Pro");
    let issuer = client_issuer().offer(Offer::default().routes(r#"["/crud/onemethod"]"#));
    let longer = RenewalRequest::default().not_after("2025-09-28");
    let refused = error_of(issuer.renew_at(&token, &longer, NOW));
    assert!(refused.contains("no longer on offer") && refused.contains("buy a new token"));
}

#[test]
fn of_two_renewals_that_were_priced_against_one_state_only_one_is_paid() {
    let token = buy(&shop(), "Starter");
    let sign = |days_later| renew(&shop(), &token, "Starter", days_later).unwrap();
    // The second ends a day later, so it is wider than the token that the first makes.
    let (first, second) = (minted(sign(40)), sign(41));
    let wider = second.order().check_renews(&first.metadata, &first.owner_id, first.public_key);
    assert_eq!(wider, Ok(()));
    assert!(second.order().check_follows(&token.terms).is_ok());
    assert_fails(second.order().check_follows(&first.terms), "RENEWAL_MISMATCH");
    let afresh = renew(&shop(), &first, "Starter", 41).unwrap();
    assert!(afresh.order().check_follows(&first.terms).is_ok());
}

#[test]
fn a_revoked_token_is_refused() {
    let mut token = buy(&shop(), "Starter");
    token.revoked = true;
    assert_eq!(renew(&shop(), &token, "Starter", 0).unwrap_err().code(), Code::Revoked);
}

#[test]
fn only_the_holder_gets_a_free_renewal_another_rate_or_other_routes() {
    let priced = client_issuer().fees(account_only().per_request(Amount::from_yocto(1)));
    let free_plan = client_issuer().plans([plan(json!({"price": "0", "days": 31}))]);
    // A free plan waits until a token has no credit.
    let mut token = bought(&priced, &like_starter());
    token.day_value = Some(0);
    let longer = RenewalRequest::default().not_after("2025-09-28");
    assert!(priced.renew_for_buyer_at(&token, &longer, None, NOW).is_ok());

    for (issuer, request) in [
        (&client_issuer(), longer.clone()),
        (&free_plan, by_plan("Starter")),
        (&priced, RenewalRequest::default().permissioned_routes(ALL_ROUTES)),
        (&priced, longer.clone().permissioned_routes(ALL_ROUTES)),
        (&priced, longer.clone().max_requests(10_001)),
    ] {
        let ask = |proof: Option<Signature>| {
            issuer.renew_for_buyer_at(&token, &request, proof.as_ref(), NOW)
        };
        let other_request = longer.clone().max_requests(5);
        let later_state = minted(priced.renew_at(&token, &longer, NOW).unwrap());
        for wrong in [
            None,
            Some(proof(&request, &token, 4)),
            Some(proof(&other_request, &token, 3)),
            Some(proof(&request, &later_state, 3)),
        ] {
            assert_eq!(ask(wrong).unwrap_err().code(), Code::Unauthorized, "{request:?}");
        }
        assert!(ask(Some(proof(&request, &token, 3))).is_ok(), "{request:?}");
    }
}

#[test]
fn a_proof_survives_the_requests_trip_as_json() {
    let token = buy(&shop(), "Starter");
    let loose = RenewalRequest::default()
        .not_after(" never ")
        .max_requests("unlimited")
        .permissioned_routes("[ \"/a\",\n {\"/b\": \" +5\"} ]");
    for request in [loose, by_plan(" Pro ")] {
        let received = RenewalRequest::from_json(&serde_json::to_vec(&request).unwrap()).unwrap();
        assert_eq!(received.proof_message(&token), request.proof_message(&token));
    }
    let signature = &token.metadata.serviceprovider_signature;
    let expected = format!("rodit-renewal-v1:{}\n{signature}\nPro\n\n\n\n", token.token_id);
    assert_eq!(by_plan("Pro").proof_message(&token), expected.as_bytes());
}
