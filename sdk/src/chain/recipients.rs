//! Checking that the accounts which an order names exist, before anything is paid to them.

use near_account_id::AccountIdRef;
use rodit_core::{Code, Field, MintOrder, Refusal, Refusals, excerpt};

use super::error::account_argument;
use super::{Contract, Error, Network};

const MISSING: &str = "that account does not exist, and whoever registers the name would get what \
                       is sent to it; correct the name, or create the account first";

impl Network {
    /// Refuses a named account that does not exist, with an [`Error::Refused`] about the setting or
    /// argument `name`. An implicit account passes without a call, since nobody else can claim it.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`] if the account is missing, and [`Error::Unavailable`] if nobody can tell.
    pub async fn check_account_exists(&self, name: &str, account_id: &str) -> Result<(), Error> {
        if !self.is_unclaimed(account_argument(name, account_id)?).await? {
            return Ok(());
        }
        let refusal = Refusal::of_name(Code::InvalidField, name, &excerpt(account_id), MISSING);
        Err(Refusals::from(refusal).into())
    }

    async fn is_unclaimed(&self, account_id: &str) -> Result<bool, Error> {
        if AccountIdRef::new(account_id).is_ok_and(|id| id.get_account_type().is_implicit()) {
            return Ok(false);
        }
        match self.account(account_id).await {
            Err(Error::NoAccount(_)) => Ok(true),
            found => found.map(|_| false),
        }
    }
}

impl Contract {
    /// Refuses an order whose holder or fee account is a named account that does not exist.
    /// Call it before a fee is paid. For a free order the refusal will do as a warning, since a
    /// token may be given to an account that is made later.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`] names each missing account. [`Error::Unavailable`] if nobody can tell.
    pub async fn check_accounts(&self, order: &MintOrder) -> Result<(), Error> {
        let fee = order.parse()?.fee;
        let mut named = vec![(Field::OwnerId, order.terms.owner_id.as_str())];
        named.extend(fee.as_ref().map(|fee| (Field::FeeAccount, fee.account.as_str())));
        let mut refusals = Vec::new();
        for (field, id) in named {
            if self.network().is_unclaimed(id).await? {
                refusals.push(Refusal::of_field(Code::InvalidField, field, &excerpt(id), MISSING));
            }
        }
        Ok(Refusals::check(refusals)?)
    }
}
