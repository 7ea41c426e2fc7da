//! Starting, sharing, mounting and stopping.

use anyhow::Result;
use rodit_devnet::{Devnet, Error};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::fixture::{NEAR, connect};

#[test]
fn a_chain_outlives_the_runtime_that_started_it() -> Result<()> {
    let net = Runtime::new()?.block_on(Devnet::start())?;
    Runtime::new()?.block_on(async {
        let account = connect(&net).await?.dev_create_account().await?;
        assert_eq!(account.view_account().await?.balance.as_yoctonear(), 100 * NEAR);
        Ok(())
    })
}

#[tokio::test]
async fn a_chain_holds_its_port_until_dropped_and_each_start_has_a_new_secret() -> Result<()> {
    let first = Devnet::start().await?;
    let port = first.url().strip_prefix("http://127.0.0.1:").unwrap().parse()?;
    let secret = first.root_secret_key().to_owned();
    assert!(!format!("{first:?}").contains(&secret));
    assert!(matches!(Devnet::builder().port(port).start().await, Err(Error::Listen { .. })));
    drop(first);
    assert_ne!(Devnet::builder().port(port).start().await?.root_secret_key(), secret);
    Ok(())
}

#[tokio::test]
async fn the_router_serves_the_same_chain_elsewhere_until_it_stops() -> Result<()> {
    let net = Devnet::start().await?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/rpc", listener.local_addr()?);
    let app = axum::Router::new().nest("/rpc", net.router());
    tokio::spawn(axum::serve(listener, app).into_future());
    let http = reqwest::Client::new();
    let call = json!({ "id": 1, "method": "status" });
    let status = async || http.post(&url).json(&call).send().await?.json::<Value>().await;

    let direct: Value = http.get(format!("{}/status", net.url())).send().await?.json().await?;
    assert_eq!(status().await?["result"]["genesis_hash"], direct["genesis_hash"].as_str().unwrap());
    drop(net);
    let reply = status().await?;
    assert_eq!(reply["error"]["cause"]["info"]["error_message"], "the local chain has stopped");
    Ok(())
}
