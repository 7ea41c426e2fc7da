//! Prices and amounts, to the yoctoNEAR.

use rodit_sdk::{
    Amount, ChainToken, ClientRequest, Code, Draft, FeeSchedule, Field, Profile, Refusals,
    RenewalRequest,
};

use crate::provider::*;

const YOCTO: fn(u128) -> Amount = Amount::from_yocto;

fn schedule() -> FeeSchedule {
    FeeSchedule::new("shop.testnet").base(YOCTO(7)).per_day(YOCTO(1_000_000)).per_request(YOCTO(10))
}

fn quote(fees: FeeSchedule, not_after: &str, max: u64, window: u64) -> Result<Draft, Refusals> {
    let request = ClientRequest::new("alice.testnet")
        .not_after(not_after)
        .max_requests(max)
        .maxrq_window(window);
    client_issuer().fees(fees).draft_at(&request, NOW)
}

#[test]
fn the_fee_is_base_and_days_and_requests() {
    for (not_after, max, window, fee) in [
        ("2025-08-29", 5, 0, 1_000_057),
        ("2025-09-07", 100, 86_400, 10_010_007),
        // Ten days begin two weeks.
        ("2025-09-07", 100, 604_800, 10_002_007),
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
    let fees = schedule().never_expires(YOCTO(500)).unlimited_requests_per_day(YOCTO(2));
    assert_eq!(quote(fees.clone(), "never", 0, 0).unwrap().fee(), YOCTO(7 + 500 + 2 * 3650));
    assert_eq!(quote(fees, "never", 1, 86_400).unwrap().fee(), YOCTO(7 + 500 + 10 * 3650));
}

#[test]
fn a_fee_that_overflows_is_refused_and_none_names_no_account() {
    let dear = schedule().per_request(Amount::from_near(1));
    assert_eq!(
        faults(quote(dear, "9999-12-31", u64::MAX, 1)),
        [(Code::NotForSale, Some(Field::MaxRequests))]
    );
    let free = quote(FeeSchedule::new("shop.testnet"), "2026-01-01", 1, 1).unwrap();
    assert_eq!((&*free.order().terms.fee, &*free.order().terms.fee_account), ("0", ""));
    let unpayable = FeeSchedule::new("Not An Account").base(YOCTO(1));
    assert_eq!(
        faults(quote(unpayable, "2026-01-01", 1, 1)),
        [(Code::InvalidField, Some(Field::FeeAccount))]
    );
}

#[test]
fn a_renewal_costs_the_difference_or_all_once_expired() {
    let order = quote(schedule(), "2025-09-07", 100, 86_400).unwrap().sign_local(&key(2)).unwrap();
    let token = ChainToken::minted(order, Profile::Client).unwrap();
    let request = RenewalRequest::default().not_after("2025-09-12");
    let fee = |days: u64| {
        client_issuer()
            .fees(schedule())
            .renew_at(&token, &request, NOW + days * 86_400)
            .unwrap()
            .fee()
    };
    assert_eq!(fee(0), YOCTO(5 * 1_001_000));
    assert_eq!(fee(14), YOCTO(1_001_007));
}

#[test]
fn a_renewal_charges_for_every_request_that_it_adds_and_no_other() {
    const DAY: u64 = 86_400;
    let per_request = FeeSchedule::new("shop.testnet").per_request(YOCTO(1));
    // Each token is bought for ten days, and renewed on its first day or after its last.
    for (bought, renewed, last_day, days_later, fee) in [
        ((100, 0), (150, 0), "2025-09-07", 0, 50),
        ((100, 0), (150, 0), "2025-09-30", 20, 50),
        ((100, 0), (100, 10 * DAY), "2025-09-07", 0, 100),
        ((100, DAY), (150, DAY), "2025-09-07", 0, 500),
        ((100, 30 * DAY), (100, 30 * DAY), "2025-09-08", 0, 100),
        ((100, 30 * DAY), (100, 10 * DAY), "2025-09-07", 0, 100),
        ((100, DAY), (100, DAY / 2), "2025-09-07", 0, 2000 - 900),
    ] {
        let draft = quote(per_request.clone(), "2025-09-07", bought.0, bought.1).unwrap();
        let token =
            ChainToken::minted(draft.sign_local(&key(2)).unwrap(), Profile::Client).unwrap();
        let request = RenewalRequest::default().max_requests(renewed.0).maxrq_window(renewed.1);
        let issuer = client_issuer().fees(per_request.clone());
        let renewal = issuer.renew_at(&token, &request.not_after(last_day), NOW + days_later * DAY);
        assert_eq!(renewal.unwrap().fee(), YOCTO(fee), "{bought:?} to {renewed:?}");
    }
}

#[test]
fn an_amount_is_exact_and_needs_a_unit() {
    for (text, yocto) in [
        (" 0.5 near ", 5 * 10u128.pow(23)),
        ("12NEAR", 12 * 10u128.pow(24)),
        ("0.000000000000000000000001 NEAR", 1),
        ("3 milliNEAR", 3 * 10u128.pow(21)),
        ("340282366920938463463374607431768211455 yoctoNEAR", u128::MAX),
        ("0", 0),
    ] {
        assert_eq!(text.parse(), Ok(YOCTO(yocto)), "{text}");
        assert_eq!(YOCTO(yocto).to_string().parse(), Ok(YOCTO(yocto)));
    }
    for text in [
        "",
        "5",
        "0.5",
        "NEAR",
        "0,5 NEAR",
        "-1 NEAR",
        "+1 NEAR",
        "1.5 yocto",
        "1e3 NEAR",
        "999999999999999 NEAR",
    ] {
        assert_eq!(text.parse::<Amount>().unwrap_err().code(), Code::InvalidField, "{text}");
    }
    let bare = serde_json::from_str::<FeeSchedule>(r#"{"account":"shop.testnet","base":5}"#);
    assert!(bare.unwrap_err().to_string().contains("a number and a unit"));
}
