//! The SDK without a network: builders, prices, input, keys and verification.

mod builders;
mod fees;
mod input;
mod keys;
mod offer;
mod openapi;
mod plans;
mod pricing_guide;
mod provider;
mod renewals;
mod sanitizer;
mod vectors;
mod verification;
mod webhooks;
