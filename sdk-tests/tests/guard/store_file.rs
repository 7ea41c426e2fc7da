//! Counts that are kept in a file.

use std::fs;
use std::path::{Path, PathBuf};

use rodit_sdk::guard::{Counts, Guard, StoreFile, Usage};
use rodit_testkit::oauth::{ACCEPTED, REPLAYED, SKEW, assertion, present};
use rodit_testkit::prelude::*;
use serde_json::json;
use tempfile::TempDir;

use crate::counting::{OK, QUOTA, admitted, outages};

const NAME: &str = "counts.db";

fn new_path() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(NAME);
    (folder, path)
}

async fn start(ledger: &Ledger, path: &Path) -> (Guard, Api) {
    let guard = ledger.guard().origin(ORIGIN).store_file(path).build().await.unwrap();
    let api = Api::of(ledger, guard.protect(handlers()));
    (guard, api)
}

async fn refusal(ledger: &Ledger, path: &Path) -> String {
    ledger.guard().store_file(path).build().await.unwrap_err().to_string()
}

/// A copy of the files of a running guard, which is what `kill -9` would leave of them.
fn as_if_killed(folder: &TempDir) -> (TempDir, PathBuf) {
    let (copy, path) = new_path();
    for name in [NAME.to_owned(), format!("{NAME}-wal")] {
        fs::copy(folder.path().join(&name), copy.path().join(&name)).unwrap();
    }
    (copy, path)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_clean_stop_keeps_quotas_rates_and_marks() {
    let (ledger, (_folder, path)) = (Ledger::new(), new_path());
    let total = ledger.client_with_quota(101, 0);
    let rated = ledger.client_with_routes("/a=+1");
    let (guard, api) = start(&ledger, &path).await;
    let jwts = [api.login(&total).await, api.login(&rated).await];
    assert_eq!(guard.claim_mark("sent", 30).await, Ok(true));
    assert_eq!(admitted(std::slice::from_ref(&api), &jwts[0]).await, 101);
    assert_eq!(api.call(&jwts[1], "/a").await, OK);
    let usage = guard.usage().await.unwrap();
    drop((guard, api));

    assert_eq!((usage.len(), &Usage::read_file(&path).unwrap()), (2, &usage));
    let (guard, api) = start(&ledger, &path).await;
    assert_eq!(api.call(&jwts[0], "/a").await, QUOTA);
    assert_eq!(api.call(&jwts[1], "/a").await, "429 RATE_EXCEEDED");
    assert_eq!(guard.claim_mark("sent", 30).await, Ok(false));
    ledger.skip(60);
    assert_eq!(api.call(&jwts[1], "/a").await, OK);
    assert_eq!(guard.claim_mark("sent", 30).await, Ok(true));
}

#[tokio::test]
async fn counts_reach_the_file_unasked_and_survive_a_kill() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let (_, api) = start(&ledger, &path).await;
    let jwt = api.login(&ledger.client_with_quota(2, 0)).await;
    for requests in 1..=2 {
        assert_eq!(api.call(&jwt, "/a").await, OK);
        let is_saved = || Usage::read_file(&path).unwrap().iter().any(|it| it.requests == requests);
        until(async || is_saved()).await;
    }
    let (_copy, path) = as_if_killed(&folder);
    assert_eq!(start(&ledger, &path).await.1.call(&jwt, "/a").await, QUOTA);
}

#[tokio::test]
async fn an_assertion_is_on_disk_before_it_is_answered() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let (api, client) = (start(&ledger, &path).await.1, ledger.client());
    let [used, unused] = [60, 0].map(|ahead| json!({"iat": ledger.now() + ahead}));
    let [used, unused] = [used, unused].map(|claims| assertion(&ledger, &client, claims));
    assert_eq!(present(&api, &used).await, "200");

    let (_copy, path) = as_if_killed(&folder);
    ledger.skip(5);
    let (_, api) = start(&ledger, &path).await;
    assert_eq!(present(&api, &used).await, "401 invalid_client LOGIN_REPLAYED");
    assert_eq!(present(&api, &unused).await, "200");
}

