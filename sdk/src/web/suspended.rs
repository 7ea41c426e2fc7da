//! The tokens and holders whom a provider has stopped serving for now.

use std::collections::HashSet;

use rodit_core::{Code, Refusal, TokenId, check_account, excerpt};

use super::{Problem, ProblemCode};

const SUSPENDED: ProblemCode = ProblemCode::new(403, "SUSPENDED");

/// Tokens and accounts that are refused, whatever the chain says of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suspended {
    tokens: HashSet<TokenId>,
    holders: HashSet<String>,
}

impl Suspended {
    /// Reads tokens' ids and accounts' names, in any case.
    ///
    /// # Errors
    /// If an entry is neither.
    pub fn new(entries: impl IntoIterator<Item = impl ToString>) -> Result<Self, Refusal> {
        let mut suspended = Self::default();
        for entry in entries {
            let name = entry.to_string().trim().to_ascii_lowercase();
            // A mistyped id would pass for a name, and suspend nobody.
            let is_like_an_id = name.starts_with("01") && !name.contains('.') && name.len() < 40;
            if let Ok(id) = name.to_ascii_uppercase().parse() {
                suspended.tokens.insert(id);
            } else if check_account(&name).is_ok() && !is_like_an_id {
                suspended.holders.insert(name);
            } else {
                let entry = excerpt(&entry.to_string());
                let message =
                    format!("{entry} must be a token's id of 26 characters, or an account's name");
                return Err(Refusal::new(Code::InvalidField, message));
            }
        }
        Ok(suspended)
    }

    /// Checks the token `id`, which the account `holder` holds or is to get.
    ///
    /// # Errors
    /// 403 `SUSPENDED`.
    pub fn check(&self, id: TokenId, holder: &str) -> Result<(), Problem> {
        let whom = match (self.tokens.contains(&id), self.holders.contains(holder)) {
            (false, false) => return Ok(()),
            (true, _) => format!("the token {id}"),
            (false, true) => format!("the account {holder}"),
        };
        Err(SUSPENDED.because(format!("the provider has suspended {whom}; contact them")))
    }
}
