//! The `guard` feature.
