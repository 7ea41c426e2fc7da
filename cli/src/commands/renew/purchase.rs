//! A renewal that is bought from a provider's service. Whatever answers at that URL could send any
//! order, so it is checked against the chain and against what the buyer asked for.

use std::collections::BTreeSet;

use anyhow::{Context, bail, ensure};
use rodit_sdk::{
    Amount, Field, Limit, LocalKey, MintOrder, Policy, Profile, Quota, RenewalRequest, Routes,
    Status, TokenChain, TokenMetadata, quote, unix_now, verify_order,
};
use serde::Deserialize;
use serde_json::Value;

use super::shop::Shop;
use crate::display;
use crate::routes::AskedRoute;

/// The seconds by which the service's clock may be behind ours, which matters around midnight.
const CLOCK_SKEW: u64 = 300;

pub(super) struct Purchase<'a> {
    shop: Shop,
    chain: &'a TokenChain,
    request: &'a RenewalRequest,
    routes: &'a [AskedRoute],
}

/// A plan as the service lists it.
#[derive(Deserialize)]
struct ListedPlan {
    name: String,
    price: String,
    days: u32,
    max_requests: String,
    maxrq_window: String,
    routes: Vec<String>,
}

impl<'a> Purchase<'a> {
    /// `routes` are those in `request`.
    pub(super) fn new(
        url: &str,
        chain: &'a TokenChain,
        request: &'a RenewalRequest,
        routes: &'a [AskedRoute],
    ) -> anyhow::Result<Self> {
        let (id, profile) = (chain.tokens[0].token_id, chain.tokens[0].profile);
        ensure!(
            profile == Profile::Client,
            "--service renews only clients, and {id} is a {profile}"
        );
        if chain.status == Status::Revoked {
            chain.status.check_active(id)?;
        }
        Ok(Self { shop: Shop::new(url)?, chain, request, routes })
    }

    /// The token as it would be, and the fee.
    pub(super) async fn quote(&self) -> anyhow::Result<(TokenMetadata, Amount)> {
        #[derive(Deserialize)]
        struct Quoted {
            fee: String,
            metadata: TokenMetadata,
        }

        let quoted: Quoted = self.shop.post("/api/quote/renewal", &self.body()?).await?;
        let fee = quoted.fee.parse().context("the service's fee is not a number")?;
        Ok((quoted.metadata, Amount::from_yocto(fee)))
    }

    /// Has the service sign the renewal. `key` is the token's own, which some renewals require.
    pub(super) async fn order(&self, key: Option<&LocalKey>) -> anyhow::Result<MintOrder> {
        #[derive(Deserialize)]
        struct Signed {
            order: MintOrder,
        }

        let now = unix_now().saturating_sub(CLOCK_SKEW);
        let mut body = self.body()?;
        if let Some(key) = key {
            let proof = key.sign_local(&self.request.proof_message(&self.chain.tokens[0]));
            body["holder_signature"] = proof.to_string().into();
        }
        let signed = self.shop.post::<Signed>("/api/signrenewal", &body).await;
        let order = match signed {
            Err(error) if key.is_none() && crate::failure::has_code(&error, "UNAUTHORIZED") => {
                return Err(
                    error.context("this renewal needs the token's own key; pass --key FILE")
                );
            }
            signed => signed?.order,
        };
        let plan = match self.request.plan_name() {
            Some(name) => Some(self.listed_plan(name).await?),
            None => None,
        };
        let checked = self.check(&order, plan.as_ref(), now);
        checked.context(
            "the service's order is not the renewal that you asked for, so nothing was paid",
        )?;
        Ok(order)
    }

    fn body(&self) -> anyhow::Result<Value> {
        let mut body = serde_json::to_value(self.request)?;
        body["token_id"] = self.chain.tokens[0].token_id.to_string().into();
        Ok(body)
    }

    async fn listed_plan(&self, name: &str) -> anyhow::Result<ListedPlan> {
        #[derive(Deserialize)]
        struct Listed {
            plans: Vec<ListedPlan>,
        }

        let Listed { plans } = self.shop.get("/api/plans").await?;
        let plan =
            plans.into_iter().find(|it| it.name.to_lowercase() == name.trim().to_lowercase());
        plan.with_context(|| format!("the service lists no plan named {}", quote(name)))
    }

