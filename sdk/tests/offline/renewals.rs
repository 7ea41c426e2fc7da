//! Renewals by plan, and what a buyer or a stranger may ask for.

use rodit_sdk::{
    Amount, ChainToken, ClientIssuer, Code, Draft, Offer, Refusals, RenewalRequest, Signature,
};
use serde_json::json;

use crate::plans::{account_only, buy, like_starter, plan, shop};
use crate::provider::*;

fn by_plan(name: &str) -> RenewalRequest {
    RenewalRequest::default().plan(name)
}

/// Renews with no proof, `days_later` than the purchase.
fn renew(
    issuer: &ClientIssuer,
    token: &ChainToken,
    plan: &str,
    days_later: u64,
) -> Result<Draft, Refusals> {
    issuer.renew_for_buyer_at(token, &by_plan(plan), None, NOW + days_later * DAY)
}

/// The fee, the last day and the quota.
fn summary(draft: Result<Draft, Refusals>) -> String {
    let draft = draft.unwrap();
    format!("{}, {}, {}", draft.fee(), draft.policy().not_after, draft.policy().quota)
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
fn a_narrower_plan_is_not_sold_as_a_renewal_even_after_expiry() {
    for days_later in [0, 100] {
        let refused = renew(&shop(), &buy(&shop(), "Pro"), "Starter", days_later).unwrap_err();
        assert_eq!(refused.code(), Code::NotForSale);
        assert!(refused.to_string().contains("buy a new token"));
    }
}

#[test]
fn a_token_that_only_looks_like_a_plan_is_credited_with_no_more_than_it_cost() {
    let cheap = shop().fees(account_only().per_request("0.000001 NEAR".parse().unwrap()));
    for (seller, fee) in [(shop().waive_fee(true), "12 NEAR"), (cheap, "11.7 NEAR")] {
        let token = minted(seller.draft_at(&like_starter(), NOW).unwrap());
        assert_eq!(renew(&shop(), &token, "Pro", 0).unwrap().fee().to_string(), fee);
    }
}

#[test]
fn long_windows_are_moved_and_credited_whole() {
    let monthly = |name, price, requests| {
        plan(
            json!({"name": name, "price": price, "max_requests": requests, "maxrq_window": 30 * DAY}),
        )
    };
    let plans =
        [monthly("Small", "3 NEAR", 1000), monthly("Large", "12 NEAR", 9000), plan(json!({}))];
    let issuer = shop().plans(plans);
    let token = buy(&issuer, "Small");
    // The raise of this month's window is worth the same on its last day as on its first.
    assert_eq!(
        summary(renew(&issuer, &token, "Large", 0)),
        "9 NEAR, 2025-09-27, 9000 per 2592000 s"
    );
    assert_eq!(
        summary(renew(&issuer, &token, "Large", 29)),
        "21 NEAR, 2025-10-27, 9000 per 2592000 s"
    );
    // Under another window the month's requests, which may all be spent, earn no credit.
    assert_eq!(
        summary(renew(&issuer, &token, "Starter", 0)),
        "3 NEAR, 2025-09-27, 10000 per 86400 s"
    );
}

#[test]
fn a_plan_with_a_total_adds_its_requests() {
    let pack = plan(json!({"name": "Pack", "max_requests": 1000, "maxrq_window": 0}));
    let monthly = plan(json!({"name": "Monthly", "max_requests": 1000, "maxrq_window": 30 * DAY}));
    let issuer = shop().plans([pack, monthly]);
    let token = buy(&issuer, "Pack");
    assert_eq!(summary(renew(&issuer, &token, "Pack", 0)), "3 NEAR, 2025-10-27, 2000 in all");
    assert_eq!(summary(renew(&issuer, &token, "Pack", 40)), "3 NEAR, 2025-11-06, 2000 in all");
    // The pack may be spent, and would then fill the whole of the monthly plan's window.
    assert_eq!(renew(&issuer, &token, "Monthly", 0).unwrap_err().code(), Code::NotForSale);
}

#[test]
fn days_that_were_paid_for_are_kept_when_the_provider_widens_the_plan() {
    let token = buy(&shop(), "Starter");
    let more_routes = shop().plans([plan(json!({"routes": null}))]);
    assert_eq!(
        summary(renew(&more_routes, &token, "Starter", 0)),
        "3 NEAR, 2025-10-27, 10000 per 86400 s"
    );
    let more_requests = shop().plans([plan(json!({"max_requests": 12_000}))]);
    assert_eq!(
        summary(renew(&more_requests, &token, "Starter", 20)),
        "2 NEAR, 2025-10-17, 12000 per 86400 s"
    );
}

#[test]
fn a_total_moves_to_other_routes_at_one_price_and_only_if_it_is_no_larger() {
    let pack = |name, requests, routes| {
        plan(json!({"name": name, "max_requests": requests, "maxrq_window": 0, "routes": routes}))
    };
    let (one, all) = (json!(["/crud/onemethod"]), json!(null));
    let issuer = shop().plans([pack("Basic", 1000, one), pack("Premium", 2000, all)]);
    let twice = minted(renew(&issuer, &buy(&issuer, "Basic"), "Basic", 0).unwrap());
    assert_eq!(summary(renew(&issuer, &twice, "Premium", 0)), "3 NEAR, 2025-11-26, 4000 in all");
    let thrice = minted(renew(&issuer, &twice, "Basic", 0).unwrap());
    assert_eq!(renew(&issuer, &thrice, "Premium", 0).unwrap_err().code(), Code::NotForSale);
}

#[test]
fn a_token_with_a_route_that_left_the_offer_is_told_to_buy_anew() {
    let token = buy(&shop(), "Pro");
    let issuer = client_issuer().offer(Offer::default().routes(r#"["/crud/onemethod"]"#));
    let longer = RenewalRequest::default().not_after("2025-09-28");
    let refused = issuer.renew_at(&token, &longer, NOW).unwrap_err().to_string();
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
    assert_eq!(
        second.order().check_follows(&first.terms).unwrap_err().code(),
        Code::RenewalMismatch
    );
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
    let free_plan = client_issuer().plans([plan(json!({"price": "0"}))]);
    let token = minted(priced.draft_at(&like_starter(), NOW).unwrap());
    let longer = RenewalRequest::default().not_after("2025-09-28");
    assert!(priced.renew_for_buyer_at(&token, &longer, None, NOW).is_ok());

    let all_routes = r#"["/crud/onemethod", "/crud/anothermethod"]"#;
    for (issuer, request) in [
        (&client_issuer(), longer.clone()),
        (&free_plan, by_plan("Starter")),
        (&priced, RenewalRequest::default().permissioned_routes(all_routes)),
        (&priced, longer.clone().permissioned_routes(all_routes)),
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
