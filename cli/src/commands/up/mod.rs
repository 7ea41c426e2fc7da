//! `rodit up`: whatever is missing of a provider, and then its gateway and its shop.

#[cfg(feature = "devnet")]
mod local_chain;
mod setup;
mod tokens;

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Context, ensure};
use axum::Router;
use futures_util::FutureExt;
use rodit_config::{Config, Key};
use rodit_gateway::Gateway;
use rodit_sdk::{ClientIssuer, ParentToken, Routes};
use serde_json::json;
use tokio::net::TcpListener;

use super::deploy::FaucetFlags;
use super::init::looks_administrative;
use crate::project::Project;
use crate::reload::Triggers;
use crate::serve::outage;
use crate::terminal::{note, note_plain_http, quoted};
use crate::{log, signal};

/// Set up whatever is missing, then run the gateway and the shop
#[derive(clap::Args)]
#[command(
    after_help = "It deploys the contract, mints your root and your server, and adds the routes that are new in rodit.toml.
It says what that will cost, and asks first. It is safe to interrupt and to run again.
It prints the gateway's URL when both are ready. SIGHUP has them read rodit.toml again.

Examples:
  rodit up --local    # with play money, on a chain that is forgotten when it stops
  rodit up --faucet   # on testnet, with a new account
  rodit up"
)]
pub(crate) struct Args {
    /// The gateway's port, or 0 for any that is free [default: rodit.toml's, or 8081]
    #[arg(long)]
    port: Option<u16>,
    /// The shop's port, or 0 for any that is free [default: rodit.toml's, or 8080]
    #[arg(long, value_name = "PORT")]
    shop_port: Option<u16>,
    #[command(flatten)]
    faucet: FaucetFlags,
}

struct Listeners {
    gateway: TcpListener,
    shop: TcpListener,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        log::start()?;
        let file = project.file()?;
        let gateway = file.gateway();
        ensure!(
            gateway.upstream.is_some() || gateway.forward_auth.is_some(),
            "no API is named; run `rodit init --upstream URL`, or set upstream under [gateway] in rodit.toml"
        );
        // A port that is taken then costs nothing, and a caller who comes early waits.
        let listeners = Listeners {
            gateway: listen(project, gateway.listen, self.port, "--port").await?,
            shop: listen(project, file.listen(), self.shop_port, "--shop-port").await?,
        };
        if !project.local {
            return self.set_up_and_serve(project, listeners, Router::new()).await;
        }
        ensure!(
            !self.faucet.is_asked,
            "--faucet is for testnet, and --local needs none; leave one out"
        );
        #[cfg(not(feature = "devnet"))]
        anyhow::bail!(
            "--local: this build has no local chain; install rodit with its default features"
        );
        #[cfg(feature = "devnet")]
        {
            // The variables that name a real account must not reach the local chain's set-up.
            let mut project = project.clone();
            (project.account, project.account_key) = (None, None);
            let chain = local_chain::start(&project, listeners.shop.local_addr()?).await?;
            self.set_up_and_serve(&project, listeners, chain.wallet.clone()).await
        }
    }

    async fn set_up_and_serve(
        &self,
        project: &Project,
        listeners: Listeners,
        wallet: Router,
    ) -> anyhow::Result<()> {
        let ports = (listeners.gateway.local_addr()?.port(), listeners.shop.local_addr()?.port());
        let read = || Ok(project.config()?.side_by_side(ports.0, ports.1));
        // Clones of the settings share one budget of calls.
        let config = read()?;
        setup::run(project, &config, &self.faucet).await?;

        let triggers = Triggers::new(&config)?;
        let gateway = Gateway::on(listeners.gateway, &config).await?;
        let (shop, shop_is_ready) = outage::start(&config).await?;
        let shop = shop.merge(wallet);
        let shutdown = signal::shutdown()?.shared();
        announce(project, &config, &gateway);

        let (gateway_reloader, shop_reloader) = (gateway.reloader(), shop.reloader());
        let apply = async |config: &Config| {
            // The gateway goes first, since closing a route must not wait for the chain.
            let mut waiting = gateway_reloader.reload(config, config.key(Key::Server)?).await?;
            match outage::unless_out(config, shop_reloader.reload(config)).await {
                Some(Ok(more)) => waiting.extend(more),
                Some(Err(error)) => tracing::error!(
                    "the shop keeps its old settings: {error}. For a new route, start `rodit up` again"
                ),
                None => tracing::error!(
                    "the shop keeps its old settings; reload once the chain answers"
                ),
            }
            Ok(waiting)
        };
        let serve_shop = shop.serve(listeners.shop, shutdown.clone()).map(Ok);
        tokio::select! {
            served = async { tokio::try_join!(gateway.serve(shutdown), serve_shop) } => Ok(served.map(drop)?),
            Err(error) = shop_is_ready => Err(error.into()),
            never = triggers.run(read, apply) => match never {},
        }
    }
}

async fn listen(
    project: &Project,
    mut address: SocketAddr,
    port: Option<u16>,
    flag: &str,
) -> anyhow::Result<TcpListener> {
    address.set_port(port.unwrap_or(address.port()));
    if project.local {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let listener = TcpListener::bind(address).await;
    listener.with_context(|| {
        format!("cannot listen on {address}; is rodit running already? If not, try {flag}")
    })
}

fn announce(project: &Project, config: &Config, gateway: &Gateway) {
    note_plain_http("gateway", config.gateway().listen);
    note_plain_http("shop", config.listen());
    let issuer = issuer(config);
    issuer.iter().flat_map(slips).for_each(|slip| note(format_args!("warning: {slip}")));
    let (api, shop) = (config.api_url(""), config.url());
    let mut lines =
        vec![String::new(), format!("  The API   {api}"), format!("  The shop  {shop}")];
    lines.extend(gateway.metrics_url().map(|url| format!("  Metrics   {url}")));
    if project.local {
        lines.push(
            "Both are on a local chain with play money, which forgets its tokens when it stops."
                .to_owned(),
        );
    }
    lines.push(match issuer.as_ref().and_then(|issuer| issuer.plan_list().first()) {
        Some(plan) => {
            format!("Next: open the shop, or run `rodit buy {api} --plan {}`", quoted(plan.name()))
        }
        None => "Next: open the shop".to_owned(),
    });
    note(lines.join("\n"));
    let facts =
        json!({"url": gateway.url(), "shop_url": shop, "metrics_url": gateway.metrics_url()});
    project.terminal.announce(gateway.url(), facts);
}

fn issuer(config: &Config) -> Option<ClientIssuer> {
    let server = ParentToken::from_order(&config.server_token().order().ok()??).ok()?;
    config.client_issuer(server).ok()
}

/// Routes that are for sale, and probably not as their provider meant.
fn slips(issuer: &ClientIssuer) -> Vec<String> {
    let is_unlisted = issuer.ceilings().listed_routes().is_none();
    let slip = |(route, _): (&str, _)| {
        if is_unlisted && looks_administrative(route) {
            return Some(format!("{route} is on offer, since [client.offer] lists no routes"));
        }
        route
            .ends_with(":path}")
            .then(|| format!("{route} takes one segment; for a path with slashes, write {{*name}}"))
    };
    issuer.offered_routes().into_iter().flat_map(Routes::iter).filter_map(slip).collect()
}
