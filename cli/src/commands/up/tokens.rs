//! The provider's root and server.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use rodit_config::{Config, Key, TokenSource};
use rodit_sdk::chain::{Contract, Error};
use rodit_sdk::{
    ChainToken, KeyFile, LocalKey, MintOrder, ParentToken, Profile, PublicKey, RootRequest,
    ServerRequest, Signer, Status, TokenChain, unix_now,
};

use crate::commands::deploy::load_or_make;
use crate::commands::read_chain;
use crate::files;
use crate::project::{self, Project};
use crate::terminal::note;

/// The token that the settings name, unless it is still to be minted.
pub(super) async fn on_chain(
    contract: &Contract,
    source: &TokenSource,
) -> anyhow::Result<Option<TokenChain>> {
    match source {
        TokenSource::Order(path) if !path.exists() => Ok(None),
        TokenSource::Order(_) => Ok(contract.chain(source.id()?).await?),
        _ => read_chain(contract, source.id()?).await.map(Some),
    }
}

/// Writes again the order of a root or a server whose key is here, as after a restore of `keys/` alone.
/// A second server would lock out every client of the first.
pub(super) async fn recover_orders(project: &Project, config: &Config) -> anyhow::Result<()> {
    let own = [
        (Profile::Root, Key::Root, config.root_token()),
        (Profile::Server, Key::Server, config.server_token()),
    ];
    for (profile, key, source) in own {
        let TokenSource::Order(path) = source else { continue };
        if path.exists()
            || waiting_for(path).exists()
            || config.key_path(key)?.is_some_and(|it| !it.exists())
        {
            continue;
        }
        let Some(token) = with_key(config, profile, config.key(key)?.public_key()).await? else {
            continue;
        };
        let id = token.token_id;
        if profile == Profile::Server
            && config.redis_url()?.is_none()
            && !config.gateway().store.exists()
        {
            project.terminal.confirm(format_args!(
                "Your server {id} is on chain, but its counts are not here, so every quota would be refilled. \
                 `rodit counts restore BACKUP` brings them back. Go on without them?"
            ))?;
        }
        files::write_order(path, &token.order())?;
        note(format_args!(
            "Wrote {} again from the chain, for your {profile} {id}",
            path.display()
        ));
    }
    Ok(())
}

/// The live token that has this profile and key, whoever holds it.
async fn with_key(
    config: &Config,
    profile: Profile,
    key: PublicKey,
) -> anyhow::Result<Option<ChainToken>> {
    let (contract, mut found) = (config.contract()?, Vec::new());
    for listed in contract.list(None, 0, usize::MAX).await? {
        if listed.profile == Some(profile) && listed.status < Some(Status::Expired) {
            let token = read_chain(&contract, listed.token_id).await?.tokens.remove(0);
            found.extend(Some(token).filter(|token| token.public_key == Some(key)));
        }
    }
    let ids: Vec<_> = found.iter().map(|token| token.token_id.to_string()).collect();
    ensure!(
        ids.len() < 2,
        r#"each of {} has your {profile}'s key; name yours under [tokens], as {profile} = {{ id = "…" }}"#,
        ids.join(", ")
    );
    Ok(found.pop())
}

fn waiting_for(order: &Path) -> PathBuf {
    order.with_added_extension("unminted")
}

/// Finds a mistake in the settings before anything is paid, by signing both tokens with a key of no use.
pub(super) fn rehearse(config: &Config) -> anyhow::Result<()> {
    let key = LocalKey::generate()?;
    let root = ParentToken::from_order(&sign_root(config, &key, &key)?)?;
    let server = ParentToken::from_order(&sign_server(config, root, &key, &key)?)?;
    config.client_issuer(server)?.check_at(unix_now()).context("nothing can be sold")
}

pub(super) async fn mint_root(project: &Project, config: &Config) -> anyhow::Result<()> {
    let sign = async || {
        let authority = config.key(Key::Authority)?;
        sign_root(config, &authority, &load_or_make(project, config, Key::Root, KeyFile::new)?)
    };
    mint(config, "root", config.root_token(), sign).await
}

pub(super) async fn mint_server(project: &Project, config: &Config) -> anyhow::Result<()> {
    let sign = async || {
        let root = read_chain(&config.contract()?, config.root_token().id()?).await?;
        let root_key = config.key(Key::Root)?;
        let key = load_or_make(project, config, Key::Server, KeyFile::new)?;
        sign_server(config, ParentToken::from_chain(&root)?, &root_key, &key)
    };
    mint(config, "server", config.server_token(), sign).await
}

fn sign_root(config: &Config, authority: &LocalKey, key: &LocalKey) -> anyhow::Result<MintOrder> {
    let request =
        config.root_defaults(RootRequest::new(config.account_id()?).public_key(key.public_key()));
    let draft = config.root_issuer(authority.public_key())?.draft(&request).context("the root")?;
    Ok(draft.sign_local(authority)?)
}

fn sign_server(
    config: &Config,
    root: ParentToken,
    root_key: &LocalKey,
    key: &LocalKey,
) -> anyhow::Result<MintOrder> {
    let request = config
        .server_defaults(ServerRequest::new(config.account_id()?).public_key(key.public_key()));
    let draft = config.server_issuer(root)?.draft(&request).context("the server")?;
    draft.sign_local(root_key).context("keys.root is not the root's key")
}

/// An order waits under another name until it is minted. So one that an interrupted run left can be
/// replaced once it has run out, and an order under the real name never is.
async fn mint(
    config: &Config,
    name: &str,
    source: &TokenSource,
    sign: impl AsyncFn() -> anyhow::Result<MintOrder>,
) -> anyhow::Result<()> {
    let TokenSource::Order(path) = source else {
        bail!("[tokens] names a {name} that this contract does not have")
    };
    let (contract, payer) = (config.contract()?, project::payer(config).await?);
    if path.exists() {
        let minted = contract.mint(&payer, &read(path)?).await;
        return minted.map(drop).with_context(|| {
            let path = path.display();
            format!("this chain has no token of {path}, and it cannot be minted. For a new {name}, move it away")
        });
    }
    let waiting = waiting_for(path);
    if waiting.exists() {
        match contract.mint(&payer, &read(&waiting)?).await {
            Err(Error::Refused(_)) => std::fs::remove_file(&waiting)?,
            minted => _ = minted?,
        }
    }
    if !waiting.exists() {
        let order = sign().await?;
        files::write_order(&waiting, &order)?;
        note(format_args!("Minting the {name} token {}", order.token_id));
        contract.mint(&payer, &order).await.context("this command is safe to run again")?;
    }
    ensure!(!path.exists(), "{} has appeared meanwhile", path.display());
    std::fs::rename(&waiting, path).with_context(|| format!("cannot write {}", path.display()))
}

fn read(path: &Path) -> anyhow::Result<MintOrder> {
    files::parse(path, MintOrder::from_json)
}
