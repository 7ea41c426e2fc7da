//! Keeping a paid reply out of shared caches, which would give it to callers who have no token.

use http::header::{CACHE_CONTROL, Entry};
use http::{HeaderMap, HeaderValue};

const PRIVATE: HeaderValue = HeaderValue::from_static("private");

/// Whether some CDN or proxy heeds this header in place of `Cache-Control`.
pub(super) fn outranks_cache_control(name: &str) -> bool {
    name.ends_with("-cache-control")
        || matches!(name, "surrogate-control" | "edge-control" | "x-accel-expires")
}

/// The caller's own cache may still keep the reply, for as long as the API says.
pub(super) fn make_private(reply: &mut HeaderMap) {
    let mut lines = match reply.entry(CACHE_CONTROL) {
        Entry::Occupied(lines) => lines,
        Entry::Vacant(place) => {
            place.insert(PRIVATE);
            return;
        }
    };
    let is_about_sharing = |directive: &[u8]| {
        let name = directive.split(|byte| *byte == b'=').next().unwrap_or_default().trim_ascii();
        ["public", "private", "s-maxage", ""]
            .iter()
            .any(|it| name.eq_ignore_ascii_case(it.as_bytes()))
    };
    let mut kept: Vec<_> =
        lines.iter().flat_map(directives).filter(|it| !is_about_sharing(it)).collect();
    if !kept.iter().any(|directive| directive.eq_ignore_ascii_case(b"no-store")) {
        kept.insert(0, b"private");
    }
    let value = HeaderValue::try_from(kept.join(&b", "[..])).unwrap_or(PRIVATE);
    lines.insert(value);
}

fn directives(line: &HeaderValue) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    let parts = line.as_bytes().split(move |byte| {
        is_quoted ^= *byte == b'"';
        *byte == b',' && !is_quoted
    });
    parts.map(<[u8]>::trim_ascii)
}
