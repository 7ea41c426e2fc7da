//! An issuing backend: signs a client token for a buyer's public key, mints it and prints its id.
//!
//! `NETWORK` is `testnet`, `mainnet` or an RPC's URL. The payer's file holds a NEAR account's key.

use anyhow::{Context, bail};
use rodit_sdk::chain::{Account, Contract, Network};
use rodit_sdk::{ClientIssuer, ClientRequest, KeyFile, ParentToken, TokenId};

const USAGE: &str = "NETWORK CONTRACT SERVER_ID SERVER_KEY_FILE PAYER_KEY_FILE OWNER PUBLIC_KEY";
const ROUTES: &str = r#"{"entities":{"name":"thing","methods":{"/crud/onemethod":"+60"}}}"#;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    println!("{}", run(std::env::args().skip(1).collect()).await?);
    Ok(())
}

pub(crate) async fn run(args: Vec<String>) -> anyhow::Result<TokenId> {
    let [network, contract, server_id, server_key, payer_key, owner, public_key] = &args[..] else {
        bail!("usage: issue_client {USAGE}");
    };
    let network: Network = network.parse()?;
    let contract = Contract::new(network.clone(), contract);

    let server = contract.chain(server_id.parse()?).await?.context("no such server token")?;
    let issuer = ClientIssuer::new(ParentToken::from_chain(&server)?)?;
    let request = ClientRequest::new(owner)
        .public_key(public_key)
        .max_requests(100_000)
        .maxrq_window(86_400)
        .permissioned_routes(ROUTES);
    let order = issuer.draft(&request)?.sign_local(&KeyFile::read(server_key)?.key)?;

    // Anybody may submit the order. Here the backend pays for its storage.
    let KeyFile { account_id, key, .. } = KeyFile::read(payer_key)?;
    let payer =
        Account::new(network, account_id.context("the payer's file names no account")?, key);
    contract.mint(&payer, &order).await?;
    Ok(order.token_id.parse()?)
}
