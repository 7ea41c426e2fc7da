//! Nodes that have stalled or fallen behind, and clocks that disagree.

use std::time::{Duration, SystemTime};

use futures_util::future::join_all;
use rodit_devnet::Devnet;
use rodit_sdk::chain::{Contract, Endpoint, Error, Network};
use rodit_sdk::{RootConfig, Status, unix_now};
use rodit_testkit::chain::{Deployed, RELEASED_WASM, devnet};
use rodit_testkit::node::{Act, Node};
use rodit_testkit::provider::id;
use serde_json::json;

use crate::nearcore::rpc;

const HOUR: Duration = Duration::from_secs(3600);

/// A testnet node whose answer to each query is the block's height. `block` gives that height, and
/// the block's age in seconds, from how many queries came before.
async fn node(block: impl Fn(u64) -> (u64, i64) + Send + Sync + 'static) -> Node {
    Node::start(move |seen, before| match seen.method() {
        "query" => {
            let (height, age) = block(before as u64);
            let time = unix_now().saturating_add_signed(-age);
            Act::result(json!({"result": format!("\"{height}\"").as_bytes(),
                "block_height": height, "block_hash": format!("{height}@{time}")}))
        }
        "block" => {
            let hash = seen.body["params"]["block_id"].as_str().unwrap();
            let numbers: Vec<u64> = hash.split('@').map(|it| it.parse().unwrap()).collect();
            let header = json!({"height": numbers[0], "timestamp": numbers[1] * 1_000_000_000});
            Act::result(json!({"header": header}))
        }
        _ => Act::result(json!({"chain_id": "testnet", "protocol_version": 88})),
    })
    .await
}

async fn height(network: &Network) -> Result<u64, Error> {
    Contract::new(network.clone(), "rodit.testnet").supply(None).await
}

#[track_caller]
fn assert_unavailable<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    assert!(matches!(&result, Err(Error::Unavailable(why)) if why.contains(words)), "{result:?}");
}

#[tokio::test]
async fn an_old_block_is_no_answer_and_the_clock_is_named_as_a_cause() {
    for age in [90, 600, 10 * 86_400] {
        // It is catching up, so its height grows.
        let behind = node(move |before| (100 + before, age)).await;
        assert_unavailable(height(&behind.network()).await, "this machine's clock");
        let healthy = node(|_| (9000, 0)).await;
        let network = behind.builder().endpoint(healthy.endpoint()).build().unwrap();
        assert_eq!(height(&network).await.unwrap(), 9000);
    }
}

#[tokio::test]
async fn a_stalled_nodes_word_that_an_account_is_missing_is_not_believed() {
    let an_hour_ago = (unix_now() - HOUR.as_secs()) * 1_000_000_000;
    let block = Act::result(json!({"header": {"height": 1, "timestamp": an_hour_ago}}));
    let network = Node::first(usize::MAX, "block", block).await.without_retries();
    assert_unavailable(network.balance("new.near").await, "stalled");
    let tolerant = network.with_max_block_age(2 * HOUR);
    assert!(matches!(tolerant.balance("new.near").await, Err(Error::NoAccount(_))));
}

#[tokio::test]
async fn a_block_whose_time_cannot_be_learnt_is_no_answer() {
    let proxy = Node::first(usize::MAX, "block", Act::html(500)).await;
    assert_unavailable(proxy.network().balance("nobody.near").await, "HTTP 500");
}

#[tokio::test]
async fn a_clock_that_is_a_little_off_does_no_harm() {
    for age in [-3600, -20, 20] {
        assert_eq!(height(&node(move |_| (7, age)).await.without_retries()).await.unwrap(), 7);
    }
}

#[tokio::test]
async fn a_local_chain_may_be_in_the_past_or_the_future() {
    let last_year = SystemTime::now() - HOUR * 24 * 365;
    for genesis in [last_year, SystemTime::now() - HOUR, SystemTime::now()] {
        let net = Devnet::builder().genesis_time(genesis).start().await.unwrap();
        let network = Network::new(net.url()).unwrap();
        network.balance(net.root_account()).await.unwrap();
        net.fast_forward(HOUR * 24 * 30).await.unwrap();
        network.balance(net.root_account()).await.unwrap();
    }
}

#[tokio::test]
async fn a_height_that_stands_still_is_a_stall_whatever_the_clock_says() {
    let network =
        node(|_| (7, -3600)).await.without_retries().with_max_block_age(Duration::from_secs(1));
    height(&network).await.unwrap();
    tokio::time::sleep(Duration::from_millis(1100)).await;
    assert_unavailable(height(&network).await, "stalled");
}

#[tokio::test]
async fn many_reads_share_one_look_up_of_the_time() {
    let node = node(|_| (7, 0)).await;
    let network = node.network().with_max_block_age(HOUR);
    for read in join_all((0..50).map(|_| height(&network))).await {
        read.unwrap();
    }
    assert_eq!((node.count("query"), node.count("block")), (50, 1));
}

#[tokio::test]
async fn a_read_never_goes_back_even_by_one_block() {
    let heights = [500, 499, 100, 501, 500, 500, 500, 500, 502];
    let network = node(move |before| (heights[before as usize], 0)).await.network();
    for expected in [500, 501, 502] {
        assert_eq!(height(&network).await.unwrap(), expected);
    }
}

#[tokio::test]
async fn a_revocation_in_the_released_contract_is_seen_past_a_stalled_node() {
    let Deployed { owner, contract, provider } =
        Deployed::with(RELEASED_WASM, RootConfig::default()).await;
    let args = json!({"token_id": provider.server.token_id}).to_string();
    let args = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, args);
    let query = json!({"request_type": "call_function", "finality": "optimistic",
        "account_id": contract.id(), "method_name": "rodit_chain", "args_base64": args});
    let stalled = Node::first(usize::MAX, "query", Act::result(rpc("query", query).await)).await;
    let healthy = Endpoint::new(devnet().await.url()).unwrap();
    let network = stalled.builder().endpoint(healthy).build().unwrap();
    let reader = Contract::new(network, contract.id()).with_max_block_age(Duration::from_secs(10));
    let status = async || reader.chain(id(&provider.server)).await.unwrap().unwrap().status;

    assert_eq!(status().await, Status::Active);
    contract.revoke(&owner, id(&provider.server)).await.unwrap();
    tokio::time::sleep(Duration::from_millis(10_100)).await;
    assert_eq!(status().await, Status::Revoked);
}

#[tokio::test]
async fn a_replica_that_lacks_the_answers_block_dates_it_by_the_final_one() {
    let balanced = async |final_height: u64, age: u64| {
        Node::start(move |seen, _| match seen.method() {
            "query" => Act::result(
                json!({"result": b"\"100\"", "block_height": 100, "block_hash": "newest"}),
            ),
            _ if seen.body["params"]["finality"] == "final" => {
                let timestamp = (unix_now() - age) * 1_000_000_000;
                Act::result(json!({"header": {"height": final_height, "timestamp": timestamp}}))
            }
            _ => Act::error(200, "UNKNOWN_BLOCK", json!({}), json!("DB Not Found Error")),
        })
        .await
    };
    assert_eq!(height(&balanced(96, 4).await.network()).await.unwrap(), 100);
    assert_unavailable(height(&balanced(96, 600).await.network()).await, "stalled");
    assert_unavailable(height(&balanced(9000, 0).await.network()).await, "behind");
}
