//! A cache that follows a contract in memory, on tokio's paused clock.

mod batches;
mod fake_node;
mod faults;
mod following;

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use rodit_core::TokenId;
use tokio::time::sleep;

use self::fake_node::FakeNode;
use super::{Follower, Settings, TokenCache, Unread};
use crate::chain::AnySource;

const ACTIVE: &str = "active";
const OUTAGE: &str = "CHAIN_UNAVAILABLE";

fn id(number: u32) -> TokenId {
    TokenId::from_bytes(u128::from(number).to_be_bytes())
}

async fn pass(seconds: u64) {
    sleep(Duration::from_secs(seconds)).await;
}

impl From<Unread> for &str {
    fn from(why: Unread) -> Self {
        if why == Unread::Unavailable { OUTAGE } else { "TOO_MANY_LOGINS" }
    }
}

/// A cache of whether each token is active. The clients are the tokens from 0 to `clients`.
struct Fixture {
    node: FakeNode,
    cache: Arc<TokenCache<(), &'static str>>,
    follower: Arc<Follower>,
    clients: u32,
}

impl Fixture {
    fn with(node: FakeNode, change: impl FnOnce(&mut Settings)) -> Self {
        let follower = Follower::new(AnySource::new(node.clone()), Some(Box::new(node.clone())));
        let mut settings = Settings { capacity: 50_000, ..Settings::new(follower) };
        change(&mut settings);
        let cache = TokenCache::new(settings.clone(), |id, chain| {
            chain.ok_or("NOT_FOUND")?.status.check_active(id).map_err(|why| why.code().as_str())
        });
        let clients = node.state().clients;
        Self { node, cache, follower: settings.follower, clients }
    }

    fn on(node: FakeNode) -> Self {
        Self::with(node, |_| {})
    }

    /// Every client is cached and has just been used, and the calls so far are not counted.
    async fn busy(clients: u32) -> Self {
        let fixture = Self::on(FakeNode::new(clients));
        fixture.keep_busy(5).await;
        fixture.node.take_calls();
        fixture
    }

    /// [`ACTIVE`], or the code with which a request by this token is refused.
    async fn request(&self, number: u32) -> &'static str {
        let snapshot = self.cache.current(id(number)).await.map_err(Into::into);
        snapshot.and_then(|it| it.token).err().unwrap_or(ACTIVE)
    }

    async fn request_by_all(&self) -> Vec<&'static str> {
        join_all((0..self.clients).map(|number| self.request(number))).await
    }

    /// Every client makes a request, then a second passes, so many times.
    async fn keep_busy(&self, seconds: u64) {
        for _ in 0..seconds {
            assert!(!self.request_by_all().await.contains(&OUTAGE));
            pass(1).await;
        }
    }
}
