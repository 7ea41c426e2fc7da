//! Whether one token's routes lie within another's.
//!
//! Both lists are sorted, so they are read side by side. On chain, a search for each route would
//! cost ten times the gas.

use std::cmp::Ordering;

use super::{Entry, Grant, RouteKey, Routes};

impl Routes {
    /// The first key on which `child` allows more than these routes do, with what `child` grants
    /// there and what these grant, if anything. Entities are not compared.
    ///
    /// The key may be one of these routes' own: under `/pets` at `+0` and `POST /pets` at `+5`, a
    /// child that holds only `/pets` at `+0` could post faster than its parent.
    pub fn first_outside<'a>(&'a self, child: &'a Self) -> Option<(&'a str, Grant, Option<Grant>)> {
        let with_method = &self.grants[self.of_method(None).len()..];
        for keys in [&child.grants[..], with_method] {
            for group in keys.chunk_by(|one, next| key(one).method() == key(next).method()) {
                let first = key(&group[0]);
                let (mut asked, mut allowed) =
                    (Reader::new(child, first), Reader::new(self, first));
                for entry in group {
                    let path = key(entry).path();
                    let Some(grant) = asked.grant(path) else { continue };
                    let most = allowed.grant(path);
                    if !most.is_some_and(|most| most.covers(grant)) {
                        return Some((&entry.0, grant, most));
                    }
                }
            }
        }
        None
    }

    /// The routes for exactly this method, sorted by path.
    fn of_method(&self, method: Option<&str>) -> &[Entry] {
        let from = &self.grants[self.grants.partition_point(|it| key(it).method() < method)..];
        &from[..from.partition_point(|it| key(it).method() == method)]
    }
}

fn key(entry: &Entry) -> RouteKey<'_> {
    RouteKey::of(&entry.0)
}

/// Gives the grants that apply to one method, for paths that are asked for in sorted order.
struct Reader<'a> {
    /// The routes not yet passed, for each kind of key that covers the method.
    unread: [&'a [Entry]; 3],
}

impl<'a> Reader<'a> {
    fn new(routes: &'a Routes, first: RouteKey<'_>) -> Self {
        let routes_of = |key: RouteKey<'_>| routes.of_method(key.method());
        Self { unread: first.covering_keys().map(|key| key.map_or(&[][..], routes_of)) }
    }

    fn grant(&mut self, path: &str) -> Option<Grant> {
        for unread in &mut self.unread {
            while let [entry, rest @ ..] = *unread {
                let (own, grant) = (key(entry).path(), entry.1);
                let order = own.cmp(path);
                if order == Ordering::Greater {
                    break;
                }
                *unread = rest;
                if order == Ordering::Equal {
                    return Some(grant);
                }
            }
        }
        None
    }
}
