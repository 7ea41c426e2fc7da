//! Signclient sells only what is on offer, and plans by name.

use std::sync::Arc;

use rodit_sdk::{Amount, Date, MintOrder, Routes, unix_now};
use rodit_testkit::errors::*;
use serde_json::{Value, json};
use tracing::instrument::WithSubscriber;

use crate::caller::{SendRequest, client, with};
use crate::folder::{Folder, serving};

const OFFER: &str = "[client.offer]\nmax_rate = '100 per 60'\nmax_days = 90\n\
                     routes = ['/crud/onemethod']\n";
/// `[fees]` names the account, and has no price for custom orders.
pub(crate) const PLANS: &str = "[fees]\naccount = 'treasury.test.near'\n\
    [[plans]]\nname = 'Starter'\nprice = '2 NEAR'\ndays = 30\nmax_requests = 10000\n\
    maxrq_window = 86400\nroutes = ['/crud/onemethod']\n\
    [[plans]]\nname = 'Pro'\nprice = '10 NEAR'\ndays = 30\nmax_requests = 100000\n\
    maxrq_window = 86400\n";

/// The days from the order's signing to its last day, counting both.
pub(crate) fn days(order: &MintOrder) -> u64 {
    const DAY: u64 = 86_400;
    let signed = order.terms.deadline.parse::<u64>().unwrap() - DAY;
    order.metadata.not_after.parse::<Date>().unwrap().first_second() / DAY - signed / DAY + 1
}

fn routes(order: &MintOrder) -> Vec<String> {
    let routes: Routes = order.metadata.permissioned_routes.parse().unwrap();
    routes.iter().map(|(key, _)| key.to_owned()).collect()
}

fn by_plan(name: &str) -> Value {
    json!({"owner_id": "alice.test.near", "plan": name})
}

#[tokio::test]
async fn signclient_and_the_quote_refuse_what_is_past_the_offer() {
    let service = Folder::new().await.serve_all(OFFER).await;
    let next_year = Date::from_unix(unix_now() + 365 * 86_400).to_string();
    let huge_total = with(with(client(), "max_requests", u64::MAX), "maxrq_window", 0);
    for (request, field) in [
        (with(client(), "max_requests", 101), "max_requests"),
        (with(client(), "max_requests", "unlimited"), "max_requests"),
        (huge_total, "max_requests"),
        (with(client(), "not_after", "never"), "not_after"),
        (with(client(), "not_after", next_year), "not_after"),
    ] {
        for path in ["/api/signclient", "/api/quote"] {
            let reply = service.post(path, &request).reply().await;
            reply.refused(422, "NOT_FOR_SALE");
            assert_eq!(reply.bad_fields(), [field]);
        }
    }
    let order = service.client_order().await;
    assert_eq!((days(&order), routes(&order)), (90, vec!["/crud/onemethod".to_owned()]));
    let both = json!(["/crud/onemethod", "/crud/anothermethod"]);
    let request = with(client(), "permissioned_routes", both);
    let reply = service.post("/api/signclient", &request).reply().await;
    assert_eq!(reply.body["dropped"][0]["path"], "/crud/anothermethod");
    assert_eq!(routes(&reply.order()), ["/crud/onemethod"]);
}

#[tokio::test]
async fn the_forms_defaults_are_on_offer() {
    let offer = "[client.offer]\nmax_rate = '1 per 60'\nmax_days = 7\nroutes = ['/crud/onemethod']";
    let service = Folder::new().await.serve_all(offer).await;
    let mut form = service.get("/api/forms/client").reply().await.ok();
    assert_eq!(form.get("plan"), None);
    let mut request = with(form["defaults"].take(), "owner_id", "alice.test.near");
    request.as_object_mut().unwrap().retain(|_, value| value != "");
    let order = service.order(&request).await;
    assert_eq!(routes(&order), ["/crud/onemethod"]);
    assert!(days(&order) <= 7);
}

