//! Which paths are safe to grant.

use crate::{Code, Invalid, quote};

/// Refuses a path that two servers or proxies could read differently.
///
/// ```
/// assert!(rodit_core::check_path("/users/{id}/").is_ok());
/// assert!(rodit_core::check_path("/public/../admin").is_err());
/// ```
pub fn check_path(path: &str) -> Result<(), Invalid> {
    match fault(path) {
        None => Ok(()),
        Some(fault) => {
            Err(Invalid::coded(Code::UnsafeRoute, ["the path ", &quote(path), fault].concat()))
        }
    }
}

fn fault(path: &str) -> Option<&'static str> {
    let Some(rest) = path.strip_prefix('/') else { return Some(" does not start with /") };
    let forbidden = |c: char| {
        matches!(c, '%' | '\\' | ';' | '?' | '#' | '*') || c.is_whitespace() || c.is_control()
    };
    if rest.chars().any(forbidden) {
        return Some(r" holds white space, a control character or one of % \ ; ? # *");
    }
    let mut segments = rest.as_bytes().split(|byte| *byte == b'/');
    // An empty last segment is the one trailing slash that is allowed.
    let last = segments.next_back();
    let ambiguous = matches!(last, Some(b"." | b".."))
        || segments.any(|segment| matches!(segment, b"" | b"." | b".."));
    ambiguous.then_some(" holds an empty, . or .. segment")
}
