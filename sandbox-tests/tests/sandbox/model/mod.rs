//! Random calls by several accounts, with the chain compared to a simple model after each. Most
//! callbacks are held, so other calls land between a call and its callback, as they do on NEAR.
//!
//! `RODIT_MODEL_SEED` and `RODIT_MODEL_CALLS` choose another run or a longer one.

mod callback;
mod calls;
mod compare;
mod ledger;
mod run;

use crate::fixture::{Chain, Env};
use crate::releases;
use run::Run;

const CALLS_A_DAY: u64 = 100;
const CALLS_BETWEEN_FULL_COMPARISONS: u64 = 25;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

#[tokio::test]
async fn the_chain_agrees_with_the_model_after_every_call_and_callback() {
    let (seed, calls) = (setting("RODIT_MODEL_SEED", 1), setting("RODIT_MODEL_CALLS", 2000));
    let mut run = Run::start(Env::initialised(Chain::local().await).await, seed).await;
    for number in 1..=calls {
        step(&mut run, seed, number).await;
    }
    run.release_all().await;

    // A run that never reached one of these would have shown little.
    let methods = "nft_mint rodit_renew nft_transfer nft_transfer_call nft_approve nft_revoke \
        nft_revoke_all nft_burn rodit_set_key rodit_revoke rodit_set_paused rodit_claim_fees";
    let ends =
        "UNAUTHORIZED WRONG_DEPOSIT REVOKED NOT_WIDER TOKEN_NOT_FOUND active expired revoked";
    let mut wanted: Vec<_> = methods.split(' ').chain(ends.split(' ')).map(str::to_owned).collect();
    let inside = "nft_transfer nft_transfer_call nft_burn rodit_revoke rodit_renew nft_approve \
        rodit_set_key rodit_claim_fees";
    for method in inside.split(' ') {
        wanted.extend(["a transfer", "a fee"].map(|kind| format!("{method} inside {kind}")));
    }
    wanted.retain(|name| !run.seen.contains(name));
    assert!(wanted.is_empty(), "seed {seed} never reached {wanted:?}");
}

#[tokio::test]
async fn the_chain_agrees_with_the_model_across_an_upgrade_with_callbacks_pending() {
    let (seed, calls) = (setting("RODIT_MODEL_SEED", 1) + 1, setting("RODIT_MODEL_CALLS", 600));
    for release in releases::all() {
        let mut run =
            Run::start(release.initialised(Chain::local_newest().await).await, seed).await;
        let mut is_upgraded = false;
        for number in 1..=calls {
            step(&mut run, seed, number).await;
            let has_both = run.has_pending("a transfer") && run.has_pending("a fee");
            if !is_upgraded && number > calls / 3 && has_both {
                run.upgrade().await;
                is_upgraded = true;
            }
        }
        run.release_all().await;
        assert!(is_upgraded, "seed {seed} never had both callbacks of {} pending", release.name);
    }
}

async fn step(run: &mut Run, seed: u64, number: u64) {
    run.step(format!("seed {seed}, call {number}")).await;
    if number.is_multiple_of(CALLS_A_DAY) {
        run.next_day().await;
    }
    if number.is_multiple_of(CALLS_BETWEEN_FULL_COMPARISONS) {
        run.compare_all().await;
    }
}
