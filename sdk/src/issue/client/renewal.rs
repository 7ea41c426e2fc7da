//! Renewing clients, for the provider and for a buyer.

use rodit_core::{
    ChainToken, Code, Crypto, Field, Limit, Policy, Quota, Refusal, Refusals, Signature, TokenId,
};
use ulid::Ulid;

use super::{ClientIssuer, with_limits};
use crate::Amount;
use crate::crypto::Dalek;
use crate::issue::catalog::first_outside;
use crate::issue::{Draft, Plan, RenewalRequest};

/// A plan can always be extended when this many days are left, whatever `max_days` says. Otherwise a
/// plan as long as `max_days` would have to expire before it could be extended.
const LAST_DAYS_OF_A_PLAN: u32 = 7;

impl ClientIssuer {
    /// Drafts and prices a renewal of one of this server's clients, at the Unix time `now`. Routes
    /// past the server's or the offer's are refused, not dropped.
    ///
    /// This is the provider's own call, and it also serves as a quote. Sign a request that came from
    /// somebody else only through [`Self::renew_for_buyer_at`].
    pub fn renew_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let present = self.drafter.renewable(token)?;
        let (offered, authority) = (self.offered_routes()?, self.server.authority(now));
        let plan = self.plan_asked_for(&request.values)?;
        let (asked, plan_price) = match plan {
            Some(plan) => {
                let renewal = self.catalog.renew_by_plan(plan, &present, token.fees_paid(), now)?;
                let Policy { not_after, quota, routes, .. } = &renewal.policy;
                (with_limits(&request.values, *not_after, *quota, routes), Some(renewal.price))
            }
            None => (request.values.clone(), None),
        };
        let draft = self.drafter.renew(token, &asked, Some(offered), authority, now)?;
        self.check_renewal_on_offer(token.token_id, &present, draft.policy(), plan, now)?;
        let fee = match plan_price {
            Some(price) => price,
            None => self.catalog.price_custom(draft.policy(), Some(&present), now)?,
        };
        let mut draft = self.charge(draft, fee, plan)?;
        // A free renewal is numbered too, so that it outdates the paid ones that were signed before.
        if self.catalog.fees.is_some() {
            draft.order.terms.follow(&token.terms, draft.parsed.deadline);
        }
        Ok(draft)
    }

    /// [`Self::renew_at`] for a request that anybody may have sent.
    ///
    /// A renewal cannot be undone, so without `proof` this sells only what is paid for and cannot harm
    /// the holder: a plan, more days, or more of a quota that never resets. Anything else needs the
    /// signature of the token's own key over [`RenewalRequest::proof_message`].
    pub fn renew_for_buyer_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        proof: Option<&Signature>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let draft = self.renew_at(token, request, now)?;
        let (held, cause) = match (proof, token.public_key) {
            (Some(proof), Some(key))
                if Dalek::verify(&key, &request.proof_message(token), proof) =>
            {
                return Ok(draft);
            }
            (None, _) if self.anybody_may_buy(&Policy::parse(&token.metadata)?, &draft) => {
                return Ok(draft);
            }
            (_, None) => ("needed", "the token has no key; its holder must set one first"),
            (Some(_), _) => ("wrong", "it must be by the token's present key, over this request"),
            (None, _) => (
                "missing",
                "only the holder may ask for a free renewal, another rate or other routes; sign \
                 the request with the token's key",
            ),
        };
        Err(Refusal::of_name(Code::Unauthorized, "holder_signature", held, cause).into())
    }

    fn anybody_may_buy(&self, present: &Policy, draft: &Draft) -> bool {
        let renewed = draft.policy();
        // A higher rate would make each of the holder's later extensions cost more.
        let quota_is_harmless = match (present.quota, renewed.quota) {
            (present, renewed) if present == renewed => true,
            (Quota::Total(_), Quota::Total(_)) => {
                self.catalog.fees.as_ref().is_some_and(|fees| fees.request_price() > Amount::ZERO)
            }
            _ => false,
        };
        draft.fee() > Amount::ZERO
            && (draft.plan().is_some() || (quota_is_harmless && renewed.routes == present.routes))
    }

    fn check_renewal_on_offer(
        &self,
        token_id: TokenId,
        present: &Policy,
        renewed: &Policy,
        plan: Option<&Plan>,
        now: u64,
    ) -> Result<(), Refusals> {
        let offer = self.ceilings();
        if let Some(held) = first_outside(&present.routes, self.offered_routes()?) {
            let cause = "that is no longer on offer, and a renewal cannot drop it; buy a new token";
            let field = Field::PermissionedRoutes;
            return Err(Refusal::of_field(Code::NotForSale, field, &held, cause).into());
        }
        self.catalog.check_routes(&renewed.routes)?;
        let always_allowed = plan.map_or(0, |plan| plan.days().saturating_add(LAST_DAYS_OF_A_PLAN));
        offer.check_days(renewed, always_allowed, now)?;
        // A total includes what was bought before, so it is spread over the days since the token was
        // issued. What is bought now must also fit into the days that are left.
        let issued = (Ulid::from_bytes(token_id.to_bytes()).timestamp_ms() / 1000).min(now);
        offer.check_rate(renewed.quota, renewed.days_left(issued))?;
        if let Some(bought) = quota_bought(present.quota, renewed.quota) {
            offer.check_rate(bought, renewed.days_left(now))?;
        }
        Ok(())
    }
}

/// The part of the quota `renewed` that the token did not have, if there is one.
fn quota_bought(present: Quota, renewed: Quota) -> Option<Quota> {
    match (present.max_requests().bound(), renewed.max_requests().bound()) {
        (Some(before), Some(after)) if present.window() == renewed.window() => {
            let more = after.saturating_sub(before).try_into().ok()?;
            Some(Quota::new(Limit::AtMost(more), renewed.window()))
        }
        _ => Some(renewed),
    }
}

impl RenewalRequest {
    /// What the key of `token` signs to show that its holder asks for this renewal. The message holds
    /// the token's present signature, so a proof is of no use once the token has been renewed.
    pub fn proof_message(&self, token: &ChainToken) -> Vec<u8> {
        let mut lines = vec![
            token.token_id.to_string(),
            token.metadata.serviceprovider_signature.clone(),
            self.plan_name().unwrap_or_default().to_owned(),
        ];
        lines.extend(Self::FIELDS.iter().map(|field| self.get(*field).unwrap_or_default()));
        format!("rodit-renewal-v1:{}", lines.join("\n")).into_bytes()
    }
}
