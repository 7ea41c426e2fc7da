//! The rules of `rodit-core`, by example and by seeded property.

mod fields;
mod narrowing;
mod orders;
mod properties;
mod routes;
mod tokens;
