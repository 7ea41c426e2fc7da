//! The checks before a step that spends a fee or gives control to an account.

use anyhow::ensure;
use rodit_sdk::chain::{Account, Error, Network};
use rodit_sdk::{Amount, MintOrder, quote};

use crate::terminal::Terminal;

#[derive(clap::Args)]
pub(crate) struct Spending {
    /// Send no order whose fee and storage come to more, as in '0.5 NEAR'
    #[arg(long, value_name = "AMOUNT")]
    max_deposit: Option<Amount>,
}

impl Spending {
    pub(crate) fn cap(&self, payer: Account) -> Account {
        match self.max_deposit {
            Some(most) => payer.with_max_deposit(most),
            None => payer,
        }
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

    /// Asks before paying for an order that was priced just now. Nobody has seen its fee yet, so a
    /// script must consent too.
    pub(crate) fn confirm(
        &self,
        terminal: Terminal,
        payer: &Account,
        order: &MintOrder,
    ) -> anyhow::Result<()> {
        self.question(payer, [order]).map_or(Ok(()), |question| terminal.confirm(question))
    }
}

pub(crate) async fn exists(network: &Network, id: &str) -> Result<bool, Error> {
    match network.balance(id).await {
        Err(Error::NoAccount(_)) => Ok(false),
        found => found.map(|_| true),
    }
}

/// Whether somebody controls the account `id`. An implicit account belongs to its key even before it
/// exists, but anybody can register a name that is free.
pub(crate) async fn has_owner(network: &Network, id: &str) -> Result<bool, Error> {
    let digits =
        id.strip_prefix("0x").filter(|it| it.len() == 40).or((id.len() == 64).then_some(id));
    let is_implicit = digits.is_some_and(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()));
    Ok(is_implicit || exists(network, id).await?)
}

/// Refuses to give `what` to a name that anybody could take.
pub(crate) async fn check_receiver(network: &Network, id: &str, what: &str) -> anyhow::Result<()> {
    let has_owner = has_owner(network, id).await?;
    ensure!(
        has_owner,
        "the account {} does not exist, and whoever created it would own {what}",
        quote(id)
    );
    Ok(())
}
