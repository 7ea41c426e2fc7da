//! `permissioned_routes`: the paths that a token may call, each with a scope and a rate.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use crate::json::{self, Object};
use crate::{Code, Invalid, Limit, check_path, quote};

const MAX_ROUTES: usize = 1000;
const MAX_BYTES: usize = 64 * 1024;
const SHAPE: &str = r#"{"entities":{"name":"thing","methods":{"/path":"+0"}}}"#;

/// What a route's caller may touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scope {
    /// `+`: the entity and its properties.
    Full,
    /// `-`: properties only.
    Properties,
    /// No sign: the entity only.
    Entity,
}

/// The terms of one route, stored as an optional sign and a number, such as `+60`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Grant {
    /// The sign.
    pub scope: Scope,
    /// Requests per 60 seconds.
    pub rate: Limit,
}

impl Grant {
    /// The widest grant within both, unless their scopes have nothing in common.
    pub fn intersect(self, other: Self) -> Option<Self> {
        let scope = match (self.scope, other.scope) {
            (Scope::Full, scope) | (scope, Scope::Full) => scope,
            (scope, other) => (scope == other).then_some(scope)?,
        };
        Some(Self { scope, rate: self.rate.min(other.rate) })
    }

    /// Whether `child` is no wider in scope or rate.
    pub fn covers(self, child: Self) -> bool {
        self.intersect(child) == Some(child)
    }
}

impl FromStr for Grant {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let (scope, rate) = match text.split_at_checked(1) {
            Some(("+", rate)) => (Scope::Full, rate),
            Some(("-", rate)) => (Scope::Properties, rate),
            _ => (Scope::Entity, text),
        };
        let rate = rate.parse().map_err(|_| {
            Invalid::new(quote(text) + " is not an optional sign and a number, such as +60")
        })?;
        Ok(Self { scope, rate })
    }
}

impl fmt::Display for Grant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.scope {
            Scope::Full => "+",
            Scope::Properties => "-",
            Scope::Entity => "",
        })?;
        write!(f, "{}", self.rate)
    }
}

/// An entity's name and at least one safe route. `Display` writes canonical JSON (RFC 8785).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Routes {
    entity: Box<str>,
    /// Sorted by path.
    grants: Box<[(Box<str>, Grant)]>,
}

impl Routes {
    /// Routes from their parts, under the rules that parsing applies.
    pub fn new<P: Into<Box<str>>>(
        entity: &str,
        routes: impl IntoIterator<Item = (P, Grant)>,
    ) -> Result<Self, Invalid> {
        if entity.is_empty() || entity.chars().any(char::is_control) {
            return Err(Invalid::new("the entity needs a name, without control characters"));
        }
        let mut grants: Vec<(Box<str>, Grant)> = Vec::new();
        for (path, grant) in routes {
            let path = path.into();
            if grants.len() == MAX_ROUTES {
                return Err(Invalid::coded(Code::TooLarge, "it may hold at most 1000 routes"));
            }
            check_path(&path)?;
            grants.push((path, grant));
        }
        grants.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        if let Some(pair) = grants.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Invalid::new(quote(&pair[0].0) + " is listed twice"));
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

    /// The grant for exactly this path. A pattern matches only its own spelling.
    pub fn get(&self, path: &str) -> Option<Grant> {
        let found = self.grants.binary_search_by(|(own, _)| (**own).cmp(path)).ok()?;
        Some(self.grants[found].1)
    }

    /// The routes, sorted by path.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, Grant)> {
        self.grants.iter().map(|(path, grant)| (&**path, *grant))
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
