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
use super::{ChainReader, Lane};
use crate::guard::denial::unauthorized;
use crate::guard::token_cache::{Settings, TokenCache};
use crate::guard::web::ProblemCode;

const REFRESH: Duration = Duration::from_secs(30);
const ACTIVE: &str = "active";
const OUTAGE: &str = "CHAIN_UNAVAILABLE";

fn id(number: u32) -> TokenId {
    TokenId::from_bytes(u128::from(number).to_be_bytes())
}

async fn pass(seconds: u64) {
    sleep(Duration::from_secs(seconds)).await;
}

/// A cache of whether each token is active. The clients are the tokens from 0 to `clients`.
struct Fixture {
    node: FakeNode,
    cache: Arc<TokenCache<()>>,
    clients: u32,
}

impl Fixture {
    fn new(node: FakeNode, reader: Arc<ChainReader>, refresh: Duration, grace: Duration) -> Self {
        let (clock, recheck_lane) = (Arc::new(crate::unix_now), Lane::Recheck);
        let settings = Settings { reader, clock, refresh, grace, capacity: 50_000, recheck_lane };
        let cache = TokenCache::new(settings, |id, chain| {
            let chain = chain.ok_or_else(|| ProblemCode::NOT_FOUND.because("no such token"))?;
            chain.status.check_active(id).map_err(unauthorized)
        });
        let clients = node.state().clients;
        Self { node, cache, clients }
    }

    fn on(node: FakeNode) -> Self {
        Self::new(node.clone(), ChainReader::new(node), REFRESH, Duration::ZERO)
    }

    /// Every client is cached and has just been used, and the calls so far are not counted.
    async fn busy(clients: u32) -> Self {
        let fixture = Self::on(FakeNode::new(clients));
        fixture.keep_busy(5).await;
        fixture.node.take_calls();
        fixture
    }

    /// [`ACTIVE`], or the code with which a request by this token is refused.
    async fn request(&self, number: u32) -> String {
        let token = self.cache.current(id(number)).await.and_then(|snapshot| snapshot.token);
        token.map_or_else(|problem| problem.code().to_owned(), |_| ACTIVE.to_owned())
    }

    async fn request_by_all(&self) -> Vec<String> {
        join_all((0..self.clients).map(|number| self.request(number))).await
    }

    /// Every client makes a request, then a second passes, so many times.
    async fn keep_busy(&self, seconds: u64) {
        for _ in 0..seconds {
            assert!(self.request_by_all().await.iter().all(|outcome| outcome != OUTAGE));
            pass(1).await;
        }
    }
}
