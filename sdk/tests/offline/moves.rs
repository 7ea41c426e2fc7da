//! What a plan makes of a token that exists, and what that costs.

use rodit_sdk::{
    Amount, ChainToken, ClientIssuer, Code, Draft, Offer, Profile, Refusals, RenewalRequest,
    Status, TokenChain,
};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::plans::{account_only, buy, like_starter, order_of, plan, shop};

/// The time on the token's `number`th day. It was bought on the first.
const fn on_day(number: u64) -> u64 {
    NOW + (number - 1) * DAY
}

fn by_plan(name: &str) -> RenewalRequest {
    RenewalRequest::default().plan(name).may_narrow(true)
}

fn renew(by: &ClientIssuer, token: &ChainToken, plan: &str, day: u64) -> Result<Draft, Refusals> {
    by.renew_at(token, &by_plan(plan), on_day(day))
}

/// The fee, and the number of the last day.
fn terms(draft: Result<Draft, Refusals>) -> String {
    let draft = draft.unwrap();
    format!("{}, through day {}", draft.fee(), draft.policy().days_left(NOW))
}

fn after(by: &ClientIssuer, token: &ChainToken, plan: &str, day: u64) -> ChainToken {
    renewed(token, renew(by, token, plan, day).unwrap(), on_day(day))
}

/// Starter and Pro, both with `changes`.
pub(crate) fn shop_with(changes: Value) -> ClientIssuer {
    let mut pro =
        json!({"name": "Pro", "price": "12 NEAR", "max_requests": 100_000, "routes": null});
    pro.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    shop().plans([plan(changes), plan(pro)])
}

fn pack(name: &str, requests: u64, routes: Value) -> rodit_sdk::Plan {
    plan(
        json!({"name": name, "days": 90, "max_requests": requests, "maxrq_window": 0, "routes": routes}),
    )
}

#[test]
fn the_credit_is_what_was_paid_whatever_the_provider_has_done_to_the_plans() {
    let mut token = buy(&shop(), "Starter");
    for day in [30, 60, 90] {
        token = after(&shop(), &token, "Starter", day);
    }
    let with_another_route = shop_with(json!({"routes": null}));
    assert_eq!(terms(renew(&with_another_route, &token, "Pro", 120)), "11.9 NEAR, through day 149");
    let only_pro = shop().plans(shop().plan_list()[1..].to_vec());
    let draft = renew(&only_pro, &token, "Pro", 91);
    assert_eq!(draft.as_ref().unwrap().bill().credit, Amount::from_near(3));
    assert_eq!(terms(draft), "9 NEAR, through day 120");
}

#[test]
fn a_token_with_no_credit_starts_afresh_at_the_plans_price() {
    let year = bought(&shop().waive_fee(true), &like_starter().not_after("2026-08-28"));
    let draft = renew(&shop(), &year, "Pro", 1);
    assert_eq!(draft.as_ref().unwrap().bill().losses, ["its days after 2025-09-27"]);
    assert_eq!(terms(draft), "12 NEAR, through day 30");
    assert_eq!(
        terms(renew(&shop(), &buy(&shop(), "Pro"), "Starter", 33)),
        "3 NEAR, through day 62"
    );
}

#[test]
fn an_extension_that_gains_routes_pays_the_plans_rate_for_the_days_that_are_left() {
    let token = buy(&shop(), "Starter");
    for (price, expected) in [("3 NEAR", "3 NEAR"), ("6 NEAR", "7 NEAR"), ("1.5 NEAR", "1.5 NEAR")]
    {
        let issuer = shop().plans([plan(json!({"routes": null, "price": price}))]);
        let draft = renew(&issuer, &token, "Starter", 21);
        assert!(draft.as_ref().unwrap().needs_proof());
        assert_eq!(terms(draft), format!("{expected}, through day 60"));
    }
}

