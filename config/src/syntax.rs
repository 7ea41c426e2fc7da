//! Reading TOML, with errors that give the line and the setting, and never the text.

use rodit_sdk::quote;
use serde::de::DeserializeOwned;

use crate::ConfigError;

pub(crate) fn read<T: DeserializeOwned>(text: &str) -> Result<T, ConfigError> {
    let document = toml::Deserializer::parse(text).map_err(|error| explain(text, None, &error))?;
    serde_path_to_error::deserialize(document)
        .map_err(|error| explain(text, Some(error.path().to_string()), error.inner()))
}

/// The `toml` crate's own `Display` shows the line, which may hold a secret, so it is not used.
fn explain(text: &str, setting: Option<String>, error: &toml::de::Error) -> ConfigError {
    let before = error.span().and_then(|span| text.get(..span.start));
    let line = before.map(|before| format!("line {}", before.split('\n').count()));
    let is_plain = |name: &String| name != "." && quote(name) == format!("\"{name}\"");
    let parts = [line, setting.filter(is_plain), Some(without_value(error.message()))];
    ConfigError::from_message(parts.into_iter().flatten().collect::<Vec<_>>().join(": "))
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
