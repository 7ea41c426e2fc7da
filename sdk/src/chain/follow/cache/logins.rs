//! Reading a token for a login that has proved nothing yet.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use rodit_core::TokenId;
use tokio::time::Instant;

use super::{Cacheable, Snapshot, TokenCache};
use crate::chain::follow::{Lane, RETRY_AFTER, Unread};
use crate::chain::meter::Meter;

const PERIOD: Duration = Duration::from_secs(10);

/// Without a change log each such read is a call. So many may fail in each period, of which one
/// caller may have half.
pub(super) struct FailedLogins {
    all: Meter,
    /// Holds only the callers who have failed in the last period.
    by_caller: HashMap<IpAddr, Meter>,
}

impl FailedLogins {
    pub(super) fn new(reads: u32) -> Self {
        Self { all: meter(reads), by_caller: HashMap::new() }
    }

    fn take(&mut self, caller: IpAddr) -> Result<(), Unread> {
        let share = meter(self.all.burst.div_ceil(2));
        let retry_after =
            self.all.wait(0).max(self.by_caller.get(&caller).unwrap_or(&share).wait(0));
        if !retry_after.is_zero() {
            return Err(Unread::TooManyLogins { retry_after });
        }
        self.by_caller.retain(|_, own| own.refilled_at > Instant::now());
        self.by_caller.entry(caller).or_insert(share).take();
        self.all.take();
        Ok(())
    }

    fn give_back(&mut self, caller: IpAddr) {
        self.by_caller.entry(caller).and_modify(Meter::give_back);
        self.all.give_back();
    }
}

fn meter(reads: u32) -> Meter {
    Meter::new(PERIOD / reads.max(1), reads)
}

impl<T: Send + Sync + 'static, E: Cacheable> TokenCache<T, E> {
    /// Reads the token `id` for `caller`, and returns what `check` makes of it. The read counts
    /// against the caller unless `check` finds the login genuine.
    pub(crate) async fn check_login<R>(
        self: &Arc<Self>,
        id: TokenId,
        caller: IpAddr,
        check: impl FnOnce(Snapshot<T, E>) -> Result<R, E>,
    ) -> Result<R, E> {
        let follower = self.follower();
        let lane = Lane::Login(caller);
        if let Some(snapshot) = self.join(id, lane).await? {
            return check(snapshot);
        }
        if follower.log.is_offered() {
            if !follower.scheduler.state.lock().queue.has_room_for_login(caller) {
                return Err(Unread::TooManyLogins { retry_after: RETRY_AFTER }.into());
            }
            return check(self.read_in(id, lane).await?);
        }
        let failed = if self.last(id).is_some() { &self.known_ids } else { &self.unknown_ids };
        failed.lock().take(caller)?;
        check(self.read_in(id, lane).await?).inspect(|_| failed.lock().give_back(caller))
    }
}
