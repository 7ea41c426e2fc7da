//! NEP-177, 181 and 330: what wallets and explorers read.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use near_contract_standards::non_fungible_token::Token;
use near_contract_standards::non_fungible_token::metadata::NFTContractMetadata;
use rodit_core::{Code, Field};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::fixture::*;

async fn ids(env: &Env, method: &str, args: Value) -> Vec<String> {
    env.view::<Vec<Token>>(method, args).await.into_iter().map(|token| token.token_id).collect()
}

#[tokio::test]
async fn a_token_parses_as_the_librarys_and_shows_something_useful() {
    let env = Env::start().await;
    let order = env.client_order().await.with(Field::NotAfter, "2900-01-01").signed_by(SERVER);
    env.mint(&order).await;
    env.approve(&env.alice, &order.token_id, env.bob.id()).await;
    let reply = env.token(&order.token_id).await;
    assert_eq!(reply["metadata"].as_object().unwrap().len(), 15 + 4);

    let token: Token = serde_json::from_value(reply).unwrap();
    assert_eq!(token.owner_id.as_str(), env.alice.id().as_str());
    assert_eq!(json!(token.approved_account_ids), json!({env.bob.id().as_str(): 1}));
    let metadata = token.metadata.unwrap();
    assert_eq!(metadata.title.unwrap(), "RODiT client: example-client");
    assert_eq!(
        metadata.description.unwrap(),
        "A credential for https://api.public.example/api-docs, \
         valid from 2025-08-29 unless expired or revoked."
    );
    let media = metadata.media.unwrap();
    let svg = STANDARD.decode(media.strip_prefix("data:image/svg+xml;base64,").unwrap()).unwrap();
    assert_eq!(metadata.media_hash.unwrap().0, Sha256::digest(svg).to_vec());

    let root = env.token(&env.guide.root.token_id).await;
    assert_eq!(root["metadata"]["title"], "RODiT root");
    assert!(!root["metadata"]["description"].as_str().unwrap().contains("1970"));
}

#[tokio::test]
async fn an_unknown_or_malformed_id_reads_as_nothing() {
    let env = Env::start().await;
    for id in [&env.client_order().await.token_id, "", "1", &env.guide.root.token_id.to_lowercase()]
    {
        let args = json!({"token_id": id, "approved_account_id": env.bob.id()});
        assert_eq!(env.view::<Value>("nft_token", &args).await, Value::Null);
        assert_eq!(env.view::<Value>("rodit_chain", &args).await, Value::Null);
        assert!(!env.view::<bool>("nft_is_approved", &args).await);
    }
}

#[tokio::test]
async fn pages_cover_every_token_once_and_a_page_past_the_end_is_empty() {
    let env = Env::start().await;
    let mut held = Vec::new();
    for _ in 0..5 {
        held.push(env.client().await);
    }
    let all = [&[env.guide.root.token_id.clone(), env.guide.server.token_id.clone()], &held[..]];
    let alice = env.alice.id();
    assert_eq!(env.view::<String>("nft_total_supply", json!({})).await, "7");
    assert_eq!(env.view::<String>("nft_supply_for_owner", json!({"account_id": alice})).await, "5");
    for (method, expected) in [("nft_tokens", all.concat()), ("nft_tokens_for_owner", held.clone())]
    {
        let page = |from: u128, limit: u64| {
            let args = json!({"account_id": alice, "from_index": from.to_string(), "limit": limit});
            ids(&env, method, args)
        };
        assert_eq!(ids(&env, method, json!({"account_id": alice})).await, expected);
        assert_eq!([page(0, 3).await, page(3, 1).await, page(4, 100).await].concat(), expected);
        for past in [expected.len() as u128, 1 << 32, u128::MAX] {
            assert_eq!(page(past, 10).await, [""; 0]);
        }
        assert_eq!(page(0, 0).await, [""; 0]);
        assert_eq!(page(0, u64::MAX).await, expected);
    }
    let nobody = json!({"account_id": "nobody.near"});
    assert_eq!(env.view::<String>("nft_supply_for_owner", &nobody).await, "0");
    assert_eq!(ids(&env, "nft_tokens_for_owner", nobody).await, [""; 0]);
}

