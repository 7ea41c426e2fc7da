//! A budget of chain reads for logins that have proved nothing yet, where each read is a call.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::Problem;
use super::denial::TOO_MANY_LOGINS;

const PERIOD: Duration = Duration::from_secs(10);

/// So many reads in each period, of which one caller may have half.
pub(super) struct LoginBudget {
    reads: u32,
    period: Mutex<Period>,
}

struct Period {
    began: Instant,
    spent: u32,
    /// Holds only callers who have spent a read, so it is no larger than the budget.
    by_caller: HashMap<IpAddr, u32>,
}

/// A read that was taken from the budget.
pub(super) struct Reservation<'a> {
    budget: &'a LoginBudget,
    period: Instant,
    caller: IpAddr,
}

impl Period {
    fn new() -> Self {
        Self { began: Instant::now(), spent: 0, by_caller: HashMap::new() }
    }
}

impl LoginBudget {
    pub(super) fn new(reads: u32) -> Self {
        Self { reads, period: Mutex::new(Period::new()) }
    }

    /// `caller` is a [`caller_group`](super::web::caller_group).
    pub(super) fn reserve(&self, caller: IpAddr) -> Result<Reservation<'_>, Problem> {
        let mut period = self.period.lock();
        if period.began.elapsed() >= PERIOD {
            *period = Period::new();
        }
        let own = period.by_caller.get(&caller).copied().unwrap_or(0);
        if period.spent >= self.reads || own >= self.reads.div_ceil(2) {
            let left = PERIOD.saturating_sub(period.began.elapsed()).as_secs_f32().ceil();
            return Err(too_many_unproven((left as u64).max(1)));
        }
        period.spent += 1;
        period.by_caller.insert(caller, own + 1);
        Ok(Reservation { budget: self, period: period.began, caller })
    }
}

impl Reservation<'_> {
    /// The login was genuine, so its read does not count.
    pub(super) fn refund(self) {
        let mut period = self.budget.period.lock();
        if period.began == self.period
            && let Some(own) = period.by_caller.remove(&self.caller)
        {
            period.spent -= 1;
            period.by_caller.extend((own > 1).then_some((self.caller, own - 1)));
        }
    }
}

pub(super) fn too_many_unproven(retry_after: u64) -> Problem {
    let cause = "too many logins have failed just now, so this one was not checked";
    TOO_MANY_LOGINS.because(cause).with_retry_after(retry_after)
}
