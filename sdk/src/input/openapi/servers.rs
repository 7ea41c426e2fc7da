//! The path that a document's servers put before each of its paths.

use std::collections::BTreeSet;

use rodit_core::{Refusal, excerpt};

use super::document::{Api, Server};
use super::refused;

/// Longer than any URL that a server would take, and a bound on what variables can expand to.
const MAX_URL_BYTES: usize = 4096;

pub(super) struct Bases {
    /// Those of the top-level servers.
    shared: BTreeSet<String>,
    /// The one that the user named.
    named: Option<String>,
}

impl Bases {
    pub(super) fn new(api: &Api, named: Option<&str>) -> Result<Self, Refusal> {
        let mut shared = base_paths(api.servers.as_deref().unwrap_or_default())?;
        shared.extend(api.base_path.as_deref().map(normalize));
        Ok(Self { shared, named: named.map(normalize) })
    }

    /// The base of the path `written`, which has `own` servers or none.
    pub(super) fn of(&self, own: &[Server], written: &str) -> Result<String, Refusal> {
        let own = base_paths(own)?;
        let is_shared = own.is_subset(&self.shared);
        if let Some(named) = self.named.as_ref().filter(|_| is_shared || own.len() > 1) {
            return Ok(named.clone());
        }
        let mut bases = if own.is_empty() { self.shared.iter() } else { own.iter() };
        match (bases.next(), bases.next()) {
            (Some(one), Some(other)) => Err(refused(&format!(
                "has servers under both {} and {} for {}; name the base path to use",
                excerpt(&format!("{one}/")),
                excerpt(&format!("{other}/")),
                excerpt(written),
            ))),
            (only, _) => Ok(only.cloned().unwrap_or_default()),
        }
    }
}

fn base_paths(servers: &[Server]) -> Result<BTreeSet<String>, Refusal> {
    servers.iter().map(|server| Ok(normalize(path_of(&expand(server)?)))).collect()
}

/// The URL with each variable's default. One without a default stays, as a parameter.
fn expand(server: &Server) -> Result<String, Refusal> {
    let mut url = String::new();
    for piece in server.url.trim().split_inclusive('}') {
        let variable = piece.strip_suffix('}').and_then(|piece| piece.rsplit_once('{'));
        let value = variable.and_then(|(before, name)| {
            let default = server.variables.as_ref()?.get(name)?.default.as_ref()?;
            Some(before.to_owned() + &default.to_text())
        });
        url += value.as_deref().unwrap_or(piece);
        if url.len() > MAX_URL_BYTES {
            return Err(refused(&format!("has a server whose URL passes {MAX_URL_BYTES} bytes")));
        }
    }
    Ok(url)
}

/// The path of a URL that may be relative, or may lack its scheme.
fn path_of(url: &str) -> &str {
    let url = url.split(['?', '#']).next().unwrap_or_default();
    let (first, rest) = url.split_at(url.find('/').unwrap_or(url.len()));
    if let Some(authority) = rest.strip_prefix("//") {
        return authority.find('/').map_or("", |start| &authority[start..]);
    }
    // `v1.2` and `api` are relative paths; `api.example`, `localhost:80` and `{host}` are hosts.
    let ends_in_domain = first.rsplit_once('.').is_some_and(|(_, last)| {
        last.starts_with(char::is_alphabetic) || first.parse::<std::net::Ipv4Addr>().is_ok()
    });
    let is_host = ends_in_domain || first == "localhost" || first.contains([':', '{']);
    if is_host || first == "." { rest } else { url }
}

/// Empty, or with a slash at its start and none at its end.
fn normalize(base: &str) -> String {
    match base.trim().trim_matches('/') {
        "" => String::new(),
        inner => format!("/{inner}"),
    }
}
