//! Only what is on offer is sold.

use rodit_sdk::{
    Amount, ClientIssuer, ClientRequest, Code, FeeSchedule, Field, Offer, RenewalRequest,
};
use rodit_testkit::prelude::*;
use serde_json::json;

const SOLD: &str = "/crud/onemethod";
const KEPT_BACK: &str = "/crud/anothermethod";

fn issuer() -> ClientIssuer {
    let offer = json!({"max_rate": "100 per 60", "max_days": 90, "routes": [SOLD]});
    client_issuer().offer(serde_json::from_value(offer).unwrap())
}

fn request(requests: u64, window: u64) -> ClientRequest {
    client_request().max_requests(requests).maxrq_window(window)
}

fn not_for_sale(field: Field) -> [(Code, Option<Field>); 1] {
    [(Code::NotForSale, Some(field))]
}

#[test]
fn a_request_that_names_no_routes_and_no_last_day_gets_the_offers() {
    let draft = issuer().draft_at(&request(100, 60), NOW).unwrap();
    assert_eq!(draft.order().metadata.not_after, "2025-11-26");
    assert_eq!(Vec::from_iter(draft.policy().routes.iter().map(|(path, _)| path)), [SOLD]);
}

#[test]
fn the_rate_is_judged_over_the_days_that_are_bought() {
    for (most, window) in [(100, 60), (6000, 3600), (2 * 144_000, 0), (2 * 144_000, u64::MAX)] {
        let draft = |requests| {
            issuer().draft_at(&request(requests, window).not_after("2025-09-30"), NOW + 31 * DAY)
        };
        assert!(draft(most).is_ok());
        for requests in [most + 1, u64::MAX, 0] {
            assert_eq!(faults(draft(requests)), not_for_sale(Field::MaxRequests));
        }
    }
}

#[test]
fn no_more_days_are_sold_even_when_the_fee_is_waived() {
    for last_day in ["2025-11-27", "never"] {
        let refused = issuer().waive_fee(true).draft_at(&request(1, 60).not_after(last_day), NOW);
        assert_eq!(faults(refused), not_for_sale(Field::NotAfter));
    }
}

#[test]
fn a_route_that_is_kept_back_is_dropped_or_refused() {
    let asking = |paths: &[&str]| request(1, 60).permissioned_routes(json!(paths));
    let both = asking(&[SOLD, KEPT_BACK]);
    let draft = issuer().draft_at(&both, NOW).unwrap();
    assert_eq!(draft.policy().routes.get(KEPT_BACK), None);
    assert_eq!(draft.route_changes()[0].path, KEPT_BACK);

    let expected = not_for_sale(Field::PermissionedRoutes);
    assert_eq!(faults(issuer().strict_routes(true).draft_at(&both, NOW)), expected);
    assert_eq!(faults(issuer().draft_at(&asking(&[KEPT_BACK]), NOW)), expected);
    let whole = client(&client_issuer(), &both.not_after("2025-09-01")).metadata;
    assert_eq!(faults(issuer().draft_from_metadata(whole, "alice.testnet", "", NOW)), expected);
}

#[test]
fn a_renewal_stays_within_the_offer() {
    let token = bought(&issuer(), &request(50, 60).not_after("2025-09-27"));
    let renew = |request: RenewalRequest| issuer().renew_at(&token, &request, NOW);
    let renewal = RenewalRequest::default;
    assert!(renew(renewal().not_after("2025-11-26").max_requests(100)).is_ok());
    for (request, field) in [
        (renewal().not_after("2025-11-27"), Field::NotAfter),
        (renewal().max_requests(101), Field::MaxRequests),
        (renewal().maxrq_window(29), Field::MaxRequests),
        (renewal().permissioned_routes(json!([SOLD, KEPT_BACK])), Field::PermissionedRoutes),
    ] {
        assert_eq!(faults(renew(request)), not_for_sale(field));
    }
}

#[test]
fn a_total_grows_by_no_more_than_the_rate_allows_in_the_days_that_are_bought() {
    const A_DAYS_REQUESTS: u64 = 144_000;
    let request = request(A_DAYS_REQUESTS, 0).not_after("2025-08-29");
    let token = bought(&issuer(), &request);
    let renew = |total, last_day, days_later| {
        let request = RenewalRequest::default().max_requests(total).not_after(last_day);
        issuer().renew_at(&token, &request, NOW + days_later * DAY)
    };
    let refused = not_for_sale(Field::MaxRequests);
    assert_eq!(faults(renew(A_DAYS_REQUESTS + 1, "2025-08-29", 0)), refused);
    assert!(renew(2 * A_DAYS_REQUESTS, "2025-09-08", 10).is_ok());
    assert_eq!(faults(renew(2 * A_DAYS_REQUESTS + 1, "2025-09-08", 10)), refused);
}

#[test]
fn an_offer_of_routes_that_the_server_lacks_sells_nothing() {
    let issuer = client_issuer().offer(Offer::default().routes(r#"["/missing"]"#));
    let refused = error_of(issuer.check_at(NOW));
    assert!(refused.contains("in the offer") && refused.contains("/missing"), "{refused}");
    assert_eq!(issuer.draft_at(&client_request(), NOW).unwrap_err().code(), Code::ExceedsParent);
}

#[test]
fn a_rate_is_read_as_people_write_it_and_anything_else_names_the_setting() {
    let read = |offer| serde_json::from_value::<Offer>(offer);
    for text in ["100 per 60", " 100 PER 60 s ", "100/60", "100 per minute", "100 per 1 min"] {
        assert_eq!(read(json!({"max_rate": text})).unwrap(), Offer::default().max_rate(100, 60));
    }
    let bad_rates = ["", "100", "100 per", "0 per 60", "100 per 0", "-1 per 60", "1 per month"];
    let bad = bad_rates.map(|text| ("max_rate", json!(text))).into_iter().chain([
        ("max_rate", json!(100)),
        ("max_days", json!(0)),
        ("max_days", json!(1.5)),
        ("routes", json!([{"/a": 60}])),
        ("max_day", json!(1)),
    ]);
    for (name, value) in bad {
        assert_fails(read(json!({name: value})), name);
    }
}

#[test]
fn only_free_tokens_without_a_ceiling_cause_a_warning() {
    let warning = |issuer: ClientIssuer| issuer.warnings_at(NOW).concat();
    let unpriced = FeeSchedule::new("shop.testnet");
    assert!(warning(client_issuer()).contains("set max_rate and max_days"));
    assert!(warning(client_issuer().fees(unpriced.clone())).contains("no ceiling"));
    assert_says(warning(client_issuer().offer(Offer::default().max_days(9))), "set max_rate in");
    assert_eq!(warning(issuer()), "");
    assert_eq!(warning(client_issuer().fees(unpriced.per_day(Amount::from_near(1)))), "");
}

#[test]
fn the_forms_defaults_are_on_offer() {
    for (offer, quota, last_day) in [
        (Offer::default(), "100000 per 86400 s", "1970-01-01"),
        (Offer::default().max_rate(10, 60).max_days(7), "10 per 60 s", "2025-09-04"),
        (Offer::default().max_rate(900, 30 * DAY).max_days(7), "1 in all", "2025-09-04"),
    ] {
        let draft = client_issuer().offer(offer).suggest_at("alice.testnet", NOW).unwrap();
        assert_eq!(draft.policy().quota.to_string(), quota);
        assert_eq!(draft.order().metadata.not_after, last_day);
    }
}