#[test]
fn a_withdrawn_route_or_a_lowered_quota_is_renewed_in_the_last_week() {
    let token = buy(&shop(), "Pro");
    let withdrawn = shop().offer(Offer::default().routes(r#"["/crud/onemethod"]"#).max_days(30));
    let lowered = shop_with(json!({"max_requests": 50_000}));
    for (issuer, loss) in
        [(withdrawn, r#"the route "/crud/anothermethod""#), (lowered, "its higher quota")]
    {
        assert_fails(renew(&issuer, &token, "Pro", 23), "sold from 2025-09-21 on");
        let draft = renew(&issuer, &token, "Pro", 24);
        assert_eq!(draft.as_ref().unwrap().bill().losses, [loss]);
        assert_eq!(terms(draft), "12 NEAR, through day 60");
        assert!(after(&issuer, &token, "Pro", 24).narrowed);
    }
}

#[test]
fn a_narrowing_needs_the_provider_the_request_and_the_contract_to_allow_it() {
    let token = buy(&shop(), "Pro");
    let mut on_an_old_contract = token.clone();
    on_an_old_contract.day_value = None;
    for (issuer, token, may_narrow) in [
        (shop().narrowing(false), &token, true),
        (shop(), &token, false),
        (shop(), &on_an_old_contract, true),
    ] {
        for day in [1, 30, 100] {
            let request = by_plan("Starter").may_narrow(may_narrow);
            let refused = error_of(issuer.renew_at(token, &request, on_day(day)));
            assert!(refused.starts_with("NOT_FOR_SALE") && refused.ends_with("buy a new token"));
        }
        let lower = RenewalRequest::default().max_requests(5).may_narrow(may_narrow);
        let refused = issuer.waive_fee(true).renew_at(token, &lower, NOW);
        assert_eq!(refused.unwrap_err().code(), Code::NotWider);
    }
    assert_eq!(terms(renew(&shop(), &on_an_old_contract, "Pro", 21)), "12 NEAR, through day 60");
}

#[test]
fn a_request_of_an_earlier_release_gets_the_days_that_it_expects() {
    let monthly = shop_with(json!({"maxrq_window": 30 * DAY}));
    let packs = shop().plans([pack("Starter", 1000, Value::Null)]);
    for (issuer, name, expected) in
        [(monthly, "Pro", "21 NEAR, through day 60"), (packs, "Starter", "3 NEAR, through day 180")]
    {
        let request = RenewalRequest::default().plan(name);
        assert_eq!(terms(issuer.renew_at(&buy(&issuer, "Starter"), &request, on_day(3))), expected);
    }
}

#[test]
fn an_upgrade_can_be_submitted_only_in_the_period_that_it_pays_for() {
    for (window, day, last_day) in [(60, 3, 3), (DAY, 3, 3), (30 * DAY, 30, 30)] {
        let issuer = shop_with(json!({"maxrq_window": window}));
        let draft = renew(&issuer, &buy(&issuer, "Starter"), "Pro", day).unwrap();
        assert_eq!(draft.order().parse().unwrap().deadline, on_day(last_day) + DAY / 2 - 1);
    }
}

#[test]
fn a_free_plan_and_a_long_window_wait_for_the_credit_to_end_and_a_trial_is_never_renewed() {
    let free = plan(json!({"name": "Free", "price": "0"}));
    let monthly = plan(json!({"name": "Monthly", "maxrq_window": 30 * DAY}));
    let trial = plan(json!({"name": "Trial", "price": "0", "trial": true}));
    let issuer = shop().plans([plan(json!({})), free, monthly, trial]);
    let token = buy(&issuer, "Starter");
    for name in ["Free", "Monthly"] {
        assert_fails(renew(&issuer, &token, name, 30), "must wait until 2025-09-28");
        assert!(terms(renew(&issuer, &token, name, 31)).ends_with("through day 60"));
    }
    assert_eq!(terms(renew(&issuer, &buy(&issuer, "Free"), "Free", 2)), "0 NEAR, through day 31");
    for day in [1, 31] {
        assert_fails(renew(&issuer, &buy(&issuer, "Trial"), "Trial", day), "only for a new token");
    }
}

#[test]
fn whole_windows_are_added_so_that_the_periods_stay() {
    for (window, last_day) in [(7 * DAY, 65), (3 * DAY / 2, 60), (4 * DAY, 62)] {
        let issuer = shop_with(json!({"maxrq_window": window}));
        let policy = issuer.draft_at(&order_of("Starter"), NOW).unwrap().policy().clone();
        let token = buy(&issuer, "Starter");
        let extension = renew(&issuer, &token, "Starter", 10);
        for draft in [&extension, &renew(&issuer, &token, "Pro", 10)] {
            assert!(policy.keeps_periods(draft.as_ref().unwrap().policy()), "{window}");
        }
        assert_eq!(terms(extension), format!("3 NEAR, through day {last_day}"));
        let warns = issuer.warnings_at(NOW).concat().contains("does not divide its 30 days");
        assert_eq!(warns, last_day != 60);
    }
}

#[test]
fn a_total_is_topped_up_past_max_days_and_never_falls() {
    let plans = [pack("Pack", 1000, Value::Null), plan(json!({"max_requests": 999}))];
    let issuer = shop().plans(plans).offer(Offer::default().max_days(90).max_rate(1, 60));
    let token = buy(&issuer, "Pack");
    let draft = renew(&issuer, &token, "Pack", 3);
    assert_eq!(draft.as_ref().unwrap().policy().quota.to_string(), "2000 in all");
    assert_eq!(terms(draft), "3 NEAR, through day 92");
    assert_fails(renew(&issuer, &token, "Starter", 100), "buy a new token");
    assert_fails(renew(&issuer, &buy(&issuer, "Starter"), "Pack", 100), "buy a new token");
}

#[test]
fn a_large_total_gains_only_the_routes_that_were_added_to_its_own_plan() {
    let one = || json!(["/crud/onemethod"]);
    let issuer = shop().plans([pack("Basic", 1000, one()), pack("Premium", 2000, Value::Null)]);
    let twice = after(&issuer, &buy(&issuer, "Basic"), "Basic", 1);
    assert!(renew(&issuer, &twice, "Premium", 1).is_ok());
    let thrice = after(&issuer, &twice, "Basic", 1);
    assert_fails(renew(&issuer, &thrice, "Premium", 1), "not bought for that plan's routes");
    let widened = shop().plans([pack("Basic", 1000, Value::Null)]);
    assert!(renew(&widened, &thrice, "Basic", 1).is_ok());
}

#[test]
fn a_stranger_may_only_extend_a_live_token_or_top_it_up() {
    let pass =
        plan(json!({"name": "Pass", "price": "0.4 NEAR", "days": 1, "max_requests": 900_000}));
    let issuer = shop().plans([plan(json!({})), pass, pack("Pack", 1000, Value::Null)]);
    for (held, name, day, is_sold) in [
        ("Starter", "Starter", 30, true),
        ("Pack", "Pack", 200, true),
        ("Starter", "Starter", 31, false),
        ("Starter", "Pass", 30, false),
    ] {
        let sold =
            issuer.renew_for_buyer_at(&buy(&issuer, held), &by_plan(name), None, on_day(day));
        let expected = if is_sold { Ok(()) } else { Err(Code::Unauthorized) };
        assert_eq!(sold.map(drop).map_err(|why| why.code()), expected, "{name} on day {day}");
    }
}

#[test]
fn a_new_label_is_free_keeps_the_credit_and_needs_the_holder() {
    let issuer = shop().narrowing(false);
    let token = buy(&issuer, "Starter");
    let request = RenewalRequest::default().webhook_url("https://new.example/");
    let proof = |request: &RenewalRequest| key(3).sign_local(&request.proof_message(&token));
    let other = RenewalRequest::default().webhook_url("https://other.example/");
    for wrong in [None, Some(proof(&other))] {
        assert_fails(
            issuer.renew_for_buyer_at(&token, &request, wrong.as_ref(), NOW),
            "UNAUTHORIZED",
        );
    }
    let draft = issuer.renew_for_buyer_at(&token, &request, Some(&proof(&request)), NOW).unwrap();
    assert!(token.check_renewal(draft.order()).unwrap().needs_holder);
    let after = renewed(&token, draft, NOW);
    assert_eq!((after.fees_paid(), after.credit(NOW)), (token.fees_paid(), token.credit(NOW)));
}

#[test]
fn a_custom_renewal_does_not_refill_a_paid_month() {
    let issuer = client_issuer().fees(account_only().per_day(Amount::from_millinear(10)));
    let token = bought(&issuer, &like_starter().maxrq_window(30 * DAY));
    let through = |day| issuer.renew_at(&token, &RenewalRequest::default().not_after(day), NOW);
    assert_fails(through("2025-09-28"), "renew through 2025-10-27");
    assert!(through("2025-10-27").is_ok());
}

#[test]
fn a_short_pass_that_is_bought_late_in_the_day_has_a_warning() {
    let issuer = shop().plans([plan(json!({"days": 1}))]);
    let warnings =
        |now| issuer.draft_at(&order_of("Starter"), now).unwrap().bill().warnings.concat();
    let midnight = NOW + DAY / 2;
    assert!(warnings(midnight - 600).ends_with("has only 10 min left."));
    assert_eq!(warnings(midnight + 600), "");
}

#[test]
fn a_buyer_accepts_the_shops_order_and_no_dearer_or_shorter_one() {
    let token = buy(&shop(), "Starter");
    let server = ChainToken::minted(server(), Profile::Server).unwrap();
    let chain = TokenChain::new(Status::Active, vec![token.clone(), server]);
    let order = renew(&shop(), &token, "Pro", 21).unwrap().sign_local(&key(2)).unwrap();
    let check =
        |order| by_plan("Pro").check_order(&order, &chain, shop().plan_list().get(1), on_day(21));
    assert_eq!(check(order.clone()).unwrap().credit, Amount::from_near(1));
    let altered = |edit: fn(&mut rodit_sdk::MintOrder)| {
        let mut order = order.clone();
        edit(&mut order);
        check(signed_as_is(order, &key(2)))
    };
    assert_fails(altered(|it| it.terms.fee.replace_range(1..2, "2")), "at most 11 NEAR");
    assert_fails(altered(|it| it.metadata.not_after = "2025-10-16".into()), "should be 2025-10-17");
    assert_fails(
        altered(|it| it.metadata.webhook_url = "https://a.example/".into()),
        "webhook_url",
    );
}

#[test]
fn an_earlier_shops_move_passes_without_its_credit_and_its_extension_at_the_price_alone() {
    let token = buy(&shop(), "Starter");
    let server = ChainToken::minted(server(), Profile::Server).unwrap();
    let chain = TokenChain::new(Status::Active, vec![token.clone(), server]);
    for (plan, near, passes) in [(1, 12, true), (1, 13, false), (0, 3, true), (0, 4, false)] {
        let plan = shop().plan_list()[plan].clone();
        let request = RenewalRequest::default().plan(plan.name());
        let mut order = shop().renew_at(&token, &request, on_day(21)).unwrap().order().clone();
        order.terms.fee = Amount::from_near(near).as_yocto().to_string();
        let order = signed_as_is(order, &key(2));
        let checked = request.check_order(&order, &chain, Some(&plan), on_day(21));
        assert_eq!(checked.is_ok(), passes, "{} for {near}: {checked:?}", plan.name());
    }
}

#[test]
fn a_monthly_move_warns_that_it_adds_no_days_or_that_the_count_stays() {
    let issuer = shop_with(json!({"maxrq_window": 30 * DAY}));
    let warnings = |held, asked, day| {
        renew(&issuer, &buy(&issuer, held), asked, day).unwrap().bill().warnings.concat()
    };
    assert!(warnings("Starter", "Pro", 29).starts_with("This adds no days"));
    assert!(warnings("Pro", "Starter", 2).contains("against the lower quota, through 2025-09-27"));
    assert_eq!(warnings("Pro", "Starter", 30) + &warnings("Pro", "Pro", 2), "");
}
