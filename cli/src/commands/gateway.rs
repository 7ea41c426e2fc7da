//! `rodit gateway`.

use rodit_config::{Config, Key};
use rodit_gateway::Gateway;
use serde_json::json;

use crate::project::Project;
use crate::reload::Triggers;
use crate::terminal::{note, note_plain_http};
use crate::{log, signal, systemd};

/// Guard an API in any language, until interrupted
#[derive(clap::Args)]
#[command(
    after_help = "Run it in the provider's folder. It prints its URL when it is ready. [gateway] in rodit.toml has the
other settings, such as public paths, CORS, and forward auth for nginx, Caddy and Traefik. SIGHUP reloads them.

Examples:
  rodit gateway --upstream http://127.0.0.1:3000
  rodit gateway --upstream https://api.internal --port 9000"
)]
pub(crate) struct Args {
    /// Your API, to which admitted requests are passed [default: rodit.toml's]
    #[arg(long, value_name = "URL")]
    upstream: Option<String>,
    /// The port to listen on, or 0 for any that is free [default: rodit.toml's, or 8081]
    #[arg(long)]
    port: Option<u16>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        log::start()?;
        let config = self.config(project)?;
        let triggers = Triggers::new(&config)?;
        let gateway = match systemd::listener()? {
            Some(listener) => Gateway::on(listener, &config).await?,
            None => Gateway::bind(&config).await?,
        };
        let shutdown = signal::shutdown()?;
        note_plain_http("gateway", config.gateway().listen);
        let (url, metrics_url) = (gateway.url(), gateway.metrics_url());
        if let Some(url) = metrics_url {
            note(format_args!("Metrics are at {url}"));
        }
        project.terminal.announce(url, json!({"url": url, "metrics_url": metrics_url}));
        let reloader = gateway.reloader();
        let apply = async |config: &Config| reloader.reload(config, config.key(Key::Server)?).await;
        tokio::select! {
            served = gateway.serve(shutdown) => Ok(served?),
            never = triggers.run(|| self.config(project), apply) => match never {},
        }
    }

    fn config(&self, project: &Project) -> anyhow::Result<Config> {
        let mut config = project.config()?;
        if let Some(url) = &self.upstream {
            config = config.with_upstream(url)?;
        }
        if let Some(port) = self.port {
            config = config.with_gateway_port(port);
        }
        Ok(config)
    }
}
