//! Tokens as the chain last showed them, with one read shared among all who wait for it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use quick_cache::{Weighter, sync::Cache};
use rodit_core::{TokenChain, TokenId};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::Problem;
use super::web::chain_unavailable;
use crate::login::Clock;
use crate::login::source::AnySource;

/// How long after a read began requests still wait for it.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long it may go on without them, which leaves the source time to fail over.
const READ_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a failure answers for a token, so that an outage is not met with a storm of reads.
const FAILURE_STANDS: Duration = Duration::from_secs(1);

/// What one read showed.
pub(super) struct Reading<T> {
    /// What was made of the token, or why it cannot be used.
    pub(super) token: Result<Arc<T>, Problem>,
    /// When the read began, in Unix seconds.
    pub(super) time: u64,
    began: Instant,
    /// 1, and 1 more for each KiB of the token's text.
    weight: u32,
}

impl<T> Clone for Reading<T> {
    fn clone(&self) -> Self {
        Self { token: self.token.clone(), ..*self }
    }
}

#[derive(Clone)]
struct BySize {
    /// The cache would refuse an entry heavier than one of its shards.
    most: u64,
}

impl<T> Weighter<TokenId, Reading<T>> for BySize {
    fn weight(&self, _: &TokenId, reading: &Reading<T>) -> u64 {
        self.most.min(reading.weight.into())
    }
}

pub(super) struct Settings {
    pub(super) source: Box<dyn AnySource>,
    pub(super) clock: Clock,
    /// The age at which a reading no longer serves.
    pub(super) refresh: Duration,
    /// The same while the chain cannot be read, if it is longer.
    pub(super) grace: Duration,
    pub(super) capacity: usize,
}

/// Whether to cache that a token cannot be used. For ids that anybody may name the answer is no, or
/// they would push the clients out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    Always,
    IfUsable,
}

type Interpret<T> = dyn Fn(TokenId, Option<TokenChain>) -> Result<T, Problem> + Send + Sync;
type Outcome<T> = Option<Result<Reading<T>, Problem>>;
type Flight<T> = (Instant, watch::Receiver<Outcome<T>>);

pub(super) struct Mirror<T> {
    settings: Settings,
    /// The age from which a reading in use is replaced in the background, so that nobody waits.
    ripe: Duration,
    interpret: Box<Interpret<T>>,
    readings: Cache<TokenId, Reading<T>, BySize>,
    flights: Mutex<HashMap<TokenId, Flight<T>>>,
}

