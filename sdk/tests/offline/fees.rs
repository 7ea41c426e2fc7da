//! Prices and amounts, to the yoctoNEAR.

use rodit_sdk::{Amount, Code, Draft, FeeSchedule, Field, Refusals, RenewalRequest};
use rodit_testkit::prelude::*;

const fn yocto(amount: u128) -> Amount {
    Amount::from_yocto(amount)
}

fn schedule() -> FeeSchedule {
    FeeSchedule::new("shop.testnet").base(yocto(7)).per_day(yocto(1_000_000)).per_request(yocto(10))
}

fn quote(fees: FeeSchedule, not_after: &str, max: u64, window: u64) -> Result<Draft, Refusals> {
    let request = client_request().not_after(not_after).max_requests(max).maxrq_window(window);
    client_issuer().fees(fees).draft_at(&request, NOW)
}

#[test]
fn the_fee_is_base_and_days_and_requests() {
    for (not_after, max, window, fee) in [
        ("2025-08-29", 5, 0, 1_000_057),
        ("2025-09-07", 100, 86_400, 10_010_007),
        // Ten days begin two weeks.
        ("2025-09-07", 100, 604_800, 10_002_007),
        // It is noon, so twelve of today's hours are left to sell.
        ("2025-08-29", 1, 3600, 1_000_127),
        // A vast window does not make its requests free.
        ("2025-08-29", 1_000_000, u64::MAX, 11_000_007),
    ] {
        let order = quote(schedule(), not_after, max, window).unwrap().sign_local(&key(2)).unwrap();
        assert_eq!((order.terms.fee, &*order.terms.fee_account), (fee.to_string(), "shop.testnet"));
    }
}

#[test]
fn unlimited_has_its_own_price_or_is_not_for_sale() {
    let both = [Field::NotAfter, Field::MaxRequests].map(|field| (Code::NotForSale, Some(field)));
    assert_eq!(faults(quote(schedule(), "never", 0, 0)), both);
    let fees = schedule().never_expires(yocto(500)).unlimited_requests_per_day(yocto(2));
    assert_eq!(quote(fees.clone(), "never", 0, 0).unwrap().fee(), yocto(7 + 500 + 2 * 3650));
    assert_eq!(quote(fees, "never", 1, 86_400).unwrap().fee(), yocto(7 + 500 + 10 * 3650));
}

#[test]
fn a_fee_that_overflows_is_refused_and_none_names_no_account() {
    let dear = schedule().per_request(Amount::from_near(1));
    let refused = quote(dear, "9999-12-31", u64::MAX, 1);
    assert_eq!(faults(refused), [(Code::NotForSale, Some(Field::MaxRequests))]);
    let free = quote(FeeSchedule::new("shop.testnet"), "2026-01-01", 1, 1).unwrap();
    assert_eq!((&*free.order().terms.fee, &*free.order().terms.fee_account), ("0", ""));
    let unpayable = FeeSchedule::new("Not An Account").base(yocto(1));
    let refused = quote(unpayable, "2026-01-01", 1, 1);
    assert_eq!(faults(refused), [(Code::InvalidField, Some(Field::FeeAccount))]);
}

#[test]
fn a_renewal_costs_the_difference_or_all_once_expired() {
    let token = minted(quote(schedule(), "2025-09-07", 100, 86_400).unwrap());
    let request = RenewalRequest::default().not_after("2025-09-12");
    let issuer = client_issuer().fees(schedule());
    let fee = |days: u64| issuer.renew_at(&token, &request, NOW + days * DAY).unwrap().fee();
    assert_eq!(fee(0), yocto(5 * 1_001_000));
    assert_eq!(fee(14), yocto(1_001_007));
}