    fn check(&self, order: &MintOrder, plan: Option<&ListedPlan>, now: u64) -> anyhow::Result<()> {
        let [token, server, ..] = &self.chain.tokens[..] else { bail!("the server was burned") };
        let server_key = server.public_key.context("the token's server has no key")?;
        verify_order(order, &server_key, unix_now())?;
        let parsed = order.parse()?;
        ensure!(
            parsed.token_id == token.token_id && parsed.parent_id == Some(server.token_id),
            "it is for another token, {}",
            parsed.token_id
        );
        order.check_renews(&token.metadata, &token.owner_id, token.public_key)?;
        let present = Policy::parse(&token.metadata)?;
        match plan {
            Some(plan) => {
                let fee = parsed.fee.map_or(0, |fee| fee.amount);
                plan.check(&present, &parsed.policy, Amount::from_yocto(fee), now)
            }
            None => self.check_limits(&present, &parsed.policy),
        }
    }

    /// What was asked for must be as asked, and the rest as it is on chain.
    fn check_limits(&self, present: &Policy, renewed: &Policy) -> anyhow::Result<()> {
        let mut asked = self.chain.tokens[0].metadata.clone();
        for (field, text) in [
            (Field::NotAfter, &mut asked.not_after),
            (Field::MaxRequests, &mut asked.max_requests),
            (Field::MaxrqWindow, &mut asked.maxrq_window),
        ] {
            if let Some(value) = self.request.get(field) {
                *text = value;
            }
        }
        let asked = Policy::parse(&asked)?;
        ensure!(
            renewed.not_after == asked.not_after,
            "its last day is {}",
            display::last_day(renewed.not_after)
        );
        check_quota(renewed.quota, asked.quota)?;
        let has_routes = match self.routes {
            [] => renewed.routes == present.routes,
            routes => are_exactly(&renewed.routes, routes),
        };
        ensure!(has_routes, "it has other routes");
        Ok(())
    }
}

impl ListedPlan {
    /// An extension adds the plan's days at its price. A move keeps the days that are left, or tops
    /// them up to the plan's, and costs at most the price for each period of the plan that they start.
    fn check(
        &self,
        present: &Policy,
        renewed: &Policy,
        fee: Amount,
        now: u64,
    ) -> anyhow::Result<()> {
        let (price, listed_quota) =
            self.parse().context("the service's list of plans is malformed")?;
        let (quota, keeps_quota) = match (present.quota, listed_quota) {
            (Quota::Total(held), Quota::Total(more)) => {
                (Quota::Total(held.saturating_add(more.get())), true)
            }
            _ => (listed_quota, listed_quota == present.quota),
        };
        check_quota(renewed.quota, quota)?;
        if let Some(route) = self.routes.iter().find(|it| renewed.routes.grant_for(it).is_none()) {
            bail!("it lacks the plan's route {}", quote(route));
        }

        let (kept, days) = (present.days_left(now), renewed.days_left(now));
        let is_extension = kept == 0 || (keeps_quota && renewed.routes == present.routes);
        let least_days = if is_extension { kept.saturating_add(self.days) } else { self.days };
        // A move adds whole windows, and the last one may end after the plan's days.
        let most_days = kept.saturating_add(self.days.saturating_mul(2));
        ensure!(
            (least_days..=most_days).contains(&days),
            "its last day is {}, but the plan has {}",
            display::last_day(renewed.not_after),
            display::count(self.days.into(), "day")
        );
        let periods = if is_extension { 1 } else { days.div_ceil(self.days.max(1)) };
        let most = Amount::from_yocto(price.saturating_mul(periods.into()));
        ensure!(fee <= most, "its fee is {fee}, but by the plan's price it is at most {most}");
        Ok(())
    }

    fn parse(&self) -> anyhow::Result<(u128, Quota)> {
        let (requests, window): (Limit, Limit) =
            (self.max_requests.parse()?, self.maxrq_window.parse()?);
        Ok((self.price.parse()?, Quota::new(requests, window)))
    }
}

fn check_quota(signed: Quota, expected: Quota) -> anyhow::Result<()> {
    let [signed_text, expected_text] = [signed, expected].map(display::quota);
    ensure!(signed == expected, "its quota is {signed_text}, and not {expected_text}");
    Ok(())
}

/// A route that was asked for with no grant may have any.
fn are_exactly(signed: &Routes, asked: &[AskedRoute]) -> bool {
    let names: BTreeSet<_> = asked.iter().map(|it| it.route.as_str()).collect();
    signed.iter().map(|(route, _)| route).eq(names)
        && asked.iter().all(|it| it.grant.is_none() || signed.get(&it.route) == it.grant)
}
