//! What a signed record holds before its strings. Each value opens with a byte that no UTF-8 starts
//! with, and is left out where it has its default.

use super::part::take;

const EDITION: u8 = 0xf5;
const EARLIER_FEES: u8 = 0xf6;
const DAY_VALUE: u8 = 0xf7;
const NARROWED: u8 = 0xc0;
const LATEST_DEADLINE: u8 = 0xc1;
/// A numbered deadline has at most 11 digits.
const DEADLINE_BYTES: usize = 5;

#[derive(Clone, Copy, Default)]
pub(crate) struct Header {
    /// The edition of the server's strings to which the record refers.
    pub(crate) edition: u32,
    // The rest are as in `ChainToken`.
    pub(crate) earlier_fees: u128,
    /// `None` if nothing was paid, or if the record is from before state version 3.
    pub(crate) day_value: Option<u128>,
    pub(crate) narrowed: bool,
    pub(crate) latest_deadline: Option<u64>,
}

impl Header {
    pub(super) fn write(self, record: &mut Vec<u8>) {
        let mut put = |tag, bytes: &[u8]| {
            record.push(tag);
            record.extend_from_slice(bytes);
        };
        if self.edition > 0 {
            put(EDITION, &self.edition.to_le_bytes());
        }
        if self.earlier_fees > 0 {
            put(EARLIER_FEES, &self.earlier_fees.to_le_bytes());
        }
        if let Some(value) = self.day_value {
            put(DAY_VALUE, &value.to_le_bytes());
        }
        if self.narrowed {
            put(NARROWED, &[]);
        }
        if let Some(deadline) = self.latest_deadline {
            put(LATEST_DEADLINE, &deadline.to_le_bytes()[..DEADLINE_BYTES]);
        }
    }

    /// Takes the header off the front of `rest`.
    pub(super) fn read(rest: &mut &[u8]) -> Self {
        let deadline = |[a, b, c, d, e]: [u8; DEADLINE_BYTES]| [a, b, c, d, e, 0, 0, 0];
        Self {
            edition: optional(rest, EDITION).map_or(0, u32::from_le_bytes),
            earlier_fees: optional(rest, EARLIER_FEES).map_or(0, u128::from_le_bytes),
            day_value: optional(rest, DAY_VALUE).map(u128::from_le_bytes),
            narrowed: optional::<0>(rest, NARROWED).is_some(),
            latest_deadline: optional(rest, LATEST_DEADLINE).map(deadline).map(u64::from_le_bytes),
        }
    }
}

/// The `N` bytes after `tag`, if `rest` starts with that.
fn optional<const N: usize>(rest: &mut &[u8], tag: u8) -> Option<[u8; N]> {
    *rest = rest.strip_prefix(&[tag])?;
    Some(*take(rest))
}
