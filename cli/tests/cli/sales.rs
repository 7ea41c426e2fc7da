//! The offer, plans, and renewals that a buyer buys from the service.

use std::sync::{Arc, Mutex};

use axum::routing::{get, post};
use axum::{Json, Router};
use rodit_sdk::{KeyFile, MintOrder};
use rodit_testkit::process::Server;
use serde_json::{Value, json};

use crate::folder::{Folder, QUOTA, day, routes, run, serve, signed, text};

const NEAR: u128 = 10u128.pow(24);

/// A provider with two plans. Its custom orders cost 1 NEAR a day.
fn shop() -> Folder {
    let folder = Folder::provider();
    let treasury = folder.account();
    folder.configure(&format!(
        "[fees]
        account = '{treasury}'
        per_day = '1 NEAR'
        [client.offer]
        max_rate = '1000 per 60'
        max_days = 90
        [[plans]]
        name = 'Starter'
        price = '2 NEAR'
        days = 30
        max_requests = 100
        maxrq_window = 60
        routes = ['/crud/onemethod']
        [[plans]]
        name = 'Pro'
        price = '6 NEAR'
        days = 30
        max_requests = 500
        maxrq_window = 60"
    ));
    folder
}

/// A folder with a buyer's two keys and no others, and the id of the buyer's Starter token.
fn buyer_of(provider: &Folder) -> (Folder, String) {
    let (buyer, account) = (Folder::new(), provider.account());
    let issue = format!("issue client --mint --yes --plan Starter --owner {account}");
    let id = text(&provider.json(&issue)["token_id"]);
    for name in [&account, &id] {
        buyer.write(&format!("keys/{name}.json"), provider.read(&format!("keys/{name}.json")));
    }
    buyer.ok(&format!(
        "init --account {account} --contract {}",
        provider.read("neardev/dev-account")
    ));
    (buyer, id)
}

/// The URL of a shop that lists `plans`, and answers every renewal with `order`.
fn shop_that_sends(plans: Value, order: Arc<Mutex<Value>>) -> String {
    let renewal = post(async move || Json(json!({"order": *order.lock().unwrap()})));
    let plans = get(async move || Json(plans));
    serve(Router::new().route("/api/plans", plans).route("/api/signrenewal", renewal))
}

fn near(yocto: &Value) -> f64 {
    (text(yocto).parse::<u128>().unwrap() * 1000 / NEAR) as f64 / 1000.0
}

