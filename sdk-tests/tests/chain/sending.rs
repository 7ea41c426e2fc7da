//! Transactions whose replies are lost, and whose nonces are contested.

use std::time::Duration;

use futures_util::future::join_all;
use near_primitives::account::AccessKey;
use near_primitives::action::{Action, AddKeyAction, CreateAccountAction, TransferAction};
use near_primitives::transaction::{SignedTransaction, Transaction, TransactionV0};
use near_primitives::types::Balance;
use rodit_sdk::chain::{Account, Contract, Error, Submitted};
use rodit_sdk::{Amount, Signer};
use rodit_testkit::prelude::*;
use serde_json::{Value, json};

use crate::nearcore::sent;

const ONE: Amount = Amount::from_near(1);

/// The node saw so many different transactions, and the new user has gained one NEAR.
pub(crate) async fn assert_paid_once(node: &Node, signed: usize, receiver: &Account) {
    assert_eq!(node.transactions().len(), signed);
    assert_eq!(yocto(receiver).await, Amount::from_near(101).as_yocto());
}

fn used_nonce() -> Act {
    Act::invalid(json!({"InvalidNonce": {"tx_nonce": 1, "ak_nonce": 1}}))
}

/// Has another program send with the same key just before `act`.
fn overtaken(account: &Account, act: Act) -> Act {
    let account = account.clone();
    act.after(move || {
        let account = account.clone();
        async move {
            let rival = reaching(network().await, &account);
            rival.transfer(rival.id(), Amount::from_yocto(1)).await.unwrap();
        }
    })
}

#[tokio::test]
async fn every_action_is_signed_into_the_bytes_that_nearcore_makes() {
    let (proxy, id) = (Node::always(Act::Pass).await, user().await.id().to_owned());
    let account = Account::new(proxy.network(), &id, account_key());
    let child = format!("child.{id}");
    let outcome = account.create_account(&child, key(4).public_key(), ONE).await.unwrap();
    account.deploy(&deployment(&id)).await.unwrap();

    let secret: near_crypto::SecretKey = account_key().expose_secret().parse().unwrap();
    let sent = sent(&proxy);
    let Action::FunctionCall(new) = &sent[1].transaction.actions()[1] else { panic!("no call") };
    assert_eq!((&*new.method_name, new.gas.as_teragas(), new.deposit), ("new", 100, Balance::ZERO));
    let creation = vec![
        Action::CreateAccount(CreateAccountAction {}),
        Action::Transfer(TransferAction { deposit: Balance::from_near(1) }),
        Action::AddKey(Box::new(AddKeyAction {
            public_key: key(4).public_key().to_string().parse().unwrap(),
            access_key: AccessKey::full_access(),
        })),
    ];
    let code = rodit_sdk::CONTRACT_WASM.to_vec();
    let deploy = near_primitives::action::DeployContractAction { code };
    let deploy = vec![Action::DeployContract(deploy), Action::FunctionCall(new.clone())];
    for (place, (receiver, actions)) in [(&child, creation), (&id, deploy)].into_iter().enumerate()
    {
        let tx = Transaction::V0(TransactionV0 {
            signer_id: id.parse().unwrap(),
            public_key: secret.public_key(),
            nonce: sent[0].transaction.nonce().nonce() + place as u64,
            receiver_id: receiver.parse().unwrap(),
            block_hash: *sent[place].transaction.block_hash(),
            actions,
        });
        let signed = SignedTransaction::new(secret.sign(tx.get_hash_and_size().0.as_bytes()), tx);
        assert!(borsh::to_vec(&signed).unwrap() == proxy.transactions()[place], "number {place}");
    }
    assert_eq!(outcome.hash, sent[0].get_hash().to_string());
}