#[test]
fn a_renewal_charges_for_every_request_that_it_adds_and_no_other() {
    let per_request = FeeSchedule::new("shop.testnet").per_request(yocto(1));
    // Each token is bought for ten days, and renewed on its first day or after its last.
    for ((requests, window), (new_requests, new_window), last_day, days_later, fee) in [
        ((100, 0), (150, 0), "2025-09-07", 0, 50),
        ((100, 0), (150, 0), "2025-09-30", 20, 50),
        ((100, DAY), (150, DAY), "2025-09-07", 0, 500),
        ((100, 30 * DAY), (100, 30 * DAY), "2025-10-07", 0, 100),
        ((100, 30 * DAY), (150, 30 * DAY), "2025-10-07", 0, 200),
        // The token has expired by then, so any days and any window have a true price.
        ((100, 30 * DAY), (100, 30 * DAY), "2025-09-09", 10, 100),
        ((100, DAY), (100, DAY / 2), "2025-09-18", 20, 100),
        ((100, 0), (100, DAY), "2025-09-19", 20, 200),
    ] {
        let draft = quote(per_request.clone(), "2025-09-07", requests, window).unwrap();
        let token = minted(draft);
        let request = RenewalRequest::default().max_requests(new_requests).maxrq_window(new_window);
        let issuer = client_issuer().fees(per_request.clone());
        let renewal = issuer.renew_at(&token, &request.not_after(last_day), NOW + days_later * DAY);
        assert_eq!(renewal.unwrap().fee(), yocto(fee), "{requests} per {window} to {last_day}");
    }
}

#[test]
fn a_change_with_no_true_price_is_refused_with_a_remedy_unless_requests_are_free() {
    // Each token is bought for a week and renewed at once.
    let window = RenewalRequest::default().maxrq_window(10 * DAY);
    let longer = RenewalRequest::default().not_after("2025-09-05");
    for (bought, request, field, remedy) in [
        (0, &window, Field::MaxrqWindow, "raise max_requests"),
        (30 * DAY, &longer, Field::NotAfter, "through 2025-10-04"),
        (30 * DAY, &window, Field::MaxrqWindow, "buy a new token"),
        (100_003, &longer, Field::NotAfter, "buy a new token"),
    ] {
        let token = minted(quote(schedule(), "2025-09-04", 40, bought).unwrap());
        let priced = client_issuer().fees(schedule());
        let refused = priced.renew_at(&token, request, NOW).unwrap_err();
        assert!(refused.to_string().contains(remedy), "{refused}");
        assert_eq!(faults::<()>(Err(refused)), [(Code::NotForSale, Some(field))]);

        let by_the_day = client_issuer().fees(schedule().per_request(Amount::ZERO));
        for issuer in [client_issuer(), by_the_day, priced.waive_fee(true)] {
            let _ = issuer.renew_at(&token, request, NOW).unwrap();
        }
    }
}

#[test]
fn a_move_to_unlimited_is_credited_with_the_windows_that_have_not_begun() {
    let fees = schedule().unlimited_requests_per_day(yocto(5000));
    let token = minted(quote(fees.clone(), "2025-09-07", 100, DAY).unwrap());
    let request = RenewalRequest::default().max_requests("unlimited");
    let draft = client_issuer().fees(fees).renew_at(&token, &request, NOW).unwrap();
    assert_eq!(draft.fee(), yocto(10 * 5000 - 9 * 100 * 10));
}

#[test]
fn an_amount_is_exact_and_needs_a_unit() {
    for (text, exact) in [
        (" 0.5 near ", 5 * 10u128.pow(23)),
        ("12NEAR", 12 * 10u128.pow(24)),
        ("0.000000000000000000000001 NEAR", 1),
        ("3 milliNEAR", 3 * 10u128.pow(21)),
        ("340282366920938463463374607431768211455 yoctoNEAR", u128::MAX),
        ("0", 0),
    ] {
        assert_eq!(text.parse(), Ok(yocto(exact)), "{text}");
        assert_eq!(yocto(exact).to_string().parse(), Ok(yocto(exact)));
    }
    let no_unit_or_number = ["", "5", "0.5", "NEAR"];
    let bad = ["0,5 NEAR", "-1 NEAR", "+1 NEAR", "1.5 yocto", "1e3 NEAR", "999999999999999 NEAR"];
    for text in no_unit_or_number.into_iter().chain(bad) {
        assert_eq!(text.parse::<Amount>().unwrap_err().code(), Code::InvalidField, "{text}");
    }
    let bare = serde_json::from_str::<FeeSchedule>(r#"{"account":"shop.testnet","base":5}"#);
    assert_fails(bare, "a number and a unit");
}
