//! Minting and renewing: what they cost, and repeating them.

use near_primitives::action::{Action, FunctionCallAction};
use near_primitives::types::{Balance, Gas};
use rodit_sdk::chain::{Account, Error, Submitted, Transfer};
use rodit_sdk::{
    Amount, CONTRACT_WASM, ClientBackend, Code, FeeSchedule, Field, RenewalRequest, RootConfig,
    RootIssuer, Signer, Status, unix_now,
};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::nearcore::{send_unchecked, sent};
use crate::reads::code;

const TGAS: u64 = 10u64.pow(12);

#[tokio::test]
async fn a_mint_attaches_its_quote_and_reports_what_it_cost() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let (order, before) = (provider.order(&alice), yocto(&alice).await);
    let quote = provider.contract.quote(&order).await.unwrap();
    let minted = provider.contract.mint(&alice, &order).await.unwrap();
    let outcome = minted.outcome().unwrap();
    assert_eq!(outcome.deposit, quote);
    assert_eq!(outcome.cost().as_yocto(), before - yocto(&alice).await);
    assert!((2..10).contains(&(outcome.gas_burnt / TGAS)), "{outcome:?}");
    let chain = provider.contract.chain(id(&order)).await.unwrap().unwrap();
    assert_eq!((chain.status, chain.tokens[0].order()), (Status::Active, order));
}

#[tokio::test]
async fn another_root_keys_renewal_is_sent_only_by_the_roots_holder() {
    let (provider, stranger) = (Deployed::start().await, user().await);
    let Deployed { contract, owner, .. } = &provider;
    contract.add_root_key(owner, key(9).public_key()).await.unwrap();
    let root = contract.chain(id(&provider.root)).await.unwrap().unwrap().tokens.remove(0);
    let wider = r#"["/crud/onemethod", "/crud/anothermethod", "/new"]"#;
    let request = RenewalRequest::default().permissioned_routes(wider);
    let draft =
        RootIssuer::new(contract.id(), key(9).public_key()).renew_at(&root, &request, unix_now());
    let renewal = draft.unwrap().sign_local(&key(9)).unwrap();

    let before = yocto(&stranger).await;
    assert_eq!(code(contract.renew(&stranger, &renewal).await), Code::Unauthorized);
    assert_eq!(yocto(&stranger).await, before);
    assert!(matches!(contract.renew(owner, &renewal).await, Ok(Submitted::Now(_))));
}

#[tokio::test]
async fn a_deposit_above_the_limit_is_not_sent() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let (order, before) = (provider.order(&alice), yocto(&alice).await);
    let quote = provider.contract.quote(&order).await.unwrap();
    let short = alice.with_max_deposit(Amount::from_yocto(quote.as_yocto() - 1));
    let result = provider.contract.mint(&short, &order).await;
    assert!(matches!(result, Err(Error::DepositAboveLimit { deposit, .. }) if deposit == quote));
    assert_eq!(yocto(&alice).await, before);
    provider.contract.mint(&alice.with_max_deposit(quote), &order).await.unwrap();
}

#[tokio::test]
async fn an_order_is_already_minted_whatever_has_happened_to_its_token() {
    let (provider, alice, bob, payer) =
        (Deployed::start().await, user().await, user().await, user().await);
    let (contract, order, before) =
        (&provider.contract, provider.order(&alice), yocto(&payer).await);
    let holder = async || match contract.mint(&payer, &order).await.unwrap() {
        Submitted::Already(token) => token.owner_id,
        now => panic!("{now:?}"),
    };
    contract.mint(&alice, &order).await.unwrap();
    assert_eq!(holder().await, alice.id());
    contract.transfer(&alice, &Transfer::new(id(&order), bob.id())).await.unwrap();
    assert_eq!(holder().await, bob.id());

    let renewal = provider.renewal(id(&order), "2991-01-01").await;
    assert!(contract.renew(&bob, &renewal).await.unwrap().outcome().is_some());
    assert!(contract.renew(&payer, &renewal).await.unwrap().outcome().is_none());
    assert_eq!(holder().await, bob.id());
    contract.set_paused(&provider.owner, true).await.unwrap();
    contract.revoke(&bob, id(&order)).await.unwrap();
    assert_eq!(holder().await, bob.id());
    assert_eq!(yocto(&payer).await, before);
}

