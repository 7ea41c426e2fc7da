//! The `chain` feature.
