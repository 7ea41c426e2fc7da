//! The chain of `rodit up --local`, with its accounts and its test wallet.

use std::fs::File;
use std::net::SocketAddr;

use axum::Router;
use rodit_devnet::Devnet;
use rodit_sdk::{Amount, KeyFile, Signer};

use crate::commands::deploy::account_key;
use crate::local::{Chain, PROVIDER};
use crate::project::Project;
use crate::serve::test_wallet;

/// It runs until this is dropped.
pub(super) struct LocalChain {
    /// The routes that the shop adds for the wallet.
    pub(super) wallet: Router,
    _chain: Devnet,
    _claim: File,
}

pub(super) async fn start(project: &Project, shop: SocketAddr) -> anyhow::Result<LocalChain> {
    let chain = Devnet::start().await?;
    let addresses = Chain { rpc: chain.url().to_owned(), shop: format!("http://{shop}") };
    let claim = addresses.claim(&project.local_folder())?;
    let key = account_key(project, &project.config()?)?.public_key().to_string();
    chain.create_account(PROVIDER, &key, Amount::from_near(100).as_yocto()).await?;
    let (wallet, key) = test_wallet::create(&chain, &addresses.shop).await?;
    for (buyer, _) in test_wallet::ACCOUNTS {
        project.save_key(&KeyFile::for_account(buyer, key.clone()), &project.key_path(buyer))?;
    }
    Ok(LocalChain { wallet, _chain: chain, _claim: claim })
}
