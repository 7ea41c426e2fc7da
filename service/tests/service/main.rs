//! The service over loopback against the local chain, and `rodit.toml`.

mod accounts;
mod caller;
mod config;
mod folder;
mod http;
mod keys;
mod mistakes;
mod node;
mod openapi;
mod portal;
mod renewals;
mod sales;
mod shop;
mod signers;