#[tokio::test]
async fn a_file_serves_one_guard_under_any_name() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let (_first, link) = (start(&ledger, &path).await, folder.path().join("link"));
    std::os::unix::fs::symlink(&path, &link).unwrap();
    for name in [&path, &link] {
        assert!(refusal(&ledger, name).await.contains("another process is using it"));
    }
}

#[tokio::test]
async fn a_damaged_or_foreign_file_stops_the_start_and_is_left_as_it_is() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let (guard, api) = start(&ledger, &path).await;
    assert_eq!(api.call(&api.login(&ledger.client_with_quota(5, 0)).await, "/a").await, OK);
    drop((guard, api));
    let whole = fs::read(&path).unwrap();
    let changed = |place: usize, byte| [&whole[..place], &[byte], &whole[place + 1..]].concat();
    let count = whole.windows(9).position(|text| text == br#""count":1"#).unwrap() + 8;
    // SQLite's header has the version at this place.
    let version = 63;
    for (bytes, cause) in [
        (changed(count, b'0'), "is damaged"),
        (whole[..whole.len() / 2].to_vec(), "is damaged"),
        (Vec::new(), "is damaged"),
        (b"some other file".repeat(500), "is damaged"),
        (changed(version, 2), "has version 2"),
    ] {
        fs::write(&path, &bytes).unwrap();
        let message = refusal(&ledger, &path).await;
        assert!(message.contains(cause) && message.contains(NAME), "{message}");
        assert_fails(Usage::read_file(&path), cause);
        assert!(fs::read(&path).unwrap() == bytes);
    }
    let other = folder.path().join("budget.db");
    StoreFile::open(&other, "budget").unwrap().set("spent", "1").unwrap();
    assert!(refusal(&ledger, &other).await.contains(r#"it holds "budget""#));
    assert!(refusal(&ledger, folder.path()).await.contains("is a folder"));
}

#[tokio::test]
async fn while_the_file_cannot_be_written_nothing_is_admitted_and_nothing_is_lost() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let ((guard, api), moved) = (start(&ledger, &path).await, folder.path().join("moved"));
    let jwt = api.login(&ledger.client_with_quota(2, 0)).await;
    fs::rename(&path, &moved).unwrap();
    assert_eq!(api.call(&jwt, "/a").await, OK);
    assert_fails(guard.flush().await, "moved or deleted");
    assert_eq!(api.call(&jwt, "/a").await, "503 STORE_UNAVAILABLE");
    assert_eq!(guard.claim_mark("sent", 30).await.unwrap_err().code(), "STORE_UNAVAILABLE");

    fs::rename(&moved, &path).unwrap();
    guard.flush().await.unwrap();
    assert_eq!(Usage::read_file(&path).unwrap()[0].requests, 1);
    assert_eq!(guard.claim_mark("sent", 30).await, Ok(true));
    assert_eq!([api.call(&jwt, "/a").await, api.call(&jwt, "/a").await], [OK, QUOTA]);
}

#[tokio::test]
async fn known_tokens_outlast_an_outage_and_a_restart() {
    let (_folder, path) = new_path();
    outages::known_tokens_outlast_an_outage_and_a_restart(|guard| guard.store_file(&path)).await;
}

#[tokio::test]
async fn a_closed_guard_counts_no_more_and_the_next_waits_for_its_file() {
    let (ledger, (_folder, path)) = (Ledger::new(), new_path());
    let (guard, old) = start(&ledger, &path).await;
    let jwt = old.login(&ledger.client_with_quota(2, 0)).await;
    assert_eq!(old.call(&jwt, "/a").await, OK);
    let ((_, new), closed, ()) =
        tokio::join!(start(&ledger, &path), guard.close(), guard.stopped());
    closed.unwrap();
    assert_eq!(old.call(&jwt, "/a").await, "503 STORE_UNAVAILABLE");
    assert_eq!([new.call(&jwt, "/a").await, new.call(&jwt, "/a").await], [OK, QUOTA]);
}

#[tokio::test]
async fn a_backup_that_is_put_beside_a_later_log_gives_its_own_counts() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let backups = ["made", "copied"].map(|name| folder.path().join(name));
    let (guard, api) = start(&ledger, &path).await;
    let jwt = api.login(&ledger.client_with_quota(5, 0)).await;
    assert_eq!(api.call(&jwt, "/a").await, OK);
    guard.flush().await.unwrap();
    for _ in 0..2 {
        Counts::read_file(&path).unwrap().write_backup(&backups[0]).unwrap();
    }
    assert_fails(Counts::default().write_backup(&path), "is no backup");
    drop((guard, api));
    fs::copy(&path, &backups[1]).unwrap();

    let (guard, api) = start(&ledger, &path).await;
    assert_eq!(api.call(&jwt, "/a").await, OK);
    guard.flush().await.unwrap();
    let requests =
        async |path: &Path| start(&ledger, path).await.0.usage().await.unwrap()[0].requests;
    for backup in &backups {
        let (copy, restored) = as_if_killed(&folder);
        fs::copy(backup, &restored).unwrap();
        assert_eq!(requests(&restored).await, 1, "{backup:?}");
        assert!(copy.path().join("counts.db-wal.old").exists());
    }
    let (_copy, later) = as_if_killed(&folder);
    Counts::read_file(&backups[0]).unwrap().add_to_file(&later).unwrap();
    assert_eq!(requests(&later).await, 2, "a restore lowers no count");
}

