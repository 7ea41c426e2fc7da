//! `rodit deploy`.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use rodit_config::{Config, Key};
use rodit_sdk::chain::{Change, Contract, Deployed, Deployment, Error, Faucet, Network, neardev};
use rodit_sdk::{CONTRACT_WASM, KeyFile, LocalKey, PublicKey, Signer};
use semver::Version;
use serde_json::json;

use crate::project::Project;
use crate::safeguards::check_receiver;
use crate::terminal::note;
use crate::{arguments, display, files};

/// The most code that NEAR accepts.
const MAX_WASM_BYTES: usize = 4 << 20;
/// How the name of an account that the faucet was asked for starts.
const FAUCET_PREFIX: &str = "rodit-dev-";

/// Deploy the contract, or upgrade it and keep its state
#[derive(Default, clap::Args)]
#[command(
    after_help = "It deploys to --contract, or the account in neardev/, or --account, and signs as that account.
It deploys and initialises in one transaction, and leaves any other kind of contract alone.
It asks before it deploys to mainnet, or replaces a later version or a build that can be verified.
After an interruption, run it again. Before an upgrade, read docs/deploy.md#upgrading.

Examples:
  rodit deploy --faucet
  rodit deploy --contract my-api.testnet --owner example.testnet"
)]
pub(crate) struct Args {
    #[command(flatten)]
    faucet: FaucetFlags,
    /// The contract's owner [default: the paying account]
    #[arg(long, value_name = "ACCOUNT")]
    owner: Option<String>,
    /// An authority key: a public key that may sign roots; may be repeated [default: that of keys.authority]
    #[arg(long = "root-key", value_name = "KEY", value_parser = arguments::public_key)]
    root_keys: Vec<PublicKey>,
    /// Your own build of the contract [default: the one in this release]
    #[arg(long, value_name = "FILE")]
    wasm: Option<PathBuf>,
}