impl<T: Send + Sync + 'static> Mirror<T> {
    pub(super) fn new(
        settings: Settings,
        interpret: impl Fn(TokenId, Option<TokenChain>) -> Result<T, Problem> + Send + Sync + 'static,
    ) -> Arc<Self> {
        let capacity = settings.capacity as u64;
        let by_size = BySize { most: 1 + capacity / 1024 };
        Arc::new(Self {
            ripe: settings.refresh - settings.refresh / 6,
            interpret: Box::new(interpret),
            readings: Cache::with_weighter(settings.capacity, capacity, by_size),
            flights: Mutex::default(),
            settings,
        })
    }

    /// The last reading, however old.
    pub(super) fn last(&self, id: TokenId) -> Option<Reading<T>> {
        self.readings.get(&id)
    }

    pub(super) fn is_fresh(&self, reading: &Reading<T>) -> bool {
        reading.began.elapsed() < self.settings.refresh
    }

    /// A reading that may be used without waiting, if there is one.
    pub(super) fn fresh(self: &Arc<Self>, id: TokenId) -> Option<Reading<T>> {
        let reading = self.last(id)?;
        let age = reading.began.elapsed();
        if age >= self.ripe {
            self.flight(id, Keep::Always);
        }
        (age < self.settings.refresh).then_some(reading)
    }

    /// A fresh reading, or during an outage one within the grace.
    pub(super) async fn current(self: &Arc<Self>, id: TokenId) -> Result<Reading<T>, Problem> {
        if let Some(reading) = self.fresh(id) {
            return Ok(reading);
        }
        let in_grace = |reading: &Reading<T>| reading.began.elapsed() < self.settings.grace;
        let read = self.read(id, Keep::Always).await;
        read.or_else(|outage| self.last(id).filter(in_grace).ok_or(outage))
    }

    /// Reads the chain, or joins a read that is under way.
    pub(super) async fn read(
        self: &Arc<Self>,
        id: TokenId,
        keep: Keep,
    ) -> Result<Reading<T>, Problem> {
        let asked = Instant::now();
        loop {
            if let Some(reading) = self.land(self.flight(id, keep), asked).await? {
                return Ok(reading);
            }
        }
    }

    /// The result of a read that is under way, if there is one. It starts none.
    pub(super) async fn join(&self, id: TokenId) -> Result<Option<Reading<T>>, Problem> {
        let Some(flight) = self.flights.lock().get(&id).cloned() else { return Ok(None) };
        self.land(flight, Instant::now()).await
    }

    /// None if the read was so slow that it was too old already when it was `asked` for.
    async fn land(
        &self,
        (began, mut flight): Flight<T>,
        asked: Instant,
    ) -> Result<Option<Reading<T>>, Problem> {
        let landed = timeout_at(began + PATIENCE, flight.wait_for(Option::is_some)).await;
        let outcome = landed.ok().and_then(|landed| landed.ok()?.clone());
        let reading = outcome.unwrap_or_else(|| Err(chain_unavailable()))?;
        Ok((asked.saturating_duration_since(reading.began) <= self.settings.refresh)
            .then_some(reading))
    }

    /// Each read is a task of its own, so that a caller who hangs up does not cancel it for others.
    fn flight(self: &Arc<Self>, id: TokenId, keep: Keep) -> Flight<T> {
        let mut flights = self.flights.lock();
        if let Some(flight) = flights.get(&id) {
            return flight.clone();
        }
        let (began, (sender, receiver)) = (Instant::now(), watch::channel(None));
        flights.insert(id, (began, receiver.clone()));
        drop(flights);
        let airborne = Airborne { mirror: self.clone(), id };
        tokio::spawn(async move {
            let outcome = airborne.mirror.fetch(id, began, keep).await;
            if outcome.is_ok() {
                drop(airborne);
                sender.send_replace(Some(outcome));
            } else {
                sender.send_replace(Some(outcome));
                sleep(FAILURE_STANDS).await;
            }
        });
        (began, receiver)
    }

    async fn fetch(&self, id: TokenId, began: Instant, keep: Keep) -> Result<Reading<T>, Problem> {
        let time = (self.settings.clock)();
        let read = timeout(READ_TIMEOUT, self.settings.source.read_boxed(id)).await;
        let chain = read.unwrap_or_else(|late| Err(late.into())).map_err(|error| {
            tracing::warn!(token = %id, %error, "the chain could not be read");
            chain_unavailable()
        })?;
        let leaf = chain.as_ref().and_then(|chain| chain.tokens.first());
        let fields = leaf.into_iter().flat_map(|leaf| leaf.metadata.fields());
        let bytes: usize = fields.map(|(_, text)| text.len()).sum();
        let token = (self.interpret)(id, chain).map(Arc::new);
        let reading = Reading { token, time, began, weight: 1 + (bytes / 1024) as u32 };
        if keep == Keep::Always || reading.token.is_ok() || self.readings.contains_key(&id) {
            self.readings.insert(id, reading.clone());
        }
        Ok(reading)
    }
}

/// Ends a flight however its task ends, a panic included.
struct Airborne<T> {
    mirror: Arc<Mirror<T>>,
    id: TokenId,
}

impl<T> Drop for Airborne<T> {
    fn drop(&mut self) {
        self.mirror.flights.lock().remove(&self.id);
    }
}