#[tokio::test]
async fn the_counts_of_a_rush_are_read_whole_while_it_lasts_after_a_crash_and_after_a_stop() {
    const TOKENS: usize = 700;
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let (guard, api) = start(&ledger, &path).await;
    let mut heads = Vec::new();
    for _ in 0..TOKENS {
        let bearer = format!("Bearer {}", api.login(&ledger.client_with_quota(100, 0)).await);
        heads.push(
            axum::http::Request::get("/a")
                .header("authorization", bearer)
                .body(())
                .unwrap()
                .into_parts()
                .0,
        );
    }
    let total = |path: &Path| {
        Usage::read_file(path).unwrap().iter().map(|it| it.quota.unwrap().used).sum::<u64>()
    };
    let is_packed = |path: &Path| {
        rusqlite::Connection::open(path).unwrap().table_exists(None, "packs").unwrap()
    };
    // A save may fall within a round, and find too few changes for a rush.
    let mut rounds = 0;
    while rounds < 6 || !is_packed(&path) {
        for head in &heads {
            guard.admit(head, ([203, 0, 113, 7], 1).into()).await.unwrap();
        }
        guard.flush().await.unwrap();
        rounds += 1;
        assert_eq!(total(&path), rounds * TOKENS as u64);
    }
    let crashed = folder.path().join("crashed.db");
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute("VACUUM INTO ?1", [crashed.to_str()])
        .unwrap();
    guard.close().await.unwrap();
    drop(start(&ledger, &crashed).await);
    for path in [path, crashed] {
        assert_eq!((total(&path), is_packed(&path)), (rounds * TOKENS as u64, false));
    }
}

#[tokio::test]
async fn an_assertion_with_no_date_is_taken_at_once_but_not_again_by_a_restored_store() {
    let (ledger, (folder, path)) = (Ledger::new(), new_path());
    let claims = json!({"iat": null, "jti": null, "exp": ledger.now() + 600});
    let signed = assertion(&ledger, &ledger.client(), claims);
    let restored = folder.path().join("restored.db");
    Counts::default().add_to_file(&restored).unwrap();
    for (path, outcome) in
        [(&path, ACCEPTED), (&path, REPLAYED), (&restored, SKEW), (&restored, SKEW)]
    {
        assert_eq!(present(&start(&ledger, path).await.1, &signed).await, outcome);
    }
}
