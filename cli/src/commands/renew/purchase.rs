//! A renewal that is bought from a provider's service.

use anyhow::{Context, ensure};
use rodit_sdk::{
    Amount, Bill, LocalKey, MintOrder, Plan, Profile, Quota, RenewalRequest, Status, TokenChain,
    TokenMetadata, unix_now,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::shop::Shop;

pub(super) struct Purchase<'a> {
    shop: Shop,
    chain: &'a TokenChain,
    request: RenewalRequest,
    /// The plan that the request names, as the service lists it.
    plan: Option<Plan>,
}

#[derive(Deserialize)]
struct PriceList {
    plans: Vec<ListedPlan>,
    #[serde(default)]
    takes_may_narrow: bool,
}

#[derive(Deserialize)]
struct ListedPlan {
    name: String,
    price: String,
    days: u32,
    max_requests: String,
    maxrq_window: String,
    routes: Vec<String>,
}

impl ListedPlan {
    fn to_plan(&self) -> anyhow::Result<Plan> {
        let quota = Quota::new(self.max_requests.parse()?, self.maxrq_window.parse()?);
        let plan = Plan::new(&self.name, Amount::from_yocto(self.price.parse()?), self.days, quota);
        Ok(plan.routes(json!(self.routes)))
    }
}

impl<'a> Purchase<'a> {
    pub(super) async fn new(
        url: &str,
        chain: &'a TokenChain,
        mut request: RenewalRequest,
    ) -> anyhow::Result<Self> {
        let (id, profile) = (chain.tokens[0].token_id, chain.tokens[0].profile);
        ensure!(
            profile == Profile::Client,
            "--service renews only clients, and {id} is a {profile}"
        );
        if chain.status == Status::Revoked {
            chain.status.check_active(id)?;
        }
        let shop = Shop::new(url)?;
        let mut plan = None;
        if let Some(name) = request.plan_name().map(str::to_lowercase) {
            let list: PriceList = shop.get("/api/plans").await?;
            let listed = list.plans.iter().find(|it| it.name.to_lowercase() == name);
            let listed = listed.map(ListedPlan::to_plan).transpose();
            plan = listed.context("the service's list of plans is malformed")?;
            request = request.may_narrow(list.takes_may_narrow);
        }
        Ok(Self { shop, chain, request, plan })
    }

    /// The token as it would be, the fee, and the rest of the bill, all on the service's word.
    pub(super) async fn quote(&self) -> anyhow::Result<(TokenMetadata, Amount, Bill)> {
        #[derive(Deserialize)]
        struct Quoted {
            fee: String,
            metadata: TokenMetadata,
            /// An earlier service sends none.
            #[serde(default)]
            bill: QuotedBill,
        }

        #[derive(Default, Deserialize)]
        struct QuotedBill {
            credit: Option<String>,
            losses: Vec<String>,
            warnings: Vec<String>,
        }

        let quoted: Quoted = self.shop.post("/api/quote/renewal", &self.body()?).await?;
        let amount = |yocto: &str| {
            yocto.parse().map(Amount::from_yocto).context("the service's price is not a number")
        };
        let mut bill = Bill::default();
        bill.credit = amount(quoted.bill.credit.as_deref().unwrap_or("0"))?;
        bill.losses = quoted.bill.losses;
        bill.warnings = quoted.bill.warnings;
        Ok((quoted.metadata, amount(&quoted.fee)?, bill))
    }

    /// Has the service sign the renewal, and checks its order. `key` is the token's own, which most
    /// renewals require.
    pub(super) async fn order(&self, key: Option<&LocalKey>) -> anyhow::Result<(MintOrder, Bill)> {
        #[derive(Deserialize)]
        struct Signed {
            order: MintOrder,
        }

        let mut body = self.body()?;
        if let Some(key) = key {
            let proof = key.sign_local(&self.request.proof_message(&self.chain.tokens[0]));
            body["holder_signature"] = proof.to_string().into();
        }
        let signed = self.shop.post::<Signed>("/api/signrenewal", &body).await;
        let order = match signed {
            Err(error) if key.is_none() && crate::failure::has_code(&error, "UNAUTHORIZED") => {
                return Err(error.context(match self.chain.tokens[0].public_key {
                    Some(_) => "this renewal needs the token's own key; pass --key FILE",
                    None => {
                        "this renewal needs the token's own key; give it one with `rodit set-key`"
                    }
                }));
            }
            signed => signed?.order,
        };
        let bill = self.request.check_order(&order, self.chain, self.plan.as_ref(), unix_now());
        let bill = bill.context(
            "the service's order is not the renewal that you asked for, so nothing was paid",
        )?;
        Ok((order, bill))
    }

    fn body(&self) -> anyhow::Result<Value> {
        let mut body = serde_json::to_value(&self.request)?;
        body["token_id"] = self.chain.tokens[0].token_id.to_string().into();
        Ok(body)
    }
}
