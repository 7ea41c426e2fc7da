//! Single settings, read as people write them: with stray spaces, and with or without quotes.

use std::fmt::Display;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use rodit_sdk::{ClientBackend, Field, Limit, Networks};
use serde::de::{self, Deserialize, Deserializer};
use toml::Value;

/// A value that is parsed from its trimmed text. `T`'s errors must not repeat that text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Loose<T>(pub(crate) T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Loose<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match Value::deserialize(deserializer)? {
            Value::String(text) => text,
            Value::Float(number) => number.to_string(),
            Value::Array(_) | Value::Table(_) => Err(de::Error::custom("it must be one value"))?,
            other => other.to_string(),
        };
        text.trim().parse().map(Self).map_err(de::Error::custom)
    }
}

/// A time of at least a second, and at most ten years so that no sum with it overflows.
#[derive(Clone, Copy)]
pub(crate) struct Seconds(pub(crate) Duration);

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds = text.parse().ok().filter(|seconds| (1..=315_360_000).contains(seconds));
        let form = "it must be a whole number of seconds, from 1 to 315360000";
        seconds.map(Duration::from_secs).map(Self).ok_or(form)
    }
}

/// Where the service listens.
#[derive(Clone, Copy)]
pub(super) struct Listen(pub(super) SocketAddr);

impl FromStr for Listen {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse()
            .map(Self)
            .map_err(|_| "it must be an IP address and a port, such as 127.0.0.1:8080")
    }
}

/// Requests a minute.
#[derive(Clone, Copy)]
pub(crate) struct Rate(pub(crate) Limit);

impl FromStr for Rate {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("unlimited") {
            return Ok(Self(Limit::Unlimited));
        }
        // In a token 0 is unlimited, and to an operator it may well mean closed.
        let form = r#"it must be a whole number above 0, or "unlimited""#;
        text.parse().map(Limit::AtMost).map(Self).map_err(|_| form)
    }
}

#[derive(Clone)]
pub(super) struct AccountId(pub(super) String);

impl FromStr for AccountId {
    type Err = rodit_sdk::Invalid;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        rodit_sdk::check_account(text).map(|()| Self(text.to_owned()))
    }
}

/// Addresses, in any form that a token's `allowed_cidr` may be written in.
#[derive(Clone)]
pub(crate) struct Addresses(pub(crate) Networks);

impl<'de> Deserialize<'de> for Addresses {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match Value::deserialize(deserializer)? {
            Value::String(text) => text,
            list => serde_json::to_string(&list).map_err(de::Error::custom)?,
        };
        let tidied = ClientBackend::default().allowed_cidr(text).get(Field::AllowedCidr);
        tidied.unwrap_or_default().parse().map(Self).map_err(de::Error::custom)
    }
}

/// A path as the file gives it.
#[derive(Clone)]
pub(crate) struct Place(pub(super) PathBuf);

impl Place {
    pub(super) fn within(&self, folder: &Path) -> PathBuf {
        match (self.0.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => folder.join(&self.0),
        }
    }
}

impl FromStr for Place {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() || text.contains("ed25519:") || text.contains(char::is_control) {
            return Err("it must be a path, and never the key itself");
        }
        Ok(Self(text.into()))
    }
}

/// Reads a table that has exactly one of `T`'s variants as its member. Anything else may be a pasted
/// secret, and gets `form` for an answer.
pub(super) fn one_of<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
    form: &str,
) -> Result<T, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::Table(table) if table.len() == 1 => {
            T::deserialize(Value::Table(table)).map_err(|error| de::Error::custom(error.message()))
        }
        _ => Err(de::Error::custom(format!("it must be {form}"))),
    }
}
