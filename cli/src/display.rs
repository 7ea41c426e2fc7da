//! Tokens and transactions in plain words.

use chrono::{Local, TimeZone};
use rodit_sdk::chain::Outcome;
use rodit_sdk::{
    Amount, Bill, ChainToken, Expiry, Grant, MintOrder, Networks, Policy, Profile, Quota, Refusals,
    Scope, Status, TokenChain, TokenMetadata,
};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::terminal::safe;

/// A label and its value. A value with no label goes on from the line above.
pub(crate) type Fact = (&'static str, String);

pub(crate) fn table(facts: &[Fact]) -> String {
    let line = |(label, value): &Fact| format!("{label:<10} {}", safe(value));
    facts.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `rows` under `header`, with each column as wide as its longest cell.
pub(crate) fn columns<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let lines: Vec<_> = std::iter::once(header.map(str::to_owned)).chain(rows).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| lines.iter().map(|it| it[column].len()).max().unwrap_or(0));
    let padded = |line: &[String; N]| {
        let cells = line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned()
    };
    lines.iter().map(padded).collect::<Vec<_>>().join("\n")
}

/// A chain from its root down, each token with its limits.
pub(crate) fn tree(chain: &TokenChain) -> Result<String, Refusals> {
    let mut lines = Vec::new();
    if chain.tokens.last().is_some_and(|top| !top.terms.parent_id.is_empty()) {
        lines.push("(an ancestor was burned)".to_owned());
    }
    for (depth, token) in chain.tokens.iter().rev().enumerate() {
        let indent = "   ".repeat(depth);
        let branch = if depth == 0 { String::new() } else { format!("{}└─ ", &indent[3..]) };
        let revoked = if token.revoked { " (revoked)" } else { "" };
        lines.push(format!("{branch}{} {}{revoked}", token.profile, token.token_id));
        let rail = if depth + 1 < chain.tokens.len() { '│' } else { ' ' };
        let facts = [holder(token), links(&token.metadata), limits(&token.metadata)?].concat();
        lines.extend(table(&facts).lines().map(|line| format!("{indent}{rail}  {line}")));
    }
    lines.push(format!("Status: {}", status(chain.status)));
    Ok(lines.join("\n"))
}

fn holder(token: &ChainToken) -> Vec<Fact> {
    let key = token.public_key.map_or("none".to_owned(), |key| key.to_string());
    let proof = match token.holder_confirmed {
        true => "confirmed",
        false => "not confirmed until that account runs `rodit set-key`",
    };
    let mut facts = vec![("Holder", format!("{} ({proof})", token.owner_id)), ("Key", key)];
    if token.profile == Profile::Client || token.fees_paid() > 0 {
        facts.push(("Paid", Amount::from_yocto(token.fees_paid()).to_string()));
    }
    facts
}

pub(crate) fn limits(metadata: &TokenMetadata) -> Result<Vec<Fact>, Refusals> {
    let policy = Policy::parse(metadata)?;
    let valid = match policy.not_after {
        Expiry::Through(last) => format!("from {} through {last}", policy.not_before),
        Expiry::Never => format!("from {}, with no end", policy.not_before),
    };
    let session = policy.jwt_duration.bound().map(|most| format!("up to {}", duration(most)));
    let mut facts = vec![
        ("Name", metadata.userselected_dn.clone()),
        ("Valid", valid),
        ("Quota", quota(policy.quota)),
        ("Sessions", session.unwrap_or_else(|| "of any length".to_owned())),
        ("Addresses", networks(&policy.allowed_cidr, &metadata.allowed_cidr)),
        ("Countries", countries(&metadata.allowed_iso3166list)),
    ];
    facts.retain(|(_, value)| !value.is_empty());
    let routes = policy.routes.iter().enumerate();
    facts.extend(
        routes.map(|(n, (path, grant))| (if n == 0 { "Routes" } else { "" }, route(path, grant))),
    );
    Ok(facts)
}

pub(crate) fn quota(quota: Quota) -> String {
    match quota {
        Quota::Unlimited => "unlimited".to_owned(),
        Quota::Total(requests) => format!("{} in all", count(requests.get(), "request")),
        Quota::PerWindow { requests, seconds } => {
            let window = duration(seconds.get());
            format!("{} per {}", count(requests.get(), "request"), window.trim_start_matches("1 "))
        }
    }
}

pub(crate) fn fee_of(order: &MintOrder) -> Result<Amount, Refusals> {
    Ok(Amount::from_yocto(order.parse()?.fee.map_or(0, |fee| fee.amount)))
}

/// A free order has no line for its fee.
pub(crate) fn fee(fee: Amount) -> Option<Fact> {
    (fee > Amount::ZERO).then(|| ("Fee", fee.to_string()))
}

