//! What Signportal may still spend.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use rodit_sdk::Amount;
use rodit_sdk::guard::StoreFile;

use crate::ConfigError;

const PURPOSE: &str = "Signportal's budget";
const TAKEN: &str = "taken";

/// Money is written down as spent before it is spent, so a crash can only make the budget smaller.
pub(crate) struct Budget {
    total: u128,
    /// Spent, or reserved for mints that are under way or whose outcome is unknown.
    taken: Mutex<u128>,
    /// The part of `taken` that is for mints under way, most of which comes back.
    under_way: Mutex<u128>,
    /// A budget of zero has nothing to record, so it needs no file.
    file: Option<Mutex<StoreFile>>,
}

/// Money set aside for one mint. It counts as spent unless it is settled for less.
#[must_use]
pub(crate) struct Reservation {
    amount: u128,
    budget: Arc<Budget>,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        *self.budget.under_way.lock() -= self.amount;
    }
}

/// Why nothing was reserved.
pub(crate) enum Shortfall {
    Spent,
    /// There may be enough once the mints under way have ended.
    Reserved,
    NotRecorded,
}

impl Budget {
    pub(crate) fn open(total: Amount, path: &Path) -> Result<Self, ConfigError> {
        let total = total.as_yocto();
        if total == 0 {
            return Ok(Self { total, taken: Mutex::new(0), under_way: Mutex::new(0), file: None });
        }
        let refuse = |cause: String| ConfigError::new("service.store", cause);
        let file = StoreFile::open(path, PURPOSE).map_err(|error| refuse(error.to_string()))?;
        let taken = file.get(TAKEN).map_err(|error| refuse(error.to_string()))?;
        let taken = taken.map_or(Ok(0), |text| text.parse());
        let taken = taken.map_err(|_| refuse(format!("{} holds no amount", path.display())))?;
        let file = Some(Mutex::new(file));
        Ok(Self { total, taken: Mutex::new(taken), under_way: Mutex::new(0), file })
    }

    pub(crate) fn left(&self) -> Amount {
        Amount::from_yocto(self.total.saturating_sub(*self.taken.lock()))
    }

    /// Whether `amounts` fit into what is left, with what the mints under way have reserved.
    pub(crate) fn may_cover(&self, amounts: [Amount; 2]) -> bool {
        let taken = self.taken.lock();
        let spent = taken.saturating_sub(*self.under_way.lock());
        spent.saturating_add(sum(amounts)) <= self.total
    }

    pub(crate) async fn reserve(
        self: &Arc<Self>,
        amounts: [Amount; 2],
    ) -> Result<Reservation, Shortfall> {
        let Some(reservation) = self.take(sum(amounts)) else {
            return Err(if self.may_cover(amounts) {
                Shortfall::Reserved
            } else {
                Shortfall::Spent
            });
        };
        if self.save().await {
            return Ok(reservation);
        }
        *self.taken.lock() -= reservation.amount;
        Err(Shortfall::NotRecorded)
    }

    fn take(self: &Arc<Self>, amount: u128) -> Option<Reservation> {
        let mut taken = self.taken.lock();
        *taken = taken.checked_add(amount).filter(|taken| *taken <= self.total)?;
        *self.under_way.lock() += amount;
        Some(Reservation { amount, budget: self.clone() })
    }

    pub(crate) async fn settle(self: &Arc<Self>, reservation: Reservation, spent: Amount) {
        {
            let mut taken = self.taken.lock();
            *taken = taken.saturating_sub(reservation.amount).saturating_add(spent.as_yocto());
            drop(reservation);
        }
        self.save().await;
    }

    /// Writes the present count, and says whether it reached the disk.
    async fn save(self: &Arc<Self>) -> bool {
        let budget = self.clone();
        let write = move || {
            let Some(file) = &budget.file else { return false };
            // The count is read under the file's lock, so an older one never replaces a newer.
            let file = file.lock();
            let taken = budget.taken.lock().to_string();
            let written = file.set(TAKEN, &taken);
            written.inspect_err(|error| tracing::error!(%error, "the budget was not saved")).is_ok()
        };
        tokio::task::spawn_blocking(write).await.unwrap_or(false)
    }
}

fn sum([one, other]: [Amount; 2]) -> u128 {
    one.as_yocto().saturating_add(other.as_yocto())
}
