//! Plans: buying one, checking them, and custom orders beside them.

use rodit_sdk::{
    Amount, ChainToken, ClientIssuer, ClientRequest, Code, FeeSchedule, Field, Offer, Plan,
    RenewalRequest, ServerRequest, Signer,
};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

pub(crate) const ALL_ROUTES: &str = r#"["/crud/onemethod", "/crud/anothermethod"]"#;

/// Starter, with `changes`.
pub(crate) fn plan(changes: Value) -> Plan {
    written(changes).unwrap()
}

fn written(changes: Value) -> serde_json::Result<Plan> {
    let mut plan = json!({
        "name": "Starter", "price": "3 NEAR", "days": 30,
        "max_requests": 10_000, "maxrq_window": DAY, "routes": ["/crud/onemethod"],
    });
    plan.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    serde_json::from_value(plan)
}

pub(crate) fn account_only() -> FeeSchedule {
    FeeSchedule::new("shop.testnet")
}

/// Sells Starter for 3 NEAR, and Pro with ten times the requests and every route for 12 NEAR.
pub(crate) fn shop() -> ClientIssuer {
    let pro = json!({"name": "Pro", "price": "12 NEAR", "max_requests": 100_000, "routes": null});
    client_issuer().fees(account_only()).narrowing(true).plans([plan(json!({})), plan(pro)])
}

pub(crate) fn order_of(plan: &str) -> ClientRequest {
    ClientRequest::new("alice.testnet").public_key(key(3).public_key()).plan(plan)
}

pub(crate) fn buy(issuer: &ClientIssuer, plan: &str) -> ChainToken {
    bought(issuer, &order_of(plan))
}

