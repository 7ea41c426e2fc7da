//! `rodit devnet`.

use anyhow::Context;
use rodit_devnet::Devnet;
use rodit_sdk::{Amount, Signer};
use serde_json::json;

use crate::project::Project;
use crate::signal;
use crate::terminal::note;

const ACCOUNT: &str = "dev.test.near";
const LOCAL_SUFFIX: &str = ".test.near";
const BALANCE: Amount = Amount::from_near(10_000);

/// Run a local chain with a funded account, until interrupted
#[derive(clap::Args)]
#[command(
    after_help = "The chain starts empty each time. It funds --account if that is given. Otherwise it funds
dev.test.near, and rodit.toml's account if its name ends in .test.near.

Examples:
  rodit devnet &
  rodit init --network http://127.0.0.1:3030 --account dev.test.near
  rodit deploy"
)]
pub(crate) struct Args {
    /// The port on 127.0.0.1, or 0 for any that is free
    #[arg(long, default_value_t = 3030)]
    port: u16,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let settings = project.config()?;
        let named = match &project.account {
            Some(id) => Some(id.trim().to_owned()),
            // A key made here for a real account of rodit.toml would hide its key in ~/.near-credentials.
            None => settings.named_account()?.filter(|id| id.ends_with(LOCAL_SUFFIX)),
        };
        let id = named.as_deref().unwrap_or(ACCOUNT);
        let chain = Devnet::builder().port(self.port).start().await;
        let chain = chain.context("cannot start the local chain; try --port")?;
        let mut accounts = vec![id];
        if project.account.is_none() && id != ACCOUNT {
            accounts.push(ACCOUNT);
        }
        for id in accounts {
            let config = settings.clone().with_network(chain.url())?.acting_as(id)?;
            let key = super::deploy::account_key(project, &config)?;
            chain.create_account(id, &key.public_key().to_string(), BALANCE.as_yocto()).await?;
        }
        let (url, shutdown) = (chain.url(), signal::shutdown()?);
        note(format_args!("{id} has {BALANCE}. Use it with: --network {url} --account {id}"));
        project.terminal.print(url, &json!({"url": url, "account": id}))?;
        shutdown.await;
        Ok(())
    }
}
