//! Which paths are safe to grant.

use crate::{Code, Invalid, excerpt};

/// Checks that no two servers or proxies could read `path` differently.
///
/// ```
/// assert!(rodit_core::check_path("/users/{id}/").is_ok());
/// assert!(rodit_core::check_path("/public/../admin").is_err());
/// ```
///
/// # Errors
/// `UNSAFE_ROUTE` if they could.
pub fn check_path(path: &str) -> Result<(), Invalid> {
    refuse(path, fault(path))
}

/// [`check_path`] for a route's path, whose last segment may be `{*name}`.
pub(crate) fn check_pattern(path: &str) -> Result<(), Invalid> {
    let star = path.strip_suffix('}').and_then(|_| path.bytes().rposition(|byte| byte == b'*'));
    let Some((before, after)) = star.and_then(|star| path.split_at_checked(star)) else {
        return check_path(path);
    };
    let name = &after.as_bytes()[1..after.len() - 1];
    let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-.".contains(byte);
    let is_wildcard = before.ends_with("/{") && !name.is_empty() && name.iter().all(is_name);
    refuse(path, fault(if is_wildcard { before } else { path }))
}

fn refuse(path: &str, fault: Option<&str>) -> Result<(), Invalid> {
    match fault {
        None => Ok(()),
        Some(fault) => {
            Err(Invalid::coded(Code::UnsafeRoute, ["the path ", &excerpt(path), fault].concat()))
        }
    }
}

fn fault(path: &str) -> Option<&'static str> {
    let Some(rest) = path.strip_prefix('/') else { return Some(" does not start with /") };
    let forbidden = |c: &char| {
        matches!(c, '%' | '\\' | ';' | '?' | '#' | '*') || c.is_whitespace() || c.is_control()
    };
    match rest.chars().find(forbidden) {
        Some('*') => {
            return Some(" holds a *, which may stand only in a last segment like {*path}");
        }
        Some(_) => return Some(r" holds white space, a control character or one of % \ ; ? #"),
        None => {}
    }
    let mut segments = rest.as_bytes().split(|byte| *byte == b'/');
    // An empty last segment is the one trailing slash that is allowed.
    let last = segments.next_back();
    let ambiguous = matches!(last, Some(b"." | b".."))
        || segments.any(|segment| matches!(segment, b"" | b"." | b".."));
    ambiguous.then_some(" holds an empty, . or .. segment")
}
