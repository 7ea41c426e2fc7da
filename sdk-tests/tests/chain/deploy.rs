//! From no account to a running contract, and on to a new release.

use std::time::Duration;

use near_primitives::action::{Action, DeployContractAction};
use rodit_sdk::chain::{Account, Change, Deployment, Error, Faucet, NftMetadata, neardev};
use rodit_sdk::{Amount, CONTRACT_WASM, Code, Signer};
use rodit_testkit::prelude::*;
use serde_json::json;

use crate::nearcore::send_unchecked;
use crate::reads::code;

async fn deploy_unchecked(account: &Account, code: &[u8]) {
    let deploy = Action::DeployContract(DeployContractAction { code: code.to_vec() });
    send_unchecked(account, account.id(), deploy).await;
}

#[tokio::test]
async fn a_deploy_initialises_in_one_transaction_and_is_safe_to_repeat() {
    let (parent, proxy) = (user().await, Node::always(Act::Pass).await);
    let name = format!("rodit.{}", parent.id());
    parent.create_account(&name, key(4).public_key(), Amount::from_near(10)).await.unwrap();
    let account = Account::new(proxy.network(), name, key(4));
    let deployment = deployment(parent.id()).metadata(NftMetadata::new("Keys", "KEY"));
    let deployed = account.deploy(&deployment).await.unwrap();
    assert!(matches!(deployed.change, Change::Created(_)));
    assert_eq!(deployed.info.owner_id, parent.id());
    assert_eq!(deployed.contract.nft_metadata().await.unwrap(), NftMetadata::new("Keys", "KEY"));
    assert_eq!(account.deploy(&deployment).await.unwrap().change, Change::Unchanged);
    assert_eq!(proxy.transactions().len(), 1);
}

#[tokio::test]
async fn an_upgrade_keeps_the_state_and_needs_money_only_for_what_it_adds() {
    let Deployed { owner, contract, provider } = Deployed::start().await;
    let before =
        (contract.info().await.unwrap(), contract.chain(id(&provider.server)).await.unwrap());
    let spare = network().await.balance(owner.id()).await.unwrap().available.as_yocto();
    let spare = Amount::from_yocto(spare - Amount::from_millinear(200).as_yocto());
    owner.transfer(user().await.id(), spare).await.unwrap();

    let with_custom_section = [CONTRACT_WASM, b"\0\x03\x02v2"].concat();
    let deployed = owner.deploy(&Deployment::new(with_custom_section, "other", [])).await.unwrap();
    assert!(matches!(deployed.change, Change::Upgraded(_)));
    assert_eq!((deployed.info, contract.chain(id(&provider.server)).await.unwrap()), before);
}

#[tokio::test]
async fn another_contract_is_never_overwritten() {
    let account = user().await;
    deploy_unchecked(&account, b"\0asm\x01\0\0\0").await;
    let before = yocto(&account).await;
    let result = account.deploy(&deployment(account.id())).await;
    assert!(matches!(result, Err(Error::NotRodit { .. })), "{result:?}");
    assert_eq!(yocto(&account).await, before);
}

#[tokio::test]
async fn code_that_was_never_initialised_is_initialised() {
    let account = user().await;
    deploy_unchecked(&account, CONTRACT_WASM).await;
    let deployed = account.deploy(&deployment(account.id())).await.unwrap();
    assert!(matches!(deployed.change, Change::Created(_)));
}

#[tokio::test]
async fn a_deploy_that_fails_leaves_no_code_behind() {
    let account = user().await;
    let twice = Deployment::new(CONTRACT_WASM, account.id(), [key(0).public_key(); 2]);
    assert_eq!(code(account.deploy(&twice).await), Code::InvalidField);
    let broken = Deployment::new(*b"\0asm rodit_info", account.id(), []);
    assert!(matches!(account.deploy(&broken).await, Err(Error::Failed { .. })));
    let wrong_file = Deployment::new(*b"\0asm\x01\0\0\0", account.id(), []);
    assert!(matches!(account.deploy(&wrong_file).await, Err(Error::Config(_))));
    let balance = network().await.balance(account.id()).await.unwrap();
    assert_eq!(balance.available, balance.total);
}

