//! The programs in `sdk/examples`, run against the local chain. Their sources are compiled in here,
//! so that this never runs a stale or missing binary.

#[path = "../../../sdk/examples/call_api.rs"]
#[expect(dead_code, reason = "its `main` only passes on the command line")]
mod call_api;
#[path = "../../../sdk/examples/issue_client.rs"]
#[expect(dead_code, reason = "its `main` only passes on the command line")]
mod issue_client;
#[path = "../../../sdk/examples/protected_api.rs"]
#[expect(dead_code, reason = "its `main` only passes on the command line")]
mod protected_api;

use rodit_sdk::{KeyFile, Signer};
use rodit_testkit::prelude::*;

#[tokio::test]
async fn the_backend_issues_a_token_with_which_the_client_calls_the_api() {
    let provider = Deployed::start().await;
    let node = devnet().await.url();
    let (folder, client_key) = (tempfile::tempdir().unwrap(), new_key());
    let save = |name: &str, file: KeyFile| {
        let path = folder.path().join(name);
        file.write_new(&path).unwrap();
        path.display().to_string()
    };
    let server_file = save("server.json", KeyFile::new(provider.server_key.clone()));
    let payer_file = save("payer.json", KeyFile::for_account(provider.owner.id(), account_key()));
    let client_file = save("client.json", KeyFile::new(client_key.clone()));
    let args = |rest: &[&str]| -> Vec<String> {
        [node, provider.contract.id()].iter().chain(rest).map(|word| word.to_string()).collect()
    };
    let (server_id, public_key) =
        (provider.server.token_id.clone(), client_key.public_key().to_string());

    let issued =
        issue_client::run(args(&[&server_id, &server_file, &payer_file, ALICE, &public_key])).await;
    let token_id = issued.unwrap().to_string();

    let (listener, url) = listen().await;
    tokio::spawn(protected_api::run(args(&[&server_id, &server_file]), listener));

    let call = |path| call_api::run(args(&[&token_id, &client_file, &url, path]));
    // The backend submitted the mint, so nothing shows that the caller is Alice.
    assert_eq!(call("/crud/onemethod").await.unwrap(), format!("hello, {token_id}"));
    let refused = error_of(call("/crud/anothermethod").await);
    assert!(refused.starts_with("ROUTE_NOT_GRANTED"), "{refused}");
}
