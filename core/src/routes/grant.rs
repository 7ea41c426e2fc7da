//! The terms on which a route is granted.

use std::fmt;
use std::str::FromStr;

use crate::{Invalid, Limit, excerpt};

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
            Invalid::new(excerpt(text) + " is not an optional sign and a number, such as +60")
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
