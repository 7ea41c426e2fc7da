//! Naming a token: the provider's own root and server, and any token on the command line.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use rodit_sdk::input::{self, Document};
use rodit_sdk::{MintOrder, Refusals, TokenId, excerpt};
use serde::{Deserialize, Deserializer};

use crate::{ConfigError, expand_home, mistakes, values};

/// A token, named by its id or by its order.
///
/// ```
/// use rodit_config::TokenSource;
///
/// let token: TokenSource = "01arz3ndektsv4rrffq69g5fav".parse()?;
/// assert_eq!(token.id()?.to_string(), "01ARZ3NDEKTSV4RRFFQ69G5FAV");
/// # Ok::<(), rodit_config::ConfigError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenSource {
    /// By its order file, with which its children can be issued offline.
    Order(PathBuf),
    /// By its id.
    Id(TokenId),
    /// By an order on standard input, which can be read only once.
    StandardInput,
}

impl TokenSource {
    /// The token's id.
    ///
    /// # Errors
    /// If its order cannot be read, or holds no id.
    pub fn id(&self) -> Result<TokenId, ConfigError> {
        let (order, name) = match self {
            Self::Id(id) => return Ok(*id),
            Self::Order(path) => (read_order(path)?, path.as_path()),
            Self::StandardInput => (read_standard_input()?, Path::new("-")),
        };
        let parsed = order.parse().map_err(|why| ConfigError::caused_by(name.display(), why))?;
        Ok(parsed.token_id)
    }

    /// The token's order, unless its id names it. Nothing in the order is verified.
    ///
    /// # Errors
    /// If the order cannot be read, or does not have an order's members.
    pub fn order(&self) -> Result<Option<MintOrder>, ConfigError> {
        match self {
            Self::Id(_) => Ok(None),
            Self::Order(path) => read_order(path).map(Some),
            Self::StandardInput => read_standard_input().map(Some),
        }
    }
}

/// Reads an argument: a token's id, the path of a file that exists, or `-` for standard input.
impl FromStr for TokenSource {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let path = expand_home(text);
        if let Ok(id) = text.trim().to_ascii_uppercase().parse() {
            Ok(Self::Id(id))
        } else if text == "-" {
            Ok(Self::StandardInput)
        } else if path.exists() {
            Ok(Self::Order(path))
        } else {
            let message = format!("{} is neither a token's id (a ULID) nor a file", excerpt(text));
            Err(ConfigError::from_message(message))
        }
    }
}

fn read_order(path: &Path) -> Result<MintOrder, ConfigError> {
    match input::read_file(path) {
        Ok(bytes) => parse_order(&bytes).map_err(|why| ConfigError::caused_by(path.display(), why)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let advice = mistakes::in_missing_path(path)
                .unwrap_or("; make it with `rodit issue`, or name the token in [tokens]");
            Err(ConfigError::new(path.display(), format!("there is no such order{advice}")))
        }
        Err(error) => Err(ConfigError::new(format_args!("cannot read {}", path.display()), error)),
    }
}

fn read_standard_input() -> Result<MintOrder, ConfigError> {
    let mut bytes = Vec::new();
    // One byte past the limit is enough for the parser to refuse the input.
    let read = io::stdin().take(input::MAX_BYTES as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|error| ConfigError::new("cannot read -", error))?;
    parse_order(&bytes).map_err(|why| ConfigError::caused_by("-", why))
}

fn parse_order(bytes: &[u8]) -> Result<MintOrder, Refusals> {
    Document::parse(bytes)?.to_order()
}

/// The `[tokens]` table.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct Tokens {
    #[serde(deserialize_with = "token_source")]
    pub(crate) root: TokenSource,
    #[serde(deserialize_with = "token_source")]
    pub(crate) server: TokenSource,
}

impl Default for Tokens {
    fn default() -> Self {
        Self {
            root: TokenSource::Order("orders/root.json".into()),
            server: TokenSource::Order("orders/server.json".into()),
        }
    }
}

impl Tokens {
    pub(crate) fn resolve(&mut self, folder: &Path) {
        for token in [&mut self.root, &mut self.server] {
            if let TokenSource::Order(path) = token {
                *path = values::resolve(path, folder);
            }
        }
    }
}

fn token_source<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TokenSource, D::Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Written {
        #[serde(deserialize_with = "values::path")]
        Order(PathBuf),
        #[serde(deserialize_with = "values::text")]
        Id(String),
    }

    match values::one_of(deserializer, r#"{ order = "PATH" } or { id = "TOKEN ID" }"#)? {
        Written::Order(path) => Ok(TokenSource::Order(path)),
        Written::Id(id) => {
            id.to_ascii_uppercase().parse().map(TokenSource::Id).map_err(serde::de::Error::custom)
        }
    }
}
