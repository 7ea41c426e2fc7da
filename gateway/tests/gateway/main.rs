//! The gateway on loopback, in front of real servers.

mod browsers;
mod counts;
mod failures;
#[path = "../fixture/mod.rs"]
mod fixture;
mod forward_auth;
mod headers;
mod routers;
mod settings;
mod streams;
mod webhooks;
