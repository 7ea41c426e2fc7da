//! One local chain for all the tests of a binary, with accounts, providers and nodes on it.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU32, Ordering};

use base64::prelude::{BASE64_STANDARD, Engine};
use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Contract, Deployment, Network};
use rodit_sdk::{
    Amount, CONTRACT_WASM, ChainToken, ClientRequest, LocalKey, MintOrder, RenewalRequest,
    RootConfig, RootRequest, Signer, TokenId,
};
use serde_json::json;
use tokio::sync::OnceCell;

use crate::node::{Act, Node, Seen};
use crate::provider::{CONTRACT, Provider, client_request, id, key, root_request};

/// The first release, which has no log of changes.
pub const RELEASED_WASM: &[u8] = include_bytes!("../../sandbox-tests/releases/6e5ff12.wasm");

pub const RELEASED_WASMS: [&[u8]; 2] =
    [RELEASED_WASM, include_bytes!("../../sandbox-tests/releases/8b685b7.wasm")];

/// The chain. [`CONTRACT`] is deployed on it, and is its own owner.
pub async fn devnet() -> &'static Devnet {
    static NET: OnceCell<Devnet> = OnceCell::const_new();
    NET.get_or_init(|| async {
        let net = Devnet::start().await.unwrap();
        // The contract's first call compiles it, and no test's timeout should have to cover that.
        let owner = create_on(&net, CONTRACT, Amount::from_near(100)).await;
        owner.deploy(&deployment(CONTRACT)).await.unwrap();
        net
    })
    .await
}

pub async fn network() -> Network {
    Network::new(devnet().await.url()).unwrap()
}

/// The key of every account that [`create`] makes.
pub fn account_key() -> LocalKey {
    key(8)
}

pub fn free_name() -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    format!("user{}.test.near", COUNT.fetch_add(1, Ordering::Relaxed))
}

pub async fn create(id: &str, balance: Amount) -> Account {
    create_on(devnet().await, id, balance).await
}

async fn create_on(net: &Devnet, id: &str, balance: Amount) -> Account {
    let key = account_key().public_key().to_string();
    net.create_account(id, &key, balance.as_yocto()).await.unwrap();
    Account::new(Network::new(net.url()).unwrap(), id, account_key())
}

pub async fn user() -> Account {
    create(&free_name(), Amount::from_near(100)).await
}

/// The same account, which reaches the chain through `network`.
pub fn reaching(network: Network, account: &Account) -> Account {
    Account::new(network, account.id(), account_key())
}

pub async fn yocto(account: &Account) -> u128 {
    network().await.balance(account.id()).await.unwrap().total.as_yocto()
}

pub fn deployment(owner_id: &str) -> Deployment {
    Deployment::new(CONTRACT_WASM, owner_id, [key(0).public_key()])
}

/// Nodes that stand before the chain.
impl Node {
    pub async fn start(script: impl FnMut(&Seen, usize) -> Act + Send + 'static) -> Self {
        let node = Self::before(devnet().await.router()).await;
        node.script(script);
        node
    }

    pub async fn always(act: Act) -> Self {
        Self::start(move |_, _| act.clone()).await
    }

    /// Does `act` to the first `times` requests of `method`, and passes all else.
    pub async fn first(times: usize, method: &'static str, act: Act) -> Self {
        let is_due = move |seen: &Seen, before| seen.method() == method && before < times;
        Self::start(move |seen, before| if is_due(seen, before) { act.clone() } else { Act::Pass })
            .await
    }

    /// A faucet that makes the account for which it is asked, and then does `act`.
    pub async fn faucet(act: Act) -> Self {
        Self::start(move |seen, _| {
            let asked = seen.body.clone();
            act.clone().after(move || {
                let [id, key] = ["newAccountId", "newAccountPublicKey"]
                    .map(|name| asked[name].as_str().unwrap().to_owned());
                let balance = Amount::from_near(10).as_yocto();
                async move { devnet().await.create_account(&id, &key, balance).await.unwrap() }
            })
        })
        .await
    }
}

/// As on testnet, even a faucet's refusal is a success, whose value is `false`.
pub fn faucet_says(value: &str) -> Act {
    Act::Reply(200, json!({"status": {"SuccessValue": BASE64_STANDARD.encode(value)}}).to_string())
}

/// A provider whose root and server are minted.
pub struct Deployed {
    pub provider: Provider,
    /// The holder of the root and the server.
    pub owner: Account,
    pub contract: Contract,
}

impl Deref for Deployed {
    type Target = Provider;

    fn deref(&self) -> &Provider {
        &self.provider
    }
}

impl DerefMut for Deployed {
    fn deref_mut(&mut self) -> &mut Provider {
        &mut self.provider
    }
}

impl Deployed {
    pub async fn start() -> Self {
        Self::with(CONTRACT_WASM, RootConfig::default()).await
    }

    /// On a contract of its own, which [`Self::owner`] hosts and owns.
    pub async fn with(wasm: &[u8], config: RootConfig) -> Self {
        let owner = user().await;
        let deployment = Deployment::new(wasm, owner.id(), [key(0).public_key()]);
        let contract = owner.deploy(&deployment).await.unwrap().contract;
        Self::on(contract, owner, root_request(), config).await
    }

    pub async fn on(
        contract: Contract,
        owner: Account,
        root: RootRequest,
        config: RootConfig,
    ) -> Self {
        let provider = Provider::new(contract.id(), root.owner_id(owner.id()), config);
        for order in [&provider.root, &provider.server] {
            contract.mint(&owner, order).await.unwrap();
        }
        Self { provider, owner, contract }
    }

    /// A request for a client that a renewal can still widen.
    pub fn request(&self, owner_id: &str) -> ClientRequest {
        let request = client_request().owner_id(owner_id).not_after("2990-01-01");
        request.max_requests(100).maxrq_window(60)
    }

    pub fn order(&self, holder: &Account) -> MintOrder {
        self.sign(&self.request(holder.id()))
    }

    pub async fn mint(&self, holder: &Account) -> TokenId {
        let order = self.order(holder);
        self.contract.mint(holder, &order).await.unwrap();
        id(&order)
    }

    pub async fn renewal(&self, token_id: TokenId, not_after: &str) -> MintOrder {
        self.renew(&self.token(token_id).await, &RenewalRequest::default().not_after(not_after))
    }

    /// The token as the chain has it.
    pub async fn token(&self, token_id: TokenId) -> ChainToken {
        self.contract.chain(token_id).await.unwrap().unwrap().tokens.remove(0)
    }

    /// The same contract, reached another way.
    pub fn through(&self, network: Network) -> Contract {
        Contract::new(network, self.contract.id())
    }

    pub async fn held_by(&self, holder: &Account) -> u64 {
        self.contract.supply(Some(holder.id())).await.unwrap()
    }
}
