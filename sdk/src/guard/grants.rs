//! What a client holds of its server's routes.

use std::sync::Arc;

use rodit_core::{Grant, RouteKey, Routes};

use super::route_table::{PathId, Route, RouteTable, Row};

/// A client's grants, by the paths of its server's table.
pub(super) struct Grants {
    server: Arc<RouteTable>,
    /// Sorted, and apart from `held` so that a search reads little memory.
    paths: Box<[PathId]>,
    held: Box<[(Arc<Route>, Grant)]>,
}

impl Grants {
    pub(super) fn new(client: &Routes, server: Arc<RouteTable>) -> Self {
        let with_grant =
            |(key, grant)| server.route(key).map(|(path, route)| (path, (route, grant)));
        let mut rows: Vec<_> = client.iter().filter_map(with_grant).collect();
        rows.sort_by_key(|(path, _)| *path);
        let (paths, held): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        Self { server, paths: paths.into(), held: held.into() }
    }

    /// The table that says which path a request means. The client's own routes would not do: a
    /// pattern that it holds would stand in for a literal that it does not.
    pub(super) fn server(&self) -> &RouteTable {
        &self.server
    }

    /// The client's closest route for `method` on `path`.
    pub(super) fn find(&self, path: PathId, method: &str) -> Option<(Row, Grant)> {
        let first = self.paths.partition_point(|own| *own < path);
        let rows = (first..self.paths.len()).take_while(|row| self.paths[*row] == path);
        let row = RouteKey::new(Some(method), "").covered_by().find_map(|key| {
            rows.clone().find(|row| RouteKey::of(&self.held[*row].0.path).method() == key.method())
        })?;
        Some((row.try_into().ok()?, self.held[row].1))
    }

    pub(super) fn route(&self, row: Row) -> &Route {
        &self.held[usize::from(row)].0
    }
}
