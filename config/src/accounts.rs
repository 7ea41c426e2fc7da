//! When an account that does not exist is a mistake, and when it only deserves a warning.

use rodit_sdk::MintOrder;
use rodit_sdk::chain::{Contract, Error, Network};

use crate::Config;

/// The rule for a named account that does not exist, which anybody could register. It is refused
/// where something is at stake, unless `allow_missing_accounts` is set. Each check returns a
/// warning for each missing account that it lets through.
#[derive(Clone, Copy, Debug)]
pub struct AccountRule {
    allows_missing: bool,
}

impl AccountRule {
    /// How to get past a refusal, for a message to whoever runs the command.
    pub const OVERRIDE: &str = "to go on with an account that does not exist yet, pass \
        --allow-missing-accounts or set allow_missing_accounts = true";

    /// Checks the holder and the fee account of `order`. A free order is never refused for them.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`] if the order has a fee and an account is missing, or a failed read's.
    pub async fn check_order(
        self,
        contract: &Contract,
        order: &MintOrder,
    ) -> Result<Vec<String>, Error> {
        let is_free = order.parse()?.fee.is_none();
        judge(contract.check_accounts(order).await, is_free || self.allows_missing)
    }

    /// Checks an account that is to get money or control. `name` is its setting or argument.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`] if it is missing or is no account's name, or a failed read's.
    pub async fn check_receiver(
        self,
        network: &Network,
        name: &str,
        account_id: &str,
    ) -> Result<Vec<String>, Error> {
        let may_be_missing = self.allows_missing && rodit_sdk::check_account(account_id).is_ok();
        judge(network.check_account_exists(name, account_id).await, may_be_missing)
    }
}

fn judge(checked: Result<(), Error>, may_be_missing: bool) -> Result<Vec<String>, Error> {
    match checked {
        Err(Error::Refused(missing)) if may_be_missing => {
            Ok(missing.iter().map(|it| it.message().to_owned()).collect())
        }
        checked => checked.map(|()| Vec::new()),
    }
}

impl Config {
    /// What to do about an account that does not exist.
    pub fn account_rule(&self) -> AccountRule {
        AccountRule { allows_missing: self.schema.allow_missing_accounts }
    }

    /// Sets `allow_missing_accounts`, whatever the file says.
    #[must_use]
    pub fn allow_missing_accounts(mut self) -> Self {
        self.schema.allow_missing_accounts = true;
        self
    }
}
