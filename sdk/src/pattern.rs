//! The parameters in a route's path, and the percent escapes in a request's.

use rodit_core::{Code, Field, Refusal, Refusals, RouteKey, Routes, excerpt};

/// A route with parameters may have this many segments, which bounds the guard's recursion.
pub(crate) const MAX_SEGMENTS: usize = 64;
/// Stands for a parameter in a [`shape`]. No route and no request may hold a control character.
pub(crate) const PARAMETER: &str = "\0";
/// The shape of `{*name}`.
pub(crate) const REST: &str = "\x01";

pub(crate) fn segments(path: &str) -> impl Iterator<Item = &str> + Clone {
    path.split('/').skip(1)
}

/// A route's segment without the names of its parameters, or `None` if its braces do not pair.
pub(crate) fn shape(segment: &str) -> Option<String> {
    if segment.starts_with("{*") {
        return Some(REST.to_owned());
    }
    let mut pieces = segment.split('{');
    let mut shape = pieces.next()?.to_owned();
    for piece in pieces {
        let (_, literal) = piece.split_once('}').filter(|(name, _)| !name.is_empty())?;
        shape.extend([PARAMETER, literal]);
    }
    (!shape.contains('}')).then_some(shape)
}

/// Refuses each route that no request is meant to match, unless it is among those `held` already.
/// The contract accepts such routes, so tokens that have one stay valid and can be renewed.
pub(crate) fn check_matchable(routes: &Routes, held: Option<&Routes>) -> Result<(), Refusals> {
    let is_new = |key: &&str| held.is_none_or(|held| held.grant_for(key).is_none());
    let refuse = |key: &str| {
        let path = RouteKey::of(key).path();
        let cause = if segments(path).any(|segment| shape(segment).is_none()) {
            "its braces must come in pairs around a name, as in /pets/{id}".to_owned()
        } else if path.contains('{') && segments(path).count() > MAX_SEGMENTS {
            format!("a route with parameters may have at most {MAX_SEGMENTS} segments")
        } else {
            return None;
        };
        let held = format!("open to {}, which can never match", excerpt(key));
        Some(Refusal::of_field(Code::UnsafeRoute, Field::PermissionedRoutes, &held, &cause))
    };
    let keys = routes.iter().map(|(key, _)| key);
    Refusals::check(
        keys.filter(|key| key.contains(['{', '}'])).filter(is_new).filter_map(refuse).collect(),
    )
}

/// Decodes the escapes whose bytes are `wanted`. Returns `None` for a `%` that starts no escape, and
/// for a result that is not UTF-8.
#[cfg(any(feature = "guard", feature = "openapi"))]
pub(crate) fn percent_decode(
    text: &str,
    wanted: impl Fn(u8) -> bool,
) -> Option<std::borrow::Cow<'_, str>> {
    let Some((first, rest)) = text.split_once('%') else { return Some(text.into()) };
    let mut decoded = first.as_bytes().to_vec();
    for piece in rest.as_bytes().split(|byte| *byte == b'%') {
        let mut byte = [0];
        hex::decode_to_slice(piece.get(..2)?, &mut byte).ok()?;
        let (first, rest) = if wanted(byte[0]) { (byte[0], &piece[2..]) } else { (b'%', piece) };
        decoded.push(first);
        decoded.extend_from_slice(rest);
    }
    String::from_utf8(decoded).ok().map(Into::into)
}
