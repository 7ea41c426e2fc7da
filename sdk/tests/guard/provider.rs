//! A provider's signed orders, and the same minted by the real contract on the local chain.

use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Contract, Deployment, Network};
use rodit_sdk::{
    Amount, CONTRACT_WASM, ClientIssuer, ClientRequest, LocalKey, MintOrder, ParentToken,
    RootConfig, RootIssuer, RootRequest, ServerIssuer, ServerRequest, Signer, TokenId,
};

use crate::ledger::{Holder, new_key, routes};

pub(crate) const CONTRACT: &str = "rodit.test.near";
pub(crate) const ALICE: &str = "alice.test.near";

pub(crate) struct Orders {
    authority: LocalKey,
    pub(crate) root: MintOrder,
    pub(crate) server: MintOrder,
    pub(crate) server_key: LocalKey,
}

impl Orders {
    pub(crate) fn new(routes: &str) -> Self {
        let (authority, root_key, server_key) = (new_key(), new_key(), new_key());
        let request = RootRequest::new(CONTRACT)
            .public_key(root_key.public_key())
            .openapijson_url("https://provider.example/api-docs")
            .subjectuniqueidentifier_url("https://provider.example");
        let issuer = RootIssuer::new(CONTRACT, authority.public_key())
            .config(RootConfig::default().permissioned_routes(routes));
        let root = issuer.draft(&request).unwrap().sign_local(&authority).unwrap();
        let request = ServerRequest::new(CONTRACT)
            .public_key(server_key.public_key())
            .permissioned_routes(routes)
            .subjectuniqueidentifier_url("https://api.provider.example");
        let issuer = ServerIssuer::new(ParentToken::from_order(&root).unwrap()).unwrap();
        let server = issuer.draft(&request).unwrap().sign_local(&root_key).unwrap();
        Self { authority, root, server, server_key }
    }

    pub(crate) fn deployment(&self, wasm: &[u8]) -> Deployment {
        Deployment::new(wasm, CONTRACT, [self.authority.public_key()])
    }

    pub(crate) fn issuer(&self) -> ClientIssuer {
        ClientIssuer::new(ParentToken::from_order(&self.server).unwrap()).unwrap()
    }

    /// Alice's client, with `requests` that never reset.
    pub(crate) fn client(&self, key: &LocalKey, requests: u64) -> MintOrder {
        let request = ClientRequest::new(ALICE).public_key(key.public_key());
        let draft = self.issuer().draft(&request.max_requests(requests).maxrq_window(0));
        draft.unwrap().sign_local(&self.server_key).unwrap()
    }
}

pub(crate) struct Provider {
    pub(crate) net: Devnet,
    pub(crate) contract: Contract,
    pub(crate) orders: Orders,
    pub(crate) server_id: TokenId,
    /// The key of both accounts.
    pub(crate) account_key: LocalKey,
    /// The contract's account, which holds the root and the server.
    pub(crate) operator: Account,
    pub(crate) alice: Account,
}

impl Provider {
    pub(crate) async fn deploy(route_words: &str) -> Self {
        Self::deploy_wasm(CONTRACT_WASM, route_words).await
    }

    pub(crate) async fn deploy_wasm(wasm: &[u8], route_words: &str) -> Self {
        let (net, account_key) = (Devnet::start().await.unwrap(), new_key());
        let network = Network::new(net.url()).unwrap();
        let (public, funds) = (account_key.public_key().to_string(), Amount::from_near(100));
        for name in [CONTRACT, ALICE] {
            net.create_account(name, &public, funds.as_yocto()).await.unwrap();
        }
        let [operator, alice] =
            [CONTRACT, ALICE].map(|name| Account::new(network.clone(), name, account_key.clone()));
        let (contract, orders) =
            (Contract::new(network, CONTRACT), Orders::new(&routes(route_words)));
        operator.deploy(&orders.deployment(wasm)).await.unwrap();
        for order in [&orders.root, &orders.server] {
            contract.mint(&operator, order).await.unwrap();
        }
        let server_id = orders.server.token_id.parse().unwrap();
        Self { net, contract, orders, server_id, account_key, operator, alice }
    }

    pub(crate) async fn mint_client(&self, requests: u64) -> Holder {
        let key = new_key();
        let order = self.orders.client(&key, requests);
        self.contract.mint(&self.alice, &order).await.unwrap();
        Holder { id: order.token_id.parse().unwrap(), key }
    }
}
