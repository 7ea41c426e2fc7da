//! A JSON-RPC node on loopback that answers a guard's views from a [`Provider`], and counts them.

use std::time::Instant;

use axum::extract::State;
use axum::routing::post;
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rodit_core::{Changes, Checkpoint, TokenBatch};
use rodit_sdk::chain::{Contract, Endpoint, Network};
use rodit_sdk::guard::ChainSource;
use rodit_sdk::{TokenId, unix_now};
use serde::Deserialize;
use serde_json::Value;

use crate::provider::Provider;

/// What the SDK allows itself on the default public node.
const CALLS_PER_MINUTE: u32 = 180;

#[derive(Deserialize)]
struct Arguments {
    token_id: Option<TokenId>,
    #[serde(default)]
    token_ids: Vec<TokenId>,
    since: Option<usize>,
}

/// Serves `provider` until the process ends, and returns the node's URL. Each call counts as one of
/// its [`Provider::reads`].
pub fn start(provider: &Provider) -> String {
    let app = Router::new().route("/", post(view)).with_state((provider.clone(), Instant::now()));
    format!("http://{}", crate::load::serve(app))
}

/// [`start`], returning a maker of contracts that call the node.
pub fn serve(provider: &Provider) -> impl Fn() -> Contract + use<> {
    let (url, account) = (start(provider), provider.contract().to_owned());
    // Each contract has a network of its own, as it would in a new process.
    move || {
        let network = Network::builder().endpoint(Endpoint::new(&url).expect("a URL"));
        let network = network.calls_per_minute(CALLS_PER_MINUTE).build().expect("one endpoint");
        Contract::new(network, &account)
    }
}

async fn view(
    State((provider, started)): State<(Provider, Instant)>,
    Json(call): Json<Value>,
) -> String {
    provider.count_read();
    let text = |name: &str| call["params"][name].as_str().expect("a call of a view");
    let arguments = STANDARD.decode(text("args_base64")).expect("base64");
    let arguments: Arguments = serde_json::from_slice(&arguments).expect("a view's arguments");

    let (log, height) = (provider.revocations(), started.elapsed().as_secs());
    let at = Checkpoint::new(log.len() as u64, height, unix_now());
    let value = match text("method_name") {
        "rodit_chain" => serde_json::to_vec(&provider.chain(arguments.token_id.expect("an id"))),
        "rodit_changes" => {
            let since = arguments.since.unwrap_or(log.len());
            serde_json::to_vec(&Changes::new(at, log[since..].to_vec()))
        }
        "rodit_chains" => {
            let mut batch = TokenBatch::new(at);
            for id in arguments.token_ids {
                batch.add(id, provider.chain(id));
            }
            serde_json::to_vec(&batch)
        }
        other => panic!("a guard has no use for {other}"),
    };
    // A node sends the value as a list of numbers. As a `Value` each would take 32 bytes.
    let bytes = serde_json::to_string(&value.expect("JSON")).expect("JSON");
    let id = &call["id"];
    format!(
        r#"{{"jsonrpc":"2.0","id":{id},"result":{{"block_height":{height},"result":{bytes}}}}}"#
    )
}
