//! Lengths of time as people write them.

/// The seconds in `90`, `90 s`, `minute`, `2 hours`, `1 day` or `1 week`. A month has no one length, so
/// it is `None`, like any other text.
///
/// ```
/// assert_eq!(rodit_sdk::input::seconds("1 day"), Some(86_400));
/// assert_eq!(rodit_sdk::input::seconds("1 month"), None);
/// ```
pub fn seconds(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let count = match &text[..text.len() - unit.len()] {
        "" if !unit.is_empty() => 1,
        digits => digits.parse::<u64>().ok()?,
    };
    let unit_seconds = match unit.trim_start() {
        "" | "s" | "sec" | "secs" | "second" | "seconds" => 1,
        "min" | "mins" | "minute" | "minutes" => 60,
        "h" | "hour" | "hours" => 3600,
        "d" | "day" | "days" => 86_400,
        "w" | "week" | "weeks" => 604_800,
        _ => return None,
    };
    count.checked_mul(unit_seconds)
}
