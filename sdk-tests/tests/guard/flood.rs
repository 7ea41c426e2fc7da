//! Logins that prove nothing neither drain the RPC allowance nor keep clients out.

use rodit_testkit::api::Api;
use rodit_testkit::ledger::{Holder, Ledger};
use rodit_testkit::provider::{new_id, new_key};

const BUSY: &str = "429 TOO_MANY_LOGINS";

async fn rationed(ledger: &Ledger) -> Api {
    Api::guarded(ledger, ledger.guard().unproven_reads(10).cache_capacity(64)).await
}

/// Sends 100 logins for ids that do not exist, from the addresses that `peer` gives.
async fn flood(api: &Api, peer: impl Fn(usize) -> String) {
    for number in 0..100 {
        let outcome =
            api.via(&peer(number)).try_login(&Holder { id: new_id(), key: new_key() }).await;
        assert!(["401 TOKEN_NOT_FOUND", BUSY].contains(&outcome.as_str()), "{outcome}");
    }
}

fn anywhere(number: usize) -> String {
    format!("192.0.2.{number}")
}

#[tokio::test(start_paused = true)]
async fn unknown_ids_get_only_their_ration_of_reads() {
    let ledger = Ledger::new();
    let (api, newcomer) = (rationed(&ledger).await, ledger.client());
    ledger.take_reads();
    flood(&api, anywhere).await;
    assert_eq!(ledger.take_reads(), 10);

    let (_, answer) = api.attempt(&newcomer, |_| {}).await;
    assert_eq!(answer.outcome(), BUSY);
    ledger.pass(answer.problem().retry_after().unwrap()).await;
    assert_eq!(api.try_login(&newcomer).await, "200");
}

#[tokio::test(start_paused = true)]
async fn one_address_or_one_ipv6_network_cannot_keep_newcomers_out() {
    let peers: [fn(usize) -> String; 2] = [|_| "192.0.2.1".into(), |n| format!("2001:db8::{n}")];
    for peer in peers {
        let ledger = Ledger::new();
        let api = rationed(&ledger).await;
        ledger.take_reads();
        flood(&api, peer).await;
        assert_eq!(ledger.take_reads(), 5);
        assert_eq!(api.try_login(&ledger.client()).await, "200");
    }
}

#[tokio::test(start_paused = true)]
async fn known_clients_get_through_a_flood_even_when_stale_or_with_a_new_key() {
    let ledger = Ledger::new();
    let api = rationed(&ledger).await;
    let [calling, returning, rekeyed] = [(); 3].map(|()| ledger.client());
    let jwt = api.login(&calling).await;
    api.login(&returning).await;
    api.login(&rekeyed).await;
    for _ in 0..10 {
        ledger.pass(60).await;
        flood(&api, anywhere).await;
    }
    assert_eq!(api.try_login(&ledger.client()).await, BUSY);
    assert_eq!(api.call(&jwt, "/a").await, "200");
    assert_eq!(api.try_login(&returning).await, "200");
    assert_eq!(api.try_login(&ledger.rotate(rekeyed.id)).await, "200");
}

#[tokio::test(start_paused = true)]
async fn after_a_restart_an_expired_jwt_gets_its_own_token_through_a_flood() {
    let ledger = Ledger::new();
    let client = ledger.client();
    let jwt = rationed(&ledger).await.login(&client).await;
    ledger.pass(7200).await;
    let api = rationed(&ledger).await;
    flood(&api, anywhere).await;
    let returning = api.header("authorization", &format!("Bearer {jwt}"));
    assert_eq!(api.try_login(&client).await, BUSY);
    assert_eq!(returning.try_login(&ledger.client()).await, BUSY);
    assert_eq!(returning.try_login(&client).await, "200");
}

#[tokio::test(start_paused = true)]
async fn forged_logins_for_real_ids_are_rationed_and_genuine_ones_are_not() {
    let ledger = Ledger::new();
    let api = rationed(&ledger).await;
    let clients = [(); 30].map(|()| ledger.client());
    for client in &clients {
        assert_eq!(api.try_login(client).await, "200");
    }
    ledger.pass(60).await;
    ledger.take_reads();
    for (number, client) in clients.iter().enumerate() {
        let forger = Holder { id: client.id, key: new_key() };
        assert_ne!(api.via(&anywhere(number)).try_login(&forger).await, "200");
    }
    assert_eq!(ledger.take_reads(), 10);
    for client in &clients {
        assert_eq!(api.try_login(client).await, "200");
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_logs_in_straight_after_its_mint_even_if_it_was_asked_for_before() {
    let ledger = Ledger::new();
    let (api, client) = (Api::new(&ledger).await, ledger.client());
    let mut id = new_id();
    ledger.edit(client.id, |token| std::mem::swap(&mut token.token_id, &mut id));
    assert_eq!(api.try_login(&client).await, "401 TOKEN_NOT_FOUND");
    ledger.edit(client.id, |token| token.token_id = id);
    assert_eq!(api.try_login(&client).await, "200");
}

#[tokio::test(start_paused = true)]
async fn a_fleets_first_logins_share_one_read_and_need_no_ration() {
    let ledger = Ledger::new();
    let (api, client) = (rationed(&ledger).await, ledger.client());
    ledger.take_reads();
    let logins = futures_util::future::join_all((0..20).map(|_| api.try_login(&client))).await;
    assert_eq!(logins, ["200"; 20]);
    assert_eq!(ledger.take_reads(), 1);
}