#[tokio::test]
async fn a_plan_is_listed_and_is_sold_as_listed_with_no_read_of_the_chain() {
    let (provider, service) = serving(&format!(
        "refresh = 3600\n{OFFER}{PLANS}\n[gateway.costs]\n'post /crud/onemethod' = 50"
    ))
    .await;
    let reads = provider.reads();
    let catalog = service.get("/api/plans").reply().await.ok();
    assert_eq!(catalog["costs"], json!({"POST /crud/onemethod": 50}));
    let price = Amount::from_near(2).as_yocto().to_string();
    let starter = json!({
        "name": "Starter", "price": price, "price_text": "2 NEAR", "days": 30,
        "max_requests": "10000", "maxrq_window": "86400", "routes": ["/crud/onemethod"],
        "description": "", "trial": false, "on_sale": true,
    });
    let offer = json!({"max_rate": "100 per 60 s", "max_days": 90, "routes": ["/crud/onemethod"]});
    assert_eq!((&catalog["plans"][0], &catalog["offer"]), (&starter, &offer));
    assert_eq!(catalog["plans"][1]["routes"], offer["routes"]);

    let quote = service.post("/api/quote", &json!({"plan": "starter"})).reply().await.ok();
    let order = service.order(&by_plan("Starter")).await;
    assert_eq!(provider.reads(), reads);
    assert_eq!((&quote["fee"], &order.terms.fee), (&json!(price), &price));
    assert_eq!((days(&order), order.metadata.max_requests.as_str()), (30, "10000"));
    assert_eq!(order.terms.fee_account, "treasury.test.near");
    provider.contract.mint(&provider.owner, &order).await.unwrap();

    let unknown = service.post("/api/signclient", &by_plan("Gold")).reply().await;
    assert!(unknown.status == 422 && unknown.body["detail"].as_str().unwrap().contains("Starter"));
    let wider = with(by_plan("Starter"), "max_requests", 20_000);
    service.post("/api/signclient", &wider).reply().await.refused(422, "INVALID_FIELD");
}

#[tokio::test]
async fn beside_plans_a_custom_order_is_sold_only_if_it_is_priced_and_allowed() {
    let provider = Folder::new().await;
    let priced = PLANS.replacen("[[plans]]", "per_day = '1 NEAR'\n[[plans]]", 1);
    let turned_off = format!("[client]\ncustom_orders = false\n{priced}");
    for (settings, is_sold) in [(PLANS, false), (&priced, true), (&turned_off, false)] {
        let service = provider.serve_all(&format!("{settings}{OFFER}")).await;
        assert_eq!(service.get("/api/plans").reply().await.ok()["custom_orders"], is_sold);
        let form = service.get("/api/forms/client").reply().await.ok();
        let reply = service.post("/api/signclient", &client()).reply().await;
        if is_sold {
            assert_eq!(reply.order().terms.fee, Amount::from_near(90).as_yocto().to_string());
            assert_eq!(form.get("plan"), None);
        } else {
            reply.refused(422, "NOT_FOR_SALE");
            assert_eq!(form["plan"], "Starter");
        }
    }
}

#[tokio::test]
async fn an_offer_or_a_plan_that_cannot_be_sold_stops_the_start() {
    let provider = Folder::new().await;
    let without_fees = &PLANS[PLANS.find("[[plans]]").unwrap()..];
    for (settings, words) in [
        ("[client.offer]\nroutes = ['/admin']".to_owned(), ["offer", "/admin"]),
        (PLANS.replace("/crud/onemethod", "/admin"), ["\"Starter\"", "/admin"]),
        (format!("{PLANS}[client.offer]\nmax_days = 7"), ["\"Starter\"", "max_days"]),
        (format!("{PLANS}[client.offer]\nmax_rate = '10 per 60'"), ["\"Pro\"", "max_rate"]),
        (PLANS.replace("'Pro'", "'starter'"), ["\"starter\"", "twice"]),
        (without_fees.to_owned(), ["\"Starter\"", "fees.account"]),
        ("[client]\ncustom_orders = false".to_owned(), ["custom_orders", "no plans"]),
    ] {
        let started = provider.service(&format!("roles = ['signclient']\n{settings}")).await;
        assert_says_all(error_of(started), &words);
    }
}

#[tokio::test]
async fn the_start_warns_only_if_tokens_are_given_away_with_no_ceiling() {
    let provider = Folder::new().await;
    for (settings, warns) in [("", true), (OFFER, false), (PLANS, false)] {
        let path = provider.path("start.log");
        let file = Arc::new(std::fs::File::create(&path).unwrap());
        let log = tracing_subscriber::fmt().with_writer(file).finish();
        let settings = format!("roles = ['signclient']\n{settings}");
        drop(provider.service(&settings).with_subscriber(log).await.unwrap());
        let logged = std::fs::read_to_string(path).unwrap();
        assert_eq!(logged.contains("no ceiling"), warns, "{logged}");
    }
}
