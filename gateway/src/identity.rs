//! The headers that tell the API who is calling.

use std::borrow::Cow;

use rodit_sdk::Scope;
use rodit_sdk::guard::Caller;

use crate::headers::reads_as;

const SUBJECT: &str = "rodit-subject";
const NAMES: [&str; 5] = ["rodit-token-id", "rodit-owner", "rodit-route", "rodit-scope", SUBJECT];

/// Whether an API could read `name` as one of the identity headers.
pub(crate) fn is_identity(name: &str) -> bool {
    NAMES.iter().any(|known| reads_as(name, known))
}

/// Whether every proxy overwrites the header `name`. One that was set up before there was a subject
/// would pass a caller's own on.
pub(crate) fn is_overwritten(name: &str) -> bool {
    NAMES.contains(&name) && name != SUBJECT
}

/// Gives `write` all of them in printable ASCII, empty where there is nothing to say. Some proxies would
/// otherwise keep the caller's own.
pub(crate) fn for_each(caller: Option<&Caller>, mut write: impl FnMut(&'static str, &str)) {
    let Some(caller) = caller else { return NAMES.into_iter().for_each(|name| write(name, "")) };
    let scope = match caller.scope() {
        Scope::Full => "full",
        Scope::Properties => "properties",
        Scope::Entity => "entity",
    };
    let (id, owner) = (caller.token_id().to_string(), caller.confirmed_owner().unwrap_or_default());
    let texts = [&id, owner, caller.route(), scope, caller.subject().unwrap_or_default()];
    for (name, text) in NAMES.into_iter().zip(texts) {
        write(name, &in_ascii(text));
    }
}

/// Percent-encodes what is not printable ASCII, since servers read such bytes in different ways.
pub(crate) fn in_ascii(text: &str) -> Cow<'_, str> {
    let is_printable = |byte: u8| matches!(byte, b' '..=b'~');
    // With no early exit, the compiler checks many bytes at once.
    if text.bytes().fold(true, |all, byte| all & is_printable(byte)) {
        return text.into();
    }
    let encode = |byte| {
        if is_printable(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }
    };
    text.bytes().map(encode).collect()
}
