//! `serviceprovider_id`: the contract and the token that a credential answers to.

use std::fmt;
use std::str::FromStr;

use near_account_id::AccountId;

use crate::{Invalid, TokenId};

const START: &str = "bc=near.org;sc=";
const BEFORE_TOKEN: &str = ";id=";

/// `bc=near.org;sc=<contract>;id=<token id>`. Being signed, it ties an order to one contract.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ProviderId {
    /// The contract's account.
    pub contract: String,
    /// The root, or for a client either its root or its server.
    pub token: TokenId,
}

impl ProviderId {
    fn parse(text: &str) -> Option<Self> {
        let rest = text.strip_prefix(START)?;
        let (contract, token) = rest.split_at(rest.find(';')?);
        let token = token.strip_prefix(BEFORE_TOKEN)?;
        AccountId::validate(contract).ok()?;
        Some(Self { contract: contract.to_owned(), token: token.parse().ok()? })
    }
}

impl FromStr for ProviderId {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Self::parse(text)
            .ok_or(Invalid::new("it must read bc=near.org;sc=<contract account>;id=<token id>"))
    }
}

impl fmt::Display for ProviderId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{START}{}{BEFORE_TOKEN}{}", self.contract, self.token)
    }
}
