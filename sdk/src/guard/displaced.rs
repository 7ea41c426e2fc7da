//! What a client loses when its server gains a route.

use std::collections::BTreeMap;
use std::sync::Arc;

use rodit_core::{Grant, RouteKey, Routes};

use super::grants::Grants;
use super::route_table::{RouteTable, Router, common_path};

/// The requests that a token with the routes `client` can make while its server has the routes `before`,
/// and no longer can once it has those `after`. A request means the server's most specific route, so a new
/// `/items/search` is taken out of `/items/{id}`.
///
/// Each is given as the route and the grant that would give it back.
pub fn displaced_routes(
    client: &Routes,
    before: &Routes,
    after: &Routes,
) -> BTreeMap<String, Grant> {
    let [had, has] = [before, after].map(|it| Grants::new(client, Arc::new(RouteTable::new(it))));
    let mut displaced = BTreeMap::new();
    for (new, most) in after.iter().filter(|(key, _)| before.get(key).is_none()) {
        let new = RouteKey::of(new);
        for (held, _) in client.iter() {
            let held = RouteKey::of(held);
            let Some(path) = common_path(new.path(), held.path()) else { continue };
            let method = new.method().or(held.method());
            let asked = method.unwrap_or("GET");
            if let (Some(grant), None) =
                (grant_at(&had, asked, &path), grant_at(&has, asked, &path))
            {
                let key = RouteKey::new(method, new.path()).to_string();
                displaced.insert(key, grant.intersect(most).unwrap_or(most));
            }
        }
    }
    displaced
}

fn grant_at(grants: &Grants, method: &str, path: &str) -> Option<Grant> {
    let meaning = grants.server().resolve(method, path, Router::Unknown).ok()?;
    let (_, grant) = grants.find(meaning.path?, method)?;
    grants.covers_all(&meaning.alternatives, method, grant).then_some(grant)
}
