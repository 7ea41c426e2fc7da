//! `rodit serve`: the signing service and its pages.

#[cfg(feature = "devnet")]
mod demo;
pub(crate) mod outage;
#[cfg(feature = "devnet")]
mod rpc;
#[cfg(feature = "devnet")]
pub(crate) mod test_wallet;

use std::net::SocketAddr;

use anyhow::Context;
use rodit_config::{Config, ConfigError};
use rodit_service::Service;
use serde_json::json;
use tokio::net::TcpListener;

use crate::project::Project;
use crate::reload::Triggers;
use crate::{log, signal, terminal};

/// Run the signing service and the shop
#[derive(clap::Args)]
#[command(after_help = "SIGHUP has it read rodit.toml again.

Examples:
  rodit serve --demo
  rodit serve --role signclient --role signportal")]
pub(crate) struct Args {
    /// Try it with no set-up: a local chain, a provider, every role and a protected API
    #[cfg(feature = "devnet")]
    #[arg(long)]
    demo: bool,
    /// The port to listen on, or 0 for any that is free [default: rodit.toml's, or 8080]
    #[arg(long)]
    port: Option<u16>,
    /// Serve signroot, signserver, signclient or signportal in place of the roles in rodit.toml; may be repeated
    #[arg(long = "role", value_name = "ROLE", value_delimiter = ',', value_parser = role)]
    roles: Vec<String>,
}

impl Args {
    pub(crate) async fn run(self, project: &Project) -> anyhow::Result<()> {
        log::start()?;
        #[cfg(feature = "devnet")]
        if self.demo {
            return demo::run(&self, project).await;
        }
        let config = project.config()?;
        let (listener, address) = self.listen(&config).await?;
        let amend = |config: Config| {
            // The port that the system chose, or that the flag names, is no setting of the file.
            let is_as_written = self.port.is_none() && config.listen().port() != 0;
            self.with_roles(if is_as_written { config } else { config.with_port(address.port()) })
        };
        let config = amend(config)?;
        let triggers = Triggers::new(&config)?;
        let (service, ready) = outage::start(&config).await?;
        terminal::note_plain_http("service", address);

        let reloader = service.reloader();
        let apply =
            async |config: &Config| outage::once_over(config, || reloader.reload(config)).await;
        let keep_current = async {
            ready.await?;
            match triggers.run(|| amend(project.config()?), &apply).await {}
        };
        tokio::select! {
            served = serve(project, service, listener) => served,
            failed = keep_current => failed,
        }
    }

    async fn listen(&self, config: &Config) -> anyhow::Result<(TcpListener, SocketAddr)> {
        let mut address = config.listen();
        if let Some(port) = self.port {
            address.set_port(port);
        }
        let listener = match crate::systemd::listener()? {
            Some(listener) => listener,
            None => (TcpListener::bind(address).await)
                .with_context(|| format!("cannot listen on {address}; try --port"))?,
        };
        let address = listener.local_addr()?;
        Ok((listener, address))
    }

    fn with_roles(&self, config: Config) -> anyhow::Result<Config> {
        Ok(if self.roles.is_empty() { config } else { config.with_roles(&self.roles)? })
    }
}

/// Accepts a role's name in any form that `rodit.toml` does.
fn role(name: &str) -> Result<String, ConfigError> {
    Config::default().with_roles(&[name]).map(|_| name.to_owned())
}

/// Serves until a signal comes. The URL is all that goes to standard output, so a script can wait for it.
async fn serve(project: &Project, service: Service, listener: TcpListener) -> anyhow::Result<()> {
    let (url, shutdown) = (format!("http://{}", listener.local_addr()?), signal::shutdown()?);
    project.terminal.announce(&url, json!({"url": url}));
    service.serve(listener, shutdown).await;
    Ok(())
}