#[tokio::test]
async fn a_lost_reply_gives_one_mint_and_reports_success() {
    let provider = &Deployed::start().await;
    let not_final =
        Act::edit(|reply| reply["result"]["final_execution_status"] = "INCLUDED".into());
    let congested =
        Act::invalid(json!({"ShardCongested": {"shard_id": 0, "congestion_level": 1.0}}));
    let cases = [
        (1, Act::timeout().after_forwarding()),
        (usize::MAX, Act::timeout().after_forwarding()),
        (usize::MAX, Act::html(502).after_forwarding()),
        (usize::MAX, Act::Hang.after_forwarding()),
        // A gateway sent it twice, and passes on the second answer.
        (usize::MAX, used_nonce().after_forwarding()),
        (1, not_final),
        (1, Act::timeout()),
        (1, congested),
    ];
    join_all(cases.into_iter().enumerate().map(|(place, (times, fault))| async move {
        let (alice, proxy) = (user().await, Node::first(times, "send_tx", fault).await);
        let network = proxy.builder().retries(0).timeout(Duration::from_secs(15)).build().unwrap();
        let minted = provider.through(network).mint(&alice, &provider.order(&alice)).await.unwrap();
        let [sent] = &sent(&proxy)[..] else { panic!("case {place} was signed again") };
        assert_eq!(minted.outcome().unwrap().hash, sent.get_hash().to_string());
        assert_eq!(provider.held_by(&alice).await, 1);
    }))
    .await;
}

#[tokio::test]
async fn failover_resends_the_same_bytes_and_money_moves_once() {
    let (alice, bob) = (user().await, user().await);
    let first = Node::first(1, "send_tx", Act::html(504).after_forwarding()).await;
    let second = Node::always(Act::Pass).await;
    let network = first.builder().endpoint(second.endpoint()).build().unwrap();
    reaching(network, &alice).transfer(bob.id(), ONE).await.unwrap();
    assert_eq!(first.transactions(), second.transactions());
    assert_paid_once(&second, 1, &bob).await;
}

#[tokio::test]
async fn a_mint_whose_outcome_no_node_tells_is_found_on_the_chain() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let proxy = Node::start(|seen, _| match seen.method() {
        "send_tx" | "tx" => Act::timeout().after_forwarding(),
        _ => Act::Pass,
    });
    let network = proxy.await.builder().outcome_timeout(Duration::from_secs(10)).build().unwrap();
    let minted = provider.through(network).mint(&alice, &provider.order(&alice)).await.unwrap();
    assert!(matches!(minted, Submitted::Already(_)));
    assert_eq!(provider.held_by(&alice).await, 1);
}

#[tokio::test]
async fn an_unknown_outcome_names_its_hash_and_the_mint_can_be_repeated() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let proxy = Node::first(usize::MAX, "send_tx", Act::timeout()).await;
    let network = proxy.builder().outcome_timeout(Duration::from_secs(5)).build().unwrap();
    let order = provider.order(&alice);
    let result = provider.through(network).mint(&alice, &order).await;
    let Err(Error::OutcomeUnknown { hash, .. }) = result else { panic!("{result:?}") };
    assert_eq!(hash, sent(&proxy)[0].get_hash().to_string());
    assert!(provider.contract.mint(&alice, &order).await.unwrap().outcome().is_some());
}

#[tokio::test]
async fn a_transaction_that_was_turned_away_is_not_in_doubt() {
    let (alice, proxy) = (user().await, Node::first(1, "send_tx", Act::html(429)).await);
    let result = reaching(proxy.without_retries(), &alice).transfer("bob", ONE).await;
    assert!(matches!(result, Err(Error::Unavailable(_))), "{result:?}");
}

#[tokio::test]
async fn the_old_hash_is_looked_up_before_signing_again() {
    let (provider, alice) = (Deployed::start().await, user().await);
    for lost in [Act::Pass, Act::timeout()] {
        let proxy = Node::first(1, "send_tx", overtaken(&alice, lost)).await;
        let payer = reaching(proxy.network(), &alice);
        provider.through(proxy.network()).mint(&payer, &provider.order(&alice)).await.unwrap();
        let [old, _] = &sent(&proxy)[..] else { panic!("it was not signed twice") };
        let (old, seen) = (old.get_hash().to_string(), proxy.seen());
        let looked = seen.iter().position(|it| it.body["params"]["tx_hash"] == old).unwrap();
        assert!(looked < seen.iter().rposition(|it| it.method() == "send_tx").unwrap());
    }
    assert_eq!(provider.held_by(&alice).await, 2);
}

