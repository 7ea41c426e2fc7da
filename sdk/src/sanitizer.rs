//! Cuts the routes that a client asks for down to those that its server has.

use std::fmt;

use rodit_core::{Code, Field, Grant, Refusal, Refusals, Routes, quote};

const FIELD: Field = Field::PermissionedRoutes;

/// The routes that were granted, and how they differ from those asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sanitized {
    /// What is left. Its `Display` is the canonical JSON to sign.
    pub routes: Routes,
    /// What was dropped or reduced, sorted by path.
    pub changes: Vec<RouteChange>,
}

/// A route that was not granted as asked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RouteChange {
    /// The route.
    pub path: String,
    /// What was asked for.
    pub asked: Grant,
    /// What was granted instead, or none if the route was dropped.
    pub granted: Option<Grant>,
}

impl fmt::Display for RouteChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { path, asked, granted } = self;
        match granted {
            Some(granted) => write!(f, "reduced {} from {asked} to {granted}", quote(path)),
            None => write!(f, "dropped {} ({asked})", quote(path)),
        }
    }
}

/// Intersects the `permissioned_routes` text that was asked for with the server's routes. An unsafe
/// route is refused, not dropped, and so is a request of which nothing is left.
///
/// ```
/// let server = r#"{"entities":{"name":"thing","methods":{"/a":"+60"}}}"#.parse()?;
/// let asked = r#"{"entities":{"name":"thing","methods":{"/admin":"+0","/a":"+0"}}}"#;
/// let sanitized = rodit_sdk::sanitize(asked, &server)?;
/// assert_eq!(sanitized.routes.to_string(), r#"{"entities":{"methods":{"/a":"+60"},"name":"thing"}}"#);
/// assert_eq!(sanitized.changes.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn sanitize(asked: &str, server: &Routes) -> Result<Sanitized, Refusals> {
    intersect(parse(asked)?, server, false)
}

/// As [`sanitize`], but refuses each route that it would drop or reduce.
pub fn sanitize_strict(asked: &str, server: &Routes) -> Result<Routes, Refusals> {
    intersect(parse(asked)?, server, true).map(|sanitized| sanitized.routes)
}

pub(crate) fn parse(text: &str) -> Result<Routes, Refusal> {
    text.parse::<Routes>().map_err(|invalid| invalid.at(FIELD, text))
}

pub(crate) fn intersect(
    asked: Routes,
    server: &Routes,
    strict: bool,
) -> Result<Sanitized, Refusals> {
    let exceeds =
        |held: &str, cause: &str| Refusal::of_field(Code::ExceedsParent, FIELD, held, cause);
    if asked.entity() != server.entity() {
        let held = format!("for the entity {}", quote(asked.entity()));
        return Err(
            exceeds(&held, &format!("the server allows only {}", quote(server.entity()))).into()
        );
    }
    let (mut kept, mut changes) = (Vec::new(), Vec::new());
    for (path, asked) in asked.iter() {
        let granted = server.get(path).and_then(|most| most.intersect(asked));
        kept.extend(granted.map(|granted| (path, granted)));
        if granted != Some(asked) {
            changes.push(RouteChange { path: path.to_owned(), asked, granted });
        }
    }
    if changes.is_empty() {
        return Ok(Sanitized { routes: asked, changes });
    }
    if strict || kept.is_empty() {
        let refuse = |RouteChange { path, asked, .. }: &RouteChange| {
            let cause = match server.get(path) {
                Some(most) => format!("the server allows at most {most} there"),
                None => "the server allows no such route".to_owned(),
            };
            exceeds(&format!("{asked} on {}", quote(path)), &cause)
        };
        Refusals::check(changes.iter().map(refuse).collect())?;
    }
    let routes = Routes::new(asked.entity(), kept).expect("a part of valid routes, and not empty");
    Ok(Sanitized { routes, changes })
}
