//! Whose a new token is, and where its key and its order are kept.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use rodit_config::{Config, Key, TokenSource};
use rodit_sdk::{KeyFile, LocalKey, MintOrder, Profile, PublicKey, Signer};

use crate::files;
use crate::project::Project;

#[derive(clap::Args)]
pub(crate) struct HolderFlags {
    /// The account that receives the token [default: the paying account]
    #[arg(long, value_name = "ACCOUNT", alias = "owner-id")]
    pub(super) owner: Option<String>,
    /// The token's public key, if its holder has made one, or none
    #[arg(long, value_name = "KEY")]
    public_key: Option<String>,
    /// The token's key file, which is made if it is missing [default: a new one in keys/]
    #[arg(long, value_name = "FILE", conflicts_with = "public_key")]
    key: Option<PathBuf>,
    /// The order file to write [default: in orders/]
    #[arg(long, short, value_name = "FILE")]
    pub(super) out: Option<PathBuf>,
}

/// Where a new token's order and key go. A path of `None` means a file that is named after the
/// token's id, which is not known yet.
pub(super) struct Destination {
    order: Option<PathBuf>,
    key: TokenKey,
}

enum TokenKey {
    /// A public key whose secret is not in a file of ours.
    PublicOnly(String),
    Existing(LocalKey, PathBuf),
    New(LocalKey, Option<PathBuf>),
}

pub(super) struct Saved {
    pub(super) order: PathBuf,
    pub(super) key: Option<PathBuf>,
}

impl Destination {
    /// Whether the token gets a key whose secret is in no file of ours.
    pub(super) fn is_anothers_key(&self) -> bool {
        matches!(&self.key, TokenKey::PublicOnly(key) if key.parse::<PublicKey>().is_ok())
    }

    /// Whether the token gets a key that was made for it just now, and that no flag names.
    pub(super) fn has_fresh_key(&self) -> bool {
        matches!(self.key, TokenKey::New(_, None))
    }

    /// Without `--out`, a root or a server is the provider's own, and goes where the settings look for it.
    pub(super) fn choose(
        flags: &HolderFlags,
        asked_key: Option<String>,
        profile: Profile,
        config: &Config,
    ) -> anyhow::Result<Self> {
        let own = match (profile, &flags.out) {
            (Profile::Root, None) => Some((config.root_token(), Key::Root)),
            (Profile::Server, None) => Some((config.server_token(), Key::Server)),
            _ => None,
        };
        let order = match own {
            Some((TokenSource::Order(path), _)) => Some(path.clone()),
            Some(_) => {
                bail!("rodit.toml names a {profile} already; pass --out FILE to issue another")
            }
            None => flags.out.clone(),
        };
        if let Some(path) = order.as_ref().filter(|path| path.exists()) {
            let path = path.display();
            bail!(
                "{path} exists already; `rodit mint {path}` submits it. To issue another, pass --out FILE or move it away"
            );
        }
        ensure!(order.is_none() || order != flags.key, "--key and the order must be two files");
        let key = match (&flags.key, flags.public_key.clone().or(asked_key), own) {
            (Some(path), ..) if path.exists() => {
                TokenKey::Existing(KeyFile::read(path).context("--key")?.key, path.clone())
            }
            (None, Some(public_key), _) => TokenKey::PublicOnly(public_key),
            (None, None, Some((_, which))) => Self::own_key(config, which)?,
            (path, ..) => TokenKey::New(LocalKey::generate()?, path.clone()),
        };
        Ok(Self { order, key })
    }

    fn own_key(config: &Config, which: Key) -> anyhow::Result<TokenKey> {
        match config.key_path(which)? {
            None => Ok(TokenKey::PublicOnly(config.key(which)?.public_key().to_string())),
            // The new token may be replacing one whose key leaked, so that key is not reused unasked.
            Some(path) if path.exists() => {
                let path = path.display();
                bail!("{path} holds a key already; pass --key {path} to use it, or move it away")
            }
            path => Ok(TokenKey::New(LocalKey::generate()?, path)),
        }
    }

    pub(super) fn public_key(&self) -> String {
        match &self.key {
            TokenKey::PublicOnly(public_key) => public_key.clone(),
            TokenKey::Existing(key, _) | TokenKey::New(key, _) => key.public_key().to_string(),
        }
    }

    /// The key is written first, so that a crash cannot leave an order whose token has no usable key.
    pub(super) fn save(self, project: &Project, order: &MintOrder) -> anyhow::Result<Saved> {
        let key = match self.key {
            TokenKey::PublicOnly(_) => None,
            TokenKey::Existing(_, path) => Some(path),
            TokenKey::New(key, path) => {
                let path = path.unwrap_or_else(|| project.key_path(&order.token_id));
                project.save_key(&KeyFile::new(key), &path)?;
                Some(path)
            }
        };
        let path = self.order.unwrap_or_else(|| project.order_path(&order.token_id));
        files::write_order(&path, order)?;
        Ok(Saved { order: path, key })
    }
}
