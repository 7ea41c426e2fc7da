//! The flags that choose a token's routes.

use std::path::PathBuf;

use anyhow::Context;
use rodit_sdk::{Field, Grant, Limit, Scope, excerpt, input};
use serde_json::{Value, json};

use crate::files;
use crate::terminal::note;

/// The grant `+0`.
pub(crate) const NO_LIMIT: Grant = Grant { scope: Scope::Full, rate: Limit::Unlimited };

#[derive(clap::Args)]
pub(crate) struct RouteFlags {
    /// A route, as in /pets, 'GET /pets/{id}' or /pets=+60 for 60 requests a minute; may be repeated
    #[arg(long = "route", value_name = "ROUTE")]
    routes: Vec<String>,
    #[command(flatten)]
    openapi: OpenapiFlags,
}

#[derive(Default, clap::Args)]
pub(crate) struct OpenapiFlags {
    /// Take the routes from this OpenAPI document, in JSON or YAML
    #[arg(long, value_name = "FILE")]
    openapi: Option<PathBuf>,
    /// What stands before each of its paths [default: the path of the document's servers]
    #[arg(long, value_name = "PATH", requires = "openapi")]
    openapi_base: Option<String>,
    /// Make a route of each of its operations, as in 'GET /pets', and not of each path
    #[arg(long, requires = "openapi")]
    by_method: bool,
}

/// A route from the command line. One with no grant takes its parent's.
pub(crate) struct AskedRoute {
    pub(crate) route: String,
    pub(crate) grant: Option<Grant>,
}

impl RouteFlags {
    pub(crate) fn asked(&self) -> anyhow::Result<Vec<AskedRoute>> {
        asked(&self.routes, &self.openapi)
    }
}

impl OpenapiFlags {
    fn routes(&self) -> anyhow::Result<Vec<String>> {
        let Some(path) = &self.openapi else { return Ok(Vec::new()) };
        let read = if self.by_method { input::openapi_routes } else { input::openapi_paths };
        let bytes = files::read(path, input::MAX_OPENAPI_BYTES)?;
        read(&bytes, self.openapi_base.as_deref()).with_context(|| path.display().to_string())
    }
}

/// The routes of the OpenAPI document and those that are `named`, which override the document's.
pub(crate) fn asked(named: &[String], openapi: &OpenapiFlags) -> anyhow::Result<Vec<AskedRoute>> {
    let named = named.iter().map(|text| parse(text)).collect::<anyhow::Result<Vec<_>>>()?;
    let mut from_document = openapi.routes()?;
    from_document.retain(|route| !named.iter().any(|it| it.route == *route));
    let from_document = from_document.into_iter().map(|route| AskedRoute { route, grant: None });
    Ok(from_document.chain(named).collect())
}

/// The JSON list that a request takes as `permissioned_routes`, unless there are no routes.
pub(crate) fn to_list(routes: &[AskedRoute]) -> Option<String> {
    let item = |AskedRoute { route, grant }: &AskedRoute| match grant {
        Some(grant) => json!({route: grant.to_string()}),
        None => json!(route),
    };
    (!routes.is_empty()).then(|| routes.iter().map(item).collect::<Value>().to_string())
}

/// The last `=` starts the grant, so a path that holds one must be given with its grant.
fn parse(text: &str) -> anyhow::Result<AskedRoute> {
    let Some((route, grant)) = text.rsplit_once('=') else {
        return Ok(AskedRoute { route: text.to_owned(), grant: None });
    };
    let grant = grant.trim().parse::<Grant>();
    let grant = grant.map_err(|invalid| invalid.at(Field::PermissionedRoutes, text))?;
    if grant.scope == Scope::Entity {
        note(format_args!(
            "note: the grant on {} has no +, so a guard admits it only if that route allows its scope",
            excerpt(route)
        ));
    }
    Ok(AskedRoute { route: route.to_owned(), grant: Some(grant) })
}
