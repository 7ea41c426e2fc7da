//! The built `rodit` command, run as a user runs it, against the local chain.

mod buy;
mod call;
mod check;
mod demos;
mod deploy;
mod folder;
mod gateway;
mod init;
mod issue;
mod keys;
mod lifecycle;
mod list;
#[path = "../lives/mod.rs"]
mod lives;
mod login;
mod mint;
mod release;
mod repeats;
mod routes;
mod running;
mod sales;
mod up;
mod usage;

#[tokio::test]
async fn subscribers_get_what_they_pay_for_with_counts_in_memory_and_in_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("counts.db");
    lives::run(15, vec![Box::new(|guard| guard), Box::new(move |guard| guard.store_file(&file))])
        .await;
}
