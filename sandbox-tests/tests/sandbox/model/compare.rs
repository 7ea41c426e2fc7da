//! What the chain shows, compared with the model.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::ledger::{ACTORS, CONTRACT, Ledger, Who};
use crate::fixture::{Env, public};

/// `in_flight` have bought gas for calls that are not finished, so their balances are not known yet.
pub(super) async fn money(env: &Env, ledger: &Ledger, in_flight: &[Who], at: &str) {
    for who in (0..=CONTRACT).filter(|who| !in_flight.contains(who)) {
        let account = &ledger.accounts[who];
        assert_eq!(env.funds(&[account]).await[0], ledger.funds[who], "{account} after {at}");
    }
    assert_eq!(env.owed(&ledger.absent).await, ledger.owed, "{at}");
}

/// The list of all tokens and that of each holder.
pub(super) async fn lists(env: &Env, ledger: &Ledger, at: &str) {
    for holder in (0..ACTORS).map(Some).chain([None]) {
        let (count, list) = match holder {
            Some(_) => ("nft_supply_for_owner", "nft_tokens_for_owner"),
            None => ("nft_total_supply", "nft_tokens"),
        };
        let args = json!({"account_id": holder.map(|who| &ledger.accounts[who])});
        let tokens = ledger.live().into_iter().map(|n| &ledger.tokens[n]);
        let tokens = tokens.filter(|token| holder.is_none_or(|who| who == token.holder));
        let mut expected: Vec<_> = tokens.map(|token| &token.order.token_id).collect();
        let listed: Vec<Value> = env.view(list, &args).await;
        let mut listed: Vec<_> = listed.iter().map(|it| it["token_id"].as_str().unwrap()).collect();
        listed.sort();
        expected.sort();
        assert_eq!(listed, expected, "{list} after {at}");
        assert_eq!(env.view::<String>(count, &args).await, expected.len().to_string(), "{at}");
    }
}

/// A token's holder, approvals, strings, key, status and fees.
pub(super) async fn token(env: &Env, ledger: &Ledger, n: usize, at: &str) {
    let token = &ledger.tokens[n];
    let shown = env.token(&token.order.token_id).await;
    if token.burned {
        return assert_eq!(shown, Value::Null, "{at}");
    }
    let approvals = token.approvals.iter().map(|(who, id)| (&ledger.accounts[*who], id));
    assert_eq!(shown["approved_account_ids"], json!(approvals.collect::<BTreeMap<_, _>>()), "{at}");
    assert_eq!(shown["owner_id"], ledger.accounts[token.holder].as_str(), "{at}");
    let burned_fees = shown["burned_fees"].as_str().unwrap_or("0");
    assert_eq!(burned_fees, token.burned_fees.to_string(), "the burned fees after {at}");

    let chain = env.chain_of(&token.order.token_id).await;
    assert_eq!(chain.status, ledger.status(n), "{at}");
    let links = ledger.lineage(n).take_while(|it| !it.burned).count();
    assert_eq!(chain.tokens.len(), links, "{at}");
    let link = &chain.tokens[0];
    assert_eq!((link.order(), link.revoked), (token.order.clone(), token.revoked), "{at}");
    assert_eq!(link.public_key.map(|key| key.to_string()), token.key.map(public), "{at}");
    assert_eq!(link.holder_confirmed, token.holder_confirmed, "holder_confirmed after {at}");
    assert_eq!(link.fees_paid(), token.fees_paid, "the sum of fees after {at}");
}

/// The log's entries from `position` on. Returns the position after them.
pub(super) async fn log(env: &Env, ledger: &Ledger, position: u64, at: &str) -> u64 {
    if ledger.is_version_1() {
        return position;
    }
    let changes: rodit_core::Changes = env.view("rodit_changes", json!({"since": position})).await;
    let logged: Vec<_> = changes.token_ids.iter().map(ToString::to_string).collect();
    let expected: Vec<_> =
        ledger.changed.iter().map(|n| &*ledger.tokens[*n].order.token_id).collect();
    assert_eq!(logged, expected, "the log after {at}");
    assert!(!changes.fell_off, "{at}");
    changes.at.position
}
