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
/// is given its routes with the escapes that they need, in upper case. Any other way to write a
/// character matches no literal there, which the `%` that is left in the result stands for.
pub(super) fn as_undecoded(raw: &str) -> Option<String> {
    let mut marked = String::with_capacity(raw.len());
    for (place, c) in raw.char_indices() {
        let digits = || raw.as_bytes()[place + 1..].iter().take(2);
        if !c.is_ascii() || (c == '%' && digits().any(u8::is_ascii_lowercase)) {
            marked.push_str("%25");
        } else {
            marked.push(c);
        }
    }
    let needs_escape =
        |byte: u8| !byte.is_ascii_alphanumeric() && !b"-._~!$&'()*+,=:@".contains(&byte);
    let decoded = percent_decode(&marked, needs_escape);
    // With only some bytes of a character marked, the others do not decode.
    decoded
        .or_else(|| percent_decode(&marked, |byte| byte.is_ascii() && needs_escape(byte)))
        .map(Cow::into_owned)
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
