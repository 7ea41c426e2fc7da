//! The worked examples of `docs/pricing.md`. Each fee is read from the page.

use rodit_sdk::{ClientRequest, Code, Draft, Refusals, RenewalRequest};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::moves::shop_with;
use crate::plans::{account_only, buy, shop};

const PAGE: &str = include_str!("../../../docs/pricing.md");

/// Checks the last cell of the table row that begins with `first_cell`.
#[track_caller]
fn check_row(first_cell: &str, result: Result<Draft, Refusals>) {
    let row = PAGE.lines().find(|line| line.starts_with(&format!("| {first_cell} |")));
    let row = row.unwrap_or_else(|| panic!("the page has no row {first_cell:?}"));
    let fee = match result {
        Ok(draft) => draft.fee().to_string(),
        Err(refusals) if refusals.code() == Code::NotForSale => "not for sale".to_owned(),
        Err(refusals) => panic!("{refusals}"),
    };
    assert!(row.ends_with(&format!("| {fee} |")), "{row} should end with {fee}");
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

    let renewal = RenewalRequest::default;
    for (row, token, request) in [
        ("The first, raised to 800", &total, renewal().max_requests(800)),
        ("The second, for 5 more days", &daily, renewal().not_after("2025-09-12")),
        ("The third, for 1 more day", &weekly, renewal().not_after("2025-09-08")),
    ] {
        check_row(row, issuer.renew_at(token, &request, NOW));
    }
}

#[test]
fn moves_cost_what_the_page_says() {
    let shops = [shop(), shop_with(json!({"maxrq_window": 30 * DAY}))];
    let rows: Vec<_> = PAGE.lines().filter(|line| line.contains(", on day ")).collect();
    assert_eq!(rows.len(), 5);
    for row in rows {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let words: Vec<_> = cells[1].split([' ', ',']).collect();
        let (held, asked, day) = (words[0], words[2], words[6].parse::<u64>().unwrap());
        let monthly = if cells[3] == "The same" { cells[2] } else { cells[3] };
        for (issuer, cell) in shops.iter().zip([cells[2], monthly]) {
            let request = RenewalRequest::default().plan(asked).may_narrow(true);
            let expected =
                match issuer.renew_at(&buy(issuer, held), &request, NOW + (day - 1) * DAY) {
                    Ok(draft) => {
                        format!("{}, through day {}", draft.fee(), draft.policy().days_left(NOW))
                    }
                    Err(refusals) => {
                        assert!(refusals.to_string().contains("from 2025-09-21"), "{refusals}");
                        "Refused until day 24".to_owned()
                    }
                };
            assert!(cell.starts_with(&expected), "{row} should say {expected}");
        }
    }
}
