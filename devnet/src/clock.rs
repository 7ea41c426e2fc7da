//! Chain time: the wall clock plus an offset.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use parking_lot::Mutex;

use crate::Error;

/// 2500-01-01. Block timestamps are `u64` nanoseconds, which end in 2554.
const LATEST: i128 = 16_725_225_600 * 1_000_000_000;

pub(crate) struct Clock {
    offset_nanos: Mutex<i128>,
}

impl Clock {
    /// A clock that reads `genesis` now, or the wall clock without one.
    pub(crate) fn new(genesis: Option<SystemTime>) -> Result<Self, Error> {
        let offset = match genesis.map(nanos_since_epoch) {
            None => 0,
            Some(nanos @ 0..=LATEST) => nanos - wall_nanos(),
            Some(_) => return Err(Error::invalid("genesis_time", "must be from 1970 to 2500")),
        };
        Ok(Self { offset_nanos: Mutex::new(offset) })
    }

    pub(crate) fn nanos(&self) -> u64 {
        u64::try_from(wall_nanos() + *self.offset_nanos.lock()).unwrap_or(0)
    }

    pub(crate) fn advance(&self, by: Duration) -> Result<(), Error> {
        let mut offset = self.offset_nanos.lock();
        let advanced = *offset + by.as_nanos().cast_signed();
        if wall_nanos() + advanced > LATEST {
            return Err(Error::invalid("fast-forward", "it would pass the year 2500"));
        }
        *offset = advanced;
        Ok(())
    }
}

pub(crate) fn system_time(nanos: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_nanos(nanos)
}

fn wall_nanos() -> i128 {
    nanos_since_epoch(SystemTime::now())
}

fn nanos_since_epoch(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos().cast_signed(),
        Err(before) => -before.duration().as_nanos().cast_signed(),
    }
}
