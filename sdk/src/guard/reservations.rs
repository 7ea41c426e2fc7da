//! The costs that requests under way have taken, and may yet give back.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use parking_lot::Mutex;
use rodit_core::TokenId;

/// Only this process's, and only costs above 1. They decide nothing but whether a refusal says to wait, so a
/// panic cannot leave them harmful, and a `Caller` stays `UnwindSafe`.
#[derive(Default)]
pub(super) struct Reservations(AssertUnwindSafe<Mutex<HashMap<TokenId, u64>>>);

/// It ends when its request is settled or dropped.
pub(super) struct Reservation {
    all: Arc<Reservations>,
    token: TokenId,
    cost: AtomicU64,
}

impl Reservations {
    pub(super) fn add(self: &Arc<Self>, token: TokenId, cost: u64) -> Option<Arc<Reservation>> {
        (cost > 1).then(|| {
            *self.0.lock().entry(token).or_default() += cost;
            Arc::new(Reservation { all: self.clone(), token, cost: cost.into() })
        })
    }

    pub(super) fn of(&self, token: TokenId) -> u64 {
        self.0.lock().get(&token).copied().unwrap_or_default()
    }
}

impl Reservation {
    pub(super) fn end(&self) {
        let (cost, mut all) = (self.cost.swap(0, Relaxed), self.all.0.lock());
        match all.get_mut(&self.token) {
            Some(held) if *held > cost => *held -= cost,
            _ => _ = all.remove(&self.token),
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.end();
    }
}
