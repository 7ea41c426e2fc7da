//! What `rodit issue` prints.

use rodit_sdk::chain::Submitted;
use rodit_sdk::{Amount, MintOrder, Profile};
use serde_json::json;

use super::destination::Saved;
use crate::display;
use crate::project::Project;

pub(super) struct Issued<'a> {
    pub(super) profile: Profile,
    pub(super) order: &'a MintOrder,
    pub(super) saved: &'a Saved,
    pub(super) plan: Option<String>,
    pub(super) route_changes: Vec<String>,
}

impl Issued<'_> {
    /// `submitted` is `None` if the order was only signed. A fee that an earlier run paid is not named.
    pub(super) fn print(
        &self,
        project: &Project,
        submitted: Option<&Submitted>,
    ) -> anyhow::Result<()> {
        let Self { profile, order, saved, plan, route_changes } = self;
        let (id, order_file) = (&order.token_id, saved.order.to_string_lossy());
        let (result, title, fee) = match submitted {
            None => ("signed", format!("Signed {profile} {id}"), display::fee_of(order)?),
            Some(Submitted::Now(_)) => {
                ("minted", format!("Minted {profile} {id}"), display::fee_of(order)?)
            }
            Some(Submitted::Already(_)) => {
                let title =
                    format!("The {profile} {id} is minted already, and is not paid for twice");
                ("already", title, Amount::ZERO)
            }
        };
        let mut facts =
            vec![("Holder", order.terms.owner_id.clone()), ("Order", order_file.to_string())];
        facts.extend(saved.key.iter().map(|path| ("Key", path.display().to_string())));
        facts.extend(plan.clone().map(|name| ("Plan", name)));
        facts.extend(display::bill(&order.metadata, fee, None)?);
        facts.extend(display::links(&order.metadata));
        let outcome = submitted.and_then(Submitted::outcome);
        let receipt = outcome.map(|it| format!("\n{}", display::receipt(it))).unwrap_or_default();
        let result = json!({
            "token_id": id, "profile": profile, "order_file": order_file, "order": order,
            "key_file": saved.key.as_ref().map(|path| path.to_string_lossy()),
            "plan": plan, "route_changes": route_changes, "minted": submitted.is_some(),
            "transaction": outcome.map(display::transaction), "result": result,
        });
        project
            .terminal
            .print(format_args!("{title}\n{}{receipt}", display::table(&facts)), &result)
    }
}
