//! The SDK without a network: builders, prices, input, keys and verification.

mod builders;
mod fees;
mod input;
mod keys;
mod openapi;
mod provider;
mod sanitizer;
mod vectors;
mod verification;
mod webhooks;
