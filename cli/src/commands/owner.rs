//! `rodit owner` and `claim-fees`: the running of a contract.

use anyhow::ensure;
use rodit_sdk::PublicKey;
use rodit_sdk::chain::ContractInfo;
use serde_json::json;

use super::print_transaction;
use crate::project::{self, Project};
use crate::{arguments, display};

/// Manage the contract: its authority keys, pausing and ownership
#[derive(clap::Subcommand)]
#[command(after_help = "Examples:
  rodit owner add-key ed25519:...
  rodit owner propose heir.testnet && rodit owner accept --account heir.testnet")]
pub(crate) enum Command {
    /// Show the owner, the authority keys and whether minting is paused
    Info,
    /// Let a key sign roots
    AddKey {
        /// The public key
        #[arg(value_parser = arguments::public_key)]
        key: PublicKey,
    },
    /// Stop a key from signing roots; those that it signed stay valid
    RemoveKey {
        /// The public key
        #[arg(value_parser = arguments::public_key)]
        key: PublicKey,
    },
    /// Stop mints and renewals
    Pause,
    /// Allow mints and renewals again
    Resume,
    /// Offer ownership to another account, which must accept it
    Propose {
        /// The account
        new_owner: String,
    },
    /// Take back the offer
    Withdraw,
    /// Take up the offer, as the proposed account
    Accept,
}

impl Command {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let config = project.config()?;
        let (contract, by) = (config.contract()?, || project::payer(&config));
        let outcome = match self {
            Self::Info => {
                let info = contract.info().await?;
                return project.terminal.print(describe(&info), &info);
            }
            Self::AddKey { key } => contract.add_root_key(&by().await?, key).await?,
            Self::RemoveKey { key } => contract.remove_root_key(&by().await?, key).await?,
            Self::Pause => contract.set_paused(&by().await?, true).await?,
            Self::Resume => contract.set_paused(&by().await?, false).await?,
            Self::Propose { new_owner } => {
                contract.propose_owner(&by().await?, Some(new_owner.trim())).await?
            }
            Self::Withdraw => contract.propose_owner(&by().await?, None).await?,
            Self::Accept => contract.accept_owner(&by().await?).await?,
        };
        // The change has been made, so a failure to read it back must not fail the command.
        let info = contract.info().await.ok();
        print_transaction(
            project,
            &info.as_ref().map_or("Done".to_owned(), describe),
            json!({"info": info}),
            &outcome,
        )
    }
}

pub(super) fn describe(info: &ContractInfo) -> String {
    let mut facts = vec![("Owner", info.owner_id.clone())];
    facts.extend(info.pending_owner_id.clone().map(|id| ("Offered to", id)));
    facts.push(("Minting", if info.paused { "paused" } else { "open" }.to_owned()));
    facts.extend(info.root_keys.iter().map(|key| ("Root key", key.to_string())));
    display::table(&facts)
}

/// Send an account the fees that the contract holds for it
#[derive(clap::Args)]
#[command(after_help = "The contract holds a fee only if its account did not exist at the mint.

Examples:
  rodit claim-fees treasury.example.testnet")]
pub(crate) struct ClaimFees {
    /// Whose fees [default: the paying account's]
    fee_account: Option<String>,
}

impl ClaimFees {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let config = project.config()?;
        let contract = config.contract()?;
        let by = project::payer(&config).await?;
        let id = self.fee_account.as_deref().map_or(by.id(), str::trim);
        let owed = contract.fees_owed(id).await?;
        ensure!(owed.as_yocto() > 0, "the contract holds no fees for {id}");
        let (outcome, arrived) = contract.claim_fees(&by, id).await?;
        ensure!(arrived, "{id} does not exist, so the contract still holds its {owed}");
        let facts = json!({"account_id": id, "amount": owed.as_yocto().to_string()});
        print_transaction(project, &format!("Sent {owed} to {id}"), facts, &outcome)
    }
}
