//! A client: logs in with its token's key, calls one route and prints the answer.
//!
//! `NETWORK` is `testnet`, `mainnet` or an RPC's URL.

use anyhow::{bail, ensure};
use rodit_sdk::KeyFile;
use rodit_sdk::chain::Contract;
use rodit_sdk::login::{Client, Problem};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    println!("{}", run(std::env::args().skip(1).collect()).await?);
    Ok(())
}

pub(crate) async fn run(args: Vec<String>) -> anyhow::Result<String> {
    let [network, contract, token_id, token_key, base_url, path] = &args[..] else {
        bail!("usage: call_api NETWORK CONTRACT TOKEN_ID TOKEN_KEY_FILE BASE_URL PATH");
    };
    let (contract, key) =
        (Contract::new(network.parse()?, contract), KeyFile::read(token_key)?.key);
    let client = Client::builder(contract, token_id.parse()?, key, base_url).build()?;

    let response = client.get(path).await?;
    if let Some(problem) = Problem::from_response(&response) {
        bail!(problem);
    }
    ensure!(response.status().is_success(), "the API answered {}", response.status());
    Ok(String::from_utf8(response.into_body())?)
}
