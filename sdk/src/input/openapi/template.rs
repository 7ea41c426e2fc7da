//! From a path as vendors write it to the path of a route.

use rodit_core::{Refusal, check_path};

use super::refused_path;
use crate::pattern::percent_decode;

/// The route for `written` under `base`. A parameter that takes many segments becomes `{*name}` if
/// `wildcards` are wanted, and otherwise takes one.
pub(super) fn route_path(base: &str, written: &str, wildcards: bool) -> Result<String, Refusal> {
    // A query or a fragment lets a document describe one path twice. Neither is part of the path.
    let path = written.trim().split(['?', '#']).next().unwrap_or_default();
    // `{?limit}` is a query too, in the style of RFC 6570.
    let path = path.strip_suffix('{').unwrap_or(path);
    let path = match path.trim_start_matches('/') {
        "" if path.is_empty() && !base.is_empty() => base.to_owned(),
        rest => format!("{base}/{}", expand_resource_names(rest)),
    };
    let path = percent_decode(&path, |byte| byte != b'/').unwrap_or(path.as_str().into());
    let (parent, last) = path.rsplit_once('/').unwrap_or_default();
    let rest = rest_parameter(last);
    let plain = rest.map_or_else(|| path.to_string(), |name| format!("{parent}/{{{name}}}"));
    check_path(&plain)
        .map_err(|invalid| refused_path(written, &format!("which cannot be a route: {invalid}")))?;
    Ok(rest.filter(|_| wildcards).map_or(plain, |name| format!("{parent}/{{*{name}}}")))
}

/// The name of a parameter that takes the rest of the path, in any of its usual spellings.
fn rest_parameter(segment: &str) -> Option<&str> {
    if matches!(segment, "*" | "**" | "{*}") {
        return Some("path");
    }
    let inner = segment.strip_prefix('{')?.strip_suffix('}')?;
    let name = inner.trim_start_matches(['*', '+']).trim_end_matches(['*', '+']);
    (name != inner).then_some(name)
}

/// Spells out Google's `{name=shelves/*/books/**}` as `shelves/{name}/books/{name+}`.
fn expand_resource_names(path: &str) -> String {
    let expand = |piece: &str| {
        let (before, inner) = piece.strip_suffix('}')?.rsplit_once('{')?;
        let (name, pattern) = inner.split_once('=')?;
        // A long name in many segments would multiply the path's length.
        let name = if name.len() > 64 { "name" } else { name };
        let segments = pattern.split('/').map(|segment| match segment {
            "*" => format!("{{{name}}}"),
            "**" => format!("{{{name}+}}"),
            literal => literal.to_owned(),
        });
        Some(before.to_owned() + &segments.collect::<Vec<_>>().join("/"))
    };
    path.split_inclusive('}').map(|piece| expand(piece).unwrap_or_else(|| piece.into())).collect()
}
