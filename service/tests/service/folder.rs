//! A provider of a test's own, in a folder laid out as the `rodit` command leaves it.

use std::ops::Deref;
use std::path::PathBuf;

use rodit_sdk::chain::{Contract, neardev};
use rodit_sdk::{Amount, KeyFile, LocalKey, RootConfig};
use rodit_service::{Config, ConfigError, Service};
use rodit_testkit::prelude::*;
use tempfile::TempDir;
use tokio::sync::OnceCell;

use crate::caller::Running;

pub(crate) const ROOT_SECRET: &str = "root-0123456789-0123456789-0123456789";
pub(crate) const SERVER_SECRET: &str = "server-0123456789-0123456789-0123456789";
pub(crate) const ALL_ROLES: &str =
    r#"roles = ["signroot", "signserver", "signclient", "signportal"]"#;

pub(crate) struct Folder {
    deployed: Deployed,
    pub(crate) node: Node,
    folder: TempDir,
}

impl Deref for Folder {
    type Target = Deployed;

    fn deref(&self) -> &Deployed {
        &self.deployed
    }
}

async fn create_named_accounts() {
    for id in ["alice.test.near", "bob.test.near", "treasury.test.near"] {
        create(id, Amount::from_near(100)).await;
    }
}

/// A new provider's service, with every role and these further settings.
pub(crate) async fn serving(settings: &str) -> (Folder, Running) {
    let provider = Folder::new().await;
    let service = provider.serve_all(settings).await;
    (provider, service)
}

impl Folder {
    pub(crate) async fn new() -> Self {
        Self::within("0.0.0.0/0").await
    }

    /// A provider whose root and server have this `allowed_cidr`.
    pub(crate) async fn within(cidr: &str) -> Self {
        let contract = Contract::new(network().await, CONTRACT);
        let root = root_request().allowed_cidr(cidr);
        Self::of(Deployed::on(contract, user().await, root, RootConfig::default()).await).await
    }

    /// A provider with a contract of its own, which has this code.
    pub(crate) async fn on(wasm: &[u8]) -> Self {
        Self::of(Deployed::with(wasm, RootConfig::default()).await).await
    }

    async fn of(deployed: Deployed) -> Self {
        static ACCOUNTS: OnceCell<()> = OnceCell::const_new();
        ACCOUNTS.get_or_init(create_named_accounts).await;
        let node = Node::always(Act::Pass).await;
        let provider = Self { deployed, node, folder: TempDir::new().unwrap() };

        std::fs::create_dir(provider.path("orders")).unwrap();
        for (name, order) in [("root", &provider.root), ("server", &provider.server)] {
            provider.write(&format!("orders/{name}.json"), &serde_json::to_string(order).unwrap());
        }
        provider.save_key("authority", key(0));
        provider.save_key("root", provider.root_key.clone());
        provider.save_key("server", provider.server_key.clone());
        provider.save_key(provider.owner.id(), account_key());
        provider.write("root.secret", &format!("{ROOT_SECRET}\n"));
        provider.write("server.secret", SERVER_SECRET);
        neardev::record(provider.path("neardev"), provider.contract.id()).unwrap();
        provider
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub(crate) fn save_key(&self, name: &str, key: LocalKey) {
        let path = self.path(&format!("keys/{name}.json"));
        _ = std::fs::remove_file(&path);
        KeyFile::new(key).write_new(path).unwrap();
    }

    pub(crate) async fn balance(&self) -> u128 {
        yocto(&self.owner).await
    }

    /// The queries other than for the contract's log of changes, which is polled on a timer.
    pub(crate) fn reads(&self) -> usize {
        let seen = self.node.seen();
        seen.iter().filter(|it| it.method() == "query" && it.view() != "rodit_changes").count()
    }

    /// `top_level` goes above the first table, and `settings` go on from within `[service]`.
    pub(crate) fn config(&self, top_level: &str, settings: &str) -> Result<Config, ConfigError> {
        let (network, account) = (&self.node.url, self.owner.id());
        let text = format!(
            "version = 1\nnetwork = '{network}'\naccount = '{account}'\n{top_level}\n[service]\n\
             signroot_secret.file = 'root.secret'\nsignserver_secret.file = 'server.secret'\n\
             {settings}"
        );
        self.write("rodit.toml", &text);
        Config::read(self.path("rodit.toml"))
    }

    pub(crate) async fn service(&self, settings: &str) -> Result<Service, ConfigError> {
        Service::new(&self.config("", settings)?).await
    }

    pub(crate) async fn serve(&self, settings: &str) -> Running {
        Running::start(self.service(settings).await.unwrap()).await
    }

    /// Every role, with these further settings.
    pub(crate) async fn serve_all(&self, settings: &str) -> Running {
        self.serve(&format!("{ALL_ROLES}\n{settings}")).await
    }
}
