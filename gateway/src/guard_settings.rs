//! The guard that `[gateway]` describes.

use std::net::SocketAddr;

use rodit_config::{Config, ConfigError, GatewaySettings};
use rodit_sdk::guard::{BuildError, ChainSource, Guard, GuardBuilder};
use rodit_sdk::{LocalKey, TokenId};

use crate::listener::url_of;

/// Where callers reach the API: the gateway's own `address`, unless the settings say otherwise.
pub(crate) fn origins(settings: &GatewaySettings, address: SocketAddr) -> Vec<String> {
    if !settings.origin.is_empty() || settings.any_origin {
        return settings.origin.clone();
    }
    let is_on_loopback = address.ip().is_loopback() || address.ip().is_unspecified();
    let by_name = is_on_loopback.then(|| format!("http://localhost:{}", address.port()));
    [url_of(address)].into_iter().chain(by_name).collect()
}

/// All but its store.
pub(crate) fn builder(
    config: &Config,
    source: impl ChainSource,
    server_id: TokenId,
    key: LocalKey,
    address: SocketAddr,
) -> GuardBuilder {
    let settings = config.gateway();
    // The API's router is out of sight, so the server token's routes stand for it.
    let mut guard = Guard::builder(source, server_id, key)
        .unrouted_patterns(true)
        .proxies(settings.proxies())
        .start_during_outage(true)
        .app_has_login(settings.app_has_login)
        .api_keys(settings.api_keys)
        .escaped_slashes(settings.escaped_slashes)
        .charge_errors(settings.charge_errors)
        .closed(&settings.closed)
        .suspended(&settings.suspended);
    if settings.any_origin {
        guard = guard.any_origin();
    }
    for origin in origins(&settings, address) {
        guard = guard.origin(origin);
    }
    for (route, cost) in &settings.costs {
        guard = guard.cost(route, *cost);
    }
    for (route, scope) in &settings.allow_scope {
        guard = guard.allow_scope(route, *scope);
    }
    if let Some(time) = settings.refresh {
        guard = guard.refresh(time);
    }
    if let Some(time) = settings.outage_grace {
        guard = guard.outage_grace(time);
    }
    if let Some(address) = settings.api_address {
        guard = guard.api_address(address);
    }
    if let Some(name) = &settings.country_header {
        guard = guard.country_header(name);
    }
    if let Some(path) = &settings.country_database {
        guard = guard.country_database(path);
    }
    if let Some(entries) = settings.cache_capacity {
        guard = guard.cache_capacity(entries);
    }
    if let Some(reads) = settings.unproven_reads {
        guard = guard.unproven_reads(reads);
    }
    if let Some(url) = &settings.shop {
        guard = guard.shop(url);
    }
    if let Some(name) = &settings.network_name {
        guard = guard.network(name);
    }
    guard
}

pub(crate) fn explain(error: BuildError) -> ConfigError {
    match error {
        BuildError::Setting { name, cause } => {
            let setting = match name {
                "store_file" => "store",
                "cost" => "costs",
                "network" => "network_name",
                same => same,
            };
            ConfigError::new(format!("gateway.{setting}"), cause)
        }
        BuildError::Chain(cause) => match cause.downcast::<rodit_sdk::chain::Error>() {
            Ok(cause) => ConfigError::caused_by("the server token could not be read", *cause),
            Err(cause) => ConfigError::new("the server token could not be read", cause),
        },
        other => ConfigError::caused_by("tokens.server", other),
    }
}
