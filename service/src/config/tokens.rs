//! The provider's own root and server.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use rodit_sdk::{MintOrder, TokenId, input};
use serde::{Deserialize, Deserializer};

use super::ConfigError;
use super::values::{Loose, Place, one_of};

/// How the settings name the provider's root or server.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenSource {
    /// By its order file, with which its children can be issued offline.
    Order(PathBuf),
    /// By its id.
    Id(TokenId),
}

impl TokenSource {
    /// The token's id.
    pub fn id(&self) -> Result<TokenId, ConfigError> {
        match self {
            Self::Id(id) => Ok(*id),
            Self::Order(path) => {
                let parsed = read_order(path)?.parse();
                parsed
                    .map(|order| order.token_id)
                    .map_err(|why| ConfigError::at(path.display(), why))
            }
        }
    }

    /// The token's order, if a file names it. Nothing in it is verified.
    pub fn order(&self) -> Result<Option<MintOrder>, ConfigError> {
        match self {
            Self::Order(path) => read_order(path).map(Some),
            Self::Id(_) => Ok(None),
        }
    }

    fn within(&mut self, folder: &Path) {
        if let Self::Order(path) = self {
            *path = Place(path.clone()).within(folder);
        }
    }
}

fn read_order(path: &Path) -> Result<MintOrder, ConfigError> {
    let fail = |cause: &dyn Display| ConfigError::at(path.display(), cause);
    let bytes = input::read_file(path).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => fail(
            &"there is no such order; make it with `rodit issue`, or name the token in [tokens]",
        ),
        _ => fail(&error),
    })?;
    let document = input::Document::parse(&bytes).map_err(|why| fail(&why))?;
    document.to_order().map_err(|why| fail(&why))
}

/// The `[tokens]` table.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(super) struct Tokens {
    #[serde(deserialize_with = "token_source")]
    pub(super) root: TokenSource,
    #[serde(deserialize_with = "token_source")]
    pub(super) server: TokenSource,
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
    pub(super) fn resolve(&mut self, folder: &Path) {
        self.root.within(folder);
        self.server.within(folder);
    }
}

fn token_source<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TokenSource, D::Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Written {
        Order(Loose<Place>),
        Id(Loose<String>),
    }

    match one_of(deserializer, r#"{ order = "PATH" } or { id = "TOKEN ID" }"#)? {
        Written::Order(Loose(Place(path))) => Ok(TokenSource::Order(path)),
        Written::Id(Loose(id)) => {
            id.to_ascii_uppercase().parse().map(TokenSource::Id).map_err(serde::de::Error::custom)
        }
    }
}