#[tokio::test]
async fn an_old_protocol_stops_a_deploy_before_it_is_sent() {
    let old = Act::edit(|reply| reply["result"]["protocol_version"] = 83.into());
    let (id, proxy) = (user().await.id().to_owned(), Node::first(1, "status", old).await);
    let result = Account::new(proxy.network(), &id, account_key()).deploy(&deployment(&id)).await;
    assert!(matches!(result, Err(Error::ProtocolTooOld { node: 83, needed: 84 })), "{result:?}");
    assert!(proxy.transactions().is_empty());
}

#[tokio::test]
async fn a_low_balance_stops_a_deploy_and_the_amount_named_suffices() {
    let poor = create(&free_name(), Amount::from_near(1)).await;
    let result = poor.deploy(&deployment(poor.id())).await;
    let Err(Error::InsufficientBalance { needed, .. }) = result else { panic!("{result:?}") };
    assert_eq!(yocto(&poor).await, Amount::from_near(1).as_yocto());
    create(&free_name(), needed).await.deploy(&deployment(poor.id())).await.unwrap();
}

#[tokio::test]
async fn the_faucet_is_asked_once_and_the_chain_has_the_last_word() {
    for reply in [faucet_says("true"), Act::html(504)] {
        let stand_in = Node::faucet(reply).await;
        let (faucet, name) = (Faucet::new(&stand_in.url).unwrap(), free_name());
        let (network, ours) = (network().await, account_key().public_key());
        for _ in 0..2 {
            faucet.create_account(&network, &name, ours).await.unwrap();
        }
        let taken = faucet.create_account(&network, &name, key(4).public_key()).await;
        assert!(matches!(taken, Err(Error::Faucet(why)) if why.contains("exists already")));
        let [request] = &stand_in.seen()[..] else { panic!("it was asked again") };
        assert_eq!(request.body, json!({"newAccountId": name, "newAccountPublicKey": ours}));
    }
}

#[tokio::test]
async fn a_faucet_that_made_no_account_is_an_error() {
    // Other tests can keep the shared chain busy for longer than this timeout.
    let chain = rodit_devnet::Devnet::start().await.unwrap();
    let network = Node::before(chain.router()).await.builder().timeout(Duration::from_secs(3));
    let network = &network.build().unwrap();
    let cases = [
        (faucet_says("false"), "answered false"),
        (Act::Reply(200, r#"{"status":{"Failure":"NoFunds"}}"#.into()), "no funds"),
        (Act::WithHeader(429, "retry-after", "900".into()), "try again in 900 s"),
        (faucet_says("true"), "does not show"),
    ];
    for (reply, cause) in cases {
        let faucet = Faucet::new(&Node::always(reply).await.url).unwrap();
        let result = faucet.create_account(network, &free_name(), key(4).public_key()).await;
        assert!(matches!(&result, Err(Error::Faucet(why)) if why.contains(cause)), "{result:?}");
    }
}

#[test]
fn neardev_records_an_account_id_and_nothing_else() {
    let project = tempfile::tempdir().unwrap();
    let folder = project.path().join("neardev");
    assert_eq!(neardev::recorded(&folder).unwrap(), None);
    for id in ["old.testnet", "rodit.testnet"] {
        neardev::record(&folder, id).unwrap();
    }
    assert_fails(neardev::record(&folder, "two words"), "two words");
    assert_eq!(neardev::recorded(&folder).unwrap().unwrap(), "rodit.testnet");
    let env = std::fs::read_to_string(folder.join("dev-account.env")).unwrap();
    assert_eq!(env, "CONTRACT_NAME=rodit.testnet\n");
}
