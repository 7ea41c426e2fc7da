//! A route's path without the names of its parameters.

use super::request_path::fold_case;
use crate::pattern::{self, PARAMETER, REST, percent_decode, segments};

/// The [`pattern::shape`] of each segment. Paths of one shape are one route.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Shape(Vec<String>);

impl Shape {
    /// A segment whose braces do not pair is plain text.
    pub(super) fn of(path: &str) -> Self {
        Self(segments(path).map(|it| pattern::shape(it).unwrap_or_else(|| it.to_owned())).collect())
    }

    pub(super) fn is_pattern(&self) -> bool {
        self.0.iter().any(|segment| segment == REST || segment.contains(PARAMETER))
    }

    /// The segments with case folded and without a trailing slash.
    pub(super) fn loose_segments(&self) -> impl Iterator<Item = String> {
        self.without_slash().iter().map(|segment| fold_case(segment).into_owned())
    }

    /// Whether the decoded `path` matches, in its case and its trailing slash too.
    pub(super) fn matches(&self, path: &str) -> bool {
        let mut asked = segments(path);
        for own in &self.0 {
            match asked.next() {
                Some(segment) if own == REST => return !segment.is_empty(),
                Some(segment) if segment_matches(own, segment) => {}
                _ => return false,
            }
        }
        asked.next().is_none()
    }

    /// For two shapes that match one path, of which this is the more specific: whether a router
    /// might prefer `other`. That is so for `{name}.json` and `v{number}`, since neither is the wider.
    pub(super) fn is_rivalled_by(&self, other: &Self) -> bool {
        let first_difference = self.0.iter().zip(&other.0).find(|(own, other)| own != other);
        first_difference.is_some_and(|(own, other)| {
            own.contains(PARAMETER) && other.contains(PARAMETER) && !segment_matches(other, own)
        })
    }

    /// Whether the axum route `handler` serves every path of this shape. One that serves less, such
    /// as `/users/admin` within `/users/{id}`, is a route of its own and needs a grant of its own.
    pub(super) fn is_served_by(&self, handler: &str) -> bool {
        // Under `nest_service`, axum reports the inner `/` with a slash that the path need not have.
        let handler =
            Self::of(&percent_decode(handler, |byte| byte != b'/').unwrap_or(handler.into()));
        let mut own = self.without_slash().iter();
        for served in handler.without_slash() {
            match own.next() {
                Some(_) if served == REST => return true,
                Some(own) if own != REST && segment_matches(served, own) => {}
                _ => return false,
            }
        }
        own.next().is_none()
    }

    fn without_slash(&self) -> &[String] {
        match &self.0[..] {
            [rest @ .., last] if last.is_empty() => rest,
            all => all,
        }
    }
}

/// A request's path that both routes' paths match, if there is one.
pub(in crate::guard) fn common_path(one: &str, other: &str) -> Option<String> {
    const FILLER: &str = "0a0";
    let fill = |shape: &str| shape.replace(PARAMETER, FILLER).replace(REST, FILLER);
    let (Shape(one), Shape(other), mut path) = (Shape::of(one), Shape::of(other), String::new());
    for (place, (own, theirs)) in one.iter().zip(&other).enumerate() {
        if own == REST || theirs == REST {
            let rest = if own == REST { &other[place..] } else { &one[place..] };
            return Some(rest.iter().fold(path, |path, segment| path + "/" + &fill(segment)));
        }
        let tries = [own.replace(PARAMETER, &fill(theirs)), fill(own), fill(theirs)];
        let fits = |text: &String| segment_matches(own, text) && segment_matches(theirs, text);
        path = path + "/" + &tries.into_iter().find(fits)?;
    }
    (one.len() == other.len()).then_some(path)
}

/// Whether `text` is `shape` with one or more characters for each parameter. If `text` is a shape
/// too, this says whether `shape` matches all that it does.
pub(super) fn segment_matches(shape: &str, text: &str) -> bool {
    if shape == PARAMETER {
        return !text.is_empty();
    }
    let Some((prefix, inner)) = shape.split_once(PARAMETER) else { return shape == text };
    let (middle, suffix) =
        inner.rsplit_once(PARAMETER).map_or((None, inner), |(a, b)| (Some(a), b));
    let Some(mut rest) = text.strip_prefix(prefix).and_then(|it| it.strip_suffix(suffix)) else {
        return false;
    };
    // The earliest place for each literal leaves the most for the parameters after it.
    for literal in middle.into_iter().flat_map(|middle| middle.split(PARAMETER)) {
        let mut after_one = rest.chars();
        match after_one.next().and_then(|_| after_one.as_str().split_once(literal)) {
            Some((_, after)) => rest = after,
            None => return false,
        }
    }
    !rest.is_empty()
}
