//! What a token's holder can do: `transfer`, `revoke` and `burn`.

use rodit_config::{Config, TokenSource};
use rodit_sdk::chain::{self, Account, Contract};
use rodit_sdk::{ChainToken, Profile, TokenId};
use serde_json::json;

use super::print_transaction;
use crate::project::{self, Project};
use crate::safeguards::check_receiver;

/// The token as the chain shows it, with the contract and the account that signs the change.
pub(super) async fn read_token(
    config: &Config,
    id: TokenId,
) -> anyhow::Result<(ChainToken, Contract, Account)> {
    let contract = config.contract()?;
    let account = project::payer(config).await?;
    Ok((super::read_chain(&contract, id).await?.tokens.remove(0), contract, account))
}

/// Names the token in a question, and says so if the tokens under it would stop working too.
fn with_descendants(token: &ChainToken) -> String {
    let more = if token.profile == Profile::Client { "" } else { " and end every token under it" };
    format!("the {} {}{more}", token.profile, token.token_id)
}

/// Give a token to another account, which clears its key
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit transfer TOKEN bob.testnet --account alice.testnet")]
pub(crate) struct Transfer {
    /// The token's id or order file
    token: TokenSource,
    /// The account that receives it
    receiver: String,
    /// A public note for the transfer's event
    #[arg(long, value_name = "TEXT")]
    memo: Option<String>,
}

impl Transfer {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let config = project.for_token(id)?.config()?;
        let (token, contract, account) = read_token(&config, id).await?;
        let receiver = self.receiver.trim();
        check_receiver(&config, receiver, "the token").await?;
        project.terminal.confirm(format_args!("Give the {} {id} to {receiver}?", token.profile))?;
        let mut transfer = chain::Transfer::new(id, receiver);
        if let Some(memo) = self.memo {
            transfer = transfer.memo(memo);
        }
        let outcome = contract.transfer(&account, &transfer).await?;
        let summary = format!("{receiver} holds {id}, and can give it a key with `rodit set-key`");
        print_transaction(
            project,
            &summary,
            json!({"token_id": id, "owner_id": receiver}),
            &outcome,
        )
    }
}

/// End a token and all under it, for good
#[derive(clap::Args)]
#[command(
    after_help = "Its holder may, the holder of an ancestor, and for a root the contract's owner.

Examples:
  rodit revoke TOKEN"
)]
pub(crate) struct Revoke {
    /// The token's id or order file
    token: TokenSource,
}

impl Revoke {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let (token, contract, account) = read_token(&project.for_token(id)?.config()?, id).await?;
        project.terminal.confirm(format_args!("Revoke {}, for good?", with_descendants(&token)))?;
        let outcome = contract.revoke(&account, id).await?;
        print_transaction(project, &format!("Revoked {id}"), json!({"token_id": id}), &outcome)
    }
}

/// Destroy a token that you hold, and get back what its storage cost
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rodit burn TOKEN --account alice.testnet")]
pub(crate) struct Burn {
    /// The token's id or order file
    token: TokenSource,
}

impl Burn {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let (token, contract, account) = read_token(&project.for_token(id)?.config()?, id).await?;
        project.terminal.confirm(format_args!("Burn {}, for good?", with_descendants(&token)))?;
        let outcome = contract.burn(&account, id).await?;
        print_transaction(project, &format!("Burned {id}"), json!({"token_id": id}), &outcome)
    }
}
