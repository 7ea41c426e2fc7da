//! An API's routes, as its OpenAPI document lists them.

mod document;
mod servers;
mod template;

use std::collections::BTreeSet;

use rodit_core::{Code, Refusal, RouteKey, excerpt};

use self::document::{Api, Server};
use super::encoding::decode_within;

/// The largest OpenAPI document that is read: 128 MiB.
pub const MAX_OPENAPI_BYTES: usize = 128 << 20;

/// The paths of an OpenAPI 2 or 3 document in JSON or YAML, sorted, as requests will spell them.
/// Each grants every method.
///
/// A token grants whole paths, so each is put under the path of its servers. `base` stands in for
/// the document's top-level servers, and for any list of servers whose paths differ.
///
/// A query or a fragment is dropped, an escape is decoded, and `/v1/{name=jobs/*}` becomes
/// `/v1/jobs/{name}`. A server's variables take their defaults. A `$ref` is followed only within the
/// document, so bundle other files into it first. YAML may be 128 levels deep, and its aliases may repeat
/// 5,000,000 items in all.
///
/// ```
/// let api = "servers: [{url: 'https://api.example/v1'}]\npaths: {'/users/{id}': {}}";
/// assert_eq!(rodit_sdk::input::openapi_paths(api.as_bytes(), None)?, ["/v1/users/{id}"]);
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
///
/// # Errors
/// If the document is too large or malformed, or its servers' paths differ with no `base`.
pub fn openapi_paths(bytes: &[u8], base: Option<&str>) -> Result<Vec<String>, Refusal> {
    routes(bytes, base, Form::Paths)
}

/// As [`openapi_paths`], with one route for each operation. A parameter that takes the rest of the
/// path becomes `{*name}`. The contract and the guards must know these forms of route.
///
/// ```
/// let api = "paths: {/pets: {get: {}, post: {}}, '/blobs/{key+}': {get: {}}}";
/// let routes = rodit_sdk::input::openapi_routes(api.as_bytes(), None)?;
/// assert_eq!(routes, ["GET /blobs/{*key}", "GET /pets", "POST /pets"]);
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
///
/// # Errors
/// As [`openapi_paths`].
pub fn openapi_routes(bytes: &[u8], base: Option<&str>) -> Result<Vec<String>, Refusal> {
    routes(bytes, base, Form::ByMethod)
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Paths,
    ByMethod,
}

fn routes(bytes: &[u8], base: Option<&str>, form: Form) -> Result<Vec<String>, Refusal> {
    let api = Api::parse(&decode_within(bytes, MAX_OPENAPI_BYTES)?)?;
    let bases = servers::Bases::new(&api, base)?;
    let mut routes = BTreeSet::new();
    for (written, item) in api.paths() {
        let item = api.resolve(written, item, form == Form::ByMethod)?;
        let mut add = |method: Option<&str>, own: &[Server]| {
            let base = bases.of(if own.is_empty() { item.servers } else { own }, written)?;
            let path = template::route_path(&base, written, form == Form::ByMethod)?;
            routes.insert(RouteKey::new(method, &path).to_string());
            Ok::<(), Refusal>(())
        };
        for (method, servers) in &item.operations {
            add(method.filter(|_| form == Form::ByMethod), servers)?;
        }
        if item.operations.is_empty() && form == Form::Paths {
            add(None, &[])?;
        }
    }
    if routes.is_empty() {
        let what = if form == Form::Paths { "path" } else { "operation" };
        return Err(refused(&format!("lists no {what} under `paths`; is it the right file?")));
    }
    Ok(routes.into_iter().collect())
}

fn refused(cause: &str) -> Refusal {
    Refusal::new(Code::InvalidField, format!("the OpenAPI document {cause}"))
}

fn refused_path(written: &str, cause: &str) -> Refusal {
    refused(&format!("has the path {}, {cause}", excerpt(written)))
}
