//! The four signers, each of which is enabled on its own.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use crate::values;

/// A part of the signing service.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Signs roots, for the operator.
    Signroot,
    /// Signs servers, for the operator.
    Signserver,
    /// Signs clients and their renewals, for buyers.
    Signclient,
    /// Submits free orders at the provider's cost.
    Signportal,
}

impl Role {
    pub(crate) const ALL: [Self; 4] =
        [Self::Signroot, Self::Signserver, Self::Signclient, Self::Signportal];

    /// In the order of the variants.
    pub(crate) const NAMES: [&str; 4] = ["signroot", "signserver", "signclient", "signportal"];

    /// Its name in `service.roles`.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl FromStr for Role {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let role = Self::ALL.into_iter().find(|role| text.trim().eq_ignore_ascii_case(role.name()));
        role.ok_or("it must be signroot, signserver, signclient or signportal")
    }
}

impl<'de> Deserialize<'de> for Role {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        values::parsed(deserializer)
    }
}