#[derive(Clone, Default, clap::Args)]
pub(crate) struct FaucetFlags {
    /// Have testnet's faucet create the account, under a new name if none is set
    #[arg(long = "faucet", id = "faucet")]
    pub(super) is_asked: bool,
    /// Another faucet than testnet's own
    #[arg(long = "faucet-url", value_name = "URL", requires = "faucet")]
    faucet_url: Option<String>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let deployed = self.deploy(project, project.config()?).await?;
        self.report(project, &deployed)
    }

    pub(super) fn with_faucet(faucet: FaucetFlags) -> Self {
        Self { faucet, ..Self::default() }
    }

    pub(super) async fn deploy(
        &self,
        project: &Project,
        settings: Config,
    ) -> anyhow::Result<Deployed> {
        let wasm = self.wasm()?;
        let id = self.target(project, &settings)?;
        let owner = match &self.owner {
            Some(owner) => owner.trim().to_owned(),
            None => settings.clone().with_contract(&id)?.account_id()?,
        };
        let config = settings.acting_as(&id)?;
        let network = config.network()?;
        let chain_id = network.status().await?.chain_id;
        if owner != id {
            check_receiver(&config, &owner, "the contract").await?;
        }
        if [config.network_name(), &chain_id].contains(&"mainnet") {
            ensure!(
                !self.faucet.is_asked,
                "--faucet: mainnet has none; create and fund {id} first"
            );
            let question = format!(
                "Deploy to {id} on mainnet, with real NEAR? A new contract will be {owner}'s."
            );
            project.terminal.confirm(question)?;
        }
        if self.faucet.is_asked && !exists(&network, &id).await? {
            let (faucet, key) = (self.faucet(&chain_id)?, account_key(project, &config)?);
            note(format_args!("Asking the faucet for {id}"));
            faucet.create_account(&network, &id, key.public_key()).await?;
        }
        let account = config.find_payer().await;
        let account =
            account.with_context(|| match self.faucet.is_asked || chain_id == "mainnet" {
                true => format!("cannot sign as {id}"),
                false => {
                    format!("cannot sign as {id} (on testnet, --faucet creates a new account)")
                }
            })?;
        let contract = Contract::new(network, &id);
        let root_keys = self.root_keys(project, &config, &contract).await?;
        if let Some(loss) = self.loss(&contract).await? {
            project.terminal.confirm(format_args!("{id} {loss}. Replace it?"))?;
        }
        note(format_args!("Deploying to {id}"));
        let deployed = account.deploy(&Deployment::new(wasm, owner, root_keys)).await?;
        let recorded = neardev::record(config.neardev(), &id);
        recorded.with_context(|| format!("{id} is deployed, but neardev/ cannot be written"))?;
        Ok(deployed)
    }

    /// What would be lost by putting this release's code in place of what is there.
    async fn loss(&self, contract: &Contract) -> anyhow::Result<Option<String>> {
        let source = match contract.source_metadata().await {
            Err(error @ Error::Unavailable(_)) => return Err(error.into()),
            Ok(source) if self.wasm.is_none() => source,
            _ => return Ok(None),
        };
        let own = Version::parse(env!("CARGO_PKG_VERSION"))?;
        let later = source.version.and_then(|it| Version::parse(&it).ok()).filter(|it| *it > own);
        Ok(match (later, source.build_info) {
            (Some(later), _) => {
                Some(format!("runs version {later}, which is newer than this command's {own}"))
            }
            (None, Some(_)) => Some(
                "runs a build whose source can be verified, and this command's cannot".to_owned(),
            ),
            (None, None) => None,
        })
    }

    fn wasm(&self) -> anyhow::Result<Vec<u8>> {
        let Some(path) = &self.wasm else { return Ok(CONTRACT_WASM.to_vec()) };
        files::read_whole("--wasm", path, MAX_WASM_BYTES)
    }

    /// The account to deploy to.
    pub(super) fn target(&self, project: &Project, config: &Config) -> anyhow::Result<String> {
        if let Some(id) = config.deploy_target()? {
            return Ok(id);
        }
        ensure!(
            self.faucet.is_asked,
            "there is no account to deploy to; pass --contract ACCOUNT, or --faucet"
        );
        // An interrupted run leaves a key of this name. Its account may exist, so it is used again.
        let earlier = project.keys_named(FAUCET_PREFIX).into_iter().next();
        if let Some(id) = earlier.map(KeyFile::read).transpose()?.and_then(|file| file.account_id) {
            return Ok(id);
        }
        Ok(format!("{FAUCET_PREFIX}{:012x}.testnet", getrandom::u64()? >> 16))
    }

    fn faucet(&self, chain_id: &str) -> anyhow::Result<Faucet> {
        match &self.faucet.faucet_url {
            Some(url) => Faucet::new(url).context("--faucet-url"),
            None if chain_id == "testnet" => Ok(Faucet::testnet()),
            None => {
                bail!("--faucet: this network is not testnet; name its faucet with --faucet-url")
            }
        }
    }

    /// An upgrade keeps the contract's authority keys, so it neither loads nor makes one.
    async fn root_keys(
        &self,
        project: &Project,
        config: &Config,
        contract: &Contract,
    ) -> anyhow::Result<Vec<PublicKey>> {
        if !self.root_keys.is_empty() {
            return Ok(self.root_keys.clone());
        }
        match contract.info().await {
            Ok(info) => Ok(info.root_keys),
            Err(Error::NotRodit { .. } | Error::View(_)) => {
                Ok(vec![load_or_make(project, config, Key::Authority, KeyFile::new)?.public_key()])
            }
            Err(error) => Err(error.into()),
        }
    }

    fn report(&self, project: &Project, deployed: &Deployed) -> anyhow::Result<()> {
        let Deployed { contract, info, change, .. } = deployed;
        let (name, summary, outcome) = match change {
            Change::Created(outcome) => ("created", "is deployed", Some(outcome)),
            Change::Upgraded(outcome) => ("upgraded", "is upgraded, with its state", Some(outcome)),
            Change::Unchanged => ("unchanged", "runs this code already", None),
        };
        let mut lines = vec![format!("{} {summary}", contract.id()), super::owner::describe(info)];
        lines.extend(outcome.map(display::receipt));
        let transaction = outcome.map(display::transaction);
        let facts = json!({"contract": contract.id(), "change": name, "info": info, "transaction": transaction});
        project.terminal.print(lines.join("\n"), &facts)?;
        if matches!(change, Change::Created(_)) {
            note("Next: rodit issue root --mint");
        } else if self.owner.is_some() || !self.root_keys.is_empty() {
            note("note: --owner and --root-key count only in a first deploy; see `rodit owner`");
        }
        Ok(())
    }
}

/// The paying account's key, which is made if there is none.
pub(super) fn account_key(project: &Project, config: &Config) -> anyhow::Result<LocalKey> {
    let id = config.account_id()?;
    load_or_make(project, config, Key::Account, |key| KeyFile::for_account(id, key))
}

pub(super) fn load_or_make(
    project: &Project,
    config: &Config,
    which: Key,
    file: impl FnOnce(LocalKey) -> KeyFile,
) -> anyhow::Result<LocalKey> {
    if let Some(path) = config.key_path(which)?.filter(|path| !path.exists()) {
        project.save_key(&file(LocalKey::generate()?), &path)?;
    }
    Ok(config.key(which)?)
}

async fn exists(network: &Network, id: &str) -> Result<bool, Error> {
    match network.balance(id).await {
        Err(Error::NoAccount(_)) => Ok(false),
        found => found.map(|_| true),
    }
}
