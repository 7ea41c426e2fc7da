//! The login, the guard and webhooks, as a backend and its callers use them.

mod api_keys;
mod blocks;
mod client;
#[path = "../counting/mod.rs"]
mod counting;
mod countries;
mod counts;
mod examples;
mod flood;
mod login;
mod logs;
mod oauth;
mod on_chain;
mod paths;
mod proxies;
mod refresh;
mod sessions;
mod settings;
mod store_file;
mod uploads;
mod web;
mod webhooks;

/// Memory and a file.
fn stores() -> Vec<counting::Store> {
    let folder = tempfile::tempdir().unwrap();
    vec![
        Box::new(|guard| guard),
        Box::new(move |guard| guard.store_file(folder.path().join("counts.db"))),
    ]
}
