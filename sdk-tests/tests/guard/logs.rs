//! What `tracing` shows.

use std::sync::Mutex;

use rodit_testkit::api::Api;
use rodit_testkit::ledger::Ledger;

#[tokio::test]
async fn each_decision_is_logged_with_its_token_and_no_secret() {
    // Global, because a subscriber of one thread can miss an event that another thread meets first.
    let file = tempfile::NamedTempFile::new().unwrap();
    let logs =
        tracing_subscriber::fmt().with_env_filter("rodit_sdk=debug,guard=info").with_ansi(false);
    logs.with_writer(Mutex::new(file.reopen().unwrap())).init();

    let ledger = Ledger::new();
    let guard = tracing::info_span!("this_guard").in_scope(|| ledger.guard());
    let (api, client) = (Api::guarded(&ledger, guard).await, ledger.client());
    let jwt = api.login(&client).await;
    api.call(&jwt, "/a?password=hunter2").await;
    api.call(&jwt, "/c?password=hunter2").await;

    let all = String::from_utf8_lossy(&std::fs::read(file.path()).unwrap()).into_owned();
    let own: Vec<_> =
        all.lines().filter(|line| line.contains(&format!("token={}", client.id))).collect();
    let expected =
        ["CHALLENGE_REQUIRED", "login accepted", "request admitted", "ROUTE_NOT_GRANTED"];
    assert!(
        own.len() == 4 && own.iter().zip(expected).all(|(line, it)| line.contains(it)),
        "{own:#?}"
    );
    let warnings: Vec<_> = all.lines().filter(|line| line.contains("this_guard")).collect();
    assert!(matches!(warnings[..], [only] if only.contains("forward `follow`")), "{warnings:#?}");
    assert!(!all.contains("hunter2") && !all.contains(jwt.rsplit('.').next().unwrap()));
}
