//! The one order, if any, that makes a token what an entitlement says.

use rodit_core::{
    ChainToken, Code, Expiry, Field, Invalid, Limit, Policy, PublicKey, Quota, Refusal, Refusals,
    excerpt,
};

use super::{ClientIssuer, with_limits};
use crate::issue::drafter::Drafter;
use crate::issue::form::Values;
use crate::issue::plan_renewal::breaks_a_total;
use crate::issue::{Bill, Draft, Entitlement, ParentToken, Plan};
use crate::{Profile, TokenId};

/// What a token that exists needs.
pub(crate) enum Need {
    Nothing,
    /// Nothing, since the token has outlived the entitlement.
    Outdated,
    Renewal(Box<Draft>),
}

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
        self.check_stated_day(plan, draft.policy(), now)?;
        Ok(draft)
    }

    /// What `token` needs to become what is `wanted`.
    ///
    /// Nothing is stored, so last days say which of two messages is the newer.
    pub(crate) fn renew_entitled(
        &self,
        token: &ChainToken,
        wanted: &Entitlement,
        now: u64,
    ) -> Result<Need, Refusals> {
        let present = self.drafter.renewable(token)?;
        let (plan, not_after, quota) = self.limits_of(wanted)?;
        let mut target = present.clone();
        target.not_after = not_after;
        target.quota = quota;
        target.routes = self.plan_routes(plan)?;
        let is_on_trial = self.is_on_trial(token, &present);
        if let (Quota::Total(held), Quota::Total(total)) = (present.quota, quota) {
            // Packs add up, so the larger total and the later day are each the newer news.
            target.quota = Quota::Total(held.max(total));
            target.not_after = present.not_after.max(not_after);
        } else if is_on_trial && present.not_after != Expiry::Never && !not_after.has_passed(now) {
            target.not_after = present.not_after.max(not_after);
        }
        let changes_kind = breaks_a_total(present.quota, target.quota);
        let has_that_much = !changes_kind && target.check_kept_by(&present).is_ok();
        let is_earlier = target.not_after < present.not_after && !is_on_trial;
        if plan.is_trial() || is_earlier || target.not_after.has_passed(now) {
            return Ok(if has_that_much || plan.is_trial() {
                Need::Nothing
            } else {
                Need::Outdated
            });
        }
        let is_renewal = target.not_after > present.not_after || is_on_trial;
        let may_narrow = wanted.values.may_narrow || (wanted.may_narrow_on_renewal && is_renewal);
        let loses = present.check_kept_by(&target).is_err();
        if has_that_much && !(loses && may_narrow) {
            return Ok(Need::Nothing);
        }
        let refuse = |cause: String| {
            Refusal::of_name(Code::NotWider, "plan", &excerpt(plan.name()), &cause).into()
        };
        if changes_kind {
            let held = present.quota;
            return Err(refuse(format!(
                "a quota of {held} cannot become {quota}; give a new token_id"
            )));
        }
        if loses && let Some(remedy) = self.why_not_narrow(token, may_narrow) {
            let losses = Bill::of_renewal(token, &present, &target, 0, now).losses.join(" and ");
            return Err(refuse(format!("the token would lose {losses}; {remedy}")));
        }
        let mut stated = target.clone();
        stated.not_after = not_after;
        self.check_stated_day(plan, &stated, now)?;
        let asked = with_limits(&Values::default(), target.not_after, target.quota, &target.routes);
        Ok(Need::Renewal(Box::new(self.draft_renewal(token, &asked, now)?.follow(token)?)))
    }

    /// Whether it stands as it was minted, with the limits of a trial.
    fn is_on_trial(&self, token: &ChainToken, present: &Policy) -> bool {
        token.mint_mark == token.order().mark() && self.plans_like(present).any(Plan::is_trial)
    }

    fn why_not_narrow(&self, token: &ChainToken, is_asked_for: bool) -> Option<&'static str> {
        if !is_asked_for {
            Some("if that is meant, set may_narrow_on_renewal or may_narrow")
        } else if !self.narrowing {
            Some("if that is meant, turn on the issuer's narrowing")
        } else {
            (!token.can_narrow()).then_some("the contract's owner must upgrade it first")
        }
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
