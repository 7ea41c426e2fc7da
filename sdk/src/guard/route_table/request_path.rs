//! A request's path, decoded once, unless two servers could read it differently.

use std::borrow::Cow;

use crate::pattern::{percent_decode, segments};

/// The decoded path, or what is wrong with it. No escape in it stood for a `/`, so its segments are
/// those of `raw`.
pub(super) fn decode(raw: &str) -> Result<Cow<'_, str>, &'static str> {
    if !raw.starts_with('/') {
        return Err("does not start with /");
    }
    if raw.bytes().any(|byte| matches!(byte, b';' | b'#')) {
        return Err("holds a ; or a #; write it as %3B or %23");
    }
    // An escaped slash is left as it is, to be refused below as a further escape.
    let path = percent_decode(raw, |byte| byte != b'/')
        .ok_or("holds a % that starts no escape, or escapes that are not UTF-8")?;
    if path.chars().any(|c| c == '\\' || c.is_control()) {
        return Err("holds a \\ or a control character");
    }
    let is_escape = |it: &[u8]| it[0] == b'%' && it[1..].iter().all(u8::is_ascii_hexdigit);
    if matches!(path, Cow::Owned(_)) && path.as_bytes().windows(3).any(is_escape) {
        return Err("holds an escaped / or an escape within an escape");
    }
    // An empty last segment is a trailing slash, which a route may have.
    let inner = path.strip_suffix('/').unwrap_or(&path);
    if segments(inner).any(|segment| matches!(segment, "" | "." | "..")) {
        return Err("holds an empty, . or .. segment");
    }
    Ok(path)
}

/// The path as a router sees it that matches before it decodes, as axum and Express do. Such a router
/// is given its routes with the escapes that they need, so only the needless ones make a difference.
pub(super) fn as_undecoded(raw: &str) -> Option<Cow<'_, str>> {
    let needs_escape =
        |byte: u8| !byte.is_ascii_alphanumeric() && !b"-._~!$&'()*+,=:@".contains(&byte);
    percent_decode(raw, needs_escape)
}

/// The same text for all spellings that a router which ignores case could take as one.
pub(super) fn fold_case(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        return text.into();
    }
    // Routers differ in whether they compare upper case or lower, so this goes through both.
    let fold = |c: char| c.to_uppercase().next().and_then(|upper| upper.to_lowercase().next());
    text.chars().filter_map(fold).collect()
}
