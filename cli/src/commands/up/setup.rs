//! Finding what is missing of a provider, saying what it costs, and doing it.

use anyhow::{Context, bail, ensure};
use rodit_config::{Config, Key};
use rodit_sdk::chain::{Error, neardev};
use rodit_sdk::web::HttpClient;
use rodit_sdk::{Amount, CONTRACT_WASM, Policy, Routes, TokenChain};

use super::tokens;
use crate::commands::add_route;
use crate::commands::deploy::{self, FaucetFlags};
use crate::display;
use crate::project::Project;
use crate::routes::AskedRoute;
use crate::safeguards::check_receiver;
use crate::serve::outage;
use crate::terminal::note;

/// A new contract's log of changes and its first state, and as much again as its gas costs.
const CONTRACT_BYTES_BESIDE_CODE: usize = 85_000;
/// The same for a token, without its routes.
const TOKEN_BYTES_BESIDE_ROUTES: usize = 4000;
/// A thousand bytes of storage cost 0.01 NEAR.
const BYTES_FOR_A_HUNDREDTH: usize = 1000;
const MOST_ROUTES_NAMED: usize = 20;

#[derive(Default)]
struct Work {
    account: bool,
    contract: bool,
    root: bool,
    server: bool,
    /// What the server must gain, beyond what its root has today.
    routes: Vec<AskedRoute>,
}

pub(super) async fn run(
    project: &Project,
    config: &Config,
    faucet: &FaucetFlags,
) -> anyhow::Result<()> {
    // Paying callers must not wait for a check that there is nothing to do.
    if config.server_token().id().is_ok() && outage::is_out(config).await {
        note(
            "warning: the chain cannot be read, so any new routes in rodit.toml wait for the next start",
        );
        return Ok(());
    }
    let deploy = deploy::Args::with_faucet(faucet.clone());
    ensure!(
        faucet.is_asked || config.deploy_target()?.is_some(),
        "there is no NEAR account to set up. Pass --local to try it with play money, --faucet for a new testnet \
         account, or --account with your own"
    );
    let id = deploy.target(project, config)?;
    let named = config.clone().with_contract(&id)?;
    let listed = config.listed_routes()?;
    let work = Work::find(project, &named, listed.as_ref()).await?;
    ensure!(
        !work.account || faucet.is_asked,
        "the account {id} does not exist. Create and fund it, or on testnet pass --faucet"
    );
    let named = match &listed {
        Some(routes) => named.with_root_routes(routes),
        None if work.root => bail!(
            "rodit.toml lists no routes; add those that you sell to routes under [client.offer]"
        ),
        None => named,
    };
    if work.root {
        tokens::rehearse(&named)?;
    }
    if let Some(account) = config.fee_account().filter(|account| work.server && *account != id) {
        check_receiver(&named, account, "your fees").await.context("fees.account")?;
    }
    if !project.local && (work.server || !work.routes.is_empty()) {
        note(work.describe(&named, listed.as_ref())?);
        project.terminal.confirm("Go on?")?;
    }

    if work.contract {
        deploy.deploy(project, named.clone()).await?;
    } else if config.contract_id().is_err() {
        neardev::record(config.neardev(), &id).context("neardev/ cannot be written")?;
    }
    if work.root {
        tokens::mint_root(project, &named).await?;
    }
    if work.server {
        tokens::mint_server(project, &named).await?;
    }
    if !work.routes.is_empty() {
        let mut step = project.clone();
        step.terminal = project.terminal.in_a_step();
        add_route::Args::default().add(&step, named, work.routes).await?;
    }
    Ok(())
}

impl Work {
    async fn find(
        project: &Project,
        config: &Config,
        listed: Option<&Routes>,
    ) -> anyhow::Result<Self> {
        let contract = config.contract()?;
        let all = Self { contract: true, root: true, server: true, ..Self::default() };
        match contract.info().await {
            Err(Error::NoAccount(_)) => return Ok(Self { account: true, ..all }),
            // The deploy leaves any other kind of contract alone.
            Err(Error::NotRodit { .. } | Error::View(_)) => return Ok(all),
            info => _ = info?,
        }
        tokens::recover_orders(project, config).await?;
        if let Some(server) = tokens::on_chain(&contract, config.server_token()).await? {
            return Ok(Self { routes: missing(&server, listed)?, ..Self::default() });
        }
        Ok(match tokens::on_chain(&contract, config.root_token()).await? {
            Some(root) => Self { server: true, routes: missing(&root, listed)?, ..Self::default() },
            None => Self { contract: false, ..all },
        })
    }

    fn describe(&self, config: &Config, listed: Option<&Routes>) -> anyhow::Result<String> {
        let (contract, payer) = (config.contract_id()?, config.account_id()?);
        let token_bytes =
            TOKEN_BYTES_BESIDE_ROUTES + listed.map_or(0, |routes| routes.to_string().len());
        let mint = |name: &str, key| {
            let earlier = config.key_path(key)?.filter(|path| path.exists());
            let earlier =
                earlier.map(|path| format!(", with the key that is in {}", path.display()));
            anyhow::Ok(format!("mint your {name} token{}", earlier.unwrap_or_default()))
        };
        let mut names: Vec<_> =
            self.routes.iter().take(MOST_ROUTES_NAMED).map(|it| it.route.clone()).collect();
        let others = self.routes.len() - names.len();
        names.extend((others > 0).then(|| display::count(others as u64, "other")));
        let steps = [
            (self.account, format!("ask the faucet for the account {contract}"), 0),
            (
                self.contract,
                format!("deploy the contract to {contract}"),
                CONTRACT_WASM.len() + CONTRACT_BYTES_BESIDE_CODE,
            ),
            (self.root, mint("root", Key::Root)?, token_bytes),
            (self.server, mint("server", Key::Server)?, token_bytes),
            (
                !self.routes.is_empty(),
                format!("widen your root and your server, for good, by {}", names.join(", ")),
                2 * token_bytes,
            ),
        ];
        let steps = steps.iter().filter(|(is_due, ..)| *is_due);
        let hundredths =
            steps.clone().map(|(.., bytes)| bytes).sum::<usize>().div_ceil(BYTES_FOR_A_HUNDREDTH);
        let cost = Amount::from_millinear(u32::try_from(hundredths * 10)?);
        let network = match config.network_name() {
            "custom" => "the network of your node",
            name => name,
        };
        let mut lines = vec![format!("On {network}, this will:")];
        lines.extend(steps.map(|(_, step, _)| format!("  - {step}")));
        let payers = if self.contract && payer != contract {
            format!("{contract} and {payer}")
        } else {
            payer
        };
        lines.push(format!(
            "That costs {payers} up to {cost}, nearly all of it as a stake for storage."
        ));
        if self.server && HttpClient::new(&config.url()).is_ok_and(|it| it.is_local()) {
            lines.push("note: the tokens will name a local URL for good; for a public one, set url under [service]".to_owned());
        }
        Ok(lines.join("\n"))
    }
}

/// Those of the `listed` routes that the first token of `chain` lacks.
fn missing(chain: &TokenChain, listed: Option<&Routes>) -> anyhow::Result<Vec<AskedRoute>> {
    let held = Policy::parse(&chain.tokens[0].metadata)?.routes;
    // A route that is held at a lower rate was issued so on purpose.
    let lacks = |(route, _): &(&str, _)| held.grant_for(route).is_none();
    let missing = listed.into_iter().flat_map(Routes::iter).filter(lacks);
    Ok(missing
        .map(|(route, grant)| AskedRoute { route: route.to_owned(), grant: Some(grant) })
        .collect())
}
