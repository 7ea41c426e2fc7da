//! The real contract on the local chain, a guard that reads it, and a client over loopback.

use std::time::Duration;

use rodit_sdk::chain::Transfer;
use rodit_sdk::guard::Guard;
use rodit_sdk::login::Client;
use rodit_sdk::{RenewalRequest, Signer, unix_now};

use crate::api::{Api, handlers, serve};
use crate::ledger::{Holder, Ledger, new_key};
use crate::provider::{CONTRACT, Provider};

/// Lets the guard's default refresh time pass, without waiting for it.
async fn pass_refresh_time() {
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(30)).await;
    tokio::time::resume();
}

#[tokio::test]
async fn renewal_rotation_transfer_and_revocation_each_reach_a_live_session() {
    let provider = Provider::deploy("/a /b").await;
    let Provider { contract, orders, operator, alice, .. } = &provider;
    let guard = Guard::builder(contract.clone(), provider.server_id, orders.server_key.clone())
        .any_origin();
    let app = guard.build().await.unwrap().protect(handlers());
    let (url, api) = (serve(app.clone()).await, Api::of(&Ledger::new(), app));
    let log_in = async |Holder { id, key }| {
        let client = Client::builder(contract.clone(), id, key, &url).build().unwrap();
        client.session().await.unwrap().jwt().to_owned()
    };
    let after_refresh = async |jwt: &str| {
        pass_refresh_time().await;
        api.call(jwt, "/a").await
    };

    let holder = provider.mint_client(1).await;
    let (id, jwt) = (holder.id, log_in(holder).await);
    assert_eq!(api.call(&jwt, "/a").await, "200");
    assert_eq!(api.call(&jwt, "/a").await, "429 QUOTA_EXCEEDED");

    let token = &contract.chain(id).await.unwrap().unwrap().tokens[0];
    let wider =
        orders.issuer().renew_at(token, &RenewalRequest::default().max_requests(9), unix_now());
    contract.renew(alice, &wider.unwrap().sign_local(&orders.server_key).unwrap()).await.unwrap();
    assert_eq!(after_refresh(&jwt).await, "200");

    let key = new_key();
    contract.set_key(alice, id, Some(key.public_key())).await.unwrap();
    assert_eq!(after_refresh(&jwt).await, "401 SESSION_ENDED");
    let jwt = log_in(Holder { id, key: key.clone() }).await;
    assert_eq!(api.call(&jwt, "/a").await, "200");

    contract.transfer(alice, &Transfer::new(id, CONTRACT)).await.unwrap();
    assert_eq!(after_refresh(&jwt).await, "401 SESSION_ENDED");
    contract.set_key(operator, id, Some(key.public_key())).await.unwrap();
    assert_eq!(after_refresh(&jwt).await, "401 SESSION_ENDED", "the same key under a new holder");
    let jwt = log_in(Holder { id, key }).await;
    assert_eq!(api.call(&jwt, "/a").await, "200");

    contract.revoke(operator, id).await.unwrap();
    assert_eq!(after_refresh(&jwt).await, "401 REVOKED");

    let jwt = log_in(provider.mint_client(9).await).await;
    contract.burn(operator, provider.server_id).await.unwrap();
    assert_eq!(after_refresh(&jwt).await, "401 REVOKED");
}
