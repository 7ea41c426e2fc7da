//! Cuts the routes that a client asks for down to those that its server has.

use std::collections::BTreeMap;
use std::fmt;

use rodit_core::{Code, Field, Grant, Limit, Refusal, Refusals, RouteKey, Routes, excerpt};

const FIELD: Field = Field::PermissionedRoutes;

/// The routes that were granted, and how they differ from those asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sanitized {
    /// What is left. Its `Display` is the canonical JSON to sign.
    pub routes: Routes,
    /// What was dropped or reduced, sorted by key.
    pub changes: Vec<RouteChange>,
}

/// A route that was not granted as asked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RouteChange {
    /// The route's key, with its method if it has one.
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
            Some(granted) => write!(f, "reduced {} from {asked} to {granted}", excerpt(path)),
            None => write!(f, "dropped {} ({asked})", excerpt(path)),
        }
    }
}

/// Intersects the `permissioned_routes` text that was asked for with the server's routes.
///
/// ```
/// let server = r#"{"entities":{"name":"thing","methods":{"/a":"+60"}}}"#.parse()?;
/// let asked = r#"{"entities":{"name":"thing","methods":{"/admin":"+0","/a":"+0"}}}"#;
/// let sanitized = rodit_sdk::sanitize(asked, &server)?;
/// assert_eq!(sanitized.routes.to_string(), r#"{"entities":{"methods":{"/a":"+60"},"name":"thing"}}"#);
/// assert_eq!(sanitized.changes.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the text does not parse or has an unsafe route, and `EXCEEDS_PARENT` if nothing is left.
pub fn sanitize(asked: &str, server: &Routes) -> Result<Sanitized, Refusals> {
    intersect(parse(asked)?, server, false)
}

/// As [`sanitize`], but grants all that was asked for or nothing.
///
/// # Errors
/// Also `EXCEEDS_PARENT` for each route that [`sanitize`] would drop or reduce.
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
        let held = format!("for the entity {}", excerpt(asked.entity()));
        return Err(exceeds(
            &held,
            &format!("the server allows only {}", excerpt(server.entity())),
        )
        .into());
    }
    let (mut kept, mut changes) = (Vec::new(), Vec::new());
    let wanted: Vec<_> = asked.iter().chain(implied_methods(&asked, server)).collect();
    let shares = rate_shares(&wanted, server);
    for (key, asked) in wanted {
        let most = shares.get(key).copied().unwrap_or_else(|| server.grant_for(key));
        let granted = most.and_then(|most| most.intersect(asked));
        kept.extend(granted.map(|granted| (key, granted)));
        if granted != Some(asked) {
            changes.push(RouteChange { path: key.to_owned(), asked, granted });
        }
    }
    if changes.is_empty() {
        return Ok(Sanitized { routes: asked, changes });
    }
    changes.sort_by(|one, other| one.path.cmp(&other.path));
    let refuse = |key: &str, asked: Grant| {
        let together = if shares.contains_key(key) { " for all methods together" } else { "" };
        exceeds(&format!("{asked} on {}", excerpt(key)), &(what_is_allowed(server, key) + together))
    };
    if strict || kept.is_empty() {
        Refusals::check(changes.iter().map(|it| refuse(&it.path, it.asked)).collect())?;
    }
    let routes = Routes::new(asked.entity(), kept)
        .map_err(|invalid| invalid.at(FIELD, &asked.to_string()))?;
    // One method cannot be dropped from a path that is kept whole.
    if let Some((key, grant, _)) = server.first_outside(&routes) {
        return Err(refuse(key, grant).into());
    }
    Ok(Sanitized { routes, changes })
}

/// The methods that `asked` takes in with a wider key, but that the server limits further. The client
/// needs a key of its own for each, so that it is limited too.
fn implied_methods<'a>(
    asked: &'a Routes,
    server: &'a Routes,
) -> impl Iterator<Item = (&'a str, Grant)> {
    let with_method = server.iter().filter(|(key, _)| RouteKey::of(key).method().is_some());
    with_method.filter_map(|(key, most)| {
        let (wider, grant) = asked.closest(key)?;
        let granted = server.grant_for(&wider.to_string())?.intersect(grant)?;
        (!most.covers(granted)).then_some((key, grant))
    })
}

/// A guard counts each key's rate apart, so naming several methods of one path would multiply it.
/// This gives each key of `asked` that does so an equal share of the server's rate, or none if the
/// rate is too low to share.
pub(crate) fn rate_shares<'a>(
    asked: &[(&'a str, Grant)],
    server: &Routes,
) -> BTreeMap<&'a str, Option<Grant>> {
    if asked.iter().all(|(key, _)| RouteKey::of(key).method().is_none()) {
        return BTreeMap::new();
    }
    let mut by_server_key = BTreeMap::new();
    for &(key, grant) in asked {
        if let Some((closest, most)) = server.closest(key)
            && most.intersect(grant).is_some()
        {
            let (_, keys) = by_server_key.entry(closest.to_string()).or_insert((most, Vec::new()));
            keys.push((key, grant.rate.bound().unwrap_or(u64::MAX)));
        }
    }
    let mut shares = BTreeMap::new();
    for (Grant { scope, rate }, keys) in by_server_key.into_values() {
        let Limit::AtMost(most) = rate else { continue };
        let total: u128 = keys.iter().map(|(_, rate)| u128::from(*rate)).sum();
        if keys.len() > 1 && total > most.get().into() {
            let each = Limit::from_stored((most.get() / keys.len() as u64).max(1));
            let grant = |place| (place < most.get()).then_some(Grant { scope, rate: each });
            shares.extend(keys.iter().zip(0..).map(|((key, _), place)| (*key, grant(place))));
        }
    }
    shares
}

fn what_is_allowed(server: &Routes, key: &str) -> String {
    if let Some(most) = server.grant_for(key) {
        return format!("the server allows at most {most} there");
    }
    let path = RouteKey::of(key).path();
    let same_path = server.iter().filter(|(own, _)| RouteKey::of(own).path() == path);
    let named: Vec<_> = same_path.take(8).map(|(own, _)| excerpt(own)).collect();
    if named.is_empty() {
        return "the server allows no such route".to_owned();
    }
    format!("the server allows only {} there", named.join(" and "))
}
