//! Upgrades from each released contract in `sandbox-tests/releases/` to today's.

mod callbacks;
mod state;

use std::path::Path;

use serde_json::{Value, json};

use crate::fixture::*;

pub(crate) struct Release {
    /// Its commit.
    pub(crate) name: String,
    wasm: Vec<u8>,
    abi: Value,
}

pub(crate) fn all() -> Vec<Release> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("releases");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut releases = Vec::new();
    for path in paths.filter(|path| path.extension().is_some_and(|it| it == "wasm")) {
        let abi = std::fs::read(path.with_extension("abi.json")).expect("an ABI beside the wasm");
        releases.push(Release {
            name: path.file_stem().unwrap().to_string_lossy().into_owned(),
            wasm: std::fs::read(&path).unwrap(),
            abi: serde_json::from_slice(&abi).unwrap(),
        });
    }
    assert!(!releases.is_empty(), "there is no released wasm");
    releases
}

impl Release {
    /// This release's contract, without any token.
    pub(crate) async fn initialised(&self, chain: Chain) -> Env {
        let env = Env::deployed(chain).await;
        env.contract.deploy(&self.wasm).await.unwrap().unwrap();
        let args = json!({"owner_id": env.owner.id(), "root_keys": [public(AUTHORITY)]});
        env.ok(&env.contract, "new", args, 0).await;
        env
    }

    fn views(&self) -> impl Iterator<Item = &str> {
        let methods = self.abi["body"]["functions"].as_array().unwrap().iter();
        methods.filter(|it| it["kind"] == "view").map(|it| it["name"].as_str().unwrap())
    }

    /// This release's contract, with the guide's root and server.
    pub(crate) async fn with_provider(&self, chain: Chain) -> Env {
        let env = self.initialised(chain).await;
        env.mint(&env.guide.root).await;
        env.mint(&env.guide.server).await;
        env
    }
}

/// The stake of all the contract's storage.
pub(crate) async fn staked(env: &Env) -> i128 {
    (u128::from(env.storage().await) * BYTE).cast_signed()
}
