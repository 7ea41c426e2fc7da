//! Paying for a renewal once, however often the command is interrupted and repeated.

use anyhow::{Context, bail};
use rodit_config::Config;
use rodit_sdk::chain::Submitted;
use rodit_sdk::{Amount, Bill, ChainToken, MintOrder, Refusals, unix_now};
use serde_json::{Value, json};

use crate::commands::print_transaction;
use crate::project::Project;
use crate::safeguards::{Spending, check_order};
use crate::terminal::note;
use crate::unfinished::{Payment, Unfinished};
use crate::{display, failure, files, own_orders};

pub(super) struct Till<'a> {
    pub(super) project: &'a Project,
    pub(super) config: &'a Config,
    pub(super) spending: &'a Spending,
    /// As it was when this run began.
    pub(super) token: &'a ChainToken,
    /// What this run was asked to buy.
    pub(super) purchase: Value,
}

impl Till<'_> {
    /// Deals with the order of an interrupted run of the same command. Returns whether that was all
    /// that this run has to do.
    pub(super) async fn finish_earlier(&self) -> anyhow::Result<bool> {
        let found = Unfinished::find(&self.project.orders(), &self.purchase, |_| true)?;
        let Some(earlier) = found else { return Ok(false) };
        let (id, order) = (self.token.token_id, earlier.payment.order.clone());
        let file = earlier.payment.order_file.clone();
        let signature = &self.token.metadata.serviceprovider_signature;
        let is_unchanged = earlier.payment.former_signature.as_ref() == Some(signature);
        let can_land = order.parse()?.check_deadline(unix_now()).is_ok()
            && self.token.check_renewal(&order).is_ok();
        if is_unchanged && can_land {
            note(format_args!("Finishing an earlier run's renewal, {}", file.display()));
            return self.submit(&order, None, Some(earlier)).await.map(|()| true);
        }
        let is_repeat = !is_unchanged && earlier.is_recent();
        let has_landed = self.token.order() == order;
        if is_repeat && has_landed {
            self.report(&order, &Submitted::Already(Box::new(self.token.clone())))?;
        }
        earlier.end();
        _ = std::fs::remove_file(file);
        if is_repeat && !has_landed {
            bail!(
                "an earlier run of this command was interrupted, and {id} has been renewed since, so \
                 nothing was paid now. Look at it with `rodit show`, and run this again to buy more"
            );
        }
        if !is_repeat && has_landed {
            note(format_args!(
                "note: an earlier run was interrupted, and its renewal took effect, through {}. \
                 This is another",
                order.metadata.not_after
            ));
        }
        Ok(is_repeat)
    }

    /// Shows `bill`, asks, and submits `order`.
    pub(super) async fn pay(&self, order: &MintOrder, bill: &Bill) -> anyhow::Result<()> {
        self.submit(order, Some(bill), None).await
    }

    /// An earlier run has shown the bill of its own order.
    async fn submit(
        &self,
        order: &MintOrder,
        bill: Option<&Bill>,
        earlier: Option<Unfinished>,
    ) -> anyhow::Result<()> {
        let contract = self.config.contract()?;
        let payer = self.spending.payer(self.config).await?;
        check_order(self.config, order).await?;
        if let Ok(renewal) = self.token.check_renewal(order) {
            renewal.check_submitter(order, payer.id()).map_err(Refusals::from).context(
                "write the order with --out FILE, for the holder to submit with `rodit mint`",
            )?;
        }
        let loses = bill.is_some_and(|bill| !bill.losses.is_empty());
        let question = self.spending.question(&payer, [order]);
        let question = question.or_else(|| loses.then(|| "Give that up?".to_owned()));
        if question.is_some() || bill.is_some_and(|bill| !bill.warnings.is_empty()) {
            note(display::renewal(order, bill)?);
        }
        if let Some(question) = question {
            self.project.terminal.confirm(question)?;
        }

        let order_file = files::keep_order(&self.project.orders(), order)?;
        let unfinished = match earlier {
            Some(earlier) => earlier,
            None => self.mark(order, &order_file)?,
        };
        let submitted = contract.renew(&payer, order).await.map_err(anyhow::Error::from);
        let outcome = submitted.and_then(|submitted| self.report(order, &submitted));
        if unfinished.settle(&outcome) {
            _ = std::fs::remove_file(&order_file);
        }
        outcome.map_err(|error| match failure::is_unanswered(&error) {
            true => error.context(format!(
                "run this command again, or `rodit mint {}`; either finishes this renewal, and \
                 cannot pay twice",
                order_file.display()
            )),
            false => error,
        })
    }

    fn mark(&self, order: &MintOrder, file: &std::path::Path) -> anyhow::Result<Unfinished> {
        let payment = Payment {
            order: order.clone(),
            order_file: std::path::absolute(file)?,
            key_file: None,
            former_signature: Some(self.token.metadata.serviceprovider_signature.clone()),
            began: unix_now(),
        };
        Unfinished::begin(&self.project.orders(), &self.purchase, payment)
    }

    /// Names a fee only if this run paid it.
    fn report(&self, order: &MintOrder, submitted: &Submitted) -> anyhow::Result<()> {
        let id = &order.token_id;
        match submitted {
            Submitted::Now(outcome) => {
                own_orders::update_or_warn(self.config, order);
                let facts =
                    display::table(&display::bill(&order.metadata, display::fee_of(order)?, None)?);
                let result = json!({"token_id": id, "order": order, "result": "renewed"});
                print_transaction(self.project, &format!("Renewed {id}\n{facts}"), result, outcome)
            }
            Submitted::Already(token) => {
                own_orders::update_or_warn(self.config, &token.order());
                let facts = display::table(&display::bill(&token.metadata, Amount::ZERO, None)?);
                let text = format!(
                    "{id} has that renewal already, and it is not paid for twice. To buy another, run \
                     this again.\n{facts}"
                );
                let result = json!({"token_id": id, "order": order, "result": "already"});
                self.project.terminal.print(text, &result)
            }
        }
    }
}
