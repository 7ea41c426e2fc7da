//! Money, exact to the yoctoNEAR.

use std::fmt;
use std::str::FromStr;

use rodit_core::{Code, Refusal, excerpt};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::input::Node;

const DECIMALS: usize = 24;
const ONE_NEAR: u128 = 10u128.pow(DECIMALS as u32);

/// An amount of NEAR. Its text has a unit, since a bare number could be out by 10²⁴, or is `free`.
///
/// ```
/// use rodit_sdk::Amount;
///
/// assert_eq!("0.5 NEAR".parse::<Amount>()?.as_yocto(), 5 * 10u128.pow(23));
/// assert_eq!(Amount::from_millinear(20).to_string(), "0.02 NEAR");
/// assert!("5".parse::<Amount>().is_err());
/// # Ok::<(), rodit_sdk::Refusal>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(u128);

impl Amount {
    /// Nothing.
    pub const ZERO: Self = Self(0);

    /// This many yoctoNEAR (10⁻²⁴ NEAR).
    pub const fn from_yocto(yocto: u128) -> Self {
        Self(yocto)
    }

    /// This many thousandths of a NEAR.
    pub const fn from_millinear(millinear: u32) -> Self {
        Self(millinear as u128 * (ONE_NEAR / 1000))
    }

    /// This many NEAR.
    pub const fn from_near(near: u32) -> Self {
        Self(near as u128 * ONE_NEAR)
    }

    /// The amount in yoctoNEAR.
    pub const fn as_yocto(self) -> u128 {
        self.0
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let decimals = match text[number.len()..].to_ascii_lowercase().as_str() {
            "near" | "n" => DECIMALS,
            "millinear" => DECIMALS - 3,
            "yoctonear" | "yocto" | "yn" => 0,
            // Zero is the same in every unit.
            "" if number == "0" => 0,
            "free" if number.is_empty() => return Some(Self::ZERO),
            _ => return None,
        };
        let number = number.trim_end();
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let fraction = fraction.trim_end_matches('0');
        let digits = format!("{whole}{fraction:0<decimals$}");
        let exact = !whole.is_empty() && fraction.len() <= decimals;
        (exact && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| digits.parse().ok().map(Self))?
    }
}

impl FromStr for Amount {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        Self::parse(text).ok_or_else(|| {
            let form = "it must be a number and a unit, such as 0.5 NEAR or 1000 yoctoNEAR";
            Refusal::new(Code::InvalidField, format!("the amount is {}, but {form}", excerpt(text)))
        })
    }
}

/// In NEAR, never rounded.
impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let exact = format!("{}.{:0DECIMALS$}", self.0 / ONE_NEAR, self.0 % ONE_NEAR);
        f.pad(&format!("{} NEAR", exact.trim_end_matches('0').trim_end_matches('.')))
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Node::deserialize(deserializer)?.to_text();
        text.parse().map_err(|refusal: Refusal| de::Error::custom(refusal.message()))
    }
}
