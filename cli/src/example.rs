//! The provider of both demos: a local chain, the contract, a root, a server and a small API.

use std::time::Duration;

use axum::routing::get;
use axum::{Json, Router};
use rodit_devnet::Devnet;
use rodit_sdk::chain::{Account, Contract, Deployment, Network};
use rodit_sdk::guard::{Caller, Guard};
use rodit_sdk::{
    Amount, CONTRACT_WASM, LocalKey, MintOrder, ParentToken, RootIssuer, RootRequest,
    ServerBackend, ServerIssuer, ServerRequest, Signer,
};
use serde_json::json;

pub(crate) const CONTRACT: &str = "rodit.test.near";
pub(crate) const PROVIDER: &str = "provider.test.near";
pub(crate) const BUYERS: [&str; 2] = ["alice.test.near", "bob.test.near"];
/// How soon the API sees a change on chain.
pub(crate) const REFRESH: Duration = Duration::from_secs(1);

/// A signed order, and the key of its token.
pub(crate) struct Issued {
    pub(crate) order: MintOrder,
    pub(crate) key: LocalKey,
}

pub(crate) struct Example {
    pub(crate) chain: Devnet,
    pub(crate) contract: Contract,
    pub(crate) provider: Account,
    pub(crate) account_key: LocalKey,
    pub(crate) authority: LocalKey,
    pub(crate) root: Issued,
    pub(crate) server: Issued,
}

impl Example {
    /// Starts the chain, deploys, and signs the root and the server. Minting them is the caller's part.
    pub(crate) async fn deploy() -> anyhow::Result<Self> {
        let (chain, account_key) = (Devnet::start().await?, LocalKey::generate()?);
        let network = Network::new(chain.url())?;
        for id in [CONTRACT, PROVIDER].into_iter().chain(BUYERS) {
            let key = account_key.public_key().to_string();
            chain.create_account(id, &key, Amount::from_near(1000).as_yocto()).await?;
        }
        let account = |id| Account::new(network.clone(), id, account_key.clone());
        let authority = LocalKey::generate()?;
        let deployment = Deployment::new(CONTRACT_WASM, PROVIDER, [authority.public_key()]);
        let contract = account(CONTRACT).deploy(&deployment).await?.contract;
        let root = root(&authority)?;
        let (server, provider) = (server(&root)?, account(PROVIDER));
        Ok(Self { chain, contract, provider, account_key, authority, root, server })
    }

    /// The server's two routes and its login. Each answers with what the guard knows of the caller.
    pub(crate) async fn api(&self, contract: Contract, port: u16) -> anyhow::Result<Router> {
        let (id, key) = (self.server.order.parse()?.token_id, self.server.key.clone());
        let guard = Guard::builder(contract, id, key)
            .refresh(REFRESH)
            .api_keys(true)
            .origin(format!("http://127.0.0.1:{port}"))
            .origin(format!("http://localhost:{port}"))
            .build()
            .await?;
        let answer = async |caller: Caller| {
            // Anybody can have a token minted to any account, so only a confirmed holder is named.
            let (token_id, holder) = (caller.token_id(), caller.confirmed_owner());
            let name = holder.map_or_else(|| token_id.to_string(), str::to_owned);
            Json(json!({
                "greeting": format!("Hello, {name}"), "route": caller.route(), "token_id": token_id,
                "owner_id": holder,
            }))
        };
        let both = get(answer).post(answer);
        let routes = Router::new().route("/crud/onemethod", both.clone());
        Ok(guard.protect(routes.route("/crud/anothermethod", both)))
    }
}

fn root(authority: &LocalKey) -> anyhow::Result<Issued> {
    let key = LocalKey::generate()?;
    let request = RootRequest::new(PROVIDER)
        .public_key(key.public_key())
        .openapijson_url("https://root.internal.example/api-docs")
        .subjectuniqueidentifier_url("https://root.internal.example/subject");
    let draft = RootIssuer::new(CONTRACT, authority.public_key()).draft(&request)?;
    Ok(Issued { order: draft.sign_local(authority)?, key })
}

fn server(root: &Issued) -> anyhow::Result<Issued> {
    let key = LocalKey::generate()?;
    let request = ServerRequest::new(PROVIDER)
        .public_key(key.public_key())
        .subjectuniqueidentifier_url("https://server.internal.example/subject");
    let backend =
        ServerBackend::default().openapijson_url("https://server.internal.example/api-docs");
    let issuer = ServerIssuer::new(ParentToken::from_order(&root.order)?)?.backend(backend);
    Ok(Issued { order: issuer.draft(&request)?.sign_local(&root.key)?, key })
}