#[tokio::test]
async fn a_transfer_that_lost_its_nonce_to_another_program_is_signed_again() {
    let (alice, bob) = (user().await, user().await);
    let proxy = Node::first(1, "send_tx", overtaken(&alice, Act::Pass)).await;
    reaching(proxy.network(), &alice).transfer(bob.id(), ONE).await.unwrap();
    assert_paid_once(&proxy, 2, &bob).await;
}

#[tokio::test]
async fn a_transfer_in_doubt_is_never_signed_again_on_a_lagging_nodes_word() {
    let (alice, bob) = (user().await, user().await);
    let proxy = Node::start(|seen, before| match (seen.method(), before) {
        ("send_tx", 0) => Act::timeout().after_forwarding(),
        ("send_tx", _) => used_nonce(),
        ("tx", _) => Act::error(200, "UNKNOWN_TRANSACTION", json!({}), Value::Null),
        _ => Act::Pass,
    })
    .await;
    let network = proxy.builder().outcome_timeout(Duration::from_secs(5)).build().unwrap();
    let result = reaching(network, &alice).transfer(bob.id(), ONE).await;
    assert!(matches!(result, Err(Error::OutcomeUnknown { .. })), "{result:?}");
    assert_paid_once(&proxy, 1, &bob).await;
}

/// Each payer is the same account.
async fn assert_all_mint_at_once(provider: &Deployed, payers: Vec<(Contract, Account)>) {
    let mints = payers.iter().cloned().map(|(contract, payer)| {
        let order = provider.order(&payer);
        tokio::spawn(async move { contract.mint(&payer, &order).await })
    });
    for minted in join_all(mints).await {
        assert!(minted.unwrap().unwrap().outcome().is_some());
    }
    assert_eq!(provider.held_by(&payers[0].1).await, payers.len() as u64);
}

#[tokio::test(flavor = "multi_thread")]
async fn fifty_concurrent_mints_on_one_key_give_fifty_tokens() {
    let (provider, alice) = (Deployed::start().await, user().await);
    // Some are held up on the way, so that later nonces overtake them.
    let proxy = Node::start(|seen, before| match (seen.method(), before) {
        ("send_tx", 3 | 17 | 30) => Act::Pass.after(|| tokio::time::sleep(Duration::from_secs(1))),
        _ => Act::Pass,
    });
    let contract = provider.through(proxy.await.network());
    assert_all_mint_at_once(&provider, vec![(contract, alice); 50]).await;
}

/// Each has its own network and nonce, as a process has.
#[tokio::test(flavor = "multi_thread")]
async fn twenty_programs_on_one_key_all_mint_once() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let far =
        Node::always(Act::Pass.after(|| tokio::time::sleep(Duration::from_millis(100)))).await;
    let programs = (0..20).map(|_| far.network());
    let programs = programs.map(|it| (provider.through(it.clone()), reaching(it, &alice)));
    assert_all_mint_at_once(&provider, programs.collect()).await;
}

#[tokio::test]
async fn a_transaction_that_cannot_run_says_why_and_costs_nothing() {
    let poor = create(&free_name(), ONE).await;
    let result = poor.transfer("bob", Amount::from_near(2)).await;
    assert!(matches!(result, Err(Error::InsufficientBalance { available: ONE, .. })), "{result:?}");
    let result = Account::new(network().await, poor.id(), key(4)).transfer("bob", ONE).await;
    assert!(matches!(result, Err(Error::Rejected(why)) if why.contains("is not a key of")));
    let result = Account::new(network().await, free_name(), key(4)).transfer("bob", ONE).await;
    assert!(matches!(result, Err(Error::NoAccount(_))));
    assert_eq!(yocto(&poor).await, ONE.as_yocto());
}

#[tokio::test]
async fn a_transaction_that_ran_and_failed_is_no_success() {
    let result = user().await.transfer(&free_name(), ONE).await;
    let Err(Error::Failed { cause, .. }) = result else { panic!("{result:?}") };
    assert!(cause.ends_with("does not exist; check its name"), "{cause}");
}
