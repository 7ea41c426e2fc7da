//! Who signs an order: the key, and the parent token that it stands for.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use rodit_config::{Config, Key, TokenSource};
use rodit_sdk::{KeyFile, LocalKey, ParentToken, Profile, PublicKey};

use crate::commands::read_chain;

#[derive(clap::Args)]
pub(crate) struct IssuerFlags {
    /// The key file that signs [default: from [keys] in rodit.toml]
    #[arg(long, value_name = "FILE")]
    pub(super) issuer_key: Option<PathBuf>,
    /// The parent's order file, which works offline, or its id [default: from [tokens]]
    #[arg(long, value_name = "TOKEN")]
    parent: Option<TokenSource>,
    /// Offline, accept that the parent's key is no longer the one in its order
    #[arg(long)]
    parent_rekeyed: bool,
}

pub(super) struct Issuer {
    pub(super) key: PublicKey,
    parent: Option<ParentToken>,
}

impl Issuer {
    pub(super) fn parent(self) -> anyhow::Result<ParentToken> {
        self.parent.context("a root has no parent")
    }
}

/// The key that signs tokens of this `profile`: the one in `file`, if `flag` has named one.
pub(crate) fn signing_key(
    config: &Config,
    profile: Profile,
    file: Option<&Path>,
    flag: &'static str,
) -> anyhow::Result<LocalKey> {
    let which = match profile {
        Profile::Root => Key::Authority,
        Profile::Server => Key::Root,
        Profile::Client => Key::Server,
    };
    match file {
        Some(path) => Ok(KeyFile::read(path).context(flag)?.key),
        None => Ok(config.key(which)?),
    }
}

impl IssuerFlags {
    /// With `online`, or with no order file, the parent is read from the chain as it now stands.
    pub(super) async fn issuer(
        &self,
        config: &Config,
        profile: Profile,
        key: PublicKey,
        online: bool,
    ) -> anyhow::Result<Issuer> {
        let configured = match profile {
            Profile::Root => {
                ensure!(self.parent.is_none() && !self.parent_rekeyed, "a root has no parent");
                return Ok(Issuer { key, parent: None });
            }
            Profile::Server => config.root_token(),
            Profile::Client => config.server_token(),
        };
        let source = self.parent.as_ref().unwrap_or(configured);
        let order = source.order()?;
        let from_file = order
            .as_ref()
            .map(ParentToken::from_order)
            .transpose()
            .context("the parent's order")?;
        let id = match from_file {
            Some(parent) if !online => {
                let (own, named) = (parent.contract(), config.contract_id().ok());
                if let Some(named) = named.filter(|named| named != own) {
                    bail!("the parent is a token of {own}, but the contract is {named}");
                }

                let parent = if self.parent_rekeyed { parent.with_key(key) } else { parent };
                return Ok(Issuer { key, parent: Some(parent) });
            }
            Some(parent) => parent.token_id(),
            None => source.id()?,
        };
        let chain = read_chain(&config.contract()?, id).await.context("the parent")?;
        Ok(Issuer { key, parent: Some(ParentToken::from_chain(&chain)?) })
    }
}
