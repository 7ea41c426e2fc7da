//! The checks before a step that spends a fee or gives control to an account.

use anyhow::bail;
use rodit_config::{AccountRule, Config, ConfigError};
use rodit_sdk::chain::{Account, Error};
use rodit_sdk::{Amount, MintOrder, check_account};

use crate::project;
use crate::terminal::note;

#[derive(clap::Args)]
pub(crate) struct Spending {
    /// Send no order whose fee and storage come to more, as in '0.5 NEAR'
    #[arg(long, value_name = "AMOUNT")]
    max_deposit: Option<Amount>,
}

impl Spending {
    /// The account that pays, held to `--max-deposit`.
    pub(crate) async fn payer(&self, config: &Config) -> anyhow::Result<Account> {
        let payer = project::payer(config).await?;
        Ok(match self.max_deposit {
            Some(most) => payer.with_max_deposit(most),
            None => payer,
        })
    }

    /// What to ask before `payer` submits `orders`. There is no question if `--max-deposit` has set
    /// a limit, or if every fee goes back to the payer.
    pub(crate) fn question<'a>(
        &self,
        payer: &Account,
        orders: impl IntoIterator<Item = &'a MintOrder>,
    ) -> Option<String> {
        let fees = orders.into_iter().filter_map(|order| order.parse().ok()?.fee);
        let fees: Vec<_> = fees.filter(|fee| fee.account != payer.id()).collect();
        if self.max_deposit.is_some() {
            return None;
        }
        let first = &fees.first()?.account;
        let more = if fees.iter().all(|fee| fee.account == *first) { "" } else { " and others" };
        let total =
            Amount::from_yocto(fees.iter().map(|fee| fee.amount).fold(0, u128::saturating_add));
        Some(format!("Pay {total} in fees from {} to {first}{more}?", payer.id()))
    }
}

/// Refuses to pay a fee for an order that names a missing account, and warns if the order is free.
pub(crate) async fn check_order(config: &Config, order: &MintOrder) -> anyhow::Result<()> {
    order.parse()?;
    match config.account_rule().check_order(&config.contract()?, order).await {
        Err(missing @ Error::Refused(_)) => {
            bail!(
                ConfigError::caused_by("nothing was paid", missing).advise(AccountRule::OVERRIDE)
            );
        }
        warnings => warn(&warnings?),
    }
    Ok(())
}

/// Refuses to give `what` to a name that anybody could register.
pub(crate) async fn check_receiver(config: &Config, id: &str, what: &str) -> anyhow::Result<()> {
    check_account(id).map_err(|invalid| invalid.at_name("account_id", id))?;
    let name = format!("the receiver of {what}");
    match config.account_rule().check_receiver(&config.network()?, &name, id).await {
        Err(Error::Refused(_)) => bail!(
            "the account \"{id}\" does not exist, and whoever created it would own {what}; {}",
            AccountRule::OVERRIDE
        ),
        warnings => warn(&warnings?),
    }
    Ok(())
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}
