//! What Signportal may still spend.

use parking_lot::Mutex;
use rodit_sdk::Amount;

/// It is kept in memory, so each start of the service begins with all of it.
pub(crate) struct Budget {
    total: u128,
    /// Spent, or reserved for mints that are under way or whose outcome is unknown.
    taken: Mutex<u128>,
}

/// Money set aside for one mint. It counts as spent unless it is settled for less.
#[must_use]
pub(crate) struct Reservation(u128);

impl Budget {
    pub(crate) fn new(total: Amount) -> Self {
        Self { total: total.as_yocto(), taken: Mutex::new(0) }
    }

    pub(crate) fn left(&self) -> Amount {
        Amount::from_yocto(self.total.saturating_sub(*self.taken.lock()))
    }

    pub(crate) fn reserve(&self, deposit: Amount, gas: Amount) -> Option<Reservation> {
        let amount = deposit.as_yocto().checked_add(gas.as_yocto())?;
        let mut taken = self.taken.lock();
        *taken = taken.checked_add(amount).filter(|taken| *taken <= self.total)?;
        Some(Reservation(amount))
    }

    pub(crate) fn settle(&self, Reservation(reserved): Reservation, spent: Amount) {
        let mut taken = self.taken.lock();
        *taken = taken.saturating_sub(reserved).saturating_add(spent.as_yocto());
    }
}
