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

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Signroot => "signroot",
            Self::Signserver => "signserver",
            Self::Signclient => "signclient",
            Self::Signportal => "signportal",
        }
    }
}

impl FromStr for Role {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let role = Self::ALL.into_iter().find(|role| text.eq_ignore_ascii_case(role.name()));
        role.ok_or("it must be signroot, signserver, signclient or signportal")
    }
}
