//! The built contract, driven through near-workspaces.
//!
//! Each test has a chain of its own: the local one, or the real near-sandbox under
//! `scripts/test-sandbox`.

mod approval;
mod arguments;
mod cost;
mod deployment;
mod fixture;
mod following;
mod governance;
mod holder;
mod lifecycle;
mod manual;
mod mint;
mod model;
mod money;
mod narrowing;
mod packing;
mod releases;
mod renewal;
mod state_v1;
mod subscriptions;
mod transfer;
mod views;
