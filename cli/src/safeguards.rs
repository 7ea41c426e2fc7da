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
        self.max_deposit.into_iter().fold(payer, |payer, most| payer.with_max_deposit(most))
    }

    /// What to ask before `payer` submits `orders`. A cap is consent, and a fee to oneself costs nothing.
    pub(crate) fn question<'a>(
        &self,
        payer: &Account,
        orders: impl IntoIterator<Item = &'a MintOrder>,
    ) -> Option<String> {
        let fees = orders.into_iter().filter_map(|order| order.parse().ok()?.fee);
        let fees: Vec<_> = fees.filter(|fee| fee.account != payer.id()).collect();
        let first = &fees.first().filter(|_| self.max_deposit.is_none())?.account;
        let more = if fees.iter().all(|fee| fee.account == *first) { "" } else { " and others" };
        let total =
            Amount::from_yocto(fees.iter().map(|fee| fee.amount).fold(0, u128::saturating_add));
        Some(format!("Pay {total} in fees from {} to {first}{more}?", payer.id()))
    }

    /// Asks about an order that was priced just now, so that nobody has seen its fee yet.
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

/// Whether `id` is somebody's. An implicit account belongs to a key even before it exists, but a name
/// belongs to whoever takes it.
pub(crate) async fn is_taken(network: &Network, id: &str) -> Result<bool, Error> {
    let digits =
        id.strip_prefix("0x").filter(|it| it.len() == 40).or((id.len() == 64).then_some(id));
    let is_implicit = digits.is_some_and(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()));
    Ok(is_implicit || exists(network, id).await?)
}

/// Refuses to give `what` to a name that anybody could take.
pub(crate) async fn check_receiver(network: &Network, id: &str, what: &str) -> anyhow::Result<()> {
    let is_taken = is_taken(network, id).await?;
    ensure!(
        is_taken,
        "the account {} does not exist, and whoever created it would own {what}",
        quote(id)
    );
    Ok(())
}
