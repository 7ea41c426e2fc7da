//! Finds every route that a path could match, with work that follows the path's length and not the
//! number of routes.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::PathId;
use super::shape::segment_matches;
use crate::pattern::{PARAMETER, REST};

/// One level of segments, compared without their case.
#[derive(Default)]
pub(super) struct Tree {
    literals: HashMap<Box<str>, Tree>,
    /// The segments with parameters. Those with the most literal text come first.
    patterns: Vec<(String, Tree)>,
    /// The paths that end here. Several differ only in case or in a trailing slash.
    ending: Vec<PathId>,
    /// The paths that go on with `{*name}`.
    wildcards: Vec<PathId>,
}

impl Tree {
    pub(super) fn insert(&mut self, segments: impl Iterator<Item = String>, id: PathId) {
        let mut tree = self;
        for segment in segments {
            if segment == REST {
                return tree.wildcards.push(id);
            }
            tree = tree.child(segment);
        }
        tree.ending.push(id);
    }

    fn child(&mut self, segment: String) -> &mut Self {
        if !segment.contains(PARAMETER) {
            return self.literals.entry(segment.into()).or_default();
        }
        let rank = |shape: &str| {
            let parameters = shape.matches(PARAMETER).count();
            (Reverse(shape.len() - parameters), Reverse(parameters))
        };
        let order = |own: &String| (rank(own), own).cmp(&(rank(&segment), &segment));
        let found = self.patterns.binary_search_by(|(own, _)| order(own));
        let place = found.unwrap_or_else(|place| {
            self.patterns.insert(place, (segment, Self::default()));
            place
        });
        &mut self.patterns[place].1
    }

    /// Calls `found` with each group of paths that match `segments`, the most specific first: from
    /// the left, a literal comes before a part of a segment, a whole one, and then a wildcard.
    pub(super) fn visit<'a>(
        &self,
        mut segments: impl Iterator<Item = &'a str> + Clone,
        found: &mut impl FnMut(&[PathId]),
    ) {
        let Some(segment) = segments.next() else { return found(&self.ending) };
        if let Some(tree) = self.literals.get(segment) {
            tree.visit(segments.clone(), found);
        }
        for (shape, tree) in &self.patterns {
            if segment_matches(shape, segment) {
                tree.visit(segments.clone(), found);
            }
        }
        if !self.wildcards.is_empty() {
            found(&self.wildcards);
        }
    }
}
