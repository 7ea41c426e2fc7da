//! Which of a server's routes a path means.

use std::collections::HashMap;
use std::sync::Arc;

use rodit_core::Routes;

/// A server token's routes, arranged so that the work follows a path's length and not their number.
#[derive(Default)]
pub(super) struct RouteTable {
    literals: HashMap<Box<str>, Vec<Arc<str>>>,
    patterns: Node,
}

#[derive(Default)]
struct Node {
    literal: HashMap<Box<str>, Node>,
    any: Option<Box<Node>>,
    /// The routes that end here. Several differ only in the names of their parameters.
    routes: Vec<Arc<str>>,
}

/// Deeper patterns match nothing, which bounds the recursion over the tree.
const MAX_SEGMENTS: usize = 64;

impl RouteTable {
    pub(super) fn new(routes: &Routes) -> Self {
        let mut table = Self::default();
        for (route, _) in routes.iter() {
            if !is_pattern(route) {
                table.literals.insert(route.into(), vec![route.into()]);
            } else if segments(route).count() <= MAX_SEGMENTS {
                let end = segments(route).fold(&mut table.patterns, |node, segment| {
                    if is_parameter(segment) {
                        node.any.get_or_insert_default()
                    } else {
                        node.literal.entry(segment.into()).or_default()
                    }
                });
                end.routes.push(route.into());
            }
        }
        table
    }

    /// The spellings of the one route that `path` means, or none. As in axum's router, a literal
    /// segment wins over a parameter, from the left.
    pub(super) fn resolve(&self, path: &str) -> &[Arc<str>] {
        let literal = self.literals.get(path).map(Vec::as_slice);
        literal.or_else(|| self.patterns.find(segments(path))).unwrap_or_default()
    }
}

impl Node {
    fn find<'a>(&self, mut rest: impl Iterator<Item = &'a str> + Clone) -> Option<&[Arc<str>]> {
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

pub(super) fn is_pattern(route: &str) -> bool {
    segments(route).any(is_parameter)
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
