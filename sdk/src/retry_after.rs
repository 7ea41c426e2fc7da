//! The `Retry-After` header.

use std::time::Duration;

use http::header::{HeaderMap, RETRY_AFTER};
use rodit_core::Date;

use crate::unix_now;

/// The wait that a reply asks for: in seconds, or until a date like `Sun, 06 Nov 1994 08:49:37 GMT`.
pub(crate) fn of(reply: &HeaderMap) -> Option<Duration> {
    parse(reply.get(RETRY_AFTER)?.to_str().ok()?, unix_now())
}

fn parse(value: &str, now: u64) -> Option<Duration> {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let seconds = match value.split([' ', ':']).collect::<Vec<_>>()[..] {
        [seconds] => seconds.parse().ok()?,
        [_, day, month, year, hour, minute, second, "GMT"] => {
            let month = MONTHS.iter().position(|name| *name == month)? + 1;
            let date: Date = format!("{year}-{month:02}-{day}").parse().ok()?;
            let number = |text: &str| text.parse::<u8>().ok().map(u64::from);
            let time = number(hour)? * 3600 + number(minute)? * 60 + number(second)?;
            (date.first_second() + time).saturating_sub(now)
        }
        _ => return None,
    };
    Some(Duration::from_secs(seconds))
}
