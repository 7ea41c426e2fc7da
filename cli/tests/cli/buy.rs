//! `rodit buy` and `rodit api-key`, from a folder that knows only the API's address.

use axum::Json;
use axum::routing::{get, post};
use rodit_sdk::chain::buying::{Api, Error};
use rodit_sdk::{Amount, MintOrder};
use rodit_testkit::chain::user;
use rodit_testkit::errors::assert_says;
use rodit_testkit::process::Server;
use rodit_testkit::provider::{day, new_key};
use rodit_testkit::wait::wait_until;
use serde_json::{Value, json};

use crate::folder::{self, Folder, RUNTIME, run, serve, signed, text};
use crate::repeats::interrupt;
use crate::up::{call, selling, shop_of, up};

const PRO: &str = "[[plans]]\nname = 'Pro'\nprice = '5 NEAR'\ndays = 30\nmax_requests = 5000\nmaxrq_window = 'day'";

struct Market {
    provider: Folder,
    gateway: Server,
    buyer: Folder,
    /// The flags by which the buyer pays.
    paying: String,
}

impl Market {
    fn open(edit: impl FnOnce(&Folder)) -> Self {
        let (provider, buyer) = (selling("--account ACCOUNT"), Folder::new());
        edit(&provider);
        Self {
            gateway: up(&provider, "--yes"),
            paying: format!("--account {}", buyer.account()),
            provider,
            buyer,
        }
    }

    fn buy(&self, flags: &str) -> String {
        format!("buy {} --plan Starter {} {flags}", self.gateway.url, self.paying)
    }

    fn sold(&self) -> usize {
        self.provider.json("list --profile client")["tokens"].as_array().unwrap().len()
    }

    fn status(&self, key: &str) -> u16 {
        call(&self.gateway.url, "/forecast", key).0
    }
}

