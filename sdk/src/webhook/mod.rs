//! The `webhook` feature.
