//! A backend that says what each token should be, to the built contract.

use std::sync::Arc;

use futures_util::future::join_all;
use rodit_sdk::chain::{Contract, Effect, Entitlement, Provisioner};
use rodit_sdk::{
    Amount, CONTRACT_WASM, ChainToken, Code, FeeSchedule, Limit, Offer, ParentToken, Plan, Quota,
    RenewalRequest, RootConfig, ServerIssuer, Signer, unix_now,
};
use rodit_testkit::prelude::*;
use tokio::sync::Notify;

use crate::reads::code;

const ALICE: &str = "https://app.example/customers/1";

/// It shares nothing with any other, as if it were a process of its own.
fn provisioner_at(provider: &Deployed, contract: Contract) -> Provisioner {
    let plan = |name, requests, window| {
        let quota = Quota::new(Limit::from_stored(requests), Limit::from_stored(window));
        Plan::new(name, Amount::from_near(3), 31, quota)
    };
    let plans = [
        plan("Trial", 5, DAY).routes(r#"["/crud/onemethod"]"#).trial(true),
        plan("Starter", 10, DAY).routes(r#"["/crud/onemethod"]"#),
        plan("Pro", 100, DAY),
        plan("Pack", 5, 0),
    ];
    let issuer = provider.issuer.clone().plans(plans).narrowing(true);
    let issuer = issuer.fees(FeeSchedule::new("shop.near")).offer(Offer::default().max_days(400));
    let account = reaching(contract.network().clone(), &provider.owner);
    Provisioner::new(contract, issuer, provider.server_key.clone(), account)
}

async fn start() -> (Deployed, Provisioner) {
    let provider = Deployed::start().await;
    let provisioner = provisioner_at(&provider, provider.contract.clone());
    (provider, provisioner)
}

fn alice(plan: &str, days: u64) -> Entitlement {
    Entitlement::new(ALICE, plan, day(days))
}

fn limits(token: &ChainToken) -> (u64, String) {
    (token.metadata.max_requests.parse().unwrap(), token.metadata.not_after.clone())
}

#[tokio::test]
async fn a_webhook_that_comes_twice_or_late_gives_one_month_and_sends_nothing() {
    let (provider, node) = (Deployed::start().await, Node::always(Act::Pass).await);
    for (wanted, effect, requests, days) in [
        (alice("Trial", 13), Effect::Minted, 5, 13),
        (alice("Trial", 14), Effect::Unchanged, 5, 13),
        (alice("Starter", 6), Effect::Renewed, 10, 13),
        (alice("Starter", 30), Effect::Renewed, 10, 30),
        (alice("Starter", 30), Effect::Unchanged, 10, 30),
        (alice("Pro", 30), Effect::Renewed, 100, 30),
        (alice("Pro", 61), Effect::Renewed, 100, 61),
        (alice("Starter", 30), Effect::Unchanged, 100, 61),
        (alice("Starter", 30).may_narrow(true), Effect::Unchanged, 100, 61),
        (alice("Starter", 61), Effect::Unchanged, 100, 61),
        (alice("Starter", 92).may_narrow_on_renewal(true), Effect::Renewed, 10, 92),
        (alice("Pro", 61), Effect::Outdated, 10, 92),
        (alice("Pro", 61).may_narrow(true), Effect::Outdated, 10, 92),
        (Entitlement::new(ALICE, "Pro", "2026-01-31"), Effect::Outdated, 10, 92),
        (alice("Pro", 92), Effect::Renewed, 100, 92),
        (alice("Starter", 92).may_narrow_on_renewal(true), Effect::Unchanged, 100, 92),
        (alice("Starter", 92).may_narrow(true), Effect::Renewed, 10, 92),
        (alice("Starter", 92).may_narrow(true), Effect::Unchanged, 10, 92),
    ] {
        let provisioner = provisioner_at(&provider, provider.through(node.network()));
        let done = provisioner.provision(&wanted).await.unwrap();
        assert_eq!(
            (done.effect, limits(&done.token)),
            (effect, (requests, day(days))),
            "{wanted:?}"
        );
        assert_eq!(node.sent(), usize::from(effect > Effect::Outdated));
        assert_eq!((done.token.fees_paid(), done.token.token_id), (0, provisioner.token_id(ALICE)));
    }
}

#[tokio::test]
async fn two_packs_that_are_paid_for_at_once_both_count() {
    let (_, provisioner) = start().await;
    provisioner.provision(&alice("Pack", 30)).await.unwrap();
    let packs = [alice("Pack", 31).total(10), alice("Pack", 30).total(15)];
    for done in join_all(packs.iter().map(|it| provisioner.provision(it))).await {
        done.unwrap();
    }
    let done = provisioner.provision(&alice("Pack", 30).may_narrow(true)).await.unwrap();
    assert_eq!((done.effect, limits(&done.token)), (Effect::Unchanged, (15, day(31))));
}

#[tokio::test]
async fn a_token_narrows_only_when_asked_and_only_in_the_backends_account() {
    let (provider, provisioner) = start().await;
    provisioner.provision(&alice("Pro", 30)).await.unwrap();
    let unasked = error_of(provisioner.provision(&alice("Starter", 61)).await);
    assert_says_all(
        unasked,
        &["NOT_WIDER", "its higher quota", "/crud/anothermethod", "may_narrow"],
    );
    let to_a_pack = alice("Pack", 30).may_narrow(true);
    assert_fails(provisioner.provision(&to_a_pack).await, "give a new token_id");

    let (bob, id) = (user().await, new_id());
    let bobs = |plan, days| alice(plan, days).token_id(id).owner_id(bob.id()).may_narrow(true);
    provisioner.provision(&bobs("Pro", 30)).await.unwrap();
    assert_eq!(provisioner.provision(&bobs("Pro", 61)).await.unwrap().effect, Effect::Renewed);
    assert_eq!(code(provisioner.provision(&bobs("Starter", 92)).await), Code::Unauthorized);
    assert_eq!(
        (provider.held_by(&bob).await, limits(&provider.token(id).await)),
        (1, (100, day(61)))
    );
}

#[tokio::test]
async fn a_token_without_a_key_gets_one_and_a_key_is_never_replaced() {
    let (provider, provisioner) = start().await;
    let id = provisioner.provision(&alice("Pro", 30)).await.unwrap().token.token_id;
    for (number, effect) in [(3, Effect::KeySet), (4, Effect::Unchanged)] {
        let sign_up = alice("Trial", 13).public_key(key(number).public_key());
        let done = provisioner.provision(&sign_up).await.unwrap();
        assert_eq!((done.effect, done.token.public_key), (effect, Some(key(3).public_key())));
    }
    provider.contract.set_key(&provider.owner, id, None).await.unwrap();
    let late = alice("Pro", 61).public_key(key(3).public_key());
    assert_eq!(provisioner.provision(&late).await.unwrap().token.public_key, None);
}

#[tokio::test]
async fn what_cannot_be_provisioned_is_refused_by_name_and_sends_nothing() {
    let (provider, node) = (Deployed::start().await, Node::always(Act::Pass).await);
    let provisioner = provisioner_at(&provider, provider.through(node.network()));
    let [live, revoked, burned, unused] = [(); 4].map(|()| new_id());
    for id in [live, revoked, burned] {
        provisioner.provision(&alice("Pro", 30).token_id(id)).await.unwrap();
    }
    provider.contract.revoke(&provider.owner, revoked).await.unwrap();
    provider.contract.burn(&provider.owner, burned).await.unwrap();
    node.calls();
    let stranger = Entitlement::new("https://app.example/customers/2", "Starter", day(1));
    let server = &provider.server.metadata.subjectuniqueidentifier_url;
    let mut cases = vec![
        (stranger.token_id(live), "TOKEN_EXISTS"),
        (Entitlement::new(server, "Pro", day(1)).token_id(id(&provider.server)), "TOKEN_EXISTS"),
        (alice("Pro", 30).token_id(burned), "TOKEN_EXISTS"),
        (alice("Pro", 30).token_id(revoked), "REVOKED"),
        (Entitlement::new("42", "Pro", day(1)), "subjectuniqueidentifier_url"),
        (Entitlement::new(server, "Pro", day(1)), "the server's own"),
    ];
    for id in [live, unused] {
        let faults = [
            (alice("Gold", 30), "the plans are"),
            (alice("Pro", 400), "max_days"),
            (alice("Pro", 30).total(15), "total"),
            (alice("Pack", 30).total(0), "total"),
            (alice("Pro", 30).public_key("k"), "public_key"),
            (Entitlement::new(ALICE, "Pro", "soon"), "not_after"),
            (Entitlement::new(ALICE, "Pro", ""), "not_after"),
            (Entitlement::new(ALICE, "Pro", "1970-01-01"), "write never"),
        ];
        cases.extend(faults.map(|(wanted, words)| (wanted.token_id(id), words)));
    }
    for (wanted, words) in cases {
        assert_fails(provisioner.provision(&wanted).await, words);
    }
    assert_eq!(node.sent(), 0);
}

#[tokio::test]
async fn a_server_that_is_renewed_needs_no_restart() {
    let owner = user().await;
    let contract = owner.deploy(&deployment(owner.id())).await.unwrap().contract;
    let mut provider = Deployed::on(contract, owner, root_request(), RootConfig::default()).await;
    let root = ServerIssuer::new(ParentToken::from_order(&provider.root).unwrap()).unwrap();
    let request = server_request().owner_id(provider.owner.id()).not_after(day(40));
    let draft = root.draft(&request.public_key(provider.server_key.public_key())).unwrap();
    let server = draft.sign_local(&provider.root_key).unwrap();
    provider.contract.mint(&provider.owner, &server).await.unwrap();
    provider.issuer = issuer_under(&server);
    let provisioner = provisioner_at(&provider, provider.contract.clone());
    provisioner.provision(&alice("Pro", 30)).await.unwrap();
    assert_eq!(code(provisioner.provision(&alice("Pro", 61)).await), Code::ExceedsParent);

    let longer = RenewalRequest::default().not_after(day(90));
    let draft = root.renew_at(&provider.token(id(&server)).await, &longer, unix_now()).unwrap();
    provider
        .contract
        .renew(&provider.owner, &draft.sign_local(&provider.root_key).unwrap())
        .await
        .unwrap();
    for wanted in [alice("Pro", 61), alice("Pro", 61).token_id(new_id())] {
        assert_eq!(limits(&provisioner.provision(&wanted).await.unwrap().token), (100, day(61)));
    }
}

/// Runs one call in a process that dies at its `dies_at`th request, before or after the node acts on it.
/// Returns whether it finished.
async fn deliver(
    provider: &Deployed,
    wanted: &Entitlement,
    dies_at: usize,
    too_late: bool,
) -> bool {
    let (death, mut requests) = (Arc::new(Notify::new()), 0);
    let signal = death.clone();
    let node = Node::start(move |_, _| {
        requests += 1;
        let signal = signal.clone();
        let dies = Act::Hang.after(move || {
            signal.notify_one();
            std::future::ready(())
        });
        match (requests == dies_at, too_late) {
            (false, _) => Act::Pass,
            (true, false) => dies,
            (true, true) => dies.after_forwarding(),
        }
    });
    let provisioner = provisioner_at(provider, provider.through(node.await.network()));
    tokio::select! {
        done = provisioner.provision(wanted) => done.map(|_| true).unwrap(),
        () = death.notified() => false,
    }
}

/// `RODIT_MODEL_SEED` chooses another run.
#[tokio::test(flavor = "multi_thread")]
async fn repeated_reordered_and_killed_calls_end_in_exactly_what_was_paid_for() {
    let seed = std::env::var("RODIT_MODEL_SEED").map_or(19, |seed| seed.parse().unwrap());
    let (mut random, mut deaths) = (fastrand::Rng::with_seed(seed), 0);
    let wasms = [CONTRACT_WASM, CONTRACT_WASM, RELEASED_WASMS[0], RELEASED_WASMS[1]];
    for (round, wasm) in wasms.into_iter().enumerate() {
        let provider = Deployed::with(wasm, RootConfig::default()).await;
        let (mut paid, mut days, mut requests) = (Vec::new(), 0, 0);
        for _ in 0..5 {
            let months = random.u64(..2);
            days += 31 * months;
            paid.push(if round % 2 == 0 {
                // A customer may move up at any time, and down with a new month.
                let least = if months > 0 && round == 0 { 0 } else { requests };
                requests = least.max(if random.u8(..3) == 0 { 100 } else { 10 });
                alice(if requests == 100 { "Pro" } else { "Starter" }, days)
                    .may_narrow_on_renewal(true)
            } else {
                requests += 5;
                alice("Pack", days).total(requests)
            });
        }
        // The first contract cannot tell a key that was cleared from one that was never set.
        for event in paid.iter_mut().take(if wasm == RELEASED_WASM { usize::MAX } else { 1 }) {
            *event = event.clone().public_key(key(3).public_key());
        }

        // The payment provider sends each event twice, and again whenever it gets no answer.
        let mut queue = [paid.clone(), paid].concat();
        while !queue.is_empty() {
            random.shuffle(&mut queue);
            let batch = queue.split_off(queue.len().saturating_sub(random.usize(1..=4)));
            let calls =
                batch.iter().map(|it| deliver(&provider, it, random.usize(1..16), random.bool()));
            let finished = join_all(calls).await;
            let unanswered = batch.into_iter().zip(finished).filter(|(_, finished)| !finished);
            queue.extend(unanswered.map(|(event, _)| event).inspect(|_| deaths += 1));
        }
        let id = provisioner_at(&provider, provider.contract.clone()).token_id(ALICE);
        let token = provider.token(id).await;
        assert_eq!(limits(&token), (requests, day(days)), "seed {seed}, round {round}");
        assert_eq!(token.public_key, Some(key(3).public_key()), "seed {seed}, round {round}");
        assert_eq!(provider.held_by(&provider.owner).await, 3, "a root, a server and one client");
    }
    assert!(deaths > 0, "seed {seed} killed no call");
}
