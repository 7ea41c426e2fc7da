//! `allowed_iso3166list`: the countries from which a token may be used.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::json::{self, Object};
use crate::{Invalid, excerpt};

const MAX_BYTES: usize = 4096;

/// For each first letter, the second letters that ISO 3166-1 assigns, and XK, which address
/// databases report for Kosovo. A test holds this to a country crate too large for the wasm.
#[rustfmt::skip]
const ASSIGNED: [&str; 26] = [
    "DEFGILMOQRSTUWXZ", // A
    "ABDEFGHIJLMNOQRSTVWYZ", // B
    "ACDFGHIKLMNORUVWXYZ", // C
    "EJKMOZ", // D
    "CEGHRST", // E
    "IJKMOR", // F
    "ABDEFGHILMNPQRSTUWY", // G
    "KMNRTU", // H
    "DELMNOQRST", // I
    "EMOP", // J
    "EGHIMNPRWYZ", // K
    "ABCIKRSTUVY", // L
    "ACDEFGHKLMNOPQRSTUVWXYZ", // M
    "ACEFGILOPRUZ", // N
    "M", // O
    "AEFGHKLMNRSTWY", // P
    "A", // Q
    "EOSUW", // R
    "ABCDEGHIJKLMNORSTVXYZ", // S
    "CDFGHJKLMNORTVWZ", // T
    "AGMSYZ", // U
    "ACEGINU", // V
    "FS", // W
    "K", // X
    "ET", // Y
    "AMW", // Z
];

/// An assigned ISO 3166-1 alpha-2 code. A slip such as `UK` is refused: in a deny list it would
/// deny nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Country([u8; 2]);

impl Country {
    fn row(self) -> usize {
        usize::from(self.0[0] - b'A')
    }

    fn bit(self) -> u32 {
        1 << (self.0[1] - b'A')
    }
}

impl FromStr for Country {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match *text.as_bytes() {
            [first @ b'A'..=b'Z', second]
                if ASSIGNED[usize::from(first - b'A')].as_bytes().contains(&second) =>
            {
                Ok(Self([first, second]))
            }
            _ => Err(Invalid::new(
                excerpt(text) + " is not an upper-case ISO 3166-1 alpha-2 code such as GB",
            )),
        }
    }
}

impl fmt::Display for Country {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", char::from(self.0[0]), char::from(self.0[1]))
    }
}

/// A set of countries, from `{"allow":[…]}` less an optional `"deny":[…]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Countries {
    /// One bit for each pair of letters. `WLD` sets the unassigned ones too, so that no list of
    /// codes covers it.
    rows: [u32; 26],
}

impl Countries {
    const WORLD: Self = Self { rows: [u32::MAX; 26] };
    const NONE: Self = Self { rows: [0; 26] };

    /// Whether the set is `WLD` with nothing denied, so that the caller's country does not matter.
    pub fn is_worldwide(&self) -> bool {
        *self == Self::WORLD
    }

    /// Whether `country` is allowed and not denied.
    pub fn contains(&self, country: Country) -> bool {
        self.rows[country.row()] & country.bit() != 0
    }

    /// Whether every country of `child` is in the set.
    pub fn covers(&self, child: &Self) -> bool {
        self.rows.iter().zip(&child.rows).all(|(own, asked)| asked & !own == 0)
    }

    /// The first code of `child` that is not in the set.
    pub(crate) fn first_outside(&self, child: &Self) -> Option<String> {
        if self.covers(child) {
            return None;
        }
        let mut assigned = (b'A'..).zip(ASSIGNED).flat_map(|(first, seconds)| {
            seconds.bytes().map(move |second| Country([first, second]))
        });
        let stray = assigned.find(|country| child.contains(*country) && !self.contains(*country));
        Some(stray.map_or("WLD".to_owned(), |country| country.to_string()))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Lists {
    allow: Vec<String>,
    #[serde(default)]
    deny: Vec<String>,
}

impl FromStr for Countries {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Invalid::if_longer(text, MAX_BYTES)?;
        let Object(Lists { allow, deny }) =
            json::parse(text, r#"{"allow":["WLD"],"deny":["AQ"]}"#)?;
        let code = |code: &str| match code {
            "WLD" => Err(Invalid::new("WLD may only stand alone in allow")),
            _ => code.parse::<Country>(),
        };
        let mut set = Self::WORLD;
        if allow != ["WLD"] {
            set = Self::NONE;
            for allowed in &allow {
                let country = code(allowed)?;
                set.rows[country.row()] |= country.bit();
            }
        }
        for denied in &deny {
            let country = code(denied)?;
            set.rows[country.row()] &= !country.bit();
        }
        if set == Self::NONE {
            return Err(Invalid::new("it must allow at least one country"));
        }
        Ok(set)
    }
}
