//! A provider of a test's own, in a folder laid out as the `rodit` command leaves it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Contract, Deployment, Network, neardev};
use rodit_sdk::{
    Amount, CONTRACT_WASM, KeyFile, LocalKey, MintOrder, ParentToken, RootIssuer, RootRequest,
    ServerIssuer, ServerRequest, Signer, TokenId,
};
use rodit_service::{Config, ConfigError, Service};
use tempfile::TempDir;
use tokio::sync::OnceCell;

use crate::caller::Running;
use crate::relay::Relay;

pub(crate) const CONTRACT: &str = "rodit.test.near";
pub(crate) const ROOT_SECRET: &str = "root-0123456789-0123456789-0123456789";
pub(crate) const SERVER_SECRET: &str = "server-0123456789-0123456789-0123456789";
pub(crate) const ALL_ROLES: &str =
    r#"roles = ["signroot", "signserver", "signclient", "signportal"]"#;

pub(crate) fn key(seed: u8) -> LocalKey {
    LocalKey::from_seed(&[seed; 32])
}

/// The contract's account, which is also its owner.
pub(crate) fn owner(chain: &Devnet) -> Account {
    Account::new(Network::new(chain.url()).unwrap(), CONTRACT, key(1))
}

pub(crate) fn authority() -> LocalKey {
    key(2)
}

pub(crate) async fn fund(chain: &Devnet, id: &str) {
    let (key, balance) = (key(1).public_key().to_string(), Amount::from_near(100).as_yocto());
    chain.create_account(id, &key, balance).await.unwrap();
}

async fn deployed() -> &'static Devnet {
    static CHAIN: OnceCell<Devnet> = OnceCell::const_new();
    let deploy = || async {
        let chain = Devnet::start().await.unwrap();
        for id in [CONTRACT, "alice.test.near", "bob.test.near", "treasury.test.near"] {
            fund(&chain, id).await;
        }
        let deployment = Deployment::new(CONTRACT_WASM, CONTRACT, [authority().public_key()]);
        owner(&chain).deploy(&deployment).await.unwrap();
        chain
    };
    CHAIN.get_or_init(deploy).await
}

pub(crate) struct Provider {
    pub(crate) chain: &'static Devnet,
    pub(crate) contract: Contract,
    pub(crate) account: Account,
    pub(crate) root: MintOrder,
    pub(crate) server: MintOrder,
    pub(crate) server_key: LocalKey,
    pub(crate) relay: Arc<Relay>,
    folder: TempDir,
}

impl Provider {
    pub(crate) async fn new() -> Self {
        Self::within("0.0.0.0/0").await
    }

    /// A provider whose root and server have this `allowed_cidr`.
    pub(crate) async fn within(cidr: &str) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let id = format!("provider{}.test.near", COUNT.fetch_add(1, Ordering::Relaxed));
        let chain = deployed().await;
        fund(chain, &id).await;
        let network = Network::new(chain.url()).unwrap();
        let account = Account::new(network.clone(), &id, key(1));
        let [root_key, server_key] = [(); 2].map(|()| LocalKey::generate().unwrap());
        let request = RootRequest::new(&id)
            .public_key(root_key.public_key())
            .allowed_cidr(cidr)
            .openapijson_url("https://root.example/api-docs")
            .subjectuniqueidentifier_url("https://root.example");
        let draft = RootIssuer::new(CONTRACT, authority().public_key()).draft(&request);
        let root = draft.unwrap().sign_local(&authority()).unwrap();
        let request = ServerRequest::new(&id)
            .public_key(server_key.public_key())
            .subjectuniqueidentifier_url("https://server.example");
        let issuer = ServerIssuer::new(ParentToken::from_order(&root).unwrap()).unwrap();
        let server = issuer.draft(&request).unwrap().sign_local(&root_key).unwrap();
        let (contract, relay) = (Contract::new(network, CONTRACT), Relay::start(chain).await);
        let folder = TempDir::new().unwrap();
        let provider = Self { chain, contract, account, root, server, server_key, relay, folder };

        std::fs::create_dir(provider.path("orders")).unwrap();
        for (name, order) in [("root", &provider.root), ("server", &provider.server)] {
            provider.contract.mint(&provider.account, order).await.unwrap();
            provider.write(&format!("orders/{name}.json"), &serde_json::to_string(order).unwrap());
        }
        provider.save_key("authority", authority());
        provider.save_key("root", root_key);
        provider.save_key("server", provider.server_key.clone());
        provider.save_key(&id, key(1));
        provider.write("root.secret", &format!("{ROOT_SECRET}\n"));
        provider.write("server.secret", SERVER_SECRET);
        neardev::record(provider.path("neardev"), CONTRACT).unwrap();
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
        self.contract.network().balance(self.account.id()).await.unwrap().total.as_yocto()
    }

    /// `top_level` goes above the first table, and `settings` go on from within `[service]`.
    pub(crate) fn config(&self, top_level: &str, settings: &str) -> Result<Config, ConfigError> {
        let (network, account) = (&self.relay.url, self.account.id());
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

pub(crate) fn id(order: &MintOrder) -> TokenId {
    order.token_id.parse().unwrap()
}
