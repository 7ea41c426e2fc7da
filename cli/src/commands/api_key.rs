//! `rodit api-key`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use rodit_config::{Config, TokenSource};
use rodit_sdk::{ApiKey, ChainToken, Date, KeyFile, LocalKey, Profile, Signer, Status, unix_now};
use serde_json::json;

use super::login::key_of;
use super::{read_chain, set_key};
use crate::project::{self, Project};
use crate::terminal::note;

/// Print a token's API key, for clients that take one fixed secret
#[derive(clap::Args)]
#[command(
    after_help = "Whoever has an API key can use the token. One cannot be ended alone: --rotate ends them all.

Examples:
  rodit api-key TOKEN
  rodit api-key TOKEN --expires 2030-12-31
  rodit api-key TOKEN --rotate --account alice.testnet"
)]
pub(crate) struct Args {
    /// The token's id or order file
    token: TokenSource,
    /// Its key file, or with --rotate the new one to write [default: in keys/, named after it]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The last day on which it works, as YYYY-MM-DD in UTC [default: the token's, through every renewal]
    #[arg(long, value_name = "DATE", value_parser = day)]
    expires: Option<Date>,
    /// First give the token a new key, which ends its sessions and all of its API keys
    #[arg(long)]
    rotate: bool,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let project = &project.for_token(id)?;
        let config = project.config()?;
        let mut chain = read_chain(&config.contract()?, id).await?;
        let token = chain.tokens.remove(0);
        ensure!(
            token.profile == Profile::Client,
            "only a client has API keys, and {id} is a {}",
            token.profile
        );
        match chain.status.check_active(id) {
            Err(refusal) if chain.status != Status::Revoked => {
                note(format_args!("warning: {}", refusal.message()))
            }
            active => active?,
        }
        let (secret, key_file) = if self.rotate {
            let (secret, path) = self.rotate(project, config, token).await?;
            (secret, Some(path))
        } else {
            let key = match &self.key {
                Some(path) => KeyFile::read(path).context("--key")?.key,
                None => key_of(project, &token)?,
            };
            (ApiKey::new(&token, &key, self.expires)?, self.key)
        };
        let facts = json!({
            "token_id": id, "api_key": *secret.expose_secret(), "expires_at": secret.expires_at(),
            "key_file": key_file.as_ref().map(|path| path.to_string_lossy()),
        });
        project.terminal.print(&*secret.expose_secret(), &facts)
    }

    /// Sets a new key on chain, and returns its API key and the file that holds it.
    async fn rotate(
        &self,
        project: &Project,
        config: Config,
        mut token: ChainToken,
    ) -> anyhow::Result<(ApiKey, PathBuf)> {
        let key = LocalKey::generate()?;
        let (id, public) = (token.token_id, key.public_key());
        token.public_key = Some(public);
        // Made first, so that nothing is changed if it cannot be.
        let secret = ApiKey::new(&token, &key, self.expires)?;
        let path = self.key.clone().unwrap_or_else(|| set_key::new_path(project, id, public));
        ensure!(
            !path.exists(),
            "--key: {} exists, and an old key would bring its API keys back; name a new file",
            path.display()
        );
        let config = if config.named_account()?.is_none() {
            config.with_account(&token.owner_id)?
        } else {
            config
        };
        let holder = project::payer(&config).await?;
        project.save_key(&KeyFile::new(key), &path)?;
        let set = config.contract()?.set_key(&holder, id, Some(public)).await;
        set.context("the old API keys may still work; run this again")?;
        note(format_args!("{id} has a new key. Its earlier API keys stop working within seconds."));
        Ok((secret, path))
    }
}

fn day(text: &str) -> Result<Date, String> {
    let day = text.trim().parse::<Date>().map_err(|invalid| invalid.to_string())?;
    Some(day)
        .filter(|day| day.last_second() >= unix_now())
        .ok_or_else(|| "that day has passed".to_owned())
}
