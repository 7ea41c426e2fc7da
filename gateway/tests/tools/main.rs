//! The gateway with other programs: Express, nginx, Caddy and Redis.

mod express;
#[path = "../fixture/mod.rs"]
mod fixture;
mod forward_auth;
mod redis;
