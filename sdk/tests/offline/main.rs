//! The SDK without a network: builders, prices, input, keys and verification.

mod api_keys;
mod builders;
mod fees;
mod input;
mod keys;
mod moves;
mod offer;
#[cfg(feature = "openapi")]
mod openapi;
mod plans;
mod pricing_guide;
mod renewals;
mod sanitizer;
mod vectors;
mod verification;