#[test]
fn it_pays_only_with_consent_and_the_key_lasts_until_it_is_rotated() {
    let market = Market::open(|provider| provider.configure(PRO));
    let buyer = &market.buyer;
    assert_says(buyer.refused(&market.buy(""), "pass --yes"), "Fee ");
    buyer.refused(&market.buy("--max-price 1.9NEAR --yes"), "the price is 2 NEAR");
    buyer.refused(&market.buy("--yes").replace("Starter", "Gold"), r#"it sells "Starter", "Pro""#);
    buyer.refused(&market.buy("--yes --contract other.test.near"), "nothing was paid");
    buyer.relay.name_chain("mainnet");
    buyer.refused(&market.buy("--yes"), "is sold on the network");
    buyer.relay.set(rodit_testkit::node::Act::Pass);
    assert_eq!(buyer.relay.sent(), 0);

    let bought = buyer.json(&market.buy("--max-price 2NEAR"));
    let (id, key) = (text(&bought["token_id"]), text(&bought["api_key"]));
    assert_eq!((market.status(&key), text(&bought["key_file"])), (200, format!("keys/{id}.json")));
    assert!(!buyer.says(&format!("api-key {key}"), 2, "holds a secret key").contains(&key));

    // A holder who has only the API key and the API's address moves to another plan.
    let receipt = format!("orders/{id}.receipt");
    let kept = buyer.read(&receipt);
    for lost in [&format!("keys/{id}.json"), &receipt] {
        std::fs::remove_file(buyer.path(lost)).unwrap();
    }
    let to_pro =
        format!("renew {id} --plan Pro --yes --service {} {}", market.gateway.url, market.paying);
    buyer.refused(&to_pro, "RODIT_API_KEY");
    run(buyer.command(&to_pro).env("RODIT_API_KEY", &key), 0);
    assert_eq!(market.provider.token(&id)["metadata"]["max_requests"], "5000");
    assert_eq!(market.status(&key), 200);

    buyer.write(&receipt, kept);
    let newer = buyer.ok(&format!("api-key {id} --rotate --expires {}", day(3)));
    assert_eq!(market.status(&newer), 200);
    wait_until(|| market.status(&key) == 401);
    buyer.says(&format!("api-key {id} --expires 2020-01-01"), 2, "has passed");
}

#[test]
fn an_interrupted_run_neither_pays_twice_nor_loses_the_key() {
    let market = Market::open(|_| {});
    let (buyer, line) = (&market.buyer, market.buy("--yes"));
    for (sold, lands) in [(1, true), (2, false)] {
        interrupt(buyer, &line, lands);
        assert_eq!(market.status(&buyer.ok(&line)), 200);
        assert_eq!(market.sold(), sold);
    }
    interrupt(buyer, &line, true);
    let ended = text(&market.provider.json("list --profile client")["tokens"][2]["token_id"]);
    market.provider.ok(&format!("revoke {ended} --yes"));
    buyer.says(&line, 0, &format!("an earlier run bought {ended}, which no longer works"));
    assert!(buyer.path(&format!("keys/{ended}.json")).exists());
    assert_eq!(market.sold(), 4);
}

#[test]
fn in_the_sdk_one_file_stands_for_one_token_and_the_shops_address_will_do() {
    let market = Market::open(|provider| provider.configure(PRO));
    let (shop, file) = (shop_of(&market.gateway), market.buyer.path("token.json"));
    let [first, again] = RUNTIME.block_on(async {
        let (payer, api) = (user().await, Api::find(&shop).await.unwrap());
        let buy = |plan, near| api.buy(&payer, plan, Amount::from_near(near), &file);
        assert!(matches!(buy("Starter", 1).await, Err(Error::AboveMaxPrice { .. })));
        let bought = [buy("Starter", 2).await.unwrap(), buy("Starter", 0).await.unwrap()];
        assert_says(buy("Pro", 5).await.unwrap_err(), "is not of this purchase");
        bought
    });
    assert!(first.outcome.is_some() && again.outcome.is_none());
    assert_eq!((market.status(&again.api_key.unwrap().expose_secret()), market.sold()), (200, 1));
}

#[test]
fn an_order_that_is_not_the_listed_plan_is_not_paid() {
    let market = Market::open(|_| {});
    let shop = shop_of(&market.gateway);
    let read = |url: &str, path| {
        serde_json::from_str::<Value>(&call(url.trim_end_matches('/'), path, "none").1).unwrap()
    };
    let mut about = read(&market.gateway.url, "/.well-known/oauth-protected-resource");
    about["rodit"]["shop"].take();
    let edits: [fn(&mut MintOrder); 6] = [
        |order| order.terms.fee += "0",
        |order| order.terms.owner_id = "mallory.test.near".to_owned(),
        |order| order.terms.public_key = rodit_sdk::Signer::public_key(&new_key()).to_string(),
        |order| order.metadata.not_after = day(3),
        |order| order.metadata.not_before = day(9),
        |order| order.metadata.max_requests = "1".to_owned(),
    ];
    for edit in edits {
        let (key, real) = (
            rodit_sdk::KeyFile::read(market.provider.path("keys/server.json")).unwrap().key,
            shop.clone(),
        );
        let sign = async move |Json(asked): Json<Value>| {
            let reply = tokio::task::spawn_blocking(move || {
                folder::post(&format!("{real}api/signclient"), &asked)
            });
            let mut order: MintOrder =
                serde_json::from_value(reply.await.unwrap().1["order"].take()).unwrap();
            edit(&mut order);
            Json(json!({"order": signed(order, &key)}))
        };
        let dishonest = axum::Router::new()
            .route("/.well-known/oauth-protected-resource", get(Json(about.clone())))
            .route("/api/provider", get(Json(read(&shop, "/api/provider"))))
            .route("/api/plans", get(Json(read(&shop, "/api/plans"))))
            .route("/api/signclient", post(sign));
        let line = market.buy("--yes").replace(&market.gateway.url, &serve(dishonest));
        market.buyer.refused(&line, "not what you asked for, so nothing was paid");
    }
    assert_eq!(market.buyer.relay.sent(), 0);
}

#[test]
fn a_shop_of_1000_routes_and_21_plans_sells_and_renews() {
    let market = Market::open(|provider| {
        let routes: String = (1..1000).map(|number| format!("'/{number:051}',")).collect();
        let plans: String =
            (0..20).map(|number| PRO.replace("Pro", &format!("Pro{number}")) + "\n").collect();
        let file = provider.read("rodit.toml").replacen(
            "routes = [\n",
            &format!("routes = [{routes}\n"),
            1,
        );
        provider.write("rodit.toml", file + &plans);
    });
    let shop = shop_of(&market.gateway);
    assert!(call(&shop, "api/plans", "none").1.len() > 1 << 20);
    let id = text(&market.buyer.json(&market.buy("--yes"))["token_id"]);
    let renewed = market.buyer.json(&format!("renew {id} --plan Starter --yes"));
    assert_eq!(renewed["order"]["metadata"]["not_after"], day(59));
}

#[test]
fn an_api_that_takes_no_keys_is_bought_for_its_login() {
    let market = Market::open(|it| {
        it.write("rodit.toml", it.read("rodit.toml").replace("api_keys = true", ""))
    });
    let bought = market.buyer.json(&market.buy("--yes"));
    assert_eq!(bought["api_key"], Value::Null);
    let id = text(&bought["token_id"]);
    market.buyer.ok(&format!("call {}/forecast --token {id}", market.gateway.url));
    let key = market.buyer.ok(&format!("api-key {id}"));
    assert_says(call(&market.gateway.url, "/forecast", &key).1, "API_KEYS_OFF");
}
