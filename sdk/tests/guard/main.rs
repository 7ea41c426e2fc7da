//! The login and the guard, as a backend and its callers use them.

mod api;
mod client;
mod countries;
mod examples;
mod flood;
mod ledger;
mod limits;
mod login;
mod logs;
mod oauth;
mod on_chain;
mod paths;
mod provider;
mod proxies;
mod redis;
mod refresh;
mod sessions;
mod settings;
mod store_file;
mod uploads;
mod usage;
mod web;
