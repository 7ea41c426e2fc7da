//! The test wallet: its accounts, and the manifest and script that the shop's connector loads.

use axum::http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, CONTENT_TYPE};
use axum::routing::get;
use axum::{Json, Router};
use rodit_devnet::Devnet;
use rodit_sdk::{Amount, LocalKey, Signer};
use serde_json::json;

use super::rpc;

pub(super) const MANIFEST: &str = crate::local::WALLETS;
const SCRIPT: &str = "/test-wallet/wallet.js";

const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 32 32'%3E\
    %3Cpath fill='%23f0c574' d='M0 0h32v32H0z'/%3E%3Cpath d='M9 9h14v4h-5v11h-4V13H9z'/%3E%3C/svg%3E";

/// The last cannot afford a plan, so that a visitor can see what the shop says then.
pub(crate) const ACCOUNTS: [(&str, u32); 3] =
    [("buyer.test.near", 1000), ("other-buyer.test.near", 1000), ("low-balance.test.near", 1)];

/// Creates the wallet's accounts, and returns its routes and their key. The key is served to anybody, so
/// no other account has it.
pub(crate) async fn create(chain: &Devnet, url: &str) -> anyhow::Result<(Router, LocalKey)> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed)?;
    let public_key = LocalKey::from_seed(&seed).public_key().to_string();
    for (account, near) in ACCOUNTS {
        chain.create_account(account, &public_key, Amount::from_near(near).as_yocto()).await?;
    }
    let wallet = json!({
        "id": "rodit-test-wallet",
        "name": "Test wallet (play money)",
        "description": "Pays on a local chain.",
        "icon": ICON,
        "website": url,
        "version": env!("CARGO_PKG_VERSION"),
        "executor": format!("{url}{SCRIPT}"),
        "type": "sandbox",
        "platform": [],
        "features": {"signAndSendTransaction": true, "signInWithoutAddKey": true, "testnet": true},
        "permissions": {"storage": true},
        // Here and not in the script, which the connector keeps from one demo to the next.
        "demo": {
            "rpc": format!("{url}{}", rpc::PATH),
            "accounts": ACCOUNTS.map(|(account, _)| account),
            "seed": seed,
            "public_key": public_key,
        },
    });
    let manifest = json!({"version": "1.0.0", "wallets": [wallet]});
    // A shop on another port can use this wallet too.
    let any_origin = (ACCESS_CONTROL_ALLOW_ORIGIN, "*");
    let manifest = ([any_origin.clone()], Json(manifest));
    let script = include_str!("test-wallet.js");
    let script = ([any_origin, (CONTENT_TYPE, "text/javascript; charset=utf-8")], script);
    let routes = rpc::router(chain).route(MANIFEST, get(manifest)).route(SCRIPT, get(script));
    Ok((routes, LocalKey::from_seed(&seed)))
}
