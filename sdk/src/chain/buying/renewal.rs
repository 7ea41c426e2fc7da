//! Asking a shop for a renewal.

use http::Request;
use http::header::AUTHORIZATION;
use rodit_core::{MintOrder, TokenChain, TokenMetadata};
use serde::Deserialize;
use serde_json::{Value, json};

use super::purchase::Signed;
use super::{Error, Shop};
use crate::{Amount, ApiKey, Bill, LocalKey, Plan, RenewalRequest};

/// How a holder proves that a renewal is their wish. Most renewals need that.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum HolderProof<'a> {
    /// The token's own key.
    Key(&'a LocalKey),
    /// One of its API keys, which proves only the choice of a plan.
    ApiKey(&'a ApiKey),
}

/// A renewal's price, on the shop's word.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RenewalQuote {
    /// The token as it would be.
    pub metadata: TokenMetadata,
    /// The provider's fee.
    pub fee: Amount,
    /// The rest of the bill.
    pub bill: Bill,
}

#[derive(Deserialize)]
struct Quoted {
    fee: String,
    metadata: TokenMetadata,
    /// An earlier shop sends none.
    #[serde(default)]
    bill: QuotedBill,
}

#[derive(Default, Deserialize)]
struct QuotedBill {
    credit: Option<String>,
    losses: Vec<String>,
    warnings: Vec<String>,
}

impl Shop {
    /// Asks what `request` would make of the first token of `chain`, and what that costs.
    ///
    /// # Errors
    /// If the shop refuses or does not answer.
    pub async fn quote_renewal(
        &self,
        chain: &TokenChain,
        request: &RenewalRequest,
    ) -> Result<RenewalQuote, Error> {
        let (request, _) = self.as_listed(request).await?;
        let quoted: Quoted =
            self.post(Request::post("/api/quote/renewal"), &body(chain, &request)?).await?;
        let amount = |yocto: &str| {
            let invalid = |_| Error::Invalid("the service's price is not a number".to_owned());
            yocto.parse().map(Amount::from_yocto).map_err(invalid)
        };
        let QuotedBill { credit, losses, warnings } = quoted.bill;
        let bill = Bill { credit: amount(credit.as_deref().unwrap_or("0"))?, losses, warnings };
        Ok(RenewalQuote { metadata: quoted.metadata, fee: amount(&quoted.fee)?, bill })
    }

    /// Has the shop sign `request` for the first token of `chain`, and checks its order at the Unix time
    /// `now`. Show the bill, and pay with [`Contract::renew`](crate::chain::Contract::renew). Keep the order
    /// until that has answered: it is safe to send again, and a second order would add to the first.
    ///
    /// # Errors
    /// If the shop refuses or does not answer, and [`Error::WrongOrder`].
    pub async fn order_renewal(
        &self,
        chain: &TokenChain,
        request: &RenewalRequest,
        proof: Option<HolderProof<'_>>,
        now: u64,
    ) -> Result<(MintOrder, Bill), Error> {
        let (request, plan) = self.as_listed(request).await?;
        let (mut head, mut body) = (Request::post("/api/signrenewal"), body(chain, &request)?);
        match proof {
            Some(HolderProof::Key(key)) => {
                body["holder_signature"] =
                    key.sign_local(&request.proof_message(&chain.tokens[0])).to_string().into();
            }
            Some(HolderProof::ApiKey(key)) => {
                head = head.header(AUTHORIZATION, format!("Bearer {}", *key.expose_secret()));
            }
            None => {}
        }
        let Signed { order } = self.post(head, &body).await?;
        let bill =
            request.check_order(&order, chain, plan.as_ref(), now).map_err(Error::WrongOrder)?;
        Ok((order, bill))
    }

    /// `request` as this shop takes it, and the plan that it names.
    async fn as_listed(
        &self,
        request: &RenewalRequest,
    ) -> Result<(RenewalRequest, Option<Plan>), Error> {
        let Some(name) = request.plan_name() else { return Ok((request.clone(), None)) };
        let list = self.price_list().await?;
        // An earlier shop refuses the member.
        let request =
            if list.takes_may_narrow { request.clone() } else { request.clone().may_narrow(false) };
        Ok((request, list.plan(name)?))
    }
}

fn body(chain: &TokenChain, request: &RenewalRequest) -> Result<Value, Error> {
    let token = chain
        .tokens
        .first()
        .ok_or_else(|| Error::Invalid("the chain holds no token".to_owned()))?;
    let mut body = json!(request);
    body["token_id"] = json!(token.token_id);
    Ok(body)
}
