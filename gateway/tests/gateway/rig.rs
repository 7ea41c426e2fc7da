//! A running gateway, in a folder of its own.

use std::path::Path;

use rodit_config::{Config, ConfigError};
use rodit_gateway::Gateway;
use rodit_sdk::TokenId;
use tempfile::TempDir;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::provider::Provider;
use crate::wire::{self, Message, Wire, patiently};

pub(crate) const ROUTES: [&str; 4] = ["/a", "GET /read", "/users/{id}", "/städte"];

pub(crate) struct Rig {
    pub(crate) provider: Provider,
    pub(crate) url: String,
    metrics_url: String,
    folder: TempDir,
    stop: Option<oneshot::Sender<()>>,
    task: JoinHandle<Result<(), ConfigError>>,
}

/// Reads a `rodit.toml` whose `[gateway]` holds `settings`.
pub(crate) fn config(folder: &Path, settings: &str) -> Result<Config, ConfigError> {
    let path = folder.join("rodit.toml");
    std::fs::write(&path, format!("version = 1\n[gateway]\n{settings}\n")).unwrap();
    Ok(Config::read(path)?.with_gateway_port(0))
}

pub(crate) async fn bind(provider: &Provider, config: &Config) -> Result<Gateway, ConfigError> {
    Gateway::bind_with(config, provider.clone(), provider.server, provider.key.clone()).await
}

impl Rig {
    /// A reverse proxy for a server with [`ROUTES`].
    pub(crate) async fn proxy(upstream: &str, settings: &str) -> Self {
        Self::start(&Provider::new(&ROUTES), &format!("upstream = '{upstream}'\n{settings}")).await
    }

    pub(crate) async fn start(provider: &Provider, settings: &str) -> Self {
        Self::start_in(TempDir::new().unwrap(), provider, settings).await
    }

    pub(crate) async fn start_in(folder: TempDir, provider: &Provider, settings: &str) -> Self {
        let config = config(folder.path(), &format!("metrics = 0\n{settings}")).unwrap();
        let gateway = bind(provider, &config).await.unwrap();
        let (stop, stopped) = oneshot::channel();
        Self {
            provider: provider.clone(),
            url: gateway.url().to_owned(),
            metrics_url: gateway.metrics_url().unwrap().replace("/metrics", ""),
            folder,
            stop: Some(stop),
            task: tokio::spawn(gateway.serve(async { _ = stopped.await })),
        }
    }

    /// A new client with `requests` in an hour, and the `Authorization` header of its session.
    pub(crate) async fn session(&self, requests: u64) -> (TokenId, String) {
        let id = self.provider.mint(requests);
        (id, self.provider.log_in(id, &self.url).await)
    }

    pub(crate) async fn call(&self, target: &str, headers: &[&str]) -> Message {
        wire::call(&self.url, target, headers).await
    }

    /// Sends a request's head, and leaves the rest to the test.
    pub(crate) async fn ask(&self, target: &str, headers: &[&str]) -> Wire {
        let mut wire = Wire::connect(&self.url).await;
        wire.ask(target, headers).await;
        wire
    }

    pub(crate) async fn metrics(&self) -> String {
        wire::call(&self.metrics_url, "GET /metrics", &[]).await.body
    }

    pub(crate) fn begin_stop(&mut self) {
        self.stop = None;
    }

    /// Stops it cleanly, and returns its folder.
    pub(crate) async fn stop(mut self) -> TempDir {
        self.begin_stop();
        patiently(self.task).await.unwrap().unwrap();
        self.folder
    }
}
