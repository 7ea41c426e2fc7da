//! `docs/contract.md` and `contract/abi.json`, held to the contract that they describe.

use std::collections::{BTreeMap, BTreeSet};

use rodit_core::Code;
use serde_json::Value;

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

#[test]
fn the_manual_lists_every_event() {
    let source = include_str!("../../../contract/src/nep297.rs");
    let named_after = |lead| source.split(lead).skip(1).map(|it| it.split('"').next().unwrap());
    let names = named_after("} => \"").chain(named_after("log(NEP171, \""));
    assert_eq!(listed("Events"), names.map(str::to_owned).collect());
}

#[test]
fn the_manual_lists_every_refusal_code() {
    assert_eq!(listed("Refusals"), Code::ALL.iter().map(Code::to_string).collect());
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
