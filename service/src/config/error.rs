//! What went wrong with the settings, in words that hold no secret.

use std::fmt::Display;

use rodit_sdk::quote;

/// Why settings could not be read or used. The message names the setting, and never repeats a line
/// of the file or what a key's source held.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl ConfigError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    pub(crate) fn at(setting: impl Display, cause: impl Display) -> Self {
        Self(format!("{setting}: {cause}"))
    }

    /// The `toml` crate's own `Display` shows the line, so only its position is taken.
    pub(super) fn of_toml(text: &str, member: Option<String>, error: &toml::de::Error) -> Self {
        let before = error.span().and_then(|span| text.get(..span.start));
        let line = before.map(|before| format!("line {}", before.split('\n').count()));
        let is_plain = |name: &String| name != "." && quote(name) == format!("\"{name}\"");
        let parts = [line, member.filter(is_plain), Some(without_value(error.message()))];
        Self(parts.into_iter().flatten().collect::<Vec<_>>().join(": "))
    }
}

/// serde's messages repeat what they found. A value is dropped, and a name is made safe to show.
fn without_value(message: &str) -> String {
    let (found, expected) = message.rsplit_once(", expected ").unwrap_or((message, "nothing"));
    let unknown = ["unknown field `", "unknown variant `"];
    if let Some(name) = unknown.iter().find_map(|start| found.strip_prefix(start)) {
        format!("{} is unknown here; expected {expected}", quote(name.trim_end_matches('`')))
    } else if found.starts_with("invalid type:") || found.starts_with("invalid value:") {
        format!("it must be {}", expected.replace("a sequence", "a list in [ ]"))
    } else {
        message.to_owned()
    }
}
