//! A provider with its own contract, root and server, on a local chain that all tests share.

use std::sync::atomic::{AtomicU32, Ordering};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use near_primitives::action::Action;
use near_primitives::transaction::SignedTransaction;
use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Contract, Deployment, Error, Network};
use rodit_sdk::{
    Amount, CONTRACT_WASM, ClientIssuer, ClientRequest, Code, LocalKey, MintOrder, ParentToken,
    RenewalRequest, RootConfig, RootIssuer, RootRequest, ServerIssuer, ServerRequest, Signer,
    TokenId, unix_now,
};
use serde_json::{Value, json};
use tokio::sync::OnceCell;

pub(crate) const RELEASED_WASM: &[u8] =
    include_bytes!("../../../sandbox-tests/releases/6e5ff12.wasm");

pub(crate) async fn devnet() -> &'static Devnet {
    static NET: OnceCell<Devnet> = OnceCell::const_new();
    NET.get_or_init(|| async {
        let net = Devnet::start().await.unwrap();
        // The contract's first call compiles it, and no test's timeout should have to cover that.
        let key: LocalKey = net.root_secret_key().parse().unwrap();
        let root = Account::new(Network::new(net.url()).unwrap(), net.root_account(), key);
        root.deploy(&deployment(root.id())).await.unwrap();
        net
    })
    .await
}

pub(crate) async fn network() -> Network {
    Network::new(devnet().await.url()).unwrap()
}

/// The local chain's own `result` for a request.
pub(crate) async fn rpc(method: &str, params: Value) -> Value {
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    let request = client.post(devnet().await.url());
    let request = request.json(&json!({"id": 0, "method": method, "params": params}));
    request.send().await.unwrap().json::<Value>().await.unwrap()["result"].take()
}

/// Runs `action` without the client's checks, as another tool would.
pub(crate) async fn send_unchecked(account: &Account, receiver_id: &str, action: Action) {
    let query = json!({"request_type": "view_access_key", "finality": "final",
        "account_id": account.id(), "public_key": account.public_key()});
    let key = rpc("query", query).await;
    let id: near_primitives::types::AccountId = account.id().parse().unwrap();
    let secret = account_key().expose_secret().parse().unwrap();
    let tx = SignedTransaction::from_actions(
        key["nonce"].as_u64().unwrap() + 1,
        id.clone(),
        receiver_id.parse().unwrap(),
        &near_crypto::InMemorySigner::from_secret_key(id, secret),
        vec![action],
        key["block_hash"].as_str().unwrap().parse().unwrap(),
    );
    let params = json!({"signed_tx_base64": STANDARD.encode(borsh::to_vec(&tx).unwrap())});
    let status = rpc("send_tx", params).await["status"].take();
    assert!(status["SuccessValue"].is_string(), "{status}");
}

/// 0 is the contract's root key; 1, 2 and 3 are the keys of the root, the server and the client.
pub(crate) fn key(number: u8) -> LocalKey {
    LocalKey::from_seed(&[number; 32])
}

/// The key of every account.
pub(crate) fn account_key() -> LocalKey {
    key(9)
}

pub(crate) fn free_name() -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    format!("user{}.near", COUNT.fetch_add(1, Ordering::Relaxed))
}

pub(crate) async fn create(id: &str, balance: Amount) -> Account {
    let key = account_key().public_key().to_string();
    devnet().await.create_account(id, &key, balance.as_yocto()).await.unwrap();
    Account::new(network().await, id, account_key())
}

pub(crate) async fn user() -> Account {
    create(&free_name(), Amount::from_near(100)).await
}

pub(crate) async fn yocto(account: &Account) -> u128 {
    network().await.balance(account.id()).await.unwrap().total.as_yocto()
}

pub(crate) fn deployment(owner_id: &str) -> Deployment {
    Deployment::new(CONTRACT_WASM, owner_id, [key(0).public_key()])
}

pub(crate) fn id(order: &MintOrder) -> TokenId {
    order.token_id.parse().unwrap()
}

#[track_caller]
pub(crate) fn code<T: std::fmt::Debug>(result: Result<T, Error>) -> Code {
    match result {
        Err(Error::Refused(refusals)) => refusals.code(),
        other => panic!("not a refusal: {other:?}"),
    }
}

pub(crate) fn client_request(owner_id: &str) -> ClientRequest {
    let request = ClientRequest::new(owner_id).public_key(key(3).public_key());
    request.max_requests(100).maxrq_window(60).not_after("2990-01-01")
}

pub(crate) struct Provider {
    /// The contract's account and owner, and the holder of the root and the server.
    pub(crate) owner: Account,
    pub(crate) contract: Contract,
    pub(crate) server: MintOrder,
    pub(crate) issuer: ClientIssuer,
}

impl Provider {
    pub(crate) async fn start() -> Self {
        Self::with(RootConfig::default()).await
    }

    pub(crate) async fn with(config: RootConfig) -> Self {
        Self::deploy(CONTRACT_WASM, config).await
    }

    pub(crate) async fn running(wasm: &[u8]) -> Self {
        Self::deploy(wasm, RootConfig::default()).await
    }

    async fn deploy(wasm: &[u8], config: RootConfig) -> Self {
        let owner = user().await;
        let deployment = Deployment::new(wasm, owner.id(), [key(0).public_key()]);
        let contract = owner.deploy(&deployment).await.unwrap().contract;
        let root = RootRequest::new(owner.id())
            .public_key(key(1).public_key())
            .openapijson_url("https://provider.example/api-docs")
            .subjectuniqueidentifier_url("https://provider.example");
        let server = ServerRequest::new(owner.id())
            .public_key(key(2).public_key())
            .subjectuniqueidentifier_url("https://api.provider.example");
        let issuer = RootIssuer::new(contract.id(), key(0).public_key()).config(config);
        let root = issuer.draft(&root).unwrap().sign_local(&key(0)).unwrap();
        let issuer = ServerIssuer::new(ParentToken::from_order(&root).unwrap()).unwrap();
        let server = issuer.draft(&server).unwrap().sign_local(&key(1)).unwrap();
        for order in [&root, &server] {
            contract.mint(&owner, order).await.unwrap();
        }
        let issuer = ClientIssuer::new(ParentToken::from_order(&server).unwrap()).unwrap();
        Self { owner, contract, server, issuer }
    }

    pub(crate) fn sign(&self, request: &ClientRequest) -> MintOrder {
        self.issuer.draft(request).unwrap().sign_local(&key(2)).unwrap()
    }

    pub(crate) fn order(&self, holder: &Account) -> MintOrder {
        self.sign(&client_request(holder.id()))
    }

    pub(crate) async fn mint(&self, holder: &Account) -> TokenId {
        let order = self.order(holder);
        self.contract.mint(holder, &order).await.unwrap();
        id(&order)
    }

    pub(crate) async fn renewal(&self, token_id: TokenId, not_after: &str) -> MintOrder {
        let chain = self.contract.chain(token_id).await.unwrap().unwrap();
        let request = RenewalRequest::default().not_after(not_after);
        let draft = self.issuer.renew_at(&chain.tokens[0], &request, unix_now());
        draft.unwrap().sign_local(&key(2)).unwrap()
    }

    /// The same contract, reached another way.
    pub(crate) fn through(&self, network: Network) -> Contract {
        Contract::new(network, self.contract.id())
    }

    pub(crate) async fn held_by(&self, holder: &Account) -> u64 {
        self.contract.supply(Some(holder.id())).await.unwrap()
    }
}
