//! The one order, if any, that makes a token what an entitlement says.

use rodit_core::{
    ChainToken, Code, Expiry, Field, Invalid, Limit, Policy, PublicKey, Quota, Refusal, Refusals,
    excerpt,
};

use super::{ClientIssuer, with_limits};
use crate::issue::drafter::Drafter;
use crate::issue::plan_renewal::breaks_a_total;
use crate::issue::{Bill, Draft, Entitlement, ParentToken, Plan};
use crate::{Profile, TokenId};

impl ClientIssuer {
    /// The same issuer under its server as that now stands.
    pub(crate) fn under(&self, server: ParentToken) -> Result<Self, Refusal> {
        let mut drafter = Drafter::under(&server, Profile::Server)?;
        drafter.valid_for = self.drafter.valid_for;
        let catalog = self.catalog.under(&server.policy().routes);
        Ok(Self { drafter, server, catalog, backend: self.backend.clone(), ..*self })
    }

    /// The free mint of `wanted` under this id, for the account `holder` unless it names another.
    pub(crate) fn draft_entitled(
        mut self,
        wanted: &Entitlement,
        token_id: TokenId,
        holder: &str,
        now: u64,
    ) -> Result<Draft, Refusals> {
        if wanted.subject == self.server.metadata().subjectuniqueidentifier_url {
            let (field, held) = (Field::SubjectuniqueidentifierUrl, excerpt(&wanted.subject));
            let cause = "that is the server's own; give each customer a URL of their own";
            return Err(Refusal::of_field(Code::InvalidField, field, &held, cause).into());
        }
        self.backend = self.backend.token_id(token_id).subjectuniqueidentifier_url(&wanted.subject);
        let (plan, not_after, quota) = self.limits_of(wanted)?;
        let mut asked = with_limits(&wanted.values, not_after, quota, &self.plan_routes(plan)?);
        asked.set(Field::OwnerId, asked.or(Field::OwnerId, holder));
        let draft = self.draft_unpriced(&asked, now)?;
        self.check_plan_on_offer(plan, draft.policy(), plan.most_days_left(), now)?;
        Ok(draft)
    }

    /// The free renewal that makes `token` what is `wanted`, or `None` if it is to be left alone.
    pub(crate) fn renew_entitled(
        &self,
        token: &ChainToken,
        wanted: &Entitlement,
        now: u64,
    ) -> Result<Option<Draft>, Refusals> {
        let present = self.drafter.renewable(token)?;
        let (plan, not_after, quota) = self.limits_of(wanted)?;
        let mut target = present.clone();
        (target.not_after, target.quota, target.routes) =
            (not_after, quota, self.plan_routes(plan)?);
        if let (Quota::Total(held), Quota::Total(total)) = (present.quota, quota) {
            // Packs add up, so the larger total and the later day are each the newer news.
            target.quota = Quota::Total(held.max(total));
            target.not_after = present.not_after.max(not_after);
        }
        let has_that_much = target.check_kept_by(&present).is_ok();
        let loses = present.check_kept_by(&target).is_err();
        // An earlier day than the token has is the mark of a late message, and not of a downgrade.
        let is_downgrade =
            loses && wanted.values.may_narrow && target.not_after >= present.not_after;
        if plan.is_trial() || target.not_after.has_passed(now) || (has_that_much && !is_downgrade) {
            return Ok(None);
        }
        self.check_may_become(token, &present, &target, wanted, now)?;
        self.check_plan_on_offer(plan, &target, plan.most_days_left(), now)?;
        let asked =
            with_limits(&Default::default(), target.not_after, target.quota, &target.routes);
        self.draft_renewal(token, &asked, now)?.follow(token).map(Some)
    }

    fn check_may_become(
        &self,
        token: &ChainToken,
        present: &Policy,
        target: &Policy,
        wanted: &Entitlement,
        now: u64,
    ) -> Result<(), Refusal> {
        let refuse = |cause: String| {
            let plan = excerpt(wanted.values.plan().unwrap_or_default());
            Err(Refusal::of_name(Code::NotWider, "plan", &plan, &cause))
        };
        if breaks_a_total(present.quota, target.quota) {
            let (held, quota) = (present.quota, target.quota);
            return refuse(format!("a quota of {held} cannot become {quota}; give a new token_id"));
        }
        let losses = Bill::of_renewal(token, present, target, 0, now).losses;
        let remedy = match losses.first() {
            None => return Ok(()),
            Some(_) if !wanted.values.may_narrow => "if that is meant, set may_narrow",
            Some(_) if !self.narrowing => "if that is meant, turn on the issuer's narrowing",
            Some(_) if !token.can_narrow() => "the contract's owner must upgrade it first",
            Some(_) => return Ok(()),
        };
        refuse(format!("the token would lose {}; {remedy}", losses.join(" and ")))
    }

    fn limits_of(&self, wanted: &Entitlement) -> Result<(&Plan, Expiry, Quota), Refusal> {
        let plan = self.catalog.plan(wanted.values.plan().unwrap_or_default())?;
        let refuse = |total: u64, cause: &str| {
            Err(Refusal::of_name(Code::InvalidField, "total", &total.to_string(), cause))
        };
        let quota = match (wanted.total, plan.quota()) {
            (None, quota) => quota,
            (Some(0), _) => return refuse(0, "it must be 1 or more"),
            (Some(total), Quota::Total(_)) => {
                Quota::new(Limit::from_stored(total), Limit::Unlimited)
            }
            (Some(total), quota) => {
                let name = excerpt(plan.name());
                return refuse(
                    total,
                    &format!("the plan {name} is no pack, but {quota}; leave it out"),
                );
            }
        };
        Ok((plan, wanted.values.last_day()?, quota))
    }
}

impl Entitlement {
    /// The key that it names, if it names one.
    pub(crate) fn key(&self) -> Result<Option<PublicKey>, Refusal> {
        let Some(text) = self.values.get(Field::PublicKey).filter(|text| !text.is_empty()) else {
            return Ok(None);
        };
        text.parse().map(Some).map_err(|invalid: Invalid| invalid.at(Field::PublicKey, &text))
    }
}