#[tokio::test]
async fn an_order_that_would_be_refused_costs_nothing() {
    let (mut provider, alice, payer) = (Deployed::start().await, user().await, user().await);
    let (token_id, before) = (provider.mint(&alice).await, yocto(&payer).await);
    let (unminted, renewal) =
        (provider.order(&alice), provider.renewal(token_id, "2991-01-01").await);
    let mut altered = unminted.clone();
    altered.terms.owner_id = payer.id().to_owned();
    provider.issuer = provider.issuer.clone().backend(ClientBackend::default().token_id(token_id));
    let (contract, rival) = (&provider.contract, provider.order(&payer));

    assert_eq!(code(contract.mint(&payer, &rival).await), Code::TokenExists);
    assert_eq!(code(contract.mint(&payer, &renewal).await), Code::TokenExists);
    assert_eq!(code(contract.mint(&payer, &altered).await), Code::BadSignature);
    assert_eq!(code(contract.renew(&payer, &unminted).await), Code::TokenNotFound);
    contract.burn(&alice, token_id).await.unwrap();
    assert_eq!(code(contract.mint(&payer, &rival).await), Code::TokenExists);
    contract.revoke(&provider.owner, id(&provider.server)).await.unwrap();
    assert_eq!(code(contract.mint(&payer, &unminted).await), Code::Revoked);
    assert_eq!((yocto(&payer).await, provider.held_by(&alice).await), (before, 0));
}

#[tokio::test]
async fn an_order_that_somebody_else_mints_first_is_already_minted() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let order = provider.order(&alice);
    let rival = (provider.contract.clone(), provider.owner.clone(), order.clone());
    let race = Act::Pass.after(move || {
        let (contract, payer, order) = rival.clone();
        async move { drop(contract.mint(&payer, &order).await.unwrap()) }
    });
    let contract = provider.through(Node::first(1, "send_tx", race).await.network());
    assert!(matches!(contract.mint(&alice, &order).await.unwrap(), Submitted::Already(_)));
}

