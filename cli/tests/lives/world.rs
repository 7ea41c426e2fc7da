//! A chain whose clock moves, with a provider's shop and guards on that clock.

use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use rodit_config::Config;
use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Contract, Network};
use rodit_sdk::{Amount, ChainToken, KeyFile, MintOrder, RootConfig, Signer, TokenId};
use rodit_service::Service;
use rodit_testkit::prelude::*;
use serde_json::Value;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::Store;

const HOUR: u64 = 3600;

pub(super) struct World {
    pub(super) contract: Contract,
    pub(super) holder: Account,
    pub(super) stranger: Account,
    /// The guards read each token from here, as the chain last showed it.
    pub(super) ledger: Ledger,
    pub(super) guards: Vec<Api>,
    chain: Arc<Devnet>,
    folder: TempDir,
    shop: JoinSet<()>,
    shop_url: String,
    http: reqwest::Client,
}

impl World {
    pub(super) async fn start(stores: &[Store]) -> Self {
        let chain = Arc::new(Devnet::start().await.unwrap());
        let account = async |id: &str| {
            let (key, balance) = (account_key().public_key(), Amount::from_near(1_000_000));
            chain.create_account(id, &key.to_string(), balance.as_yocto()).await.unwrap();
            Account::new(Network::new(chain.url()).unwrap(), id, account_key())
        };
        let owner = account(CONTRACT).await;
        let contract = owner.deploy(&deployment(CONTRACT)).await.unwrap().contract;
        let config = RootConfig::default().permissioned_routes(routes("/a /b"));
        let provider = Deployed::on(contract.clone(), owner, root_request(), config).await;

        let folder = TempDir::new().unwrap();
        let order = serde_json::to_vec(&provider.server).unwrap();
        std::fs::write(folder.path().join("server.json"), order).unwrap();
        KeyFile::new(provider.server_key.clone())
            .write_new(folder.path().join("key.json"))
            .unwrap();
        let ledger = Ledger::of(&provider);
        let mut guards = Vec::new();
        for store in stores {
            guards.push(Api::guarded(&ledger, store(ledger.guard().refresh(Duration::ZERO))).await);
        }
        let holder = account(ALICE).await;
        let stranger = account("mallory.testnet").await;
        let (shop, shop_url, http) = (JoinSet::new(), String::new(), http_client());
        Self { contract, holder, stranger, ledger, guards, chain, folder, shop, shop_url, http }
    }

    pub(super) fn now(&self) -> u64 {
        seconds_on(&self.chain)
    }

    /// Goes on by `days`, and then to the next time at which it is ten past `hour`. The clock also
    /// runs by itself, and from there it reaches no period's end within a life.
    pub(super) async fn go_to(&self, days: u64, hour: u64) {
        let to_the_hour = (hour * HOUR + 600 + DAY - self.now() % DAY) % DAY;
        self.chain.fast_forward(Duration::from_secs(days * DAY + to_the_hour)).await.unwrap();
    }

    /// Starts the shop again with these plans. Its orders last for long, so that they can come late.
    pub(super) async fn open_shop(&mut self, plans: &str) {
        let (path, url) = (self.folder.path().join("rodit.toml"), self.chain.url());
        let settings = format!(
            "version = 1\nnetwork = '{url}'\ncontract = '{CONTRACT}'\norder_valid_for = {}\n\
             keys.server.file = 'key.json'\ntokens.server.order = 'server.json'\n\
             client.narrowing = true\nfees.account = '{CONTRACT}'\n\
             service.roles = ['signclient']\n{plans}",
            40 * DAY
        );
        std::fs::write(&path, settings).unwrap();
        let chain = self.chain.clone();
        let config = Config::read(path).unwrap();
        let service = Service::with_clock(&config, move || seconds_on(&chain)).await.unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        self.shop_url = format!("http://{}", listener.local_addr().unwrap());
        self.shop.shutdown().await;
        self.shop.spawn(service.serve(listener, std::future::pending()));
    }

    /// The order that the shop signs, or its refusal.
    pub(super) async fn ask(&self, path: &str, body: &Value) -> Result<MintOrder, Value> {
        let reply = self.http.post(format!("{}{path}", self.shop_url)).json(body).send().await;
        let mut reply: Value = reply.unwrap().json().await.unwrap();
        if reply["status"] == 422 {
            return Err(reply);
        }
        Ok(serde_json::from_value(reply["order"].take()).unwrap_or_else(|_| panic!("{reply}")))
    }

    pub(super) async fn token(&self, id: TokenId) -> ChainToken {
        self.contract.chain(id).await.unwrap().unwrap().tokens.remove(0)
    }
}

fn seconds_on(chain: &Devnet) -> u64 {
    chain.now().duration_since(UNIX_EPOCH).unwrap().as_secs()
}
