//! Which of a server's routes a request's path means.

mod request_path;
mod shape;
mod tree;

use std::collections::HashMap;
use std::sync::Arc;

use rodit_core::{Crypto, RouteKey, Routes};

use self::request_path::fold_case;
use self::shape::Shape;
pub(super) use self::shape::common_path;
use self::tree::Tree;
use crate::crypto::Dalek;
use crate::pattern::{MAX_SEGMENTS, segments};

/// A server token's routes, arranged for matching. Its clients share it.
#[derive(Default)]
pub(super) struct RouteTable {
    /// By key, for the clients that spell a route as the server does.
    routes: HashMap<Box<str>, Arc<Route>>,
    /// By each spelling of a path.
    ids: HashMap<Box<str>, PathId>,
    /// The part of `ids` that has no parameter and only ASCII.
    literals: HashMap<Box<str>, PathId>,
    /// By [`PathId`].
    shapes: Vec<Shape>,
    /// By [`PathId`], the methods for which the path has a route. `None` is every method.
    methods: Vec<Vec<Option<Box<str>>>>,
    tree: Tree,
}

/// A path of the server, whatever its methods and the names of its parameters. There are at most 1,000.
pub(super) type PathId = u16;

/// A route's place among a client's grants.
pub(super) type Row = u16;

/// A key of a token's routes.
pub(super) struct Route {
    /// As the token spells it, with its method if it has one.
    pub(super) path: Box<str>,
    /// The key at a fixed size, under which its rate is counted.
    pub(super) digest: [u8; 16],
}

/// What a request's path means.
#[derive(Default)]
pub(super) struct Meaning {
    /// The most specific path that it matches.
    pub(super) path: Option<PathId>,
    /// Whether that has parameters.
    pub(super) is_pattern: bool,
    /// The other paths to which the API's router might send it.
    pub(super) alternatives: Vec<PathId>,
}

/// What the guard knows of the API's router.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Router {
    /// It is axum, which heeds case and a trailing slash.
    Axum,
    /// It may ignore either.
    Unknown,
}

impl Route {
    fn new(key: &str) -> Arc<Self> {
        Arc::new(Self { path: key.into(), digest: Dalek::sha256(key.as_bytes()).as_chunks().0[0] })
    }
}

impl RouteTable {
    pub(super) fn new(routes: &Routes) -> Self {
        let (mut table, mut known) = (Self::default(), HashMap::new());
        for (key, _) in routes.iter() {
            let path = RouteKey::of(key).path();
            let id =
                *known.entry(Shape::of(path)).or_insert_with_key(|shape| table.add(path, shape));
            table.ids.insert(path.into(), id);
            table.methods[usize::from(id)].push(RouteKey::of(key).method().map(Into::into));
            table.routes.insert(key.into(), Route::new(key));
        }
        table
    }

    fn add(&mut self, path: &str, shape: &Shape) -> PathId {
        let id = PathId::try_from(self.shapes.len()).expect("a token has at most 1,000 routes");
        if !shape.is_pattern() && path.is_ascii() {
            self.literals.insert(path.into(), id);
        }
        if segments(path).count() <= MAX_SEGMENTS {
            self.tree.insert(shape.loose_segments(), id);
        }
        self.shapes.push(shape.clone());
        self.methods.push(Vec::new());
        id
    }

    /// The path and the route of a client's `key`, if the server has that path.
    pub(super) fn route(&self, key: &str) -> Option<(PathId, Arc<Route>)> {
        let id = *self.ids.get(RouteKey::of(key).path())?;
        Some((id, self.routes.get(key).cloned().unwrap_or_else(|| Route::new(key))))
    }

    fn has_method(&self, id: PathId, method: &str) -> bool {
        let methods = &self.methods[usize::from(id)];
        let is_listed =
            |key: RouteKey<'_>| methods.iter().any(|own| own.as_deref() == key.method());
        RouteKey::new(Some(method), "").covered_by().any(is_listed)
    }

    /// What the path `raw` means among the routes for `method`, or why it is unsafe.
    pub(super) fn resolve(
        &self,
        method: &str,
        raw: &str,
        router: Router,
    ) -> Result<Meaning, &'static str> {
        // A route's own spelling holds no escape and nothing unsafe.
        if let Some(id) = self.literals.get(raw).filter(|id| self.has_method(**id, method)) {
            return Ok(Meaning { path: Some(*id), ..Meaning::default() });
        }
        let path = request_path::decode(raw)?;
        let mut meaning = self.resolve_decoded(method, &path, router);
        if (path.len() != raw.len() || !raw.is_ascii())
            && let Some(undecoded) = request_path::as_undecoded(raw).filter(|it| *it != path)
        {
            let other = self.resolve_decoded(method, &undecoded, router);
            meaning.alternatives.extend(other.path.into_iter().chain(other.alternatives));
        }
        Ok(meaning)
    }

    /// [`Self::resolve`], where a parameter may hold an escaped slash. Some routers decode it first, so
    /// the path must also be safe with a real one, and what it means then is an alternative.
    pub(super) fn resolve_with_slashes(
        &self,
        method: &str,
        raw: &str,
        router: Router,
    ) -> Result<Meaning, &'static str> {
        /// U+FFFD, which only a parameter matches.
        const STAND_IN: &str = "%EF%BF%BD";
        if !raw.contains("%2F") && !raw.contains("%2f") {
            return self.resolve(method, raw, router);
        }
        let read_as =
            |text| self.resolve(method, &raw.replace("%2F", text).replace("%2f", text), router);
        let (mut whole, split) = (read_as(STAND_IN)?, read_as("/")?);
        whole.alternatives.extend(split.path.into_iter().chain(split.alternatives));
        Ok(whole)
    }

    fn resolve_decoded(&self, method: &str, path: &str, router: Router) -> Meaning {
        let shape = |id: &PathId| &self.shapes[usize::from(*id)];
        let (loose, mut meaning) = (fold_case(path), Meaning::default());
        self.tree.visit(segments(loose.strip_suffix('/').unwrap_or(&loose)), &mut |group| {
            let group = group.iter().filter(|id| self.has_method(**id, method));
            let exact = group.clone().copied().find(|id| shape(id).matches(path));
            match (meaning.path, exact) {
                (None, Some(id)) => meaning.path = Some(id),
                (Some(best), Some(id)) if shape(&best).is_rivalled_by(shape(&id)) => {
                    meaning.alternatives.push(id);
                }
                (_, None) if router == Router::Unknown => {
                    let is_preferred = |id: &&PathId| {
                        meaning.path.is_none_or(|best| shape(&best).is_rivalled_by(shape(id)))
                    };
                    meaning.alternatives.extend(group.filter(is_preferred));
                }
                _ => {}
            }
        });
        meaning.is_pattern = meaning.path.is_some_and(|id| shape(&id).is_pattern());
        meaning
    }

    /// Whether the axum route `handler` serves every request that means the path `id`.
    pub(super) fn is_served_by(&self, id: PathId, handler: &str) -> bool {
        self.shapes[usize::from(id)].is_served_by(handler)
    }
}