#[test]
fn a_plan_sets_the_limits_and_the_fee_unless_that_is_waived() {
    let folder = shop();
    let order = folder.json("issue client --plan starter")["order"].take();
    let metadata = &order["metadata"];
    assert_eq!([&metadata["not_after"], &metadata["max_requests"]], [&day(29), "100"]);
    assert_eq!(
        (routes(&order), near(&order["terms"]["fee"])),
        (json!({"/crud/onemethod": "+0"}), 2.0)
    );
    folder.refused("issue client --plan Gold", "Starter");
    folder.refused("issue client", r#"pass --plan with one of "Starter", "Pro""#);

    let id = text(&folder.json("issue client --plan Starter --waive-fee --mint")["token_id"]);
    folder.ok(&format!("renew {id} --plan Starter --waive-fee"));
    let token = folder.token(&id);
    assert_eq!([&token["metadata"]["not_after"], &token["fees_paid"]], [&day(59), "0"]);
}

#[test]
fn the_offer_binds_the_providers_own_commands() {
    let folder = shop();
    let id = folder.client(&format!("--waive-fee --not-after {}", day(10)));
    for flags in [
        format!("--max-requests 100 --not-after {}", day(200)),
        format!("--max-requests 1001 --not-after {}", day(10)),
    ] {
        folder.refused(
            &format!("issue client --waive-fee --maxrq-window 60 {flags}"),
            "NOT_FOR_SALE",
        );
        folder.refused(&format!("renew {id} --waive-fee {flags}"), "NOT_FOR_SALE");
    }
}

#[test]
fn a_token_with_no_end_and_no_price_is_refused_in_those_words() {
    let folder = Folder::provider();
    folder.configure(&format!("[fees]\naccount = '{}'\nbase = '1 NEAR'", folder.account()));
    let errors = folder.refused(&format!("issue client {QUOTA}"), "pass --not-after");
    assert!(errors.contains("NOT_FOR_SALE") && !errors.contains("1970"), "{errors}");
}

#[test]
fn serve_warns_only_if_it_would_give_tokens_away_with_no_ceiling() {
    for (folder, warns) in [(Folder::provider(), true), (shop(), false)] {
        let log = std::fs::File::create(folder.path("log")).unwrap();
        Server::start_with_log(folder.command("serve --port 0 --role signclient"), log.into())
            .stop();
        assert_eq!(folder.read("log").contains("ceiling"), warns, "{}", folder.read("log"));
    }
}

#[test]
fn signportal_warns_if_its_payer_does_not_exist() {
    let folder = Folder::provider();
    folder.ok("keygen keys/nobody.test.near.json");
    for (payer, warns) in [("nobody.test.near".to_owned(), true), (folder.account(), false)] {
        let log = std::fs::File::create(folder.path("log")).unwrap();
        let serve = format!("serve --port 0 --role signportal --account {payer}");
        Server::start_with_log(folder.command(&serve), log.into()).stop();
        let warning = format!("payer {payer} does not exist");
        assert_eq!(folder.read("log").contains(&warning), warns, "{}", folder.read("log"));
    }
}

#[test]
fn a_buyer_extends_and_widens_a_token_with_no_key_of_the_provider() {
    let provider = shop();
    let (buyer, id) = buyer_of(&provider);
    let service = Server::start(provider.command("serve --port 0 --role signclient"));
    let renew = format!("renew {id} --service {}", service.url);
    let key = buyer.token(&id)["public_key"].take();
    buyer.refused(&format!("renew {id} --plan Starter"), "pass --service");
    assert_eq!(near(&buyer.json(&format!("{renew} --plan Starter --dry-run"))["fee"]), 2.0);
    let errors = buyer.refused(&format!("{renew} --plan Starter"), "Pay 2 NEAR in fees");
    assert!(errors.contains(&format!("through {}", day(59))), "{errors}");
    buyer.refused(&format!("{renew} --plan Gold --yes"), "Gold");
    assert_eq!(buyer.relay.sent(), 0);

    // The move pays for 60 days of Pro, less the 60 days of Starter that are left.
    for (flags, last_day, requests, paid) in [
        ("--plan Starter".to_owned(), 59, "100", 4.0),
        ("--plan Pro".to_owned(), 59, "500", 12.0),
        (format!("--not-after {}", day(62)), 62, "500", 15.0),
    ] {
        buyer.ok(&format!("{renew} {flags} --yes"));
        let token = buyer.token(&id);
        let metadata = &token["metadata"];
        assert_eq!([&metadata["not_after"], &metadata["max_requests"]], [&day(last_day), requests]);
        assert_eq!((near(&token["fees_paid"]), &token["public_key"]), (paid, &key), "{flags}");
    }
    assert!(buyer.ok(&format!("show {id}")).contains("Paid       15 NEAR"));

    provider.ok(&format!("revoke {id} --yes"));
    buyer.relay.calls();
    buyer.refused(&format!("{renew} --plan Pro --yes"), "REVOKED");
    assert_eq!(buyer.relay.sent(), 0);
}

#[test]
fn a_move_says_what_is_lost_and_when_the_token_ends_and_asks_first() {
    let folder = shop();
    let id = folder.client(&format!("--waive-fee --not-after {}", day(80)));
    let service = Server::start(folder.command("serve --port 0 --role signclient"));
    let renew = format!("renew {id} --service {} --plan Starter", service.url);
    let (_, asked) = run(folder.command(&renew).env("TZ", "JST-9"), 1);
    for line in [
        format!("Ends       {} at 09:00, your time (UTC+09:00)", day(30)),
        format!("Loses      its days after {}", day(29)),
        r#"Loses      the route "/crud/anothermethod""#.to_owned(),
    ] {
        assert!(asked.contains(&line), "{line} should be in {asked}");
    }
    folder.refused(&format!("{renew} --max-deposit 9NEAR"), "Give that up?");
    folder.refused(&format!("{renew} --yes --account {}", folder.account()), "must submit this");
    folder.ok(&format!("{renew} --yes"));
    assert_eq!(folder.token(&id)["narrowed"], true);
    let quote = folder.ok(&format!("renew {id} --service {} --plan Pro --dry-run", service.url));
    assert!(quote.contains("Credit     2 NEAR"), "{quote}");
}

#[test]
fn whoever_a_token_is_sold_on_to_replaces_its_webhook() {
    let provider = shop();
    let (seller, id) = buyer_of(&provider);
    let heir = seller.account();
    seller.ok(&format!("transfer {id} {heir} --yes"));
    seller.ok(&format!("set-key {id} --account {heir}"));
    let service = Server::start(provider.command("serve --port 0 --role signclient"));
    let hook = "https://heir.example/hook";
    seller
        .ok(&format!("renew {id} --service {} --webhook-url {hook} --account {heir}", service.url));
    assert_eq!(seller.token(&id)["metadata"]["webhook_url"], hook);
    seller.ok(&format!("renew {id} --service {} --webhook-url= --account {heir}", service.url));
    assert!(text(&seller.token(&id)["metadata"]["webhook_url"]).contains("not-set"));
}

#[test]
fn mint_asks_before_an_order_narrows_and_refuses_one_that_another_has_outdated() {
    let folder = shop();
    let id = text(&folder.json("issue client --mint --yes --plan Pro")["token_id"]);
    let narrow = |file: &str| {
        folder.ok(&format!("renew {id} --max-requests 1 --may-narrow --waive-fee --out {file}"));
    };
    narrow("early.json");
    folder.ok(&format!("renew {id} --plan Pro --yes"));
    folder.refused("mint early.json --yes", "never took effect");

    narrow("gift.json");
    folder.says("mint gift.json --dry-run", 0, "Loses      12 NEAR of its credit");
    folder.refused("mint gift.json", "pass --yes");
    folder.ok("mint gift.json --yes");
    assert_eq!(folder.token(&id)["metadata"]["max_requests"], "1");
}

#[test]
fn a_service_that_does_not_answer_has_its_own_exit_code() {
    let (buyer, id) = buyer_of(&shop());
    let down = serve(Router::new().fallback(async || axum::http::StatusCode::BAD_GATEWAY));
    run(&mut buyer.command(&format!("renew {id} --plan Pro --service {down}")), 3);
    let other = serve(Router::new());
    buyer.refused(&format!("renew {id} --plan Pro --service {other}"), "check that --service");
}

#[test]
fn a_buyer_pays_for_no_order_but_the_one_that_was_asked_for() {
    let provider = shop();
    let ((buyer, id), (_, other_id)) = (buyer_of(&provider), buyer_of(&provider));
    let sent = Arc::new(Mutex::new(Value::Null));
    let plans = json!({"plans": [{
        "name": "Starter", "price": (2 * NEAR).to_string(), "days": 30, "max_requests": "100",
        "maxrq_window": "60", "routes": ["/crud/onemethod"],
    }]});
    let url = shop_that_sends(plans, sent.clone());
    // Signs the right extension with one member changed.
    let extension =
        provider.json(&format!("renew {id} --plan Starter --out a.json"))["order"].take();
    let offer = |pointer: &str, value: &str, key: &str| {
        let mut order = extension.clone();
        *order.pointer_mut(pointer).unwrap() = value.into();
        let key = KeyFile::read(provider.path(key)).unwrap().key;
        *sent.lock().unwrap() =
            json!(signed(serde_json::from_value::<MintOrder>(order).unwrap(), &key));
    };

    let both_routes =
        text(&provider.token("orders/server.json")["metadata"]["permissioned_routes"]);
    let (by_plan, by_day) = ("--plan Starter", &*format!("--not-after {}", day(59)));
    for (flags, pointer, value, cause) in [
        (by_plan, "/token_id", other_id, "another token"),
        (by_plan, "/terms/owner_id", provider.account(), "RENEWAL_MISMATCH"),
        (by_plan, "/terms/fee", (3 * NEAR).to_string(), "at most 2 NEAR"),
        (by_plan, "/metadata/not_after", day(30), "the plan has 30 days"),
        (by_plan, "/metadata/max_requests", "101".to_owned(), "its quota is 101"),
        (by_day, "/metadata/not_after", day(58), "its last day"),
        (by_day, "/metadata/max_requests", "101".to_owned(), "its quota is 101"),
        (by_day, "/metadata/permissioned_routes", both_routes, "other routes"),
    ] {
        offer(pointer, &value, "keys/server.json");
        buyer.refused(&format!("renew {id} --service {url} {flags} --yes"), cause);
    }
    let renew = format!("renew {id} --service {url} {by_plan} --yes");
    offer("/token_id", &id, "keys/root.json");
    buyer.refused(&renew, "BAD_SIGNATURE");
    assert_eq!(buyer.relay.sent(), 0);
    offer("/token_id", &id, "keys/server.json");
    buyer.ok(&renew);
}

#[test]
fn a_buyer_pays_no_more_for_an_extension_or_a_top_up_than_the_plans_price() {
    for (window, requests) in [(60, "100"), (0, "200")] {
        let provider = Folder::provider();
        provider.configure(&format!(
            "[fees]\naccount = '{}'\n[[plans]]\nname = 'Starter'\nprice = '2 NEAR'\ndays = 30\n\
             max_requests = 100\nmaxrq_window = {window}",
            provider.account()
        ));
        let limits = format!("--max-requests 100 --maxrq-window {window} --not-after {}", day(269));
        let issue = format!("issue client --mint --waive-fee {limits}");
        let id = text(&provider.json(&issue)["token_id"]);
        let extension =
            provider.json(&format!("renew {id} --plan Starter --out a.json"))["order"].take();
        assert_eq!(extension["metadata"]["max_requests"], requests);

        let plans = json!({"plans": [{
            "name": "Starter", "price": (2 * NEAR).to_string(), "days": 30, "max_requests": "100",
            "maxrq_window": window.to_string(), "routes": ["/crud/anothermethod", "/crud/onemethod"],
        }]});
        let renew_for = |near: u128, last_day| {
            let mut order: MintOrder = serde_json::from_value(extension.clone()).unwrap();
            order.terms.fee = (near * NEAR).to_string();
            order.metadata.not_after = day(last_day);
            let key = KeyFile::read(provider.path("keys/server.json")).unwrap().key;
            let url = shop_that_sends(plans.clone(), Arc::new(json!(signed(order, &key)).into()));
            format!("renew {id} --service {url} --plan Starter --yes")
        };
        provider.refused(&renew_for(20, 299), "at most 2 NEAR");
        provider.refused(&renew_for(2, 270), "the plan has 30 days");
        provider.ok(&renew_for(2, 299));
    }
}

#[test]
fn a_missing_account_is_a_warning_on_a_free_order_and_stops_a_fee_until_it_is_allowed() {
    let folder = shop();
    let issue = "issue client --yes --plan Starter --owner later.test.near";
    let warns = |line: &str| {
        let output = folder.command(line).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && errors.contains("warning: owner_id"), "{errors}");
    };
    warns(&format!("{issue} --mint --waive-fee"));
    let id = text(&folder.json(&format!("{issue} --waive-fee --out free.json"))["token_id"]);
    warns("mint free.json");
    warns(&format!("renew {id} --plan Starter --waive-fee"));

    folder.ok(&format!("{issue} --out paid.json"));
    let (mint, renew) = (format!("{issue} --mint"), format!("renew {id} --plan Starter --yes"));
    // The free days are worth nothing, so Pro would begin today and end sooner.
    folder.refused(&format!("renew {id} --plan Pro --yes --allow-missing-accounts"), "--out FILE");
    for line in [&mint, "mint paid.json", &renew] {
        folder.refused(line, "pass --allow-missing-accounts");
        warns(&format!("{line} --allow-missing-accounts"));
    }
    folder.write(
        "rodit.toml",
        format!("allow_missing_accounts = true\n{}", folder.read("rodit.toml")),
    );
    warns(&mint);
}
