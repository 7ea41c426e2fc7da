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
    /// A budget of zero has nothing to record, so it needs no file.
    file: Option<Mutex<StoreFile>>,
}

/// Money set aside for one mint. It counts as spent unless it is settled for less.
#[must_use]
pub(crate) struct Reservation(u128);

impl Budget {
    pub(crate) fn open(total: Amount, path: &Path) -> Result<Self, ConfigError> {
        let total = total.as_yocto();
        if total == 0 {
            return Ok(Self { total, taken: Mutex::new(0), file: None });
        }
        let refuse = |cause: String| ConfigError::new("service.store", cause);
        let file = StoreFile::open(path, PURPOSE).map_err(|error| refuse(error.to_string()))?;
        let taken = file.get(TAKEN).map_err(|error| refuse(error.to_string()))?;
        let taken = taken.map_or(Ok(0), |text| text.parse());
        let taken = taken.map_err(|_| refuse(format!("{} holds no amount", path.display())))?;
        Ok(Self { total, taken: Mutex::new(taken), file: Some(Mutex::new(file)) })
    }

    pub(crate) fn left(&self) -> Amount {
        Amount::from_yocto(self.total.saturating_sub(*self.taken.lock()))
    }

    /// Returns `None` if too little is left, or if the reservation could not be recorded.
    pub(crate) async fn reserve(self: &Arc<Self>, amounts: [Amount; 2]) -> Option<Reservation> {
        let amount = amounts[0].as_yocto().checked_add(amounts[1].as_yocto())?;
        {
            let mut taken = self.taken.lock();
            *taken = taken.checked_add(amount).filter(|taken| *taken <= self.total)?;
        }
        if self.save().await {
            return Some(Reservation(amount));
        }
        *self.taken.lock() -= amount;
        None
    }

    pub(crate) async fn settle(self: &Arc<Self>, reservation: Reservation, spent: Amount) {
        {
            let mut taken = self.taken.lock();
            *taken = taken.saturating_sub(reservation.0).saturating_add(spent.as_yocto());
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
