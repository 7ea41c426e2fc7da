//! Who pays for a purchase, and on which chain.

use std::time::Duration;

use anyhow::{bail, ensure};
use rodit_config::Config;
use rodit_sdk::chain::Account;
use rodit_sdk::chain::buying::Api;
use rodit_sdk::login::http::Request;
use rodit_sdk::web::HttpClient;
use rodit_sdk::{LocalKey, excerpt, input};
use serde::Deserialize;
use serde_json::Value;

use crate::local;
use crate::project::{self, Project};

pub(super) struct Payer {
    pub(super) account: Account,
    /// On the API's chain and contract.
    pub(super) config: Config,
    /// Where the token's key goes.
    pub(super) project: Project,
    pub(super) has_play_money: bool,
}

/// What the test wallet of a local shop tells anybody.
#[derive(Deserialize)]
struct TestWallet {
    rpc: String,
    accounts: Vec<String>,
    seed: [u8; 32],
}

impl Payer {
    pub(super) async fn choose(project: &Project, api: &Api) -> anyhow::Result<Self> {
        if let Some(named) = project.contract.as_deref().map(str::trim) {
            ensure!(
                named == api.contract(),
                "--contract: the API's is {}, so nothing was paid",
                api.contract()
            );
        }
        if let Some(wallet) = TestWallet::of(api.shop().url()).await
            && let Some(payer) = wallet.payer(project, api)?
        {
            return Ok(payer);
        }
        let config = on_chain_of(project, api)?;
        let account = project::payer(&config).await?;
        Ok(Self { account, config, project: project.clone(), has_play_money: false })
    }
}

/// The settings with the API's contract, and with its network unless the buyer has chosen a node.
pub(in crate::commands) fn on_chain_of(project: &Project, api: &Api) -> anyhow::Result<Config> {
    let config = project.config()?;
    let is_chosen = project.network.is_some() || config.network_name() == "custom";
    let config = match api.network() {
        _ if is_chosen => config,
        Some(name @ ("testnet" | "mainnet")) => config.with_network(name)?,
        other => bail!(
            "the API is sold on the network {}; pass --network with the URL of one of its nodes",
            excerpt(other.unwrap_or("that it does not name"))
        ),
    };
    Ok(config.with_contract(api.contract())?)
}

impl TestWallet {
    async fn of(shop: &str) -> Option<Self> {
        let is_local = |url: &str| HttpClient::new(url).ok().filter(HttpClient::is_local);
        let request = Request::get(local::WALLETS).body(Vec::new()).ok()?;
        let reply =
            is_local(shop)?.send(request, Duration::from_secs(60), input::MAX_BYTES).await.ok()?;
        let manifest: Value = serde_json::from_slice(reply.body()).ok()?;
        let wallet = Self::deserialize(manifest.pointer("/wallets/0/demo")?).ok()?;
        is_local(&wallet.rpc).map(|_| wallet)
    }

    /// `None` if the buyer has named an account of their own.
    fn payer(&self, project: &Project, api: &Api) -> anyhow::Result<Option<Payer>> {
        let is_asked_for =
            |id: &&String| project.account.as_ref().is_none_or(|named| named.trim() == *id);
        let Some(id) = self.accounts.iter().find(is_asked_for) else { return Ok(None) };
        let config = Config::default().with_network(&self.rpc)?.with_contract(api.contract())?;
        let account = Account::new(config.network()?, id, LocalKey::from_seed(&self.seed));
        let mut project = project.clone();
        project.local = local::Chain::running(&project.local_folder())
            .is_ok_and(|own| own.shop == api.shop().url());
        Ok(Some(Payer { account, config, project, has_play_money: true }))
    }
}
