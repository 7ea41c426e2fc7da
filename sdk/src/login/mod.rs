//! The `login` feature.
