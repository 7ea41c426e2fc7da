//! The built contract, driven through near-workspaces.
//!
//! Each test has a chain of its own: the local one, or the real near-sandbox when
//! `NEAR_SANDBOX_BIN_PATH` names its binary.

mod approval;
mod cost;
mod deployment;
mod fixture;
mod governance;
mod lifecycle;
mod manual;
mod mint;
mod model;
mod money;
mod narrowing;
mod renewal;
mod transfer;
mod views;
