//! `new`, and `migrate` after a redeploy.

use rodit_core::{Code, Field, Status};
use serde_json::{Value, json};

use crate::fixture::*;

#[tokio::test]
async fn only_the_contracts_account_initialises_it_and_only_once() {
    let env = Env::deployed(Chain::start().await).await;
    let metadata = json!({
        "spec": "nft-1.0.0", "name": "Weather", "symbol": "WX",
        "icon": null, "base_uri": null, "reference": null, "reference_hash": null,
    });
    let settings = json!({"owner_id": env.owner.id(), "root_keys": [public(AUTHORITY)]});
    let mut args = settings.clone();
    args["metadata"] = metadata.clone();
    assert!(env.failed(&env.bob, "new", &args, 0).await.failure().contains("is private"));
    let early = env.failed(&env.bob, "nft_mint", &env.guide.root, NEAR).await;
    assert!(early.failure().contains("not initialized"));
    env.refused(Code::UnknownState, &env.contract, "migrate", json!({}), 0).await;

    for (code, path, value) in [
        (Code::InvalidField, "/owner_id", json!("Owner")),
        (Code::WeakKey, "/root_keys/0", json!(WEAK_KEY)),
        (Code::InvalidField, "/root_keys", json!([public(1), public(1)])),
        (Code::TooLarge, "/root_keys", (1..18).map(public).collect()),
        (Code::InvalidField, "/metadata/spec", json!("nft-2.0.0")),
        (Code::InvalidField, "/metadata/reference", json!("https://example.com/")),
    ] {
        let mut args = args.clone();
        *args.pointer_mut(path).unwrap() = value;
        env.refused(code, &env.contract, "new", args, 0).await;
    }
    assert_eq!(env.ok(&env.contract, "new", &args, 0).await.events(), [event("init", settings)]);
    assert_eq!(env.view::<Value>("nft_metadata", json!({})).await, metadata);
    let info = json!({
        "owner_id": env.owner.id(), "pending_owner_id": null, "paused": false,
        "root_keys": [public(AUTHORITY)], "state_version": 3,
    });
    assert_eq!(env.view::<Value>("rodit_info", json!({})).await, info);
    assert!(env.failed(&env.contract, "new", &args, 0).await.failure().contains("already"));
}

#[tokio::test]
async fn a_redeploy_over_populated_state_keeps_all_of_it_working() {
    let env = Env::start().await;
    let (approved, revoked) = (env.client().await, env.client().await);
    let (burned, payee) = (env.client_order().await, env.id("payee"));
    let burned = burned.with_fee(NEAR, &payee).signed_by(SERVER);
    env.mint(&burned).await;
    env.act(&env.alice, "nft_burn", &burned.token_id).await;
    env.approve(&env.alice, &approved, env.bob.id()).await;
    env.act(&env.operator, "rodit_revoke", &revoked).await;
    env.ok(&env.owner, "rodit_propose_owner", json!({"owner_id": env.bob.id()}), 1).await;
    env.ok(&env.owner, "rodit_set_paused", json!({"paused": true}), 1).await;
    let before = env.state().await;

    // Other code in between shows that the redeploy really replaces it.
    env.contract.deploy(wasm::receiver()).await.unwrap().unwrap();
    let versions = json!({"from_version": 3, "to_version": 3});
    assert_eq!(env.redeploy().await.succeeded().events(), [event("migrate", versions)]);
    assert!(env.state().await == before);

    assert!(env.failed(&env.owner, "migrate", json!({}), 0).await.failure().contains("is private"));
    env.ok(&env.bob, "rodit_accept_owner", json!({}), 1).await;
    env.mint_refused(Code::Paused, &env.client_order().await).await;
    env.ok(&env.bob, "rodit_set_paused", json!({"paused": false}), 1).await;
    env.mint_refused(Code::TokenExists, &burned).await;
    assert_eq!((env.status(&revoked).await, env.owed(&payee).await), (Status::Revoked, NEAR));
    env.transfer(&env.bob, &approved, env.bob.id()).await;
    env.client().await;
}

#[tokio::test]
async fn a_newer_state_is_refused_and_the_deploy_is_undone() {
    let env = Env::start().await;
    env.contract.deploy(wasm::receiver()).await.unwrap().unwrap();
    let newer = [&[4][..], &[0; 21]].concat();
    for state in [&newer[..], &[2, 0], &[1, 2], &[1, 0, 0], &[1]] {
        env.worker.patch_state(env.contract.id(), b"STATE", state).await.unwrap();
        assert_eq!(env.redeploy().await.refusals().code(), Code::UnknownState);
        assert!(env.worker.view_code(env.contract.id()).await.unwrap() == wasm::receiver());
    }
}

