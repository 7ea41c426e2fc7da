//! Reading TOML, with errors that give the line and the setting, and never the text.

use rodit_sdk::excerpt;
use serde::de::DeserializeOwned;

use crate::{ConfigError, mistakes};

const LISTS_OF_TABLES: [&str; 2] = ["plans", "rpc"];

/// The `toml` crate's own `Display` shows the line, which may hold a secret, so it is never used.
pub(crate) fn read<T: DeserializeOwned>(text: &str) -> Result<T, ConfigError> {
    let document = toml::Deserializer::parse(text).map_err(|error| {
        let line = line_number(text, &error);
        let line_text = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
        let cause = mistakes::in_syntax(line_text, error.message());
        explain(text, line, cause.unwrap_or_else(|| error.message().to_owned()))
    })?;
    serde_path_to_error::deserialize(document).map_err(|error| {
        let (setting, mut cause) =
            (error.path().to_string(), without_value(error.inner().message()));
        if LISTS_OF_TABLES.contains(&setting.as_str()) {
            cause = format!("{cause}; write [[{setting}]], with two brackets, above each one");
        }
        // A name that `excerpt` would alter may be a pasted secret.
        if setting != "." && excerpt(&setting) == format!("\"{setting}\"") {
            cause = format!("{setting}: {cause}");
        }
        explain(text, line_number(text, error.inner()), cause)
    })
}

fn line_number(text: &str, error: &toml::de::Error) -> Option<usize> {
    Some(text.get(..error.span()?.start)?.split('\n').count())
}

fn explain(text: &str, line: Option<usize>, cause: String) -> ConfigError {
    let Some(line) = line else { return ConfigError::from_message(cause) };
    let misplaced = mistakes::in_placement(text, line, &cause);
    ConfigError::from_message(misplaced.unwrap_or_else(|| format!("line {line}: {cause}")))
}

/// serde's messages repeat what they found. A value is dropped, and a name is made safe to show.
fn without_value(message: &str) -> String {
    let (found, expected) = message.rsplit_once(", expected ").unwrap_or((message, "nothing"));
    let unknown = ["unknown field `", "unknown variant `"];
    if let Some(name) = unknown.iter().find_map(|start| found.strip_prefix(start)) {
        format!("{} is unknown here; expected {expected}", excerpt(name.trim_end_matches('`')))
    } else if let Some(name) = message.strip_prefix("missing field `") {
        format!("{} is missing", name.trim_end_matches('`'))
    } else if found.starts_with("invalid type:") || found.starts_with("invalid value:") {
        format!("it must be {}", expected.replace("a sequence", "a list in [ ]"))
    } else {
        message.to_owned()
    }
}
