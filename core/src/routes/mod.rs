//! `permissioned_routes`: the routes that a token may call, each with a scope and a rate.

mod comparison;
mod grant;
mod key;

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};

pub use self::grant::{Grant, Scope};
pub use self::key::RouteKey;
use crate::json::{self, Object};
use crate::{Code, Invalid, excerpt};

const MAX_ROUTES: usize = 1000;
const MAX_BYTES: usize = 64 * 1024;
const SHAPE: &str = r#"{"entities":{"name":"thing","methods":{"/path":"+0"}}}"#;

/// An entity's name and at least one safe route. `Display` writes canonical JSON (RFC 8785).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Routes {
    entity: Box<str>,
    /// Sorted by key, so the plain paths come first, and then the routes of each method.
    grants: Box<[Entry]>,
}

/// A route's key and its grant.
type Entry = (Box<str>, Grant);

impl Routes {
    /// Routes from their parts, under the rules that parsing applies.
    ///
    /// # Errors
    /// If the entity has no name, a key is unsafe or repeated, or there are not 1 to 1,000 routes.
    pub fn new<P: Into<Box<str>>>(
        entity: &str,
        routes: impl IntoIterator<Item = (P, Grant)>,
    ) -> Result<Self, Invalid> {
        if entity.is_empty() || entity.chars().any(char::is_control) {
            return Err(Invalid::new("the entity needs a name, without control characters"));
        }
        let mut grants: Vec<Entry> = Vec::new();
        for (key, grant) in routes {
            let key = key.into();
            if grants.len() == MAX_ROUTES {
                return Err(Invalid::coded(Code::TooLarge, "it may hold at most 1000 routes"));
            }
            RouteKey::of(&key).check()?;
            grants.push((key, grant));
        }
        grants.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        if let Some(pair) = grants.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Invalid::new(excerpt(&pair[0].0) + " is listed twice"));
        }
        if grants.is_empty() {
            return Err(Invalid::new("it must hold at least one route"));
        }
        Ok(Self { entity: entity.into(), grants: grants.into() })
    }

    /// The name of the entity that the routes serve.
    pub fn entity(&self) -> &str {
        &self.entity
    }

    /// The grant under exactly this key. A pattern matches only its own spelling.
    pub fn get(&self, key: &str) -> Option<Grant> {
        let found = self.grants.binary_search_by(|(own, _)| (**own).cmp(key)).ok()?;
        Some(self.grants[found].1)
    }

    /// The grant that applies to this key: its own, or else that of the closest key that covers it.
    ///
    /// ```
    /// let routes: rodit_core::Routes = r#"{"entities":{"name":"pet","methods":{"/pets":"+5"}}}"#.parse()?;
    /// assert_eq!(routes.grant_for("GET /pets"), Some("+5".parse()?));
    /// # Ok::<(), rodit_core::Invalid>(())
    /// ```
    pub fn grant_for(&self, key: &str) -> Option<Grant> {
        self.closest(key).map(|(_, grant)| grant)
    }

    /// The route whose grant applies to `key`: the first of [`RouteKey::covered_by`] that is held.
    pub fn closest<'a>(&self, key: &'a str) -> Option<(RouteKey<'a>, Grant)> {
        RouteKey::of(key).covered_by().find_map(|key| {
            let grant = match key.method() {
                Some(_) => self.get(&key.to_string()),
                None => self.get(key.path()),
            };
            Some((key, grant?))
        })
    }

    /// The routes, sorted by key.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, Grant)> {
        self.grants.iter().map(|(key, grant)| (&**key, *grant))
    }
}

/// The stored shape. Members are declared in canonical order.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<E> {
    entities: E,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entities<M, N> {
    methods: M,
    name: N,
}

/// The members of `methods` as written. A map would hide a repeated path.
struct Methods(Vec<(String, Grant)>);

impl<'de> Deserialize<'de> for Methods {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Methods {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of paths")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((path, grant)) = map.next_entry::<String, String>()? {
            self.0.push((path, grant.parse().map_err(A::Error::custom)?));
        }
        Ok(self)
    }
}

impl FromStr for Routes {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Invalid::if_longer(text, MAX_BYTES)?;
        let Object(Document { entities: Object(Entities::<Methods, String> { methods, name }) }) =
            json::parse(text, SHAPE)?;
        Self::new(&name, methods.0)
    }
}

struct CanonicalMethods<'a>(&'a Routes);

impl Serialize for CanonicalMethods<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let members = self.0.iter().map(|(path, grant)| (path, grant.to_string()));
        if self.0.iter().all(|(path, _)| path.is_ascii()) {
            return serializer.collect_map(members);
        }
        // RFC 8785 sorts by UTF-16 code units, which past U+FFFF is not the order of the bytes.
        let sorted: BTreeMap<Vec<u16>, _> =
            members.map(|member| (member.0.encode_utf16().collect(), member)).collect();
        serializer.collect_map(sorted.into_values())
    }
}

impl fmt::Display for Routes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entities = Entities { methods: CanonicalMethods(self), name: self.entity() };
        f.write_str(&json::to_string(&Document { entities }, 128))
    }
}
