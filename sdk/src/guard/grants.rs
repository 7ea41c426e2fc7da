//! What a client holds of its server's routes.

use std::sync::Arc;

use rodit_core::{Grant, Invalid, Routes};

use super::FastMap;
use super::route_table::{Route, RouteTable, Row};

/// A client's grants by their rows in its server's table, so that finding one compares no text.
pub(super) struct Grants {
    server: Arc<RouteTable>,
    held: FastMap<Row, Grant>,
}

impl Grants {
    pub(super) fn new(client: &Routes, server: Arc<RouteTable>) -> Self {
        let held = client.iter().filter_map(|(path, grant)| Some((server.row(path)?, grant)));
        Self { held: held.collect(), server }
    }

    /// The route that `path` means, if the client holds it. The server's table says which that is:
    /// the client's alone would let a pattern that it holds stand in for a literal that it does not.
    pub(super) fn find(&self, path: &str) -> Result<Option<(Row, Grant)>, Invalid> {
        let held = |row: &Row| Some((*row, *self.held.get(row)?));
        Ok(self.server.resolve(path)?.iter().find_map(held))
    }

    pub(super) fn route(&self, row: Row) -> &Route {
        self.server.route(row)
    }
}
