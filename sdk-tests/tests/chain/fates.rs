//! What is said of an order when its token has another.

use rodit_sdk::chain::{Error, Submitted};
use rodit_sdk::{ClientBackend, Code, RootConfig, Signer};
use rodit_testkit::prelude::*;

use crate::reads::code;

#[tokio::test]
async fn another_order_for_a_minted_id_is_never_taken_for_its_mint() {
    let (mut provider, alice, bob) = (Deployed::start().await, user().await, user().await);
    provider.issuer = provider.issuer.clone().backend(ClientBackend::default().token_id(new_id()));
    let (contract, pro) = (&provider.contract, provider.order(&alice));
    let starter = provider.request(alice.id()).max_requests(10);
    let rivals = [starter.clone().owner_id(bob.id()).public_key(key(4).public_key()), starter];
    contract.mint(&alice, &pro).await.unwrap();
    for year in [2991, 2992] {
        for rival in &rivals {
            assert_eq!(code(contract.mint(&bob, &provider.sign(rival)).await), Code::TokenExists);
        }
        let renewal = provider.renewal(id(&pro), &format!("{year}-01-01")).await;
        contract.renew(&alice, &renewal).await.unwrap();
        assert!(matches!(contract.mint(&bob, &pro).await, Ok(Submitted::Already(_))));
    }
}

#[tokio::test]
async fn a_token_with_no_mark_counts_only_for_an_order_with_its_holder_and_key() {
    for wasm in RELEASED_WASMS {
        let (mut provider, alice) =
            (Deployed::with(wasm, RootConfig::default()).await, user().await);
        let backend = ClientBackend::default().token_id(new_id());
        provider.issuer = provider.issuer.clone().backend(backend);
        let (contract, order) = (&provider.contract, provider.order(&alice));
        contract.mint(&alice, &order).await.unwrap();
        contract.renew(&alice, &provider.renewal(id(&order), "2991-01-01").await).await.unwrap();
        assert!(matches!(contract.mint(&alice, &order).await, Ok(Submitted::Already(_))));
        let request = provider.request(alice.id());
        for rival in [request.clone().owner_id("bob.near"), request.public_key(key(4).public_key())]
        {
            let refused = error_of(contract.mint(&alice, &provider.sign(&rival)).await);
            assert_says_all(refused, &["TOKEN_EXISTS", "cannot tell"]);
        }
    }
}

#[tokio::test]
async fn a_renewal_that_was_refused_says_that_it_never_took_effect_for_as_long_as_that_shows() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let (contract, token_id) = (&provider.contract, provider.mint(&alice).await);
    let first = provider.renewal(token_id, "2991-01-01").await;
    contract.set_paused(&provider.owner, true).await.unwrap();
    assert_eq!(code(contract.renew(&alice, &first).await), Code::Paused);
    contract.set_paused(&provider.owner, false).await.unwrap();

    let second = provider.renewal(token_id, "2992-01-01").await;
    contract.renew(&alice, &second).await.unwrap();
    assert_fails(contract.renew(&alice, &first).await, "never took effect");

    contract.renew(&alice, &provider.renewal(token_id, "2993-01-01").await).await.unwrap();
    for order in [first, second] {
        let Err(Error::Superseded(token)) = contract.renew(&alice, &order).await else { panic!() };
        assert_eq!(token.metadata.not_after, "2993-01-01");
    }
}

#[tokio::test]
async fn a_free_renewal_that_landed_before_its_rival_is_not_said_to_have_lost() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let (contract, token_id) = (&provider.contract, provider.mint(&alice).await);
    let first = provider.renewal(token_id, "2991-01-01").await;
    let second = provider.renewal(token_id, "2992-01-01").await;
    for order in [&first, &second] {
        assert!(matches!(contract.renew(&alice, order).await, Ok(Submitted::Now(_))));
    }
    assert!(matches!(contract.renew(&alice, &first).await, Err(Error::Superseded(_))));
}

#[tokio::test]
async fn a_revocation_can_be_repeated_and_is_sent_once() {
    let (provider, alice, node) =
        (Deployed::start().await, user().await, Node::always(Act::Pass).await);
    let (contract, token_id) = (provider.through(node.network()), provider.mint(&alice).await);
    assert_eq!(code(contract.ensure_revoked(&user().await, token_id).await), Code::Unauthorized);
    node.calls();
    assert!(matches!(contract.ensure_revoked(&alice, token_id).await, Ok(Submitted::Now(_))));
    assert!(matches!(contract.ensure_revoked(&alice, token_id).await, Ok(Submitted::Already(_))));
    assert_eq!(code(contract.ensure_revoked(&alice, new_id()).await), Code::TokenNotFound);
    assert_eq!(node.sent(), 1);
}
