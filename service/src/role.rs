//! The four signers, each of which is enabled on its own.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Signroot,
    Signserver,
    Signclient,
    Signportal,
}

impl Role {
    pub(crate) const ALL: [Self; 4] =
        [Self::Signroot, Self::Signserver, Self::Signclient, Self::Signportal];

    /// In the order of the variants.
    pub(crate) const NAMES: [&str; 4] = ["signroot", "signserver", "signclient", "signportal"];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl FromStr for Role {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let role = Self::ALL.into_iter().find(|role| text.eq_ignore_ascii_case(role.name()));
        role.ok_or("it must be signroot, signserver, signclient or signportal")
    }
}
