//! Token ids: canonical upper-case ULIDs.

use std::fmt;
use std::str::FromStr;

use crate::Invalid;
use crate::json::string_serde;

const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/// Each ASCII byte's place in [`ALPHABET`], or `u8::MAX`.
const VALUES: [u8; 128] = {
    let mut values = [u8::MAX; 128];
    let mut place = 0;
    while place < ALPHABET.len() {
        values[ALPHABET[place] as usize] = place as u8;
        place += 1;
    }
    values
};

/// A token's id. It has one spelling: lower case and look-alike letters are refused.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TokenId([u8; 16]);

impl TokenId {
    /// The id with these 128 bits, most significant first.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The id's 128 bits, most significant first.
    pub const fn to_bytes(self) -> [u8; 16] {
        self.0
    }

    fn parse(text: &str) -> Option<Self> {
        // 26 characters hold 130 bits, so the first may not pass 7.
        if text.len() != 26 || text.as_bytes()[0] > b'7' {
            return None;
        }
        let bits = text.bytes().try_fold(0u128, |bits, byte| {
            let value = VALUES.get(usize::from(byte)).filter(|value| **value != u8::MAX)?;
            Some(bits << 5 | u128::from(*value))
        })?;
        Some(Self(bits.to_be_bytes()))
    }
}

impl FromStr for TokenId {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Self::parse(text).ok_or(Invalid::new("it must be a ULID of 26 upper-case characters"))
    }
}

impl fmt::Display for TokenId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bits = u128::from_be_bytes(self.0);
        let mut text = [0; 26];
        for byte in text.iter_mut().rev() {
            *byte = ALPHABET[(bits & 31) as usize];
            bits >>= 5;
        }
        f.pad(str::from_utf8(&text).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for TokenId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

string_serde!(TokenId);