/// A token's limits, when it ends, and what it costs.
pub(crate) fn bill(
    metadata: &TokenMetadata,
    price: Amount,
    bill: Option<&Bill>,
) -> Result<Vec<Fact>, Refusals> {
    let mut facts = limits(metadata)?;
    let has_webhook = metadata.webhook_url != rodit_sdk::NO_WEBHOOK;
    facts.extend(has_webhook.then(|| ("Webhook", metadata.webhook_url.clone())));
    facts.extend(end(metadata));
    facts.extend(fee(price));
    let Some(Bill { credit, losses, warnings, .. }) = bill else { return Ok(facts) };
    if *credit > Amount::ZERO {
        facts.push((
            "Credit",
            format!("{credit} for its days left, taken off what they cost on this plan"),
        ));
    }
    facts.extend(losses.iter().map(|loss| ("Loses", loss.clone())));
    facts.extend(warnings.iter().map(|warning| ("Warning", warning.clone())));
    Ok(facts)
}

/// What `order` will make of its token, to show before it is submitted.
pub(crate) fn renewal(order: &MintOrder, its_bill: Option<&Bill>) -> anyhow::Result<String> {
    let facts = table(&bill(&order.metadata, fee_of(order)?, its_bill)?);
    Ok(format!("After the renewal, {} will have:\n{facts}", order.token_id))
}

/// The moment at which a token stops working, in this machine's time zone.
fn end(metadata: &TokenMetadata) -> Option<Fact> {
    let last_second = metadata.not_after.parse::<Expiry>().ok()?.last_second()?;
    let end = Local.timestamp_opt(last_second.cast_signed() + 1, 0).single()?;
    Some(("Ends", end.format("%Y-%m-%d at %H:%M, your time (UTC%:z)").to_string()))
}

pub(crate) fn last_day(expiry: Expiry) -> String {
    match expiry {
        Expiry::Through(day) => day.to_string(),
        Expiry::Never => "never".to_owned(),
    }
}

pub(crate) fn status(status: Status) -> String {
    status.as_str().replace('_', " ")
}

/// The URLs that say what the token is for. No renewal can change them.
pub(crate) fn links(metadata: &TokenMetadata) -> Vec<Fact> {
    vec![
        ("OpenAPI", metadata.openapijson_url.clone()),
        ("Subject", metadata.subjectuniqueidentifier_url.clone()),
    ]
}

fn route(path: &str, grant: Grant) -> String {
    let scope = match grant.scope {
        Scope::Full => "",
        Scope::Properties => ", properties only",
        Scope::Entity => ", the entity only",
    };
    let rate = grant.rate.bound().map(|most| format!(", {} a minute", count(most, "request")));
    format!("{path}{}{scope}", rate.unwrap_or_default())
}

fn networks(parsed: &Networks, stored: &str) -> String {
    if parsed.is_anywhere() {
        return "any".to_owned();
    }
    let ranges = stored
        .split(',')
        .map(|it| it.trim_matches(|c: char| "[]\"".contains(c) || c.is_whitespace()));
    ranges.collect::<Vec<_>>().join(", ")
}

fn countries(stored: &str) -> String {
    #[derive(Deserialize)]
    struct Lists {
        allow: Vec<String>,
        #[serde(default)]
        deny: Vec<String>,
    }

    let Ok(Lists { allow, deny }) = serde_json::from_str(stored) else { return stored.to_owned() };
    let allowed = if allow == ["WLD"] { "any".to_owned() } else { allow.join(", ") };
    if deny.is_empty() { allowed } else { format!("{allowed} except {}", deny.join(", ")) }
}

fn duration(seconds: u64) -> String {
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let whole = units.into_iter().find(|(length, _)| seconds.is_multiple_of(*length));
    whole.map_or_else(|| count(seconds, "second"), |(length, unit)| count(seconds / length, unit))
}

/// As in `1 day` and `100,000 requests`.
pub(crate) fn count(number: u64, unit: &str) -> String {
    format!("{} {unit}{}", indicatif::HumanCount(number), if number == 1 { "" } else { "s" })
}

/// What a transaction took.
pub(crate) fn cost(outcome: &Outcome) -> String {
    let near = |yocto: u128| yocto as f64 / 1e24;
    let gas = format!(
        "{:.1} Tgas ({:.5} NEAR)",
        outcome.gas_burnt as f64 / 1e12,
        near(outcome.gas_cost.as_yocto())
    );
    // One yoctoNEAR only proves who signed.
    if outcome.deposit.as_yocto() > 1 { format!("{gas}, deposit {}", outcome.deposit) } else { gas }
}

pub(crate) fn receipt(outcome: &Outcome) -> String {
    format!("Transaction {}: {}", safe(&outcome.hash), cost(outcome))
}

/// A transaction for `--json`. Amounts are yoctoNEAR in digits, as they are on chain.
pub(crate) fn transaction(outcome: &Outcome) -> Value {
    json!({
        "hash": outcome.hash,
        "gas_burnt": outcome.gas_burnt,
        "gas_cost": outcome.gas_cost.as_yocto().to_string(),
        "deposit": outcome.deposit.as_yocto().to_string(),
    })
}
