//! `rodit set-key`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use rodit_config::{Config, Key, TokenSource};
use rodit_sdk::{KeyFile, LocalKey, Profile, PublicKey, Signer, TokenId};
use serde_json::json;

use super::holder::read_token;
use super::print_transaction;
use crate::arguments;
use crate::project::Project;
use crate::terminal::note;

/// Replace a token's key, with a new one unless told otherwise
#[derive(clap::Args)]
#[command(
    after_help = "The old key's sessions and API keys end. Tokens that it issued stay valid. For your own root or server,
a key that this command makes in keys/ takes the old one's place, and running servers pick it up.

Examples:
  rodit set-key TOKEN
  rodit set-key TOKEN --public-key ed25519:..."
)]
pub(crate) struct Args {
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

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.id()?;
        let config = project.for_token(id)?.config()?;
        let (token, contract, account) = read_token(&config, id).await?;
        let own = own_key(&config, id);
        let is_made_here = self.key.is_none() && self.public_key.is_none() && !self.clear;
        let place = own.filter(|_| is_made_here).and_then(|key| config.key_path(key).ok()?);
        let place = place.filter(|path| path.exists());
        let profile = token.profile;
        if own.is_some() && place.is_none() {
            let warning = format!(
                "Whatever runs with this {profile}'s present key will answer 503, until keys.{profile} \
                 in rodit.toml gives the new one and it is reloaded."
            );
            note(format_args!("warning: {warning}"));
            project.terminal.confirm_if_attended("Go on?")?;
        }
        let (key, file) = self.new_key(project, id)?;
        let outcome = contract.set_key(&account, id, key).await;
        let outcome = outcome.with_context(|| match (&file, &place) {
            (Some(file), Some(place)) => format!(
                "the key may not be set. If `rodit show` has it all the same, copy {} to {}",
                file.display(),
                place.display()
            ),
            _ => "the key was not set".to_owned(),
        })?;
        if let (Some(file), Some(place)) = (&file, &place) {
            install(file, place).with_context(|| {
                format!(
                    "the key is set, but {} must be copied to {}",
                    file.display(),
                    place.display()
                )
            })?;
            note(format_args!(
                "Updated {}. Servers that read this file pick it up, and callers log in again. Any other \
                 answers 503 until you copy the file to it.",
                place.display()
            ));
        } else if key.is_some() && profile != Profile::Client {
            note(format_args!(
                "Next: name the new key as keys.{profile} in rodit.toml, and reload what uses it"
            ));
        }
        let summary =
            key.map_or(format!("{id} has no key"), |key| format!("The key of {id} is {key}"));
        let file = file.as_ref().map(|path| path.to_string_lossy());
        print_transaction(
            project,
            &summary,
            json!({"token_id": id, "public_key": key, "key_file": file}),
            &outcome,
        )
    }

    /// The key, and the file that holds its secret if that is here.
    fn new_key(
        &self,
        project: &Project,
        id: TokenId,
    ) -> anyhow::Result<(Option<PublicKey>, Option<PathBuf>)> {
        Ok(match self.key.clone() {
            _ if self.clear || self.public_key.is_some() => (self.public_key, None),
            Some(path) if path.exists() => {
                note(
                    "note: if the token had that key before, the API keys that it signed work again",
                );
                (Some(KeyFile::read(&path).context("--key")?.key.public_key()), Some(path))
            }
            path => {
                let key = LocalKey::generate()?;
                let public = key.public_key();
                let path = path.unwrap_or_else(|| new_path(project, id, public));
                project.save_key(&KeyFile::new(key), &path)?;
                (Some(public), Some(path))
            }
        })
    }
}

/// The file in `keys/` for a token's later key.
pub(super) fn new_path(project: &Project, id: TokenId, key: PublicKey) -> PathBuf {
    project.key_path(format_args!("{id}.{}", short(key)))
}

/// The member of `[keys]` that holds the token's key, if it is the provider's own root or server.
fn own_key(config: &Config, id: TokenId) -> Option<Key> {
    let own = [(config.root_token(), Key::Root), (config.server_token(), Key::Server)];
    own.into_iter().find(|(token, _)| token.id().is_ok_and(|own| own == id)).map(|(_, key)| key)
}

/// Puts the key of `file` at `place` in one step. The key that was there is kept beside it.
fn install(file: &Path, place: &Path) -> anyhow::Result<()> {
    let (place, new) = (place.canonicalize()?, KeyFile::read(file)?);
    let old = KeyFile::read(&place)?;
    let [kept, draft] =
        [&old, &new].map(|it| place.with_extension(format!("{}.json", short(it.key.public_key()))));
    if !kept.exists() {
        old.write_new(kept)?;
    }
    new.write_new(&draft)?;
    // Under sudo, the servers' user could not read it otherwise. Nobody but root can give a file away.
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, lchown};
        let old = place.metadata()?;
        _ = lchown(&draft, Some(old.uid()), Some(old.gid()));
    }
    Ok(std::fs::rename(draft, place)?)
}

/// Enough of a key to tell its file from others.
fn short(key: PublicKey) -> String {
    key.to_string()["ed25519:".len()..][..8].to_owned()
}
