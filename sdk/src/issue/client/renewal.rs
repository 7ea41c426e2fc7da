//! Renewing clients, for the provider and for a buyer.

use rodit_core::{
    ChainToken, Code, Crypto, Date, Field, Limit, Policy, Quota, Refusal, Refusals, Renewal,
    Signature, TokenId,
};
use ulid::Ulid;

use super::{ClientIssuer, with_limits};
use crate::crypto::Dalek;
use crate::issue::catalog::first_outside;
use crate::issue::form::Values;
use crate::issue::plan::has_long_window;
use crate::issue::plan_renewal::{Move, PlanRenewal, breaks_a_total, gains_routes};
use crate::issue::{Bill, Draft, Plan, RenewalRequest};
use crate::{Amount, ApiKey};

impl ClientIssuer {
    /// Drafts and prices a renewal of one of this server's clients, at the Unix time `now`. Routes
    /// past the server's or the offer's are refused, not dropped.
    ///
    /// This is the provider's own call, and it also serves as a quote. Sign a request that came from
    /// somebody else only through [`Self::renew_for_buyer_at`].
    ///
    /// # Errors
    /// As [`Self::draft`], and `NOT_WIDER`, `REVOKED`, or `RENEWAL_MISMATCH` for another's client.
    pub fn renew_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let present = self.drafter.renewable(token)?;
        let asked = &request.values;
        if let Some(label) = Renewal::LABELS.into_iter().find(|it| asked.raw(*it).is_some())
            && !token.can_narrow()
        {
            let cause = "the contract is too old to change it; its owner must upgrade it";
            return Err(Refusal::of_field(Code::RenewalMismatch, label, "given", cause).into());
        }
        let draft = match (self.plan_asked_for(asked)?, asked.get(Field::NotAfter)) {
            (Some(plan), Some(_)) => self.renew_through(plan, token, &present, asked, now)?,
            (Some(plan), None) => self.renew_by_plan(plan, token, &present, asked, now)?,
            (None, _) => self.renew_custom(token, &present, asked, now)?,
        };
        let mut draft = draft.follow(token)?;
        draft.needs_proof |= !draft.only_widens(token) || draft.fee() == Amount::ZERO;
        Ok(draft)
    }

    /// [`Self::renew_at`] for a request that anybody may have sent.
    ///
    /// A renewal cannot be undone, so without `proof` this sells only what is paid for and cannot harm
    /// the holder: more days, or more of a quota that never resets. Anything else needs the signature
    /// of the token's own key over [`RenewalRequest::proof_message`].
    ///
    /// # Errors
    /// As [`Self::renew_at`], and `UNAUTHORIZED` if a proof is needed and is missing or wrong.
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
            (None, _) if !draft.needs_proof => return Ok(draft),
            (_, None) => ("needed", "the token has no key; its holder must set one first"),
            (Some(_), _) => ("wrong", "it must be by the token's present key, over this request"),
            (None, _) => (
                "missing",
                "only the holder may ask for this, since it is free, or changes the token's routes, \
                 rate or labels, or revives it; sign the request with the token's key",
            ),
        };
        Err(Refusal::of_name(Code::Unauthorized, "holder_signature", held, cause).into())
    }

    /// [`Self::renew_for_buyer_at`] with one of the token's API keys as the proof. It serves even after
    /// the token's last day. Since every call to the API carries it, it proves only the choice of a plan.
    ///
    /// # Errors
    /// As [`Self::renew_at`], and `UNAUTHORIZED` if the key is wrong or does not prove enough.
    pub fn renew_with_api_key_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        key: &ApiKey,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let draft = self.renew_at(token, request, now)?;
        let is_plan_alone = RenewalRequest::FIELDS.iter().all(|it| request.get(*it).is_none());
        let (held, cause) = if !key.is_of(token) {
            ("wrong", "it must be this token's, by its present key and holder")
        } else if key.expires_at().is_some_and(|end| now >= end) {
            ("expired", "make another with the token's key")
        } else if draft.needs_proof && !(is_plan_alone && request.plan_name().is_some()) {
            (
                "not enough",
                "it proves only the choice of a plan; sign this request with the token's key",
            )
        } else {
            return Ok(draft);
        };
        Err(Refusal::of_name(Code::Unauthorized, "the API key", held, cause).into())
    }

    fn renew_by_plan(
        &self,
        plan: &Plan,
        token: &ChainToken,
        present: &Policy,
        asked: &Values,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let PlanRenewal { kind, policy, price, credit } =
            plan.renew(token, present, self.plan_routes(plan)?, asked.may_narrow, now)?;
        let bill = Bill::of_renewal(token, present, &policy, credit, now);
        if present.check_kept_by(&policy).is_err()
            && let Some(remedy) = self.cannot_narrow(token, asked)
        {
            let cause = format!("the token would lose {}; {remedy}", bill.losses[0]);
            return Err(plan.not_for_sale(&cause).into());
        }
        match kind {
            Move::Downgrade => plan.check_downgrade_is_due(present, now)?,
            Move::TopUp => self.catalog.check_total_may_gain_routes(plan, present, &policy)?,
            _ => {}
        }
        let asked = with_limits(asked, policy.not_after, policy.quota, &policy.routes);
        let mut draft = Draft { bill, ..self.draft_renewal(token, &asked, now)? };
        self.check_plan_on_offer(plan, &policy, plan.most_days_left(), now)?;
        if kind == Move::Upgrade {
            // Its price counts the present period, so after that it would overpay.
            let today = Date::from_unix(now).last_second();
            let period = policy.period(now).filter(|_| has_long_window(policy.quota));
            draft.end_by(period.map_or(today, |period| period.end - 1));
        }
        draft.needs_proof =
            !matches!(kind, Move::Extension | Move::TopUp) || gains_routes(present, &policy);
        self.charge(draft, Amount::from_yocto(price), Some(plan))
    }

    /// Gives `token` the limits of a plan whose fee is waived, through the day that is asked for.
    fn renew_through(
        &self,
        plan: &Plan,
        token: &ChainToken,
        present: &Policy,
        asked: &Values,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let not_after = asked.last_day()?;
        plan.check_renews()?;
        let limits = with_limits(asked, not_after, plan.quota(), &self.plan_routes(plan)?);
        let draft = self.draft_renewal(token, &limits, now)?;
        self.check_losses(token, present, draft.policy(), asked)?;
        self.check_stated_day(plan, draft.policy(), now)?;
        let bill = Bill::of_renewal(token, present, draft.policy(), 0, now);
        self.charge(Draft { bill, ..draft }, Amount::ZERO, Some(plan))
    }

    /// Refuses what `renewed` would take from `token`, unless that is asked for and allowed.
    fn check_losses(
        &self,
        token: &ChainToken,
        present: &Policy,
        renewed: &Policy,
        asked: &Values,
    ) -> Result<(), Refusals> {
        let must_keep = self.cannot_narrow(token, asked).is_some()
            || breaks_a_total(present.quota, renewed.quota);
        if must_keep { present.check_kept_by(renewed) } else { Ok(()) }
    }

    fn renew_custom(
        &self,
        token: &ChainToken,
        present: &Policy,
        asked: &Values,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let mut draft = self.draft_renewal(token, asked, now)?;
        if Renewal::LIMITS.iter().all(|limit| asked.raw(*limit).is_none()) {
            // A label grants nothing, so it has no price and no ceiling.
            return Ok(draft);
        }
        let renewed = &draft.parsed.policy;
        self.check_losses(token, present, renewed, asked)?;
        if present == renewed {
            return Ok(draft);
        }
        self.check_renewal_on_offer(token.token_id, present, renewed, now)?;
        let fee = self.catalog.price_custom(renewed, Some(present), now)?;
        if token.credit(now) > 0 {
            self.catalog.check_long_period_stays(present, renewed, now)?;
        }
        // A higher rate would make each of the holder's later extensions cost more.
        let quota_is_harmless = match (present.quota, renewed.quota) {
            (Quota::Total(held), Quota::Total(total)) if held != total => {
                self.catalog.fees.as_ref().is_some_and(|fees| fees.request_price() > Amount::ZERO)
            }
            (held, quota) => held == quota,
        };
        draft.needs_proof = !quota_is_harmless || renewed.routes != present.routes;
        draft.bill = Bill::of_renewal(token, present, renewed, 0, now);
        self.charge(draft, fee, None)
    }

    pub(super) fn draft_renewal(
        &self,
        token: &ChainToken,
        asked: &Values,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let offered = Some(self.offered_routes()?);
        self.drafter.draft_renewal(token, asked, offered, self.server.authority(now), now)
    }

    /// What the buyer can do instead, if this token may not be narrowed.
    fn cannot_narrow(&self, token: &ChainToken, asked: &Values) -> Option<&'static str> {
        if !self.narrowing || !token.can_narrow() {
            return Some(
                "this provider narrows no token, so choose a wider plan, or buy a new token",
            );
        }
        (!asked.may_narrow).then_some("ask with may_narrow to accept that, or buy a new token")
    }

    fn check_renewal_on_offer(
        &self,
        token_id: TokenId,
        present: &Policy,
        renewed: &Policy,
        now: u64,
    ) -> Result<(), Refusals> {
        let offer = self.ceilings();
        if let Some(held) = first_outside(&renewed.routes, self.offered_routes()?)
            && renewed.routes == present.routes
        {
            let cause = "that is no longer on offer; move to a plan, or buy a new token";
            let field = Field::PermissionedRoutes;
            return Err(Refusal::of_field(Code::NotForSale, field, &held, cause).into());
        }
        self.catalog.check_routes(&renewed.routes)?;
        offer.check_days(renewed, 0, now)?;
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
        lines.extend(Renewal::LIMITS.map(|field| self.get(field).unwrap_or_default()));
        lines.extend(
            Renewal::LABELS.iter().filter_map(|it| Some(format!("{it}={}", self.get(*it)?))),
        );
        format!("rodit-renewal-v1:{}", lines.join("\n")).into_bytes()
    }
}
