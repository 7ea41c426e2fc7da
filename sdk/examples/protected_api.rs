//! A protected API, with no user database, at `http://127.0.0.1:8080`.
//!
//! `NETWORK` is `testnet`, `mainnet` or an RPC's URL.

use std::net::SocketAddr;

use anyhow::bail;
use axum::{Router, routing::get};
use rodit_sdk::KeyFile;
use rodit_sdk::chain::Contract;
use rodit_sdk::guard::{Caller, Guard};
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    tracing_subscriber::fmt().init();
    run(std::env::args().skip(1).collect(), TcpListener::bind("127.0.0.1:8080").await?).await
}

pub(crate) async fn run(args: Vec<String>, listener: TcpListener) -> anyhow::Result<()> {
    let [network, contract, server_id, server_key] = &args[..] else {
        bail!("usage: protected_api NETWORK CONTRACT SERVER_ID SERVER_KEY_FILE");
    };
    let contract = Contract::new(network.parse()?, contract);
    let guard = Guard::builder(contract, server_id.parse()?, KeyFile::read(server_key)?.key)
        // Behind a proxy, name the public URL.
        .origin(format!("http://{}", listener.local_addr()?))
        .build()
        .await?;

    let api = Router::new().route("/crud/onemethod", get(greet)).route(
        "/crud/anothermethod",
        get(async |caller: Caller| caller.policy().quota.to_string()),
    );
    let app = guard.protect(api).into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, app).await?)
}

/// Anybody can have a token minted to any account, so only a confirmed owner is greeted by name.
async fn greet(caller: Caller) -> String {
    match caller.confirmed_owner() {
        Some(account) => format!("hello, {account}"),
        None => format!("hello, {}", caller.token_id()),
    }
}
