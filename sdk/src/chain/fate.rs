//! What a token shows of an order for its id.
//!
//! The contract keeps the token's last order, a mark of its first, and whether its renewals came in
//! the order of their numbers. It keeps nothing of the orders between.

use rodit_core::{ChainToken, MintOrder, Policy};

pub(super) enum Fate {
    TookEffect,
    /// Another renewal took its turn.
    Lost,
    /// It can no longer take effect, and may have done.
    Unknown,
    /// It has not taken effect. The contract says whether it can.
    Open,
}

impl Fate {
    pub(super) fn of_mint(order: &MintOrder, token: &ChainToken, now: u64) -> Self {
        match Self::of_renewal(order, token, now) {
            Self::Unknown if token.mint_mark.is_some() => Self::Open,
            // A token from before the mark cannot prove its mint, and programs of that time repeat
            // theirs at each start. One that is all that the order says has the same effect.
            Self::Unknown if is_widening_of(order, token) => Self::TookEffect,
            fate => fate,
        }
    }

    pub(super) fn of_renewal(order: &MintOrder, token: &ChainToken, now: u64) -> Self {
        let last = token.order();
        let is_mint =
            |order: &MintOrder| token.mint_mark.is_some_and(|it| order.mark() == Some(it));
        if last == *order || is_mint(order) {
            Self::TookEffect
        } else if is_mint(&last) || token.check_renewal(order).is_ok() {
            Self::Open
        } else if has_lost(order, token, now) {
            Self::Lost
        } else if could_have_come_before(order, token) {
            Self::Unknown
        } else {
            Self::Open
        }
    }
}

/// Numbers come round after nine renewals, so they are compared only within the order's deadline.
fn has_lost(order: &MintOrder, token: &ChainToken, now: u64) -> bool {
    token.terms.shares_number_with(&order.terms)
        && !token.out_of_turn
        && order.parse().is_ok_and(|it| it.check_deadline(now).is_ok())
}

fn could_have_come_before(order: &MintOrder, token: &ChainToken) -> bool {
    let is_within = || {
        let (given, present) = (Policy::parse(&order.metadata)?, Policy::parse(&token.metadata)?);
        given.check_kept_by(&present)
    };
    let may_have_narrowed = token.narrowed && !order.terms.is_numbered_after(&token.terms);
    token.terms.parent_id == order.terms.parent_id && (may_have_narrowed || is_within().is_ok())
}

/// Whether the token's last order only widens `order`, for the same holder and key.
fn is_widening_of(order: &MintOrder, token: &ChainToken) -> bool {
    let (holder, key) = (&order.terms.owner_id, order.terms.public_key.parse().ok());
    token.order().check_renews(&order.metadata, holder, key).is_ok()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// The shop's pages are held to the same cases.
    const VECTORS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/fate-vectors.json");

    fn changed(base: &Value, changes: &Value) -> Value {
        let Some(changes) = changes.as_object() else { return changes.clone() };
        let mut value = base.clone();
        for (name, change) in changes {
            value[name] = changed(&base[name], change);
        }
        value.as_object_mut().unwrap().retain(|_, member| !member.is_null());
        value
    }

    #[test]
    fn every_published_case_has_its_fate() {
        let file: Value = serde_json::from_slice(&std::fs::read(VECTORS).unwrap()).unwrap();
        let (minted, cases) = (&file["minted"], file["cases"].as_array().unwrap());
        let members = ["token_id", "metadata", "terms"].map(|name| (name, &minted[name]));
        let mint = json!(std::collections::BTreeMap::from(members));
        assert!(!cases.is_empty());
        for case in cases {
            let order = serde_json::from_value(changed(&mint, &case["order"])).unwrap();
            let token = serde_json::from_value(changed(minted, &case["token"])).unwrap();
            let judge = if case["method"] == "nft_mint" { Fate::of_mint } else { Fate::of_renewal };
            let fate = match judge(&order, &token, case["now"].as_u64().unwrap()) {
                Fate::TookEffect => "took_effect",
                Fate::Lost | Fate::Open => "not_taken",
                Fate::Unknown => "unknown",
            };
            assert_eq!(fate, case["fate"], "{}", case["name"]);
        }
    }
}
