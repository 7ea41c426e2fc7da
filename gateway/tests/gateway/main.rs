//! The gateway on loopback, in front of real servers and behind real proxies.

mod api;
mod browsers;
mod counts;
mod failures;
mod forward_auth;
mod headers;
mod process;
mod provider;
mod rig;
mod routers;
mod settings;
mod streams;
mod webhooks;
mod wire;