/// The records are spelt out here, apart from the contract's code, so that a change of layout fails
/// this test until it comes with a new version that still reads this one.
#[tokio::test]
async fn version_3_of_the_stored_format_is_fixed() {
    use rodit_sdk::Signer;
    use sha2::{Digest, Sha256};

    let env = Env::start().await;
    let start = crate::following::position(&env).await;
    let order = env.client_order().await.with(Field::NotAfter, "2900-01-01");
    let order = order.with_fee(7, &env.id("payee")).with(Field::Deadline, u32::MAX);
    let minted = order.signed_by(SERVER);
    env.ok(&env.alice, "nft_mint", &minted, NEAR).await;
    let minted: rodit_core::Signature = minted.metadata.serviceprovider_signature.parse().unwrap();
    let [a, b, c, d, ..] = *minted.as_bytes();
    let order = order.with(Field::MaxRequests, 200_000).with_fee(5, &env.id("payee"));
    let order = order.signed_by(SERVER);
    env.renew(&order).await;
    env.approve(&env.alice, &order.token_id, env.bob.id()).await;
    let burned = env.client().await;
    env.act(&env.alice, "nft_burn", &burned).await;

    let id = |text: &str| text.parse::<rodit_core::TokenId>().unwrap().to_bytes();
    let name = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let padded = |parts: &[&[u8]], length| {
        let mut bytes = parts.concat();
        bytes.resize(length, 0);
        bytes
    };
    let (own, alice, one) = (id(&order.token_id), env.alice.id().as_str(), 1u32.to_le_bytes());
    let token = [
        &[1][..],
        &name(alice),
        &[1],
        key(CLIENT).public_key().as_bytes(),
        &2u32.to_le_bytes(),
        &id(&env.guide.server.token_id),
        &id(&env.guide.root.token_id),
        &20_329u32.to_le_bytes(),
        &339_676u32.to_le_bytes(),
        &[0],
        &2u32.to_le_bytes(),
        &0u32.to_le_bytes(),
        &1u64.to_le_bytes(),
        &[0, 1],
        &0u16.to_le_bytes(),
        &0u32.to_le_bytes(),
        &one,
        &name(env.bob.id().as_str()),
        &1u64.to_le_bytes(),
        &[d, c, b, a, 1],
    ]
    .concat();
    let text = |text: &str| [text.as_bytes(), &[0xff]].concat();
    let tagged = |tag: u8, bytes: &[u8]| [&[tag], bytes].concat();
    let (fields, payee) = (&order.metadata, env.id("payee"));
    let signature: rodit_core::Signature = fields.serviceprovider_signature.parse().unwrap();
    let strings = [
        tagged(0xf6, &7u128.to_le_bytes()),
        tagged(0xf7, &0u128.to_le_bytes()),
        text(&fields.allowed_cidr),
        vec![0x84, 0x81],
        tagged(0xfa, &200_000u32.to_le_bytes()),
        tagged(0xfa, &86_400u32.to_le_bytes()),
        tagged(0xfb, &339_676u32.to_le_bytes()),
        tagged(0xfb, &20_329u32.to_le_bytes()),
        text(&fields.openapijson_url),
        vec![0xfe],
        tagged(0xf8, &[2]),
        tagged(0xfc, signature.as_bytes()),
        text(&fields.subjectuniqueidentifier_url),
        text(&fields.userselected_dn),
        text(&fields.webhook_cidr),
        vec![0x85],
        tagged(0xfa, &u32::MAX.to_le_bytes()),
        text("5"),
        text(payee.as_str()),
        tagged(0xfd, key(SERVER).public_key().as_bytes()),
        text(alice),
        vec![0xf9],
        tagged(0xfd, key(CLIENT).public_key().as_bytes()),
    ];
    let (owner, root_key) = (name(env.owner.id().as_str()), key(AUTHORITY).public_key());
    let mut state = env.state().await;
    // The server's burn moves a token in the list of all, so the state after it is kept apart.
    let server = id(&env.guide.server.token_id);
    env.act(&env.operator, "nft_burn", &env.guide.server.token_id).await;
    state.extend(env.state().await.into_iter().filter(|(key, _)| key[0] == b'r'));
    let retained = [vec![0xff; 8], text(&fields.permissioned_routes), vec![0xff; 6]].concat();
    let mut log = vec![[0; 16]; 4096];
    log[(start % 4096) as usize] = own;
    log[((start + 1) % 4096) as usize] = id(&burned);
    for (number, page) in (0u8..128).zip(log.chunks(32)) {
        assert_eq!(state[&vec![b'c', 0, number]], page.concat(), "page {number} of the log");
    }
    let positions = [start, start + 2].map(u64::to_le_bytes).concat();
    for (key, value) in [
        (&[&b"STATE"[..]][..], [&[3, 0][..], &3u32.to_le_bytes(), &positions].concat()),
        (&[b"g"], padded(&[&owner, &[0], &one, root_key.as_bytes()], 653)),
        (&[b"t", &own], padded(&[&token], 180 + 12 + env.bob.id().len())),
        (&[b"t", &id(&burned)], vec![0]),
        (&[b"s", &own], strings.concat()),
        (&[b"r", &server, &[0; 4]], retained),
        (&[b"i", &2u32.to_be_bytes()], padded(&[&own], 20)),
        (&[b"o", &Sha256::digest(alice), &[0; 4]], [&own[..], &one].concat()),
        (&[b"f", payee.as_bytes()], 12u128.to_le_bytes().to_vec()),
    ] {
        assert_eq!(state[&key.concat()], value, "{key:?}");
    }
}
