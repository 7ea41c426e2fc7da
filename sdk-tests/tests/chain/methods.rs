//! Each of the other typed calls reaches its method of the contract.

use rodit_sdk::chain::{Error, Transfer};
use rodit_sdk::{Amount, Code, Signer, Status};
use rodit_testkit::prelude::*;

use crate::reads::{code, failed_view};

#[tokio::test]
async fn a_holder_rekeys_revokes_and_burns() {
    let provider = Deployed::start().await;
    // An implicit account is the dearest to refund.
    let alice = create(&"c".repeat(64), Amount::from_near(1)).await;
    let (contract, token_id) = (&provider.contract, provider.mint(&alice).await);
    let chain = async || contract.chain(token_id).await.unwrap().unwrap();
    for key in [Some(key(4).public_key()), None] {
        contract.set_key(&alice, token_id, key).await.unwrap();
        assert_eq!(chain().await.tokens[0].public_key, key);
    }
    assert_eq!(code(contract.revoke(&user().await, token_id).await), Code::Unauthorized);
    assert_eq!(chain().await.status, Status::Active);
    contract.revoke(&alice, token_id).await.unwrap();
    assert_eq!(chain().await.status, Status::Revoked);
    contract.burn(&alice, token_id).await.unwrap();
    assert_eq!(contract.token(token_id).await.unwrap(), None);
}

#[tokio::test]
async fn an_approval_lets_another_account_transfer_until_it_is_withdrawn() {
    let (provider, alice, bob) = (Deployed::start().await, user().await, user().await);
    let (contract, token_id) = (&provider.contract, provider.mint(&alice).await);
    let token = async || contract.token(token_id).await.unwrap().unwrap();
    for account in [bob.id(), &"d".repeat(64)] {
        contract.approve(&alice, token_id, account, None).await.unwrap();
    }
    assert!(contract.is_approved(token_id, bob.id(), Some(1)).await.unwrap());
    assert!(!contract.is_approved(token_id, bob.id(), Some(2)).await.unwrap());
    contract.unapprove(&alice, token_id, bob.id()).await.unwrap();
    assert_eq!(token().await.approvals, [("d".repeat(64), 2)].into());
    contract.unapprove_all(&alice, token_id).await.unwrap();
    assert!(token().await.approvals.is_empty());

    contract.approve(&alice, token_id, bob.id(), None).await.unwrap();
    let transfer = Transfer::new(token_id, bob.id()).memo("sold");
    let outdated = transfer.clone().approval_id(1);
    assert_eq!(code(contract.transfer(&bob, &outdated).await), Code::Unauthorized);
    contract.transfer(&bob, &transfer.approval_id(3)).await.unwrap();
    assert_eq!(token().await.owner_id, bob.id());
}

#[tokio::test]
async fn the_failure_of_a_receiver_is_told_apart_from_a_refusal() {
    let (provider, alice, bob) = (Deployed::start().await, user().await, user().await);
    let (contract, token_id) = (&provider.contract, provider.mint(&alice).await);
    let transfer = Transfer::new(token_id, bob.id());
    assert!(!contract.transfer_call(&alice, &transfer, "hello").await.unwrap().1);
    assert_eq!(provider.held_by(&alice).await, 1);

    let result = contract.approve(&alice, token_id, bob.id(), Some("hello")).await;
    assert!(matches!(result, Err(Error::Failed { cause, .. }) if cause.contains("took effect")));
    assert!(contract.is_approved(token_id, bob.id(), None).await.unwrap());
}

#[tokio::test]
async fn the_owner_manages_root_keys_pauses_and_hands_over() {
    let (Deployed { owner, contract, .. }, heir) = (Deployed::start().await, user().await);
    contract.add_root_key(&owner, key(4).public_key()).await.unwrap();
    contract.remove_root_key(&owner, key(0).public_key()).await.unwrap();
    contract.set_paused(&owner, true).await.unwrap();
    contract.propose_owner(&owner, Some(heir.id())).await.unwrap();
    contract.propose_owner(&owner, None).await.unwrap();
    assert_eq!(code(contract.accept_owner(&heir).await), Code::Unauthorized);
    contract.propose_owner(&owner, Some(heir.id())).await.unwrap();
    contract.accept_owner(&heir).await.unwrap();
    let info = contract.info().await.unwrap();
    assert_eq!((&*info.owner_id, info.paused), (heir.id(), true));
    assert_eq!(info.root_keys, [key(4).public_key()]);
}

#[tokio::test]
async fn the_standard_views_are_typed() {
    let Deployed { contract, provider, .. } = Deployed::start().await;
    let token = contract.token(id(&provider.server)).await.unwrap().unwrap();
    assert!(token.title.starts_with("RODiT server"), "{}", token.title);
    assert_eq!(token.metadata, provider.server.metadata);
    assert_eq!(contract.nft_metadata().await.unwrap().symbol, "RODIT");
    let standards = contract.source_metadata().await.unwrap().standards;
    assert!(standards.iter().any(|it| it.standard == "nep171"));
}

#[tokio::test]
async fn a_list_goes_on_in_smaller_pages_when_one_runs_out_of_gas() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let mut held = Vec::new();
    for _ in 0..5 {
        held.push(provider.mint(&alice).await);
    }
    let too_much = failed_view("wasm execution failed with error: HostError(GasLimitExceeded)");
    // Five halvings take a page from 100 tokens to 3.
    let proxy = Node::first(5, "query", too_much);
    let contract = provider.through(proxy.await.without_retries());
    let ids = async |owner, from, limit| -> Vec<_> {
        contract.list(owner, from, limit).await.unwrap().iter().map(|it| it.token_id).collect()
    };
    assert_eq!(ids(Some(alice.id()), 0, usize::MAX).await, held);
    assert_eq!(ids(None, 3, 2).await, held[1..3]);
    assert_eq!(ids(None, u64::MAX, 1).await, []);
    assert_eq!(contract.supply(None).await.unwrap(), 7);
}