/// A custom order of exactly what Starter gives.
pub(crate) fn like_starter() -> ClientRequest {
    client_request()
        .max_requests(10_000)
        .not_after("2025-09-27")
        .permissioned_routes(r#"["/crud/onemethod"]"#)
}

#[test]
fn a_plan_is_bought_by_name_at_its_own_price() {
    let request = ClientRequest::from_json(br#"{"owner_id":"alice.testnet","plan":" starter "}"#);
    let issuer = shop().fees(account_only().base(Amount::from_near(50)));
    let draft = issuer.draft_at(&request.unwrap(), NOW).unwrap();
    assert_eq!((draft.plan(), draft.fee()), (Some("Starter"), Amount::from_near(3)));
    assert_eq!(draft.order().terms.fee_account, "shop.testnet");
    assert_eq!(draft.policy(), client_issuer().draft_at(&like_starter(), NOW).unwrap().policy());
}

#[test]
fn an_unknown_plan_or_a_limit_beside_a_plan_is_refused() {
    let unknown = error_of(shop().draft_at(&order_of("Gold"), NOW));
    assert_eq!(unknown, r#"NOT_FOR_SALE: plan is "Gold", but the plans are "Starter", "Pro""#);
    let greedy = shop().draft_at(&order_of("Starter").max_requests(0).not_after("never"), NOW);
    let expected = [Field::NotAfter, Field::MaxRequests].map(|it| (Code::InvalidField, Some(it)));
    assert_eq!(faults(greedy), expected);
    assert_fails(ClientRequest::from_json(br#"{"plan":["Starter"]}"#), "INVALID_FIELD: plan");
    assert_fails(ServerRequest::from_json(br#"{"plan":"Starter"}"#), "not a field");
}

#[test]
fn custom_orders_are_off_when_they_have_no_price_or_the_provider_says_so() {
    let priced = shop().fees(account_only().per_request(Amount::from_millinear(1)));
    assert!(priced.draft_at(&like_starter(), NOW).is_ok());
    for issuer in [shop(), priced.custom_orders(false)] {
        assert!(!issuer.sells_custom_orders());
        let refused = error_of(issuer.draft_at(&like_starter(), NOW));
        assert!(refused.starts_with("NOT_FOR_SALE") && refused.contains("Starter"), "{refused}");
        let longer = RenewalRequest::default().not_after("2025-10-01");
        let renewal = issuer.renew_at(&buy(&issuer, "Starter"), &longer, NOW);
        assert_eq!(renewal.unwrap_err().code(), Code::NotForSale);
        assert_eq!(issuer.suggest_at("alice.testnet", NOW).unwrap().plan(), Some("Starter"));

        let gift = issuer.waive_fee(true);
        for request in [like_starter(), order_of("Pro")] {
            assert_eq!(gift.draft_at(&request, NOW).unwrap().fee(), Amount::ZERO);
        }
    }
}

#[test]
fn a_price_of_zero_that_the_provider_wrote_stands_beside_paid_plans() {
    let fees = json!({"account": "shop.testnet", "per_request": "0 NEAR"});
    let issuer = shop().fees(serde_json::from_value(fees).unwrap());
    let draft = issuer.draft_at(&like_starter(), NOW).unwrap();
    assert_eq!(draft.fee(), Amount::ZERO);
    let wider = RenewalRequest::default().maxrq_window(60).permissioned_routes(ALL_ROUTES);
    assert_eq!(issuer.renew_at(&minted(draft), &wider, NOW).unwrap().fee(), Amount::ZERO);
    assert!(issuer.warnings_at(NOW).concat().contains("as a custom order for 0 NEAR"));
}

#[test]
fn what_the_fee_schedule_does_not_price_cannot_undercut_a_plan() {
    let issuer = shop().fees(account_only().per_day(Amount::from_millinear(10)));
    for request in [
        like_starter(),
        like_starter().not_after("2025-09-26"),
        like_starter().permissioned_routes(r#"[{"/crud/anothermethod": "+99999"}]"#),
        like_starter().max_requests(7).maxrq_window(60),
        like_starter().max_requests(300_000).maxrq_window(0),
        like_starter().maxrq_window(DAY + 1),
        like_starter().max_requests(290_000).maxrq_window(29 * DAY + 1),
    ] {
        let refused = error_of(issuer.draft_at(&request, NOW));
        assert!(refused.contains(r#""Starter"; buy that plan"#), "{refused}");
    }
    assert!(issuer.warnings_at(NOW).concat().contains("set per_request"));
    let small = bought(&issuer, &like_starter().max_requests(100));
    let raise = RenewalRequest::default().max_requests(10_000).not_after("2025-09-28");
    assert_eq!(issuer.renew_at(&small, &raise, NOW).unwrap_err().code(), Code::NotForSale);
}

#[test]
fn the_routes_of_a_dearer_plan_are_not_had_through_a_cheap_renewal() {
    let all_routes = plan(json!({"name": "Admin", "price": "30 NEAR", "routes": null}));
    let fees = account_only().per_request("0.00001 NEAR".parse().unwrap());
    let issuer = client_issuer().fees(fees).plans([plan(json!({})), all_routes]);
    let token = buy(&issuer, "Starter");
    let routes = RenewalRequest::default().permissioned_routes(ALL_ROUTES);
    for request in [routes.clone(), routes.not_after("2025-09-28")] {
        assert_eq!(issuer.renew_at(&token, &request, NOW).unwrap_err().code(), Code::NotForSale);
    }
}

#[test]
fn a_schedule_that_prices_a_plans_token_lower_causes_a_warning() {
    let warnings = |price: &str| {
        shop().fees(account_only().per_request(price.parse().unwrap())).warnings_at(NOW)
    };
    let [warning] = &warnings("0.000005 NEAR")[..] else { panic!("only Starter is undercut") };
    assert!(warning.contains(r#""Starter" costs 3 NEAR"#) && warning.contains("for 1.5 NEAR"));
    assert!(warnings("0.00001 NEAR").is_empty() && shop().warnings_at(NOW).is_empty());
}

#[test]
fn the_start_up_check_names_each_plan_that_cannot_be_sold() {
    assert_eq!(shop().check_at(NOW), Ok(()));
    let starter = || [plan(json!({}))];
    let only_one_route = Offer::default().routes(r#"["/crud/anothermethod"]"#);
    for (issuer, cause) in [
        (shop().offer(Offer::default().max_days(29)), "max_days"),
        (shop().offer(Offer::default().max_rate(1, 60)), "max_rate"),
        (shop().offer(only_one_route), "not on offer"),
        (shop().plans([plan(json!({"routes": "/missing"}))]), "no such route"),
        (shop().plans([plan(json!({})), plan(json!({"name": "STARTER"}))]), "listed twice"),
        (client_issuer().plans(starter()), "fees.account"),
    ] {
        let refused = issuer.check_at(NOW).unwrap_err().first().to_string();
        assert!(refused.to_lowercase().contains("starter") && refused.contains(cause), "{refused}");
    }
    assert_fails(client_issuer().custom_orders(false).check_at(NOW), "nothing is for sale");
}

#[test]
fn a_plan_that_would_outlast_the_server_is_only_a_warning() {
    let server = server_under(&root(), &server_request().not_after("2025-09-26"));
    let plans = [plan(json!({})), plan(json!({"name": "Week", "days": 7}))];
    let issuer = issuer_under(&server).fees(account_only()).plans(plans);
    assert_eq!(issuer.check_at(NOW), Ok(()));
    let [warning] = &issuer.warnings_at(NOW)[..] else { panic!("only Starter outlasts it") };
    assert!(warning.contains("Starter") && warning.contains("2025-09-26"), "{warning}");
    assert!(issuer.draft_at(&order_of("Week"), NOW).is_ok());
}

#[test]
fn a_badly_written_plan_is_refused_by_the_setting_at_fault() {
    assert_eq!(plan(json!({"days": "30", "maxrq_window": " 86400"})), plan(json!({})));
    for (name, value) in [
        ("name", json!(" ")),
        ("name", json!("two\nlines")),
        ("days", json!(0)),
        ("max_requests", json!(-1)),
        ("maxrq_window", Value::Null),
        ("maxrq_window", json!(31 * DAY)),
        ("route", json!(["/a"])),
        ("trial", json!("perhaps")),
        ("description", json!("x".repeat(501))),
    ] {
        assert_fails(written(json!({name: value})), name);
    }
}

#[test]
fn a_waived_plan_takes_a_last_day_and_leaves_custom_orders_off() {
    let issuer = shop().custom_orders(false).waive_plan_fees(true);
    let draft = issuer.draft_at(&order_of("Pro").not_after("2025-08-31"), NOW).unwrap();
    assert_eq!(draft.fee(), Amount::ZERO);
    let token = minted(draft);
    assert_eq!([&token.metadata.not_after, &token.metadata.max_requests], ["2025-08-31", "100000"]);
    let unlimited = ClientRequest::new(ALICE).max_requests(0);
    assert_eq!(issuer.draft_at(&unlimited, NOW).unwrap_err().code(), Code::NotForSale);
    let more = faults(issuer.draft_at(&order_of("Pro").max_requests(0), NOW));
    assert_eq!(more, [(Code::InvalidField, Some(Field::MaxRequests))]);

    let september = RenewalRequest::default().plan("Pro").not_after("2025-09-30");
    let token = renewed(&token, issuer.renew_at(&token, &september, NOW).unwrap(), NOW);
    assert_eq!((&*token.metadata.not_after, token.fees_paid()), ("2025-09-30", 0));
    assert_eq!(issuer.renew_at(&token, &september, NOW).unwrap_err().code(), Code::NotWider);
    let starter = september.plan("Starter");
    assert_eq!(issuer.renew_at(&token, &starter, NOW).unwrap_err().code(), Code::NotWider);
    assert!(issuer.renew_at(&token, &starter.may_narrow(true), NOW).is_ok());
}

#[test]
fn a_buyer_chooses_neither_a_plans_last_day_nor_the_subject() {
    assert_fails(
        shop().draft_at(&order_of("Pro").not_after("2030-01-01"), NOW),
        "waives plan fees",
    );
    let longer = RenewalRequest::default().plan("Pro").not_after("2030-01-01");
    assert_fails(shop().renew_at(&buy(&shop(), "Pro"), &longer, NOW), "waives plan fees");
    let subject = br#"{"subjectuniqueidentifier_url": "https://app.example/customers/1"}"#;
    assert_fails(ClientRequest::from_json(subject), "subjectuniqueidentifier_url");
    assert_fails(RenewalRequest::from_json(subject), "subjectuniqueidentifier_url");
}
