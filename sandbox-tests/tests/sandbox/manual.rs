//! `docs/contract.md` and `contract/abi.json`, held to the contract that they describe.

use std::collections::{BTreeMap, BTreeSet};

use rodit_core::Field;
use serde_json::{Value, json};

use crate::fixture::*;

const MANUAL: &str = include_str!("../../../docs/contract.md");
const ABI: &str = include_str!("../../../contract/abi.json");

/// The code that opens each table row under this heading.
fn listed(heading: &str) -> BTreeSet<String> {
    let section = MANUAL.split("\n## ").find(|section| section.lines().next() == Some(heading));
    let rows = section.expect(heading).lines().filter_map(|line| line.strip_prefix("| `"));
    rows.map(|row| row.split('`').next().unwrap().to_owned()).collect()
}

/// Each of the ABI's methods, with the names of its arguments.
fn methods() -> BTreeMap<String, Vec<String>> {
    let abi: Value = serde_json::from_str(ABI).unwrap();
    let name = |item: &Value| item["name"].as_str().unwrap().to_owned();
    let method = |function: &Value| {
        let arguments = function["params"]["args"].as_array().into_iter().flatten();
        (name(function), arguments.map(name).collect())
    };
    abi["body"]["functions"].as_array().unwrap().iter().map(method).collect()
}

#[test]
fn the_manual_lists_every_method_with_its_arguments_in_order() {
    let signature =
        |(name, arguments): (String, Vec<_>)| format!("{name}({})", arguments.join(", "));
    let listed = listed("Methods").into_iter().map(|row| row.replace('?', ""));
    assert_eq!(listed.collect::<BTreeSet<_>>(), methods().into_iter().map(signature).collect());
}

#[tokio::test]
async fn the_manual_lists_the_events_of_a_contracts_whole_life() {
    let env = Env::deployed(Chain::start().await).await;
    let Env { contract, owner, alice, bob, guide, .. } = &env;
    let settings = json!({"owner_id": owner.id(), "root_keys": [public(AUTHORITY)]});
    let mut outcomes = vec![env.ok(contract, "new", settings, 0).await, env.redeploy().await];
    let paid = env.client_order().await.with_fee(1, bob.id()).signed_by(SERVER);
    let held = paid.another().with_fee(1, &env.id("nobody")).signed_by(SERVER);
    for order in [&guide.root, &guide.server, &paid, &held] {
        outcomes.push(env.mint(order).await);
    }
    outcomes.push(env.renew(&paid.with(Field::MaxRequests, 0).signed_by(SERVER)).await);
    outcomes.push(env.approve(alice, &paid.token_id, bob.id()).await);
    for method in ["nft_revoke_all", "rodit_set_key", "rodit_revoke", "nft_burn"] {
        outcomes.push(env.act(alice, method, &paid.token_id).await);
    }
    outcomes.push(env.transfer(alice, &held.token_id, bob.id()).await);
    for (caller, method, args) in [
        (owner, "rodit_add_root_key", json!({"public_key": public(9)})),
        (owner, "rodit_remove_root_key", json!({"public_key": public(9)})),
        (owner, "rodit_set_paused", json!({"paused": true})),
        (owner, "rodit_propose_owner", json!({"owner_id": bob.id()})),
        (bob, "rodit_accept_owner", json!({})),
    ] {
        outcomes.push(env.ok(caller, method, args, 1).await);
    }
    let events = outcomes.iter().flat_map(Outcome::events);
    let names = events.map(|event| event["event"].as_str().unwrap().to_owned());
    assert_eq!(listed("Events"), names.collect());
}

/// The three methods that take an order are declared once for the wasm and once for the ABI.
#[tokio::test]
async fn the_wasm_has_every_method_of_the_abi() {
    let env = Env::initialised(Chain::start().await).await;
    let is_missing = async |method: &str| {
        let outcome = env.call(&env.bob, method, (), 0).await;
        outcome.0.is_failure() && outcome.failure().contains("MethodNotFound")
    };
    assert!(is_missing("nft_payout").await);
    for method in methods().keys() {
        assert!(!is_missing(method).await, "{method}");
    }
}
