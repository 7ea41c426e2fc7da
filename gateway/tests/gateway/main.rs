//! The gateway on loopback, in front of real servers.

mod browsers;
mod costs;
mod counts;
mod failures;
#[path = "../fixture/mod.rs"]
mod fixture;
mod forward_auth;
mod headers;
mod reaching;
mod replies;
mod requests;
mod routers;
mod running;
mod settings;
mod streams;
mod webhooks;
