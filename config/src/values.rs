//! Single settings, read as people write them: with stray spaces, and with or without quotes. The
//! functions that take a deserializer are for serde's `deserialize_with`. No error repeats the text.

use std::fmt::Display;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use http::HeaderName;
use rodit_sdk::web::Proxies;
use rodit_sdk::{ClientBackend, Field, Invalid, Limit, Networks, input};
use serde::de::{Deserialize, Deserializer, Error};
use toml::Value;

use crate::mistakes;

/// Ten years, so that no sum with a time overflows.
const MAX_SECONDS: u64 = 315_360_000;

/// The trimmed text of a string, a number or a boolean.
pub(crate) fn text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Array(_) | Value::Table(_) => Err(Error::custom("it must be one value")),
        other => Ok(other.to_string()),
    }
}

pub(crate) fn parsed<'de, T: FromStr<Err: Display>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    text(deserializer)?.parse().map_err(Error::custom)
}

pub(crate) fn optional<'de, T: FromStr<Err: Display>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    parsed(deserializer).map(Some)
}

pub(crate) fn boolean<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    let text = text(deserializer)?.to_ascii_lowercase();
    text.parse().map_err(|_| Error::custom("it must be true or false"))
}

pub(crate) fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    let text = text(deserializer)?;
    match text.parse().ok().or_else(|| input::seconds(&text)) {
        Some(seconds @ 1..=MAX_SECONDS) => Ok(Duration::from_secs(seconds)),
        _ => Err(Error::custom(format!(
            "it must be a whole number of seconds, from 1 to {MAX_SECONDS}, or a time such as \"2 minutes\""
        ))),
    }
}

pub(crate) fn optional_seconds<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Duration>, D::Error> {
    seconds(deserializer).map(Some)
}

pub(crate) fn socket_address<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<SocketAddr, D::Error> {
    let form = "it must be an IP address and a port, such as 127.0.0.1:8080";
    text(deserializer)?.parse().map_err(|_| Error::custom(form))
}

/// Requests a minute. 0 is refused: in a token it is unlimited, and an operator may mean closed.
pub(crate) fn rate<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Limit, D::Error> {
    let text = text(deserializer)?;
    if text.eq_ignore_ascii_case("unlimited") {
        return Ok(Limit::Unlimited);
    }
    let form = r#"it must be a whole number above 0, or "unlimited""#;
    text.parse().map(Limit::AtMost).map_err(|_| Error::custom(form))
}

pub(crate) fn optional_rate<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Limit>, D::Error> {
    rate(deserializer).map(Some)
}

pub(crate) fn parse_account(text: &str) -> Result<String, Invalid> {
    let account_id = text.trim();
    rodit_sdk::check_account(account_id)?;
    Ok(account_id.to_owned())
}

pub(crate) fn optional_account<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    parse_account(&text(deserializer)?).map(Some).map_err(Error::custom)
}

/// Addresses, in any form that a token's `allowed_cidr` may be written in.
pub(crate) fn optional_networks<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Networks>, D::Error> {
    let text = match Value::deserialize(deserializer)? {
        Value::String(text) => text,
        list => serde_json::to_string(&list).map_err(Error::custom)?,
    };
    let tidied = ClientBackend::default().allowed_cidr(text).get(Field::AllowedCidr);
    tidied.unwrap_or_default().parse().map(Some).map_err(Error::custom)
}

/// What a table's `trusted_proxies` and `proxy_header` say together.
pub(crate) fn proxies(trusted: Option<Networks>, header: Option<HeaderName>) -> Proxies {
    let proxies = trusted.map_or_else(Proxies::none, Proxies::new);
    match header {
        Some(header) => proxies.header(header),
        None => proxies,
    }
}

/// A path as the file gives it, still to be passed to [`resolve`].
pub(crate) fn path<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
    let text = text(deserializer)?;
    if text.is_empty() || text.contains("ed25519:") {
        return Err(Error::custom("it must be a path, and never the key itself"));
    }
    if text.contains(char::is_control) {
        return Err(Error::custom(mistakes::BACKSLASH));
    }
    Ok(text.into())
}

/// `path`, with a leading `~` replaced by the home folder, as in the paths of `rodit.toml`. A shell
/// does not do this in `--flag=~/file`, or in a variable that was set in quotes.
pub fn expand_home(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.to_owned(),
    }
}

/// `path` from the home folder if it starts with `~`, and otherwise from `folder`.
pub(crate) fn resolve(path: &Path, folder: &Path) -> PathBuf {
    folder.join(expand_home(path))
}

/// Reads a table that has exactly one of `T`'s variants as its member. Anything else may be a pasted
/// secret, so its error says only which `form` is expected.
pub(crate) fn one_of<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
    form: &str,
) -> Result<T, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::Table(table) if table.len() == 1 => {
            T::deserialize(Value::Table(table)).map_err(|error| Error::custom(error.message()))
        }
        _ => Err(Error::custom(format!("it must be {form}"))),
    }
}

pub(crate) fn connections<'de, D: Deserializer<'de>>(deserializer: D) -> Result<usize, D::Error> {
    let most = text(deserializer)?.parse().ok().filter(|most| *most > 0);
    most.ok_or_else(|| Error::custom("it must be a whole number, 1 or more"))
}

/// A list, or a string of items with commas between them.
pub(crate) fn list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let items: Result<Vec<String>, toml::de::Error> = match Value::deserialize(deserializer)? {
        Value::Array(items) => items.into_iter().map(text).collect(),
        one => text(one).map(|all| all.split(',').map(|it| it.trim().to_owned()).collect()),
    };
    let items = items.map_err(|_| Error::custom("it must be a list of strings"))?;
    Ok(items.into_iter().filter(|item| !item.is_empty()).collect())
}
