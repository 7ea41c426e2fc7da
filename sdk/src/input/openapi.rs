//! An API's routes, as its OpenAPI document lists them.

use std::collections::{BTreeMap, BTreeSet};

use rodit_core::{Code, Refusal, quote};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::encoding::decode_within;

/// The largest OpenAPI document that is read: 8 MiB.
pub const MAX_OPENAPI_BYTES: usize = 8 << 20;

#[derive(Deserialize)]
struct Api {
    paths: BTreeMap<String, IgnoredAny>,
    #[serde(default)]
    servers: Vec<Server>,
    /// What version 2 has in place of `servers`.
    #[serde(rename = "basePath")]
    base_path: Option<String>,
}

#[derive(Deserialize)]
struct Server {
    url: String,
    #[serde(default)]
    variables: BTreeMap<String, Variable>,
}

#[derive(Deserialize)]
struct Variable {
    default: String,
}

/// The paths of an OpenAPI 2 or 3 document in JSON or YAML, sorted, as requests will spell them.
///
/// A token grants whole paths, so each is put under `base`, or else under the path that the
/// document's top-level servers share.
///
/// ```
/// let api = "servers: [{url: 'https://api.example/v1'}]\npaths: {'/users/{id}': {}}";
/// assert_eq!(rodit_sdk::input::openapi_paths(api.as_bytes(), None)?, ["/v1/users/{id}"]);
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
pub fn openapi_paths(bytes: &[u8], base: Option<&str>) -> Result<Vec<String>, Refusal> {
    let text = decode_within(bytes, MAX_OPENAPI_BYTES)?;
    let api: Api = if text.trim_start().starts_with('{') {
        serde_json::from_str(&text).map_err(|error| unreadable(&error, error.line() as u64))?
    } else {
        serde_saphyr::from_str(&text).map_err(|error| {
            unreadable(error.without_snippet(), error.location().map_or(1, |place| place.line()))
        })?
    };
    let base = base.map_or_else(|| api.base(), |base| Ok(base.trim().to_owned()))?;
    let base = base.trim_end_matches('/');
    let paths = api.paths.keys().filter(|name| !name.starts_with("x-"));
    let paths: Vec<_> = paths.map(|path| format!("{base}{path}")).collect();
    if paths.is_empty() { Err(refused("lists no path")) } else { Ok(paths) }
}

impl Api {
    fn base(&self) -> Result<String, Refusal> {
        let bases = self.servers.iter().map(Server::path).chain(self.base_path.clone());
        let mut bases: BTreeSet<_> = bases.map(|it| it.trim_end_matches('/').to_owned()).collect();
        match (bases.pop_first(), bases.pop_first()) {
            (Some(one), Some(other)) => Err(refused(&format!(
                "has servers under both {} and {}; name the base path to use",
                quote(&format!("{one}/")),
                quote(&format!("{other}/"))
            ))),
            (only, _) => Ok(only.unwrap_or_default()),
        }
    }
}

impl Server {
    fn path(&self) -> String {
        let url = self.variables.iter().take(64).fold(self.url.clone(), |url, (name, variable)| {
            // Once only, so that values which name each other cannot multiply.
            url.replacen(&format!("{{{name}}}"), &variable.default, 1)
        });
        match url.split_once("//") {
            Some((_, rest)) => rest.find('/').map_or("", |start| &rest[start..]).to_owned(),
            None => url,
        }
    }
}

/// The parser's words may repeat the file's.
fn unreadable(cause: &dyn std::fmt::Display, line: u64) -> Refusal {
    refused(&format!("cannot be read at line {line}: {}", quote(&cause.to_string())))
}

fn refused(cause: &str) -> Refusal {
    Refusal::new(Code::InvalidField, format!("the OpenAPI document {cause}"))
}
