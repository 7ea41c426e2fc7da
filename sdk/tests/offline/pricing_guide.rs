//! The worked examples of `docs/pricing.md`. Each fee is read from the page.

use rodit_sdk::{ClientRequest, Code, Draft, Refusals, RenewalRequest};

use crate::plans::{account_only, buy, order_of, shop};
use crate::provider::*;

const PAGE: &str = include_str!("../../../docs/pricing.md");

/// Checks the last cell of the table row that begins with `first_cell`.
#[track_caller]
fn check_row(first_cell: &str, result: Result<Draft, Refusals>) -> &'static str {
    let row = PAGE.lines().find(|line| line.starts_with(&format!("| {first_cell} |")));
    let row = row.unwrap_or_else(|| panic!("the page has no row {first_cell:?}"));
    let fee = match result {
        Ok(draft) => draft.fee().to_string(),
        Err(refusals) if refusals.code() == Code::NotForSale => "not for sale".to_owned(),
        Err(refusals) => panic!("{refusals}"),
    };
    assert!(row.ends_with(&format!("| {fee} |")), "{row} should end with {fee}");
    row
}

#[test]
fn custom_orders_cost_what_the_page_says() {
    let fees = account_only()
        .base("0.1 NEAR".parse().unwrap())
        .per_day("0.01 NEAR".parse().unwrap())
        .per_request("0.001 NEAR".parse().unwrap());
    let issuer = client_issuer().fees(fees);
    let buy = |row, requests: u64, window: u64| {
        let request = ClientRequest::new("alice.testnet").not_after("2025-09-07");
        let draft = issuer.draft_at(&request.max_requests(requests).maxrq_window(window), NOW);
        check_row(row, draft.clone());
        minted(draft.unwrap())
    };
    let total = buy("500 in all", 500, 0);
    let daily = buy("100 a day", 100, DAY);
    let weekly = buy("100 a week", 100, 7 * DAY);
    buy("10 an hour", 10, 3600);

    let renewal = RenewalRequest::default;
    for (row, token, request, days_later) in [
        ("500 in all, raised to 800", &total, renewal().max_requests(800), 0),
        ("100 a day, for 5 more days", &daily, renewal().not_after("2025-09-12"), 0),
        ("100 a day, raised to 150", &daily, renewal().max_requests(150), 0),
        ("100 a week, for 7 more days", &weekly, renewal().not_after("2025-09-14"), 0),
        ("100 a week, for 1 more day", &weekly, renewal().not_after("2025-09-08"), 0),
        ("100 a week, changed to 100 a day", &weekly, renewal().maxrq_window(DAY), 0),
        ("100 a day, on 18 September for 5 days", &daily, renewal().not_after("2025-09-22"), 20),
    ] {
        check_row(row, issuer.renew_at(token, &request, NOW + days_later * DAY));
    }
}

#[test]
fn plans_cost_what_the_page_says() {
    let token = buy(&shop(), "Starter");
    let renew = |plan, days_later| {
        shop().renew_at(&token, &RenewalRequest::default().plan(plan), NOW + days_later * DAY)
    };
    for (row, draft) in [
        ("Buy Starter on 29 August", shop().draft_at(&order_of("Starter"), NOW)),
        ("Extend it on 18 September", renew("Starter", 20)),
        ("Extend it on 8 October, after expiry", renew("Starter", 40)),
        ("Move to Pro on 29 August", renew("Pro", 0)),
        ("Move to Pro on 18 September", renew("Pro", 20)),
        ("Move to Pro on 8 October, after expiry", renew("Pro", 40)),
    ] {
        let last_day = draft.as_ref().unwrap().policy().not_after.to_string();
        assert!(check_row(row, draft).contains(&last_day), "{row}: {last_day}");
    }
}
