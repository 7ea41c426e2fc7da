//! Which of an API's routes a new `rodit.toml` sells.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use rodit_config::{GatewaySettings, expand_home};
use rodit_sdk::login::http::Request;
use rodit_sdk::web::HttpClient;
use rodit_sdk::{RouteKey, input};
use serde_json::json;

use super::Args;
use crate::{display, files};

/// A route with one of these as a word of its path is probably not for customers.
const ADMINISTRATIVE: [&str; 17] = [
    "actuator",
    "admin",
    "administration",
    "administrator",
    "administrators",
    "admins",
    "backoffice",
    "debug",
    "internal",
    "management",
    "metrics",
    "ops",
    "private",
    "shutdown",
    "staff",
    "sudo",
    "superuser",
];
/// OpenAPI cannot say that a parameter takes slashes, but its name often does.
const PATH_LIKE: [&str; 4] = ["path", "rest", "key", "filename"];
const MOST_NAMED: usize = 10;
const TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Sale {
    pub(super) sold: BTreeSet<String>,
    /// Those that look administrative.
    pub(super) withheld: BTreeSet<String>,
    /// What the server must know: those that are sold, and any other that their patterns could let in, even
    /// after a parameter has been made a wildcard.
    pub(super) known: BTreeSet<String>,
}

impl Sale {
    pub(super) async fn gather(args: &Args, gateway: &GatewaySettings) -> anyhow::Result<Self> {
        let (mut withheld, mut sold): (BTreeSet<_>, BTreeSet<_>) = documented(args, gateway)
            .await?
            .iter()
            .map(|route| tidy(route))
            .partition(|route| looks_administrative(route));
        for route in &args.routes {
            let route = tidy(route);
            withheld.remove(&route);
            sold.insert(route);
        }
        ensure!(
            !sold.is_empty(),
            "every route looks administrative; name those that you sell with --route"
        );
        let is_near_a_pattern = |route: &&String| {
            let own = literal_start(route);
            let mut patterns =
                sold.iter().filter(|it| it.contains('{')).map(|it| literal_start(it));
            patterns.any(|start| own.starts_with(start) || start.starts_with(own))
        };
        let known = sold.iter().chain(withheld.iter().filter(is_near_a_pattern)).cloned().collect();
        input::routes(&json!(known).to_string())
            .context("these routes cannot be sold as one API")?;
        Ok(Self { sold, withheld, known })
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let count = |routes: usize| display::count(routes as u64, "route");
        let mut notes = vec![format!("It sells {}.", count(self.sold.len()))];
        if !self.withheld.is_empty() {
            notes.push(format!(
                "Not for sale, since they look administrative: {}",
                some_of(self.withheld.iter().cloned())
            ));
        }
        let as_paths: Vec<_> = self.sold.iter().filter_map(|route| as_path(route)).collect();
        if !as_paths.is_empty() {
            notes.push(format!(
                "note: if these parameters take paths with slashes, also sell: {}",
                some_of(as_paths.into_iter())
            ));
        }
        notes
    }
}

/// A route's path up to its first parameter.
fn literal_start(route: &str) -> &str {
    RouteKey::of(route).path().split('{').next().unwrap_or_default()
}

/// `route` with FastAPI's `{name:path}` written as a wildcard.
fn tidy(route: &str) -> String {
    match route.trim().strip_suffix(":path}").and_then(|start| start.rsplit_once('{')) {
        Some((parent, name)) => format!("{parent}{{*{name}}}"),
        None => route.trim().to_owned(),
    }
}

fn some_of(items: impl ExactSizeIterator<Item = String>) -> String {
    let others = items.len().saturating_sub(MOST_NAMED);
    let more = (others > 0).then(|| format!("and {others} more"));
    items.take(MOST_NAMED).chain(more).collect::<Vec<_>>().join(", ")
}

/// The document's routes as a caller of the gateway spells them, which is without the API's base path.
async fn documented(args: &Args, gateway: &GatewaySettings) -> anyhow::Result<Vec<String>> {
    let upstream = gateway.upstream.as_ref().context("no API is named")?;
    let bytes = match args.openapi.as_deref().map(str::trim) {
        Some(url) if url.contains("://") => fetch(url).await.context("--openapi")?,
        Some(path) => files::read(&expand_home(path), input::MAX_OPENAPI_BYTES)?,
        None if !args.routes.is_empty() => return Ok(Vec::new()),
        None => {
            let advice = "name what you sell with --route or --openapi";
            ensure!(gateway.upstream_socket.is_none(), advice);
            let url = format!("{}/openapi.json", upstream.to_string().trim_end_matches('/'));
            fetch(&url)
                .await
                .with_context(|| format!("{advice}, since the API gives no /openapi.json"))?
        }
    };
    let routes = input::openapi_routes(&bytes, args.openapi_base.as_deref())?;
    let base = upstream.path().trim_end_matches('/');
    let without_base = |route: &String| {
        let key = RouteKey::of(route);
        let path = key.path().strip_prefix(base).filter(|rest| rest.starts_with('/'))?;
        Some(RouteKey::new(key.method(), path).to_string())
    };
    Ok(routes.iter().map(without_base).collect::<Option<_>>().unwrap_or(routes))
}

/// No error repeats the URL, since it may hold a secret.
async fn fetch(url: &str) -> anyhow::Result<Vec<u8>> {
    let (host, path) = url
        .split_once("://")
        .and_then(|(_, rest)| rest.find('/').map(|at| url.split_at(url.len() - rest.len() + at)))
        .unwrap_or((url, "/"));
    let request = Request::get(path).body(Vec::new()).context("the URL is malformed")?;
    let reply = HttpClient::new(host)?.send(request, TIMEOUT, input::MAX_OPENAPI_BYTES).await;
    let reply = reply.context("the document cannot be fetched; is the API running?")?;
    if !reply.status().is_success() {
        bail!(
            "the URL answered {}; give the document's own URL, or save it and name the file",
            reply.status()
        );
    }
    Ok(reply.into_body())
}

pub(in crate::commands) fn looks_administrative(route: &str) -> bool {
    let mut literals =
        RouteKey::of(route).path().split('/').filter(|segment| !segment.starts_with('{'));
    literals.any(|segment| {
        segment.starts_with('_')
            || words(segment).iter().any(|word| ADMINISTRATIVE.contains(&word.as_str()))
    })
}

/// `route` with its last parameter as a wildcard, if the name of that suggests a path.
pub(super) fn as_path(route: &str) -> Option<String> {
    let (parent, name) = route.strip_suffix('}')?.rsplit_once("/{")?;
    let last_word = words(name).pop()?;
    let is_a_path = !name.starts_with('*')
        && (PATH_LIKE.contains(&last_word.as_str()) || last_word.ends_with("path"));
    is_a_path.then(|| format!("{parent}/{{*{name}}}"))
}

/// The lower-case words of `snake_case`, `kebab-case` or `camelCase`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (last, c) in [' '].into_iter().chain(name.chars()).zip(name.chars()) {
        if last.is_lowercase() && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphabetic() { c.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}
