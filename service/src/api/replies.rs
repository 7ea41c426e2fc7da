//! What the three signers answer.

use std::collections::BTreeMap;
use std::net::IpAddr;

use axum::Json;
use rodit_sdk::web::Problem;
use rodit_sdk::{Draft, Field, LocalKey, MintOrder, RouteChange};
use serde::Serialize;
use utoipa::ToSchema;

use super::schemas;
use crate::problem::refused;

/// Stands for the holder in a draft that is never signed.
pub(super) const ANYBODY: &str = "example.near";

pub(super) type Reply<T> = Result<Json<T>, Problem>;

/// A signed order, which anybody may submit.
#[derive(Serialize, ToSchema)]
pub(super) struct Signed {
    #[schema(value_type = schemas::Order)]
    order: MintOrder,
    dropped: Vec<Dropped>,
    bill: Bill,
}

/// What to show the buyer before the payment, beside the fee and the limits.
#[derive(Serialize, ToSchema)]
pub(super) struct Bill {
    /// The yoctoNEAR that were taken off the fee for the days that the token has left.
    credit: String,
    /// Each thing that the token loses at once, in a few words.
    losses: Vec<String>,
    /// Sentences about what may surprise the buyer.
    warnings: Vec<String>,
}

impl Bill {
    pub(super) fn of(draft: &Draft) -> Self {
        let rodit_sdk::Bill { credit, losses, warnings, .. } = draft.bill().clone();
        Self { credit: credit.as_yocto().to_string(), losses, warnings }
    }
}

impl Signed {
    pub(super) fn new(draft: Draft, key: &LocalKey, caller: IpAddr) -> Result<Self, Problem> {
        let dropped = Dropped::of(&draft);
        let bill = Bill::of(&draft);
        let order = draft.sign_local(key).map_err(refused)?;
        let (token, terms) = (&order.token_id, &order.terms);
        tracing::info!(%token, parent = %terms.parent_id, owner = %terms.owner_id, %caller, "signed");
        Ok(Self { order, dropped, bill })
    }
}

/// A route that was not granted as asked.
#[derive(Serialize, ToSchema)]
pub(super) struct Dropped {
    path: String,
    /// The scope and rate asked for, such as `+0`.
    asked: String,
    /// What was granted instead, or null for nothing.
    granted: Option<String>,
}

impl Dropped {
    pub(super) fn of(draft: &Draft) -> Vec<Self> {
        let dropped = |change: &RouteChange| Self {
            path: change.path.clone(),
            asked: change.asked.to_string(),
            granted: change.granted.map(|grant| grant.to_string()),
        };
        draft.route_changes().iter().map(dropped).collect()
    }
}

/// What a form starts from.
#[derive(Serialize, ToSchema)]
pub(crate) struct Form {
    /// The token that will issue. Null for a root.
    parent_id: Option<String>,
    /// Each field of the request in its stored form, and empty where it has no default.
    defaults: BTreeMap<String, String>,
    /// Set if no custom order is for sale. The defaults are then this plan's, and a request names a
    /// plan in place of its limits and routes.
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<String>,
}

impl Form {
    /// Reads the defaults off a trial `draft`, so they are the issuer's own and are known to pass.
    pub(super) fn new(draft: &Draft, fields: &[Field]) -> Self {
        let (order, stored) = (draft.order(), draft.order().metadata.fields());
        let default = |field: &Field| {
            let text = stored.iter().find(|(own, _)| own == field).map_or("", |(_, text)| text);
            (field.to_string(), text.to_owned())
        };
        Self {
            parent_id: Some(order.terms.parent_id.clone()).filter(|id| !id.is_empty()),
            defaults: fields.iter().map(default).collect(),
            plan: draft.plan().map(str::to_owned),
        }
    }
}