#[tokio::test]
async fn a_limit_of_more_than_100_is_refused_and_a_page_with_none_has_all_that_fit() {
    let env = Env::on(Chain::local().await).await;
    let order = env.client_order().await;
    let mint = async |batches| {
        for _ in 0..batches {
            env.mint_all((0..50).map(|_| order.another().signed_by(SERVER))).await;
        }
    };
    let held = json!({"account_id": env.alice.id()});
    mint(3).await;
    assert_eq!(ids(&env, "nft_tokens_for_owner", held.clone()).await.len(), 150);
    assert_eq!(ids(&env, "nft_tokens", json!({"from_index": "52", "limit": 101})).await.len(), 100);
    let all = env.call(&env.bob, "nft_tokens", json!({"limit": 101}), 0).await;
    assert_eq!(all.refusals().code(), Code::TooLarge);

    mint(6).await;
    let listed = ids(&env, "nft_tokens_for_owner", held.clone()).await.len();
    assert!((380..450).contains(&listed), "{listed}");
    assert!(env.view_gas("nft_tokens_for_owner", held).await < 160 * 10u64.pow(12));
}

#[tokio::test]
async fn the_contract_describes_itself_and_its_standards() {
    let env = Env::initialised(Chain::start().await).await;
    let metadata: NFTContractMetadata = env.view("nft_metadata", json!({})).await;
    assert_eq!((&*metadata.spec, &*metadata.symbol), ("nft-1.0.0", "RODIT"));
    assert_eq!(ids(&env, "nft_tokens", json!({})).await, [""; 0]);
    let source: Value = env.view("contract_source_metadata", json!({})).await;
    assert_eq!(source["version"], env!("CARGO_PKG_VERSION"));
    let standards = source["standards"].as_array().unwrap();
    let names: Vec<_> = standards.iter().map(|it| it["standard"].as_str().unwrap()).collect();
    assert_eq!(names, ["nep171", "nep177", "nep178", "nep181", "nep297", "nep330"]);
}

#[test]
fn the_wasm_holds_no_path_of_the_machine_that_built_it() {
    let text = String::from_utf8_lossy(wasm::contract());
    let repository = env!("CARGO_MANIFEST_DIR").strip_suffix("sandbox-tests").unwrap();
    for path in [repository, "/.cargo/", "/.rustup/", "/registry/src/"] {
        assert!(!text.contains(path), "{path}");
    }
}

#[tokio::test]
async fn wallets_show_that_a_token_has_expired_or_is_revoked() {
    let env = Env::on(Chain::local().await).await;
    let last_day = env.day(1).await;
    let order = env.client_order().await.with(Field::NotAfter, last_day).signed_by(SERVER);
    let id = &order.token_id;
    env.mint(&order).await;
    let live = env.token(id).await;
    let shown = async || {
        let token = env.token(id).await;
        let held = json!({"account_id": token["owner_id"], "limit": 1});
        assert_eq!(env.view::<Value>("nft_tokens_for_owner", held).await[0], token);
        assert_ne!(token["metadata"]["media_hash"], live["metadata"]["media_hash"]);
        json!([token["status"], token["metadata"]["title"], token["metadata"]["description"]])
    };
    assert_eq!(live["status"], "active");
    let was = "This was a credential for https://api.public.example/api-docs";

    env.pass(last_day).await;
    let description = format!("Expired. {was}.");
    assert_eq!(
        shown().await,
        json!(["expired", "Expired RODiT client: example-client", description])
    );
    // It can still be renewed, so it can still be sold.
    env.approve(&env.alice, id, env.bob.id()).await;
    env.transfer(&env.bob, id, env.bob.id()).await;

    env.act(&env.provider, "rodit_revoke", &env.guide.root.token_id).await;
    let description = format!("Revoked for good. {was}.");
    assert_eq!(
        shown().await,
        json!(["revoked", "Revoked RODiT client: example-client", description])
    );
}

#[tokio::test]
async fn a_page_gives_each_tokens_place_in_its_chain_and_the_sum_of_its_fees() {
    let env = Env::start().await;
    let order = env.client_order().await;
    let priced = |requests: u64, fee| {
        order.with(Field::MaxRequests, requests).with_fee(fee, env.operator.id()).signed_by(SERVER)
    };
    env.mint(&priced(1, NEAR)).await;
    env.renew(&order.with(Field::MaxRequests, 2).signed_by(SERVER)).await;
    env.renew(&priced(3, 7)).await;
    env.transfer(&env.alice, &order.token_id, env.bob.id()).await;
    assert_eq!(env.chain_of(&order.token_id).await.tokens[0].fees_paid(), NEAR + 7);
    let page: Vec<Value> = env.view("nft_tokens", json!({})).await;
    let row = |token: &Value| json!([token["profile"], token["parent_id"], token["fees_paid"]]);
    let expected = json!([
        ["root", null, "0"],
        ["server", env.guide.root.token_id, "0"],
        ["client", env.guide.server.token_id, (NEAR + 7).to_string()],
    ]);
    assert_eq!(page.iter().map(row).collect::<Value>(), expected);
}
