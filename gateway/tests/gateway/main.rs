//! The gateway on loopback, in front of real servers.

mod browsers;
mod counts;
mod failures;
#[path = "../fixture/mod.rs"]
mod fixture;
mod forward_auth;
mod headers;
mod routers;
mod running;
mod settings;
mod streams;
mod webhooks;
