//! What the builder refuses, and the problem documents that other services share.

use axum::response::IntoResponse;
use rodit_sdk::guard::{Guard, Problem};
use rodit_sdk::{ClientRequest, Scope};
use rodit_testkit::prelude::*;

use crate::proxies::proxies;

#[tokio::test]
async fn a_guard_starts_only_for_a_live_server_with_its_key_and_sound_settings() {
    let (ledger, revoked, down) = (Ledger::new(), Ledger::new(), Ledger::new());
    revoked.revoke(revoked.server.id);
    down.set_health(Health::Down);
    let (client, folder) = (ledger.client(), tempfile::tempdir().unwrap());
    let nothing = folder.path().join("nothing");
    let no_socket = format!("redis+unix://{}?pass=hunter2", nothing.display());
    let builder = |id, key| Guard::builder(ledger.clone(), id, key);
    let cases = [
        (builder(new_id(), new_key()).any_origin(), "never minted"),
        (builder(ledger.server.id, new_key()).any_origin(), "the key of the token"),
        (builder(client.id, client.key).any_origin(), "is a client"),
        (builder(ledger.server.id, ledger.server.key.clone()), "origin: name the URL"),
        (revoked.guard(), "revoked"),
        (down.guard(), "could not be read"),
        (ledger.guard().allow_scope("/c", Scope::Entity), "allow_scope: \"/c\""),
        (ledger.guard().origin("api.example"), "origin: "),
        (ledger.guard().origin("https://me:hunter2@api.example"), "origin: "),
        (ledger.guard().country_header("x-country"), "country_header: "),
        (ledger.guard().proxies(proxies()).country_header("x country"), "country_header: "),
        (ledger.guard().country_database(&nothing), "country_database: "),
        (ledger.guard().cache_capacity(0), "cache_capacity: "),
        (ledger.guard().unproven_reads(0), "unproven_reads: "),
        (ledger.guard().redis("hunter2"), "redis: "),
        (ledger.guard().redis(no_socket), "redis: "),
    ];
    for (guard, expected) in cases {
        let error = error_of(guard.build().await);
        assert!(error.contains(expected) && !error.contains("hunter2"), "{expected}: {error}");
    }
}

#[test]
fn refusals_become_a_problem_with_one_error_for_each_field() {
    let request = ClientRequest::new("alice.near").max_requests("lots").maxrq_window("soon");
    let refusals = client_issuer().draft(&request).unwrap_err();
    let problem = Problem::refused(422, refusals);
    let fields: Vec<_> = problem.errors().iter().map(|error| error.field.as_deref()).collect();
    assert_eq!(problem.code(), "INVALID_FIELD");
    assert_eq!(fields, [Some("max_requests"), Some("maxrq_window")]);
    assert_eq!(problem.into_response().status(), 422);
}

#[test]
fn a_problem_is_never_a_success_and_shows_on_one_line() {
    let problem = Problem::new(200, "ODD", "a\n\u{1b}[2J");
    assert_eq!(problem.to_string(), r"ODD: a\u{a}\u{1b}[2J");
    assert_eq!(problem.into_response().status(), 500);
}
