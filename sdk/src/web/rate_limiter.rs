//! A rate limit for each caller, in bounded memory.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use quick_cache::sync::{Cache, EntryAction, EntryResult};
use rodit_core::Limit;
use tokio::time::Instant;

use super::ProblemCode;
use crate::problem::Problem;

const WINDOW: Duration = Duration::from_secs(60);
/// Past this many, the quietest callers are forgotten, so a flood of addresses locks nobody out.
const MOST_CALLERS: usize = 65_536;

/// Limits the requests of each [`caller_group`] in a minute.
pub struct RateLimiter {
    per_minute: Limit,
    windows: Cache<IpAddr, Window>,
}

#[derive(Clone, Copy)]
struct Window {
    ends: Instant,
    count: u64,
}

impl RateLimiter {
    /// Allows each caller `limit` requests a minute. A caller's minute starts at its first request.
    pub fn per_minute(limit: Limit) -> Self {
        Self { per_minute: limit, windows: Cache::new(MOST_CALLERS) }
    }

    /// Counts one request.
    ///
    /// # Errors
    ///
    /// Past the limit, a 429 `RATE_EXCEEDED` with `Retry-After`.
    pub fn admit(&self, caller: IpAddr) -> Result<(), Problem> {
        let Some(most) = self.per_minute.bound() else { return Ok(()) };
        let now = Instant::now();
        let first = Window { ends: now + WINDOW, count: 1 };
        let counted = self.windows.entry(&caller_group(caller), None, |_, window| {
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
                return Err(ProblemCode::RATE_EXCEEDED.because(detail).with_retry_after(wait));
            }
            EntryResult::Vacant(place) => _ = place.insert(first),
            _ => {}
        }
        Ok(())
    }
}

impl fmt::Debug for RateLimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RateLimiter").field("per_minute", &self.per_minute).finish_non_exhaustive()
    }
}

/// The address under which a caller is counted: an IPv4 address itself, or an IPv6 address's /64,
/// because one subscriber can pick any address in it.
pub fn caller_group(caller: IpAddr) -> IpAddr {
    match caller.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}
