//! A list of tokens as a table, as JSON and as CSV.

use rodit_sdk::Amount;
use serde_json::{Value, json};

use super::{Burned, Listing, Row};
use crate::display;
use crate::terminal::safe;

pub(super) fn table(rows: &[Row]) -> String {
    let header =
        ["TOKEN", "HOLDER", "PROFILE", "STATUS", "LAST DAY", "QUOTA", "PLAN", "PAID", "NAME"];
    let cells = |row: &Row| {
        [
            row.token.token_id.to_string(),
            safe(&row.token.owner_id),
            row.profile.to_string(),
            display::status(row.status),
            display::last_day(row.policy.not_after),
            display::quota(row.policy.quota),
            safe(row.plan.as_deref().unwrap_or_default()),
            row.paid.to_string(),
            safe(&row.token.metadata.userselected_dn),
        ]
    };
    display::columns(header, rows.iter().map(cells))
}

pub(super) fn summary(listing: &Listing) -> String {
    let Listing { rows, burned, total, next } = listing;
    let (listed, total) = (rows.len() as u64, display::count(*total, "token"));
    let mut summary = format!(
        "Listed {} of {total}. Paid for those: {}",
        indicatif::HumanCount(listed),
        sum(rows.iter().map(|row| row.paid))
    );
    if !burned.is_empty() {
        summary += &format!(". With the tokens that were burned: {}", takings(listing));
    }
    match next {
        Some(next) => format!("{summary}\nFor more, pass --all, or go on with --from {next}"),
        None => summary,
    }
}

pub(super) fn json(listing: &Listing) -> serde_json::Result<Value> {
    let Listing { rows, burned, total, next } = listing;
    let entry = |row: &Row| {
        let mut entry = serde_json::to_value(&row.token)?;
        entry["status"] = json!(row.status);
        entry["profile"] = json!(row.profile);
        entry["parent_id"] = json!(row.parent_id);
        entry["holder_confirmed"] = json!(row.holder_confirmed);
        entry["fees_paid"] = json!(row.paid.as_yocto().to_string());
        entry["day_value"] = json!(row.token.day_value.map(|it| it.as_yocto().to_string()));
        entry["burned_fees"] = json!(row.token.burned_fees.as_yocto().to_string());
        entry["plan"] = json!(row.plan);
        Ok(entry)
    };
    let tokens = rows.iter().map(entry).collect::<serde_json::Result<Vec<_>>>()?;
    let fees_paid = takings(listing).as_yocto().to_string();
    let burned_fees = sum(burned.iter().map(|it| it.paid)).as_yocto().to_string();
    Ok(json!({
        "total": total, "next": next, "fees_paid": fees_paid, "burned_fees": burned_fees,
        "tokens": tokens,
    }))
}

/// RFC 4180, after the byte-order mark without which Excel does not read UTF-8.
pub(super) fn csv(Listing { rows, burned, .. }: &Listing) -> String {
    let mut text = "\u{feff}token_id,holder,holder_confirmed,profile,parent_id,status,last_day,\
        max_requests,maxrq_window,paid_near,name,plan\r\n"
        .to_owned();
    for row in rows {
        let metadata = &row.token.metadata;
        let is_unlimited = metadata.max_requests == "0";
        let cells = [
            row.token.token_id.to_string(),
            text_cell(&row.token.owner_id),
            row.holder_confirmed.to_string(),
            row.profile.to_string(),
            row.parent_id.map(|id| id.to_string()).unwrap_or_default(),
            row.status.to_string(),
            display::last_day(row.policy.not_after),
            if is_unlimited { "unlimited".to_owned() } else { metadata.max_requests.clone() },
            metadata.maxrq_window.clone(),
            near_cell(row.paid),
            text_cell(&metadata.userselected_dn),
            text_cell(row.plan.as_deref().unwrap_or_default()),
        ];
        text += &(cells.join(",") + "\r\n");
    }
    // One row stands for all of an issuer's burned tokens, so that the column adds up to the takings.
    for Burned { parent_id, profile, paid } in burned {
        text += &format!(",,,{profile},{parent_id},burned,,,,{},,\r\n", near_cell(*paid));
    }
    text
}

fn near_cell(amount: Amount) -> String {
    amount.to_string().trim_end_matches(" NEAR").to_owned()
}

/// Somebody else's text as a cell. A leading apostrophe stops a spreadsheet from running it as a
/// formula, or from turning it into a number or a date.
fn text_cell(text: &str) -> String {
    // Where the list separator is a semicolon, Excel starts a new cell at each one, even in quotes.
    let protect = |part: &str| if stays_text(part) { part.to_owned() } else { format!("'{part}") };
    let text = safe(text).split(';').map(protect).collect::<Vec<_>>().join(";");
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn stays_text(text: &str) -> bool {
    const MONTHS: &str = "january february march april may june july august september october \
        november december";
    let text = text.trim().to_lowercase();
    let word = text.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    let is_month = word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(word));
    let is_date = is_month && text.contains(|c: char| c.is_ascii_digit());
    text.is_empty() || !(word.is_empty() || is_date || text == "true" || text == "false")
}

fn takings(Listing { rows, burned, .. }: &Listing) -> Amount {
    sum(rows.iter().map(|row| row.paid).chain(burned.iter().map(|it| it.paid)))
}

fn sum(amounts: impl Iterator<Item = Amount>) -> Amount {
    Amount::from_yocto(amounts.map(Amount::as_yocto).fold(0, u128::saturating_add))
}
