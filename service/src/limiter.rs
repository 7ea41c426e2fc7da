//! A rate limit for each caller, in bounded memory.

use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use quick_cache::sync::{Cache, EntryAction, EntryResult};
use rodit_sdk::Limit;
use rodit_sdk::guard::Problem;

use crate::problem::RATE_EXCEEDED;

const WINDOW: Duration = Duration::from_secs(60);
/// Past this the quietest callers are forgotten, so a flood of addresses locks nobody out.
const MOST_CALLERS: usize = 65_536;

pub(crate) struct Limiter {
    per_minute: Limit,
    windows: Cache<IpAddr, Window>,
}

#[derive(Clone, Copy)]
struct Window {
    ends: Instant,
    count: u64,
}

impl Limiter {
    pub(crate) fn new(per_minute: Limit) -> Self {
        Self { per_minute, windows: Cache::new(MOST_CALLERS) }
    }

    /// Counts one request. A caller's minute starts at its first.
    pub(crate) fn admit(&self, caller: IpAddr) -> Result<(), Problem> {
        let Some(most) = self.per_minute.bound() else { return Ok(()) };
        let now = Instant::now();
        let first = Window { ends: now + WINDOW, count: 1 };
        let counted = self.windows.entry(&subscriber(caller), None, |_, window| {
            window.count = window.count.saturating_add(1);
            if window.ends <= now {
                *window = first;
            }
            EntryAction::Retain(*window)
        });
        match counted {
            EntryResult::Retained(window) if window.count > most => {
                let wait = (window.ends - now).as_secs_f64().ceil() as u64;
                let detail = format!("at most {most} such requests a minute are allowed");
                return Err(RATE_EXCEEDED.because(detail).with_retry_after(wait));
            }
            EntryResult::Vacant(place) => _ = place.insert(first),
            _ => {}
        }
        Ok(())
    }
}

/// One IPv6 subscriber has a whole /64 to pick addresses from.
fn subscriber(caller: IpAddr) -> IpAddr {
    match caller {
        IpAddr::V4(_) => caller,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}
