//! The flags that choose a token's routes.

use std::path::PathBuf;

use anyhow::Context;
use rodit_sdk::{Grant, input};
use serde_json::{Value, json};

use crate::files;

#[derive(clap::Args)]
pub(crate) struct RouteFlags {
    /// A path, or PATH=GRANT as in /users=+60 for 60 requests a minute; may be repeated
    #[arg(long = "route", value_name = "PATH")]
    routes: Vec<String>,
    /// Take the paths from this OpenAPI document, in JSON or YAML
    #[arg(long, value_name = "FILE")]
    openapi: Option<PathBuf>,
    /// What stands before each of those paths [default: the path of the document's servers]
    #[arg(long, value_name = "PATH", requires = "openapi")]
    openapi_base: Option<String>,
}

impl RouteFlags {
    /// The list for `permissioned_routes`, if any flag was given. `--route` overrides the document.
    pub(crate) fn list(&self) -> anyhow::Result<Option<String>> {
        let named: Vec<_> = self.routes.iter().map(|route| split(route)).collect();
        let mut list: Vec<Value> = Vec::new();
        if let Some(path) = &self.openapi {
            let bytes = files::read(path, input::MAX_OPENAPI_BYTES)?;
            let paths = input::openapi_paths(&bytes, self.openapi_base.as_deref());
            let paths = paths.with_context(|| path.display().to_string())?.into_iter();
            list.extend(paths.filter(|path| !named.iter().any(|it| it.0 == path)).map(Value::from));
        }
        for (path, grant) in named {
            list.push(grant.map_or_else(|| json!(path), |grant| json!({path: grant})));
            if grant.and_then(|grant| grant.parse::<Grant>().ok()).is_some_and(lacks_sign) {
                crate::terminal::note(format_args!(
                    "note: the grant on {} has no +, so a guard admits it only if that route allows its scope",
                    rodit_sdk::quote(path)
                ));
            }
        }
        Ok((!list.is_empty()).then(|| Value::from(list).to_string()))
    }
}

/// The last `=` starts the grant, so a path that holds one must be given with its grant.
fn split(route: &str) -> (&str, Option<&str>) {
    route.rsplit_once('=').map_or((route, None), |(path, grant)| (path, Some(grant)))
}

fn lacks_sign(grant: Grant) -> bool {
    grant.scope == rodit_sdk::Scope::Entity
}
