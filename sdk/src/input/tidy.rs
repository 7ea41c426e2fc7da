//! From a value as people write it to the stored form. What has no single reading is passed on
//! unchanged, and `core` then refuses it by name.

use std::net::IpAddr;

use isocountry::CountryCode;
use rodit_core::{Field, Grant, Limit, Refusal, Routes, Scope};

use super::Node;

const EVERYTHING: Grant = Grant { scope: Scope::Full, rate: Limit::Unlimited };

pub(crate) fn tidy(field: Field, text: &str) -> String {
    let text = text.trim();
    let no_limit = ["unlimited", "never"].iter().any(|word| text.eq_ignore_ascii_case(word));
    match field {
        Field::NotAfter if no_limit => "1970-01-01".to_owned(),
        Field::MaxRequests | Field::MaxrqWindow | Field::JwtDuration if no_limit => "0".to_owned(),
        // Zero means no limit, which "0 days" does not say.
        Field::MaxrqWindow | Field::JwtDuration if text.ends_with(char::is_alphabetic) => {
            super::seconds(text)
                .filter(|it| *it > 0)
                .map_or_else(|| text.to_owned(), |it| it.to_string())
        }
        Field::PublicKey if text.eq_ignore_ascii_case("none") => String::new(),
        Field::TokenId => text.to_ascii_uppercase(),
        Field::AllowedCidr | Field::WebhookCidr => match json(text) {
            Some(list) => list.map(trim, cidr).to_text(),
            None => text.split(',').map(cidr).collect::<Vec<_>>().join(","),
        },
        Field::AllowedIso3166list => countries(text).map(trim, country).to_text(),
        // Paths are left as they are: one with white space in it is unsafe, not untidy.
        Field::PermissionedRoutes => json(text)
            .map_or_else(|| text.to_owned(), |routes| routes.map(str::to_owned, trim).to_text()),
        _ => text.to_owned(),
    }
}

/// As [`tidy`], and also turns a plain list of paths into routes, taking the entity and each path's
/// grant from `parent`. An item such as `{"/a": "+60"}` has a grant of its own.
pub(crate) fn tidy_routes(text: &str, parent: &Routes) -> String {
    let Some(Node::List(paths)) = json(text.trim()) else {
        return tidy(Field::PermissionedRoutes, text);
    };
    let methods = |item: &Node| match item {
        Node::Object(granted) => (granted.iter())
            .map(|(path, grant)| (path.clone(), grant.map(str::to_owned, trim)))
            .collect(),
        path => {
            let path = path.to_text();
            let grant = parent.grant_for(&path).unwrap_or(EVERYTHING);
            vec![(path, Node::Text(grant.to_string()))]
        }
    };
    let methods = Node::Object(paths.iter().flat_map(methods).collect());
    let name = Node::Text(parent.entity().to_owned());
    let entities = Node::Object(vec![("name".to_owned(), name), ("methods".to_owned(), methods)]);
    Node::Object(vec![("entities".to_owned(), entities)]).to_text()
}

/// Reads routes as JSON, or as a JSON list of paths, each of which then has no limit.
///
/// ```
/// assert_eq!(rodit_sdk::input::routes(r#"["/pets", "GET /toys"]"#)?.iter().len(), 2);
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
///
/// # Errors
/// If they are not routes that a token could hold.
pub fn routes(text: &str) -> Result<Routes, Refusal> {
    let any = Routes::new("thing", [("/", EVERYTHING)]);
    let routes = any.and_then(|any| tidy_routes(text, &any).parse());
    routes.map_err(|invalid| invalid.at(Field::PermissionedRoutes, text))
}

fn json(text: &str) -> Option<Node> {
    text.starts_with(['{', '[']).then(|| serde_json::from_str(text).ok())?
}

fn trim(text: &str) -> String {
    text.trim().to_owned()
}

fn cidr(text: &str) -> String {
    match text.trim().parse::<IpAddr>().map(|address| address.to_canonical()) {
        Ok(IpAddr::V4(host)) => format!("{host}/32"),
        Ok(IpAddr::V6(host)) => format!("{host}/128"),
        Err(_) => trim(text),
    }
}

/// A bare list, in JSON or with commas, is the list to allow.
fn countries(text: &str) -> Node {
    let allow = |list| Node::Object(vec![("allow".to_owned(), list)]);
    match json(text) {
        Some(list @ Node::List(_)) => allow(list),
        Some(lists) => lists,
        None if text.starts_with(['{', '[']) => Node::Text(text.to_owned()),
        None => {
            allow(Node::List(text.split(',').map(|code| Node::Text(code.to_owned())).collect()))
        }
    }
}

fn country(text: &str) -> String {
    let code = text.trim();
    if code.len() > 3 {
        return code.to_owned();
    }
    let code = code.to_ascii_uppercase();
    CountryCode::for_alpha3(&code).map_or(code, |country| country.alpha2().to_owned())
}
