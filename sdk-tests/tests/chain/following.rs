//! The log of changes and the batch view, and the upgrade that brings them.

use rodit_core::{Checkpoint, TokenBatch};
use rodit_sdk::chain::{Change, Changes, Contract, Error};
use rodit_sdk::{Amount, FeeSchedule, Profile, RootConfig, Status, TokenId, unix_now};
use rodit_testkit::chain::{Deployed, RELEASED_WASM, deployment, network, user};
use rodit_testkit::node::{Act, Node};
use rodit_testkit::provider::id;
use serde_json::{Value, json};

use crate::reads::{UNKNOWN, failed_view, value};

fn made_up_ids(count: u128) -> Vec<TokenId> {
    (0..count).map(|number| TokenId::from_bytes(number.to_be_bytes())).collect()
}

/// A node that knows no token. It fails if asked for more than `most`, and answers `answered` ids.
async fn batch_node(most: usize, answered: usize) -> Node {
    Node::start(move |seen, _| {
        let ids: Vec<TokenId> = serde_json::from_value(seen.args()["token_ids"].take()).unwrap();
        if ids.len() > most {
            return failed_view("wasm execution failed with error: HostError(GasLimitExceeded)");
        }
        let mut batch = TokenBatch::new(Checkpoint::new(0, 1, unix_now()));
        for id in ids.into_iter().take(answered) {
            batch.add(id, None);
        }
        value(&json!(batch).to_string())
    })
    .await
}

#[tokio::test]
async fn a_change_is_listed_and_a_batch_gives_what_single_reads_give() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let ids = [provider.mint(&alice).await, UNKNOWN, id(&provider.server), UNKNOWN];
    let proxy = Node::always(Act::Pass).await;
    let reader = provider.through(proxy.network());
    let start = reader.changes(None).await.unwrap().unwrap().at.position;
    provider.contract.revoke(&alice, ids[0]).await.unwrap();
    assert_eq!(reader.changes(Some(start)).await.unwrap().unwrap().token_ids, [ids[0]]);

    let chains = reader.chains(&ids).await.unwrap().unwrap();
    assert_eq!((chains.len(), proxy.seen().len()), (4, 3));
    for (id, chain) in ids.into_iter().zip(chains) {
        assert_eq!(chain, provider.contract.chain(id).await.unwrap());
    }
}

#[tokio::test]
async fn a_failure_is_never_taken_for_a_contract_without_the_views() {
    let stale = Changes::new(Checkpoint::new(0, 1, unix_now() - 600), Vec::new());
    for fault in [
        Act::html(502),
        value("null"),
        value(&json!(stale).to_string()),
        failed_view("wasm execution failed with error: HostError(GasLimitExceeded)"),
        failed_view("wasm execution failed with error: CompilationError(CodeDoesNotExist)"),
        Act::error(200, "METHOD_NOT_FOUND", Value::Null, json!("MethodNotFound")),
    ] {
        let contract = Contract::new(Node::always(fault).await.without_retries(), "rodit.testnet");
        assert!(contract.changes(None).await.is_err());
        assert!(contract.chains(&made_up_ids(3)).await.is_err());
    }
}

#[tokio::test]
async fn a_batch_is_split_only_as_far_as_it_must_be() {
    // The ids, what the gas allows, what the contract answers, the reply limit, and the most calls.
    for (count, most, answered, bytes, calls) in [
        (10_000, 100, 100, 1 << 20, 100),
        (250, 30, 100, 1 << 20, 20),
        (250, 100, 50, 1 << 20, 5),
        (250, 100, 100, 8000, 20),
    ] {
        let node = batch_node(most, answered).await;
        let network = node.builder().max_reply_bytes(bytes).build().unwrap();
        let chains = Contract::new(network, "rodit.testnet").chains(&made_up_ids(count)).await;
        assert_eq!(chains.unwrap().unwrap(), vec![None; count as usize]);
        assert!(node.seen().len() <= calls, "{} calls for {count} ids", node.seen().len());
    }
    let silent = Contract::new(batch_node(100, 0).await.without_retries(), "rodit.testnet");
    assert!(matches!(silent.chains(&[UNKNOWN]).await, Err(Error::Unavailable(_))));
}

#[tokio::test]
async fn a_listed_token_has_its_status_its_holders_proof_and_the_sum_of_its_fees() {
    let (mut provider, alice) = (Deployed::start().await, user().await);
    let fees = FeeSchedule::new(provider.owner.id()).per_day(Amount::from_yocto(1));
    provider.charge(fees);
    let (contract, own, gift) =
        (&provider.contract, provider.order(&alice), provider.order(&alice));
    contract.mint(&alice, &own).await.unwrap();
    contract.mint(&provider.owner, &gift).await.unwrap();
    let renewal = provider.renewal(id(&own), "2991-01-01").await;
    contract.renew(&alice, &renewal).await.unwrap();
    contract.revoke(&alice, id(&gift)).await.unwrap();

    let listed = contract.list(Some(alice.id()), 0, 10).await.unwrap();
    let shown: Vec<_> = listed.iter().map(|it| (it.status, it.holder_confirmed)).collect();
    assert_eq!(shown, [(Some(Status::Active), true), (Some(Status::Revoked), false)]);
    let paid = [&own, &renewal].map(|order| order.terms.fee.parse::<u128>().unwrap());
    assert_eq!(listed[0].fees_paid, Some(Amount::from_yocto(paid[0] + paid[1])));
    assert_eq!(listed[0].profile, Some(Profile::Client));
    assert_eq!(listed[0].parent_id, Some(id(&provider.server)));
}

#[tokio::test]
async fn the_released_contract_lacks_the_views_until_an_upgrade_stakes_the_log() {
    let (provider, alice, bank) =
        (Deployed::with(RELEASED_WASM, RootConfig::default()).await, user().await, user().await);
    let (Deployed { owner, contract, .. }, token_id) = (&provider, provider.mint(&alice).await);
    assert_eq!(contract.changes(None).await.unwrap(), None);
    assert_eq!(contract.chains(&[token_id]).await.unwrap(), None);
    assert_eq!(contract.token(token_id).await.unwrap().unwrap().status, None);
    contract.approve(&alice, token_id, bank.id(), None).await.unwrap();

    let spare = network().await.balance(owner.id()).await.unwrap().available.as_yocto();
    let spare = spare - Amount::from_millinear(200).as_yocto();
    owner.transfer(bank.id(), Amount::from_yocto(spare)).await.unwrap();
    let result = owner.deploy(&deployment(owner.id())).await;
    let Err(Error::InsufficientBalance { needed, available, .. }) = result else {
        panic!("{result:?}")
    };
    let short = Amount::from_yocto(needed.as_yocto() - available.as_yocto());
    bank.transfer(owner.id(), short).await.unwrap();
    let deployed = owner.deploy(&deployment(owner.id())).await.unwrap();
    assert!(matches!(deployed.change, Change::Upgraded(_)));
    assert!(contract.changes(None).await.unwrap().is_some());
    assert!(contract.chains(&[token_id]).await.unwrap().unwrap()[0].is_some());
}
