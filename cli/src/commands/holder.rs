//! What a token's holder can do: `transfer`, `set-key`, `revoke` and `burn`.

use std::path::PathBuf;

use anyhow::Context;
use rodit_config::{Config, TokenSource};
use rodit_sdk::chain::{self, Account, Contract};
use rodit_sdk::{ChainToken, KeyFile, LocalKey, Profile, PublicKey, Signer, TokenId};
use serde_json::json;

use super::print_transaction;
use crate::arguments;
use crate::project::{self, Project};
use crate::safeguards::check_receiver;
use crate::terminal::note;

/// The token as the chain shows it, with the contract and the account that signs the change.
async fn read_token(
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
        let config = project.config()?;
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

/// Replace a token's key, with a new one unless told otherwise
#[derive(clap::Args)]
#[command(after_help = "The old key's sessions end. Tokens that it issued stay valid.

Examples:
  rodit set-key TOKEN
  rodit set-key TOKEN --public-key ed25519:...")]
pub(crate) struct SetKey {
    /// The token's id or order file
    token: TokenSource,
    /// The key file, which is made if it is missing [default: a new one in keys/]
    #[arg(long, value_name = "FILE", group = "which")]
    key: Option<PathBuf>,
    /// A key whose secret is kept elsewhere
    #[arg(long, value_name = "KEY", group = "which", value_parser = arguments::public_key)]
    public_key: Option<PublicKey>,
    /// Leave the token with no key
    #[arg(long, group = "which")]
    clear: bool,
}

impl SetKey {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let (token, contract, account) = read_token(&project.config()?, id).await?;
        let (key, file) = match self.key {
            _ if self.clear || self.public_key.is_some() => (self.public_key, None),
            Some(path) if path.exists() => {
                (Some(KeyFile::read(&path).context("--key")?.key.public_key()), Some(path))
            }
            path => {
                let key = LocalKey::generate()?;
                let public = key.public_key();
                let name = format!("{id}.{}", &public.to_string()["ed25519:".len()..][..8]);
                let path = path.unwrap_or_else(|| project.key_path(name));
                project.save_key(&KeyFile::new(key), &path)?;
                (Some(public), Some(path))
            }
        };
        let outcome = contract.set_key(&account, id, key).await?;
        let summary =
            key.map_or(format!("{id} has no key"), |key| format!("The key of {id} is {key}"));
        let file = file.as_ref().map(|path| path.to_string_lossy());
        print_transaction(
            project,
            &summary,
            json!({"token_id": id, "public_key": key, "key_file": file}),
            &outcome,
        )?;
        if key.is_some() && token.profile != Profile::Client {
            let profile = token.profile;
            note(format_args!(
                "Next: name the new key as keys.{profile} in rodit.toml, and restart what uses it"
            ));
        }
        Ok(())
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
        let (token, contract, account) = read_token(&project.config()?, id).await?;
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
        let (token, contract, account) = read_token(&project.config()?, id).await?;
        project.terminal.confirm(format_args!("Burn {}, for good?", with_descendants(&token)))?;
        let outcome = contract.burn(&account, id).await?;
        print_transaction(project, &format!("Burned {id}"), json!({"token_id": id}), &outcome)
    }
}
