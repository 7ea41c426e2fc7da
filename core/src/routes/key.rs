//! A route's key: a path, which may have a method before it.

use std::fmt;

use crate::path::check_pattern;
use crate::{Code, Invalid, excerpt};

/// The parts of a key of `permissioned_routes`, such as `/pets` or `GET /pets`.
///
/// ```
/// let key = rodit_core::RouteKey::of("HEAD /pets");
/// let wider: Vec<_> = key.covered_by().map(|key| key.to_string()).collect();
/// assert_eq!(wider, ["HEAD /pets", "GET /pets", "/pets"]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouteKey<'a> {
    method: Option<&'a str>,
    path: &'a str,
}

impl<'a> RouteKey<'a> {
    /// The key for one method on `path`, or for every method.
    pub fn new(method: Option<&'a str>, path: &'a str) -> Self {
        Self { method, path }
    }

    /// Splits a key. Nothing is checked: [`Routes`](super::Routes) does that.
    pub fn of(key: &'a str) -> Self {
        let end = key.bytes().position(|byte| byte == b' ' || byte == b'/');
        let parts = end.and_then(|end| key.split_at_checked(end));
        match parts.and_then(|(method, rest)| Some((method, rest.strip_prefix(' ')?))) {
            Some((method, path)) => Self::new(Some(method), path),
            None => Self::new(None, key),
        }
    }

    /// The method, or `None` for every method.
    pub fn method(self) -> Option<&'a str> {
        self.method
    }

    /// The path, with any parameters.
    pub fn path(self) -> &'a str {
        self.path
    }

    /// The keys that grant all that this one does, the closest first: itself, `GET` if it is for
    /// `HEAD`, and the plain path.
    pub fn covered_by(self) -> impl Iterator<Item = Self> {
        self.covering_keys().into_iter().flatten()
    }

    pub(super) fn covering_keys(self) -> [Option<Self>; 3] {
        let get = (self.method == Some("HEAD")).then_some(Self::new(Some("GET"), self.path));
        [Some(self), get, self.method.and(Some(Self::new(None, self.path)))]
    }

    pub(super) fn check(self) -> Result<(), Invalid> {
        if let Some(method) = self.method
            && (method.is_empty() || !method.bytes().all(|byte| byte.is_ascii_uppercase()))
        {
            let cause = ["the method ", &excerpt(method), " is not in upper case, as in GET /pets"];
            return Err(Invalid::coded(Code::UnsafeRoute, cause.concat()));
        }
        check_pattern(self.path)
    }
}

impl fmt::Display for RouteKey<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.method {
            Some(method) => write!(f, "{method} {}", self.path),
            None => f.write_str(self.path),
        }
    }
}
