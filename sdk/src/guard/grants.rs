//! What a client holds of its server's routes.

use std::sync::Arc;

use rodit_core::{Grant, RouteKey, Routes};

use super::route_table::{PathId, Route, RouteTable, Row};

/// A client's grants, by the paths of its server's table.
pub(super) struct Grants {
    server: Arc<RouteTable>,
    /// Sorted by path.
    rows: Box<[Held]>,
}

struct Held {
    path: PathId,
    grant: Grant,
    route: Arc<Route>,
}

impl Grants {
    pub(super) fn new(client: &Routes, server: Arc<RouteTable>) -> Self {
        let held = |(key, grant)| {
            let (path, route) = server.route(key)?;
            Some(Held { path, grant, route })
        };
        // Sized in advance, since shrinking would leave a gap in the heap for each client.
        let mut rows = Vec::with_capacity(client.iter().len());
        rows.extend(client.iter().filter_map(held));
        rows.sort_by_key(|row| row.path);
        Self { server, rows: rows.into() }
    }

    /// The table that says which path a request means. The client's own routes would not do: a
    /// pattern that it holds would stand in for a literal that it does not.
    pub(super) fn server(&self) -> &RouteTable {
        &self.server
    }

    /// The client's closest route for `method` on `path`.
    pub(super) fn find(&self, path: PathId, method: &str) -> Option<(Row, Grant)> {
        let first = self.rows.partition_point(|row| row.path < path);
        let rows = self.rows[first..].iter().zip(first..).take_while(|(row, _)| row.path == path);
        let (row, place) = RouteKey::new(Some(method), "")
            .covered_by()
            .find_map(|key| rows.clone().find(|(row, _)| row.method() == key.method()))?;
        Some((place.try_into().ok()?, row.grant))
    }

    /// Whether the client has at least `grant` for `method` on each of `paths`.
    pub(super) fn covers_all(&self, paths: &[PathId], method: &str, grant: Grant) -> bool {
        paths
            .iter()
            .all(|path| self.find(*path, method).is_some_and(|(_, held)| held.covers(grant)))
    }

    pub(super) fn route(&self, row: Row) -> &Route {
        &self.rows[usize::from(row)].route
    }
}

impl Held {
    fn method(&self) -> Option<&str> {
        RouteKey::of(&self.route.path).method()
    }
}