#[tokio::test]
async fn an_order_is_checked_for_named_accounts_that_do_not_exist() {
    let (mut provider, alice) = (Deployed::start().await, user().await);
    let token_id = provider.mint(&alice).await;
    provider.charge(FeeSchedule::new("tresury.test.near").per_day(Amount::from_yocto(1)));
    let fields = |result: Result<(), Error>| match result {
        Err(Error::Refused(refusals)) => refusals.iter().filter_map(|it| it.field()).collect(),
        _ => Vec::new(),
    };
    let (contract, misspelt) = (&provider.contract, provider.sign(&provider.request("alcie.near")));
    assert_eq!(
        fields(contract.check_accounts(&misspelt).await),
        [Field::OwnerId, Field::FeeAccount]
    );
    assert_eq!(code(contract.check_accounts(&misspelt).await), Code::InvalidField);
    let renewal = provider.renewal(token_id, "2991-01-01").await;
    assert_eq!(fields(contract.check_accounts(&renewal).await), [Field::FeeAccount]);
    let ahead_of_its_holder = contract.mint(&alice, &misspelt).await;
    assert!(ahead_of_its_holder.is_ok(), "a program may mint to an account that it creates later");

    let refused =
        contract.network().check_account_exists("fees.account", "tresury.test.near").await;
    assert_fails(refused, r#"fees.account is "tresury.test.near""#);
}

#[tokio::test]
async fn an_implicit_account_needs_no_call_and_an_outage_is_no_missing_account() {
    let network = Node::always(Act::html(502)).await.without_retries();
    for implicit in ["e".repeat(64), format!("0x{}", "e".repeat(40))] {
        network.check_account_exists("owner_id", &implicit).await.unwrap();
    }
    let named = network.check_account_exists("owner_id", &"e".repeat(63)).await;
    assert!(matches!(named, Err(Error::Unavailable(_))), "{named:?}");
}

#[tokio::test]
async fn a_paid_renewal_costs_nothing_when_it_is_repeated_outdated_or_for_a_revoked_token() {
    let (mut provider, alice, payer) = (Deployed::start().await, user().await, user().await);
    let token_id = provider.mint(&alice).await;
    let fees = FeeSchedule::new(provider.owner.id()).per_day(Amount::from_millinear(1));
    provider.charge(fees);
    let renewal = provider.renewal(token_id, "2991-01-01").await;
    let shorter = provider.renewal(token_id, "2990-06-01").await;
    let (contract, before) = (&provider.contract, yocto(&payer).await);
    contract.renew(&alice, &renewal).await.unwrap();
    assert!(matches!(contract.renew(&payer, &renewal).await.unwrap(), Submitted::Already(_)));
    assert_eq!(code(contract.renew(&payer, &shorter).await), Code::RenewalMismatch);

    let later = provider.renewal(token_id, "2992-01-01").await;
    contract.revoke(&alice, token_id).await.unwrap();
    assert_eq!(code(contract.renew(&payer, &later).await), Code::Revoked);
    assert_eq!(yocto(&payer).await, before);
}

#[tokio::test]
async fn a_quote_that_has_become_too_low_is_asked_for_again() {
    let (provider, alice) = (Deployed::start().await, user().await);
    let mut too_low = Some(Act::edit_view(|quote| *quote = json!({"deposit": "1"})));
    let proxy = Node::start(move |seen, _| {
        too_low.take_if(|_| seen.view() == "rodit_quote").unwrap_or(Act::Pass)
    })
    .await;
    provider.through(proxy.network()).mint(&alice, &provider.order(&alice)).await.unwrap();
    assert_eq!((proxy.transactions().len(), provider.held_by(&alice).await), (2, 1));
}

#[tokio::test]
async fn a_fee_that_could_not_be_sent_is_owed_and_can_be_claimed() {
    let (mut provider, alice, treasury) = (Deployed::start().await, user().await, free_name());
    let fee = Amount::from_near(2);
    provider.charge(FeeSchedule::new(&treasury).base(fee));
    let (contract, order) = (&provider.contract, provider.order(&alice));
    let mint = FunctionCallAction {
        method_name: "nft_mint".to_owned(),
        args: json!(order).to_string().into_bytes(),
        gas: Gas::from_teragas(100),
        deposit: Balance::from_near(3),
    };
    send_unchecked(&alice, contract.id(), Action::FunctionCall(Box::new(mint))).await;
    assert!(!contract.claim_fees(&alice, &treasury).await.unwrap().1);
    assert_eq!(contract.fees_owed(&treasury).await.unwrap(), fee);
    let account = create(&treasury, Amount::ZERO).await;
    assert!(contract.claim_fees(&alice, &treasury).await.unwrap().1);
    assert!(yocto(&account).await >= fee.as_yocto());
    assert_eq!(code(contract.claim_fees(&alice, &treasury).await), Code::NothingOwed);
}

fn padded_routes(count: usize, padding: usize) -> String {
    granting((0..count).map(|number| (format!("/{}{number}", "r".repeat(padding)), "+0")))
}

/// Mints and renews a narrow free client and a full paid one. Returns gas attached and burnt.
async fn gas_under(root: RootConfig, narrow: &str, payer: &Account) -> Vec<(u64, u64)> {
    let (mut provider, proxy) =
        (Deployed::with(CONTRACT_WASM, root).await, Node::always(Act::Pass).await);
    let (contract, full) = (provider.through(proxy.network()), provider.request(payer.id()));
    let mut submitted = Vec::new();
    for request in [full.clone().permissioned_routes(narrow), full] {
        let order = provider.sign(&request);
        submitted.push(contract.mint(payer, &order).await.unwrap());
        let renewal = provider.renewal(id(&order), "2991-01-01").await;
        submitted.push(contract.renew(payer, &renewal).await.unwrap());
        provider.charge(FeeSchedule::new(payer.id()).per_day(Amount::from_yocto(1)));
    }
    let attached = sent(&proxy).into_iter().map(|sent| match sent.transaction.actions() {
        [Action::FunctionCall(call)] => call.gas.as_gas(),
        other => panic!("{other:?}"),
    });
    attached.zip(submitted.iter().map(|it| it.outcome().unwrap().gas_burnt)).collect()
}

/// A real network also charges for trie nodes, which the local chain does not: hence the margin.
#[tokio::test]
async fn the_largest_orders_get_twice_the_gas_that_they_burn() {
    let ranges: Vec<_> =
        (0..256).map(|n| format!("{}.{}.0.0/16", 1 + n / 128, n % 128 * 2)).collect();
    let ranges = ranges.join(",");
    let many_ranges = RootConfig::default().webhook_cidr(ranges);
    for (root, count, padding) in [(many_ranges, 2, 0), (RootConfig::default(), 1000, 50)] {
        let root = root.permissioned_routes(padded_routes(count, padding));
        for (attached, burnt) in gas_under(root, &padded_routes(1, padding), &user().await).await {
            assert!(burnt * 2 <= attached, "{count} routes: {burnt} of {attached}");
        }
    }
}

#[tokio::test]
async fn an_ordinary_order_gets_modest_gas_that_suffices_for_an_implicit_account() {
    let payer = create(&"a".repeat(64), Amount::from_near(1)).await;
    let root = RootConfig::default().permissioned_routes(padded_routes(2, 8));
    let gas = gas_under(root, &padded_routes(1, 8), &payer).await;
    let attached: Vec<_> = gas.iter().map(|(attached, _)| attached / TGAS).collect();
    assert_eq!(attached, [15, 16, 40, 41]);
}
