//! Follows the tokens that have a `webhook_url`, to see them near their end or revoked.

use std::collections::HashMap;
use std::mem::take;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use rodit_sdk::{Code, Date, TokenId, unix_now};
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::Notices;
use super::notice::{Notice, expiring_on};

const SEND_INTERVAL: Duration = Duration::from_millis(500);
const CHECK_INTERVAL: Duration = Duration::from_secs(3);
/// So many tokens are asked for together, which lets the guard read them in one call. Only so many
/// of the store's are taken up in each round, so that a restart leaves the chain's budget to callers.
const BATCH: usize = 100;

pub(super) async fn run(notices: Arc<Notices>) {
    tokio::join!(follow_tokens(&notices), send_notices(&notices));
}

async fn send_notices(notices: &Arc<Notices>) {
    let mut deliveries = JoinSet::new();
    loop {
        sleep(SEND_INTERVAL).await;
        while deliveries.try_join_next().is_some() {}
        for notice in take(&mut notices.inbox.lock().notices) {
            let notices = notices.clone();
            deliveries.spawn(async move { notices.courier.deliver(notice).await });
        }
    }
}

async fn follow_tokens(notices: &Notices) {
    let mut recalled = notices.recall().await;
    // Each with the last day of which it has been told.
    let mut followed: HashMap<TokenId, Option<Date>> = HashMap::new();
    loop {
        let mut new_tokens = take(&mut notices.inbox.lock().new_tokens);
        for (token, notice) in recalled.drain(recalled.len().saturating_sub(BATCH)..) {
            new_tokens.push(token);
            notices.inbox.lock().notices.extend(notice);
        }
        for token in new_tokens {
            followed.entry(token).or_default();
        }
        let tokens: Vec<_> = followed.drain().collect();
        for batch in tokens.chunks(BATCH) {
            let checks = batch.iter().map(|(token, told)| check(notices, *token, *told));
            followed.extend(join_all(checks).await.into_iter().flatten());
            tokio::task::yield_now().await;
        }
        sleep(CHECK_INTERVAL).await;
    }
}

/// Queues the notice that is due, if one is. Returns the token's entry if it must be followed on.
async fn check(
    notices: &Notices,
    token: TokenId,
    told: Option<Date>,
) -> Option<(TokenId, Option<Date>)> {
    let answer = notices.guard.token(token).await;
    let mut inbox = notices.inbox.lock();
    match answer {
        Ok(metadata) if !notices.courier.can_reach(&metadata.webhook_url) => None,
        Ok(metadata) => {
            let day = expiring_on(&metadata, unix_now());
            inbox
                .notices
                .extend(day.filter(|_| day != told).map(|day| Notice::Expiring(token, day)));
            Some((token, day))
        }
        Err(outage) if outage.status() >= 500 => Some((token, told)),
        Err(problem) => {
            if problem.code() == Code::Revoked.as_str() {
                inbox.notices.push(Notice::Revoked(token));
            }
            // If it is renewed, its next request has it followed again.
            inbox.seen.remove(&token);
            None
        }
    }
}
