//! Where a token was bought, so that later commands need only its id.

use anyhow::Context;
use rodit_sdk::TokenId;
use serde::{Deserialize, Serialize};

use crate::files;
use crate::project::Project;

#[derive(Serialize, Deserialize)]
pub(crate) struct Receipt {
    /// `testnet` or `mainnet`. A node's URL is not kept, since it may hold an API key.
    pub(crate) network: Option<String>,
    pub(crate) contract: String,
    pub(crate) account: String,
    pub(crate) shop: String,
}

impl Receipt {
    pub(crate) fn keep(&self, project: &Project, id: TokenId) -> anyhow::Result<()> {
        let path = project.order_path(id).with_extension("receipt");
        if path.exists() {
            Ok(())
        } else {
            files::write_new(&path, &serde_json::to_string_pretty(self)?)
        }
    }

    pub(crate) fn find(project: &Project, id: TokenId) -> anyhow::Result<Option<Self>> {
        let path = project.order_path(id).with_extension("receipt");
        let read = || {
            files::parse(&path, |bytes| serde_json::from_slice(bytes))
                .context("delete the damaged file")
        };
        path.exists().then(read).transpose()
    }
}

impl Project {
    /// These flags, and where they are silent, the receipt of the token `id`.
    pub(crate) fn for_token(&self, id: TokenId) -> anyhow::Result<Self> {
        let mut project = self.clone();
        let Some(receipt) = Receipt::find(self, id)? else { return Ok(project) };
        let config = self.config()?;
        project.contract.get_or_insert(receipt.contract);
        if project.network.is_none() && config.network_name() != "custom" {
            project.network = receipt.network;
        }
        if config.named_account()?.is_none() {
            project.account = Some(receipt.account);
        }
        Ok(project)
    }
}
