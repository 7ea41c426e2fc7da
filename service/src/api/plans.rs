//! What is for sale: the plans, and the ceilings on custom orders.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Request, State};
use rodit_sdk::{ClientIssuer, Quota, Refusals, Routes};
use serde::Serialize;
use utoipa::ToSchema;

use super::replies::Reply;
use super::signclient::Signclient;
use crate::problem::refused;

/// What is for sale.
#[derive(Serialize, ToSchema)]
pub(super) struct Catalog {
    /// In the provider's order.
    plans: Vec<Plan>,
    /// Whether a buyer may choose the limits, and name no plan.
    custom_orders: bool,
    offer: Offer,
    /// Always true: a request for a renewal may hold `may_narrow`, which an earlier service refuses.
    takes_may_narrow: bool,
    /// The most requests that a call to each of these routes takes from a quota. Any other takes 1. A key
    /// may narrow a route to one method.
    costs: BTreeMap<String, u32>,
}

/// A fixed token at a fixed price.
#[derive(Serialize, ToSchema)]
struct Plan {
    /// What a request gives as `plan`.
    name: String,
    /// In yoctoNEAR. Storage and gas come on top.
    price: String,
    /// The same in NEAR, such as `2 NEAR`.
    price_text: String,
    /// Counting the day of purchase.
    days: u32,
    /// As a token stores it, so `0` is unlimited.
    max_requests: String,
    /// In seconds, as a token stores it, so `0` never resets.
    maxrq_window: String,
    routes: Vec<String>,
    /// May be empty.
    description: String,
    /// Whether it is sold only as a new token, to an account that holds none of this server's.
    trial: bool,
    /// False while a new token of it would outlast the server.
    on_sale: bool,
}

/// The most that is sold.
#[derive(Serialize, ToSchema)]
struct Offer {
    /// The highest average rate, such as `100 per 60 s`, or null for any that the server allows.
    max_rate: Option<String>,
    /// Null for as long as the server lasts.
    max_days: Option<u32>,
    routes: Vec<String>,
}

impl Catalog {
    fn of(issuer: &ClientIssuer, costs: BTreeMap<String, u32>, now: u64) -> Result<Self, Refusals> {
        let mut plans = Vec::new();
        for plan in issuer.plan_list() {
            plans.push(Plan {
                name: plan.name().to_owned(),
                price: plan.price().as_yocto().to_string(),
                price_text: plan.price().to_string(),
                days: plan.days(),
                max_requests: plan.quota().max_requests().to_string(),
                maxrq_window: plan.quota().window().to_string(),
                routes: route_keys(&issuer.plan_routes(plan)?),
                description: plan.description().to_owned(),
                trial: plan.is_trial(),
                on_sale: !issuer.outlasts_server(plan, now),
            });
        }
        let max_rate = issuer.ceilings().rate_ceiling();
        let offer = Offer {
            max_rate: (max_rate != Quota::Unlimited).then(|| max_rate.to_string()),
            max_days: issuer.ceilings().days_ceiling(),
            routes: route_keys(issuer.offered_routes()?),
        };
        Ok(Self {
            plans,
            custom_orders: issuer.sells_custom_orders(),
            offer,
            takes_may_narrow: true,
            costs,
        })
    }
}

fn route_keys(routes: &Routes) -> Vec<String> {
    routes.iter().map(|(key, _)| key.to_owned()).collect()
}

/// The plans, and the ceilings on custom orders.
#[utoipa::path(
    get, path = "/api/plans", tag = "signclient",
    responses((status = OK, description = "What is for sale", body = Catalog)),
)]
pub(super) async fn plans(State(role): State<Arc<Signclient>>, request: Request) -> Reply<Catalog> {
    role.admission.admit_read(&request)?;
    Catalog::of(&*role.server.issuer.current().await?, role.costs.clone(), (role.clock)())
        .map(Json)
        .map_err(refused)
}
