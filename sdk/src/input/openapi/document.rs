//! The parts of an OpenAPI document that decide its routes. All the rest is skipped as it is read.

use std::collections::BTreeMap;
use std::fmt;

use rodit_core::{Refusal, excerpt};
use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_saphyr::{DuplicateKeyPolicy, NonFiniteFloatPolicy};

use super::{MAX_OPENAPI_BYTES, refused, refused_path};
use crate::input::Node;

const METHODS: [&str; 9] =
    ["GET", "PUT", "POST", "DELETE", "OPTIONS", "HEAD", "PATCH", "TRACE", "QUERY"];
/// How AWS marks an operation that takes every method.
const ANY_METHOD: &str = "x-amazon-apigateway-any-method";
const MAX_REFERENCES: usize = 16;

#[derive(Deserialize)]
pub(super) struct Api {
    #[serde(default)]
    paths: Paths,
    /// Where Azure lists the paths that have a query.
    #[serde(rename = "x-ms-paths")]
    more_paths: Option<Paths>,
    components: Option<Components>,
    pub(super) servers: Option<Vec<Server>>,
    /// What version 2 has in place of `servers`.
    #[serde(rename = "basePath")]
    pub(super) base_path: Option<String>,
}

#[derive(Deserialize)]
struct Components {
    #[serde(rename = "pathItems")]
    path_items: Option<Paths>,
}

#[derive(Deserialize)]
pub(super) struct Server {
    pub(super) url: String,
    pub(super) variables: Option<BTreeMap<String, Variable>>,
}

#[derive(Deserialize)]
pub(super) struct Variable {
    /// The specification asks for a string, but a port or a version is often a number.
    pub(super) default: Option<Node>,
}

#[derive(Default)]
struct Paths(BTreeMap<String, PathItem>);

#[derive(Default)]
pub(super) struct PathItem {
    reference: Option<String>,
    servers: Vec<Server>,
    /// Each method, or `None` for all, with its own servers.
    operations: Vec<(Option<String>, Vec<Server>)>,
}

#[derive(Default, Deserialize)]
struct Operation {
    servers: Option<Vec<Server>>,
}

/// A path's item, joined with those to which it refers.
#[derive(Default)]
pub(super) struct Resolved<'a> {
    pub(super) servers: &'a [Server],
    pub(super) operations: Vec<(Option<&'a str>, &'a [Server])>,
}

impl Api {
    pub(super) fn parse(text: &str) -> Result<Self, Refusal> {
        // The parser's words may repeat the file's, so they are quoted.
        let unreadable = |cause: &dyn fmt::Display, line: u64| {
            refused(&format!("cannot be read at line {line}: {}", excerpt(&cause.to_string())))
        };
        if text.trim_start().starts_with('{') {
            return serde_json::from_str(text).map_err(|why| unreadable(&why, why.line() as u64));
        }
        serde_saphyr::from_str_with_options(text, yaml_options()).map_err(|why| {
            unreadable(why.without_snippet(), why.location().map_or(1, |place| place.line()))
        })
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = (&str, &PathItem)> {
        let lists = [Some(&self.paths), self.more_paths.as_ref()].into_iter().flatten();
        lists.flat_map(|paths| &paths.0).map(|(path, item)| (path.as_str(), item))
    }

    /// Follows `$ref` within the document. Another file is never read, which is an error only if the
    /// caller `needs_methods`.
    pub(super) fn resolve<'a>(
        &'a self,
        written: &str,
        mut item: &'a PathItem,
        needs_methods: bool,
    ) -> Result<Resolved<'a>, Refusal> {
        let mut resolved = Resolved::default();
        for _ in 0..MAX_REFERENCES {
            if resolved.servers.is_empty() {
                resolved.servers = &item.servers;
            }
            let operations = item.operations.iter();
            resolved.operations.extend(operations.map(|(it, own)| (it.as_deref(), &own[..])));
            let Some(reference) = &item.reference else { return Ok(resolved) };
            match self.find(reference) {
                Some(next) => item = next,
                None if needs_methods => {
                    let cause = format!(
                        "whose methods are in {}; bundle the document into one file first",
                        excerpt(reference)
                    );
                    return Err(refused_path(written, &cause));
                }
                None => return Ok(resolved),
            }
        }
        Err(refused_path(written, "whose $ref leads in a circle"))
    }

    fn find(&self, reference: &str) -> Option<&PathItem> {
        let (paths, name) = match reference.strip_prefix("#/components/pathItems/") {
            Some(name) => (self.components.as_ref()?.path_items.as_ref()?, name),
            None => (&self.paths, reference.strip_prefix("#/paths/")?),
        };
        let name = crate::pattern::percent_decode(name, |_| true)?;
        paths.0.get(&name.replace("~1", "/").replace("~0", "~"))
    }
}

/// The file's size bounds all that it spells out. Only aliases can multiply the work, so the events
/// that they replay keep a low limit of their own.
fn yaml_options() -> serde_saphyr::Options {
    let mut options = serde_saphyr::options! {
        duplicate_keys: DuplicateKeyPolicy::PassThrough,
        non_finite_float_policy: NonFiniteFloatPolicy::AsString,
    };
    options.alias_limits.max_total_replayed_events = 5_000_000;
    let budget = options.budget.get_or_insert_default();
    budget.enforce_alias_anchor_ratio = false;
    budget.max_total_scalar_bytes = 4 * MAX_OPENAPI_BYTES;
    budget.max_depth = 128;
    for limit in [
        &mut budget.max_events,
        &mut budget.max_nodes,
        &mut budget.max_aliases,
        &mut budget.max_anchors,
        &mut budget.max_merge_keys,
    ] {
        *limit = MAX_OPENAPI_BYTES;
    }
    options
}

impl<'de> Deserialize<'de> for Paths {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Paths {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of paths")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(path) = map.next_key::<String>()? {
            if path.starts_with("x-") {
                map.next_value::<IgnoredAny>()?;
                continue;
            }
            let item = map.next_value::<Option<PathItem>>()?.unwrap_or_default();
            // Generated documents sometimes list a path once for each of its methods.
            match self.0.get_mut(&path) {
                Some(earlier) => earlier.operations.extend(item.operations),
                None => drop(self.0.insert(path, item)),
            }
        }
        Ok(self)
    }
}

impl<'de> Deserialize<'de> for PathItem {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for PathItem {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a path's operations")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let servers =
            |found: Option<Operation>| found.and_then(|it| it.servers).unwrap_or_default();
        while let Some(name) = map.next_key::<String>()? {
            let method = name.to_ascii_uppercase();
            match name.as_str() {
                "$ref" => self.reference = map.next_value()?,
                "servers" => self.servers = map.next_value::<Option<_>>()?.unwrap_or_default(),
                "additionalOperations" => {
                    for (method, operation) in map.next_value::<BTreeMap<String, _>>()? {
                        self.operations.push((Some(method), servers(operation)));
                    }
                }
                ANY_METHOD => self.operations.push((None, servers(map.next_value()?))),
                _ if METHODS.contains(&method.as_str()) => {
                    self.operations.push((Some(method), servers(map.next_value()?)));
                }
                _ => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        Ok(self)
    }
}
