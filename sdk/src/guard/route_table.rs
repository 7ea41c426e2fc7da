//! Which of a server's routes a path means.

use rodit_core::{Crypto, Invalid, Routes, check_path};

use super::FastMap;
use crate::crypto::Dalek;

/// A server token's routes, arranged so that the work follows a path's length and not their number.
#[derive(Default)]
pub(super) struct RouteTable {
    /// Sorted by path.
    routes: Vec<Route>,
    literals: FastMap<Box<str>, Row>,
    patterns: Node,
}

/// A route's place in its table. A token has at most 1,000.
pub(super) type Row = u16;

pub(super) struct Route {
    /// As the token spells it.
    pub(super) path: Box<str>,
    /// The path at a fixed size. Unlike its row, it outlasts a renewal of the server.
    pub(super) digest: [u8; 16],
    pub(super) is_pattern: bool,
}

#[derive(Default)]
struct Node {
    literal: FastMap<Box<str>, Node>,
    any: Option<Box<Node>>,
    /// The routes that end here. Several differ only in the names of their parameters.
    routes: Vec<Row>,
}

/// Deeper patterns match nothing, which bounds the recursion over the tree.
const MAX_SEGMENTS: usize = 64;

impl RouteTable {
    pub(super) fn new(routes: &Routes) -> Self {
        let mut table = Self::default();
        for (row, (path, _)) in (0..).zip(routes.iter()) {
            let is_pattern = segments(path).any(is_parameter);
            if !is_pattern {
                table.literals.insert(path.into(), row);
            } else if segments(path).count() <= MAX_SEGMENTS {
                let end = segments(path).fold(&mut table.patterns, |node, segment| {
                    if is_parameter(segment) {
                        node.any.get_or_insert_default()
                    } else {
                        node.literal.entry(segment.into()).or_default()
                    }
                });
                end.routes.push(row);
            }
            let digest = Dalek::sha256(path.as_bytes()).as_chunks().0[0];
            table.routes.push(Route { path: path.into(), digest, is_pattern });
        }
        table
    }

    pub(super) fn route(&self, row: Row) -> &Route {
        &self.routes[usize::from(row)]
    }

    /// The route that is spelled exactly as `path`.
    pub(super) fn row(&self, path: &str) -> Option<Row> {
        self.routes.binary_search_by(|route| (*route.path).cmp(path)).ok()?.try_into().ok()
    }

    /// The spellings of the one route that `path` means, or none. As in axum's router, a literal
    /// segment wins over a parameter, from the left. An unsafe path is an error.
    pub(super) fn resolve(&self, path: &str) -> Result<&[Row], Invalid> {
        // `Routes` holds only paths that have passed the check below.
        if let Some(row) = self.literals.get(path) {
            return Ok(std::slice::from_ref(row));
        }
        check_path(path)?;
        Ok(self.patterns.find(segments(path)).unwrap_or_default())
    }
}

impl Node {
    fn find<'a>(&self, mut rest: impl Iterator<Item = &'a str> + Clone) -> Option<&[Row]> {
        let Some(segment) = rest.next() else {
            return (!self.routes.is_empty()).then_some(&self.routes);
        };
        let by_literal = self.literal.get(segment).and_then(|node| node.find(rest.clone()));
        by_literal.or_else(|| self.any.as_ref().filter(|_| !segment.is_empty())?.find(rest))
    }
}

fn segments(path: &str) -> impl Iterator<Item = &str> + Clone {
    path.split('/').skip(1)
}

fn is_parameter(segment: &str) -> bool {
    let name = segment.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    name.is_some_and(|name| !name.is_empty() && !name.contains(['{', '}']))
}

/// Whether the handler registered at `handler` serves all of `route`. One that serves less, such as
/// `/users/admin` within `/users/{id}`, is a route of its own and needs a grant of its own.
pub(super) fn serves(handler: &str, route: &str) -> bool {
    if handler == route {
        return true;
    }
    // Under `nest_service`, axum reports the inner `/` with a slash that the path need not have.
    let mut granted = segments(route.trim_end_matches('/'));
    for segment in segments(handler.trim_end_matches('/')) {
        match granted.next() {
            Some(_) if is_parameter(segment) && segment.starts_with("{*") => return true,
            Some(own) if is_parameter(segment) || own == segment => {}
            Some(own) if !is_parameter(own) && starts_parameter(segment, own) => {}
            _ => return false,
        }
    }
    granted.next().is_none()
}

/// Whether `segment` is a parameter with a prefix, such as `v{number}`, that matches `literal`.
fn starts_parameter(segment: &str, literal: &str) -> bool {
    let parts = segment.find('{').map(|brace| segment.split_at(brace));
    parts.is_some_and(|(prefix, rest)| is_parameter(rest) && literal.starts_with(prefix))
}
