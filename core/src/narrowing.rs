//! A child is never wider than its parent.

use crate::refusal::Findings;
use crate::{Code, Field, Policy, Profile, Quota, Refusal, Refusals, Routes, excerpt};

/// One way in which a policy goes past another.
pub(crate) struct Excess {
    pub(crate) field: Field,
    /// What the wider policy holds.
    pub(crate) held: String,
    /// What the other allows.
    pub(crate) allowed: String,
}

impl Policy {
    /// Checks that this policy is no wider than `parent`, a token of that profile.
    ///
    /// # Errors
    /// `EXCEEDS_PARENT` for each field that is wider.
    pub fn check_within(&self, parent: &Self, profile: Profile) -> Result<(), Refusals> {
        let mut found = Findings::default();
        found.take(self.check_fields_within(parent, profile));
        found.take(self.check_life_within(parent.quota, profile));
        found.into_result()
    }

    /// Refuses a quota that fits under the parent's rate only because its window outlasts the token.
    pub(crate) fn check_life_within(&self, parent: Quota, profile: Profile) -> Result<(), Refusal> {
        // The first case is reported with the other fields. In the second, the child's window holds
        // no more than one of the parent's, so the child is narrower however short its life is.
        if !parent.covers(self.quota) || self.quota.max_requests() <= parent.max_requests() {
            return Ok(());
        }
        let rate = self.quota.spread_over(self.days_left(0));
        if parent.covers(rate) {
            return Ok(());
        }
        let held = [&rate.to_string(), " over the token's life"].concat();
        let cause = ["the ", profile.as_str(), " allows at most ", &parent.to_string()].concat();
        Err(Refusal::of_field(Code::ExceedsParent, Field::MaxRequests, &held, &cause))
    }

    /// The rules of [`Self::check_within`] that every release has applied.
    pub(crate) fn check_fields_within(
        &self,
        parent: &Self,
        profile: Profile,
    ) -> Result<(), Refusals> {
        let mut found = Findings::default();
        for Excess { field, held, allowed } in self.excesses(parent) {
            let cause = ["the ", profile.as_str(), " allows ", &allowed].concat();
            found.add(Code::ExceedsParent, field, &held, &cause);
        }
        found.into_result()
    }

    pub(crate) fn excesses(&self, other: &Self) -> Vec<Excess> {
        let mut found = Vec::new();
        let mut add = |field, held: &str, bound: &str, allowed: &str| {
            found.push(Excess { field, held: held.to_owned(), allowed: [bound, allowed].concat() });
        };
        if self.not_before != other.not_before {
            let (held, allowed) = (self.not_before.to_string(), other.not_before.to_string());
            add(Field::NotBefore, &held, "only ", &allowed);
        }
        if self.not_after > other.not_after {
            let (held, allowed) = (self.not_after.describe(), other.not_after.describe());
            add(Field::NotAfter, &held, "no later than ", &allowed);
        }
        if !other.quota.covers(self.quota) {
            add(Field::MaxRequests, &self.quota.to_string(), "at most ", &other.quota.to_string());
        }
        if self.jwt_duration > other.jwt_duration {
            let (held, allowed) = (self.jwt_duration.describe(), other.jwt_duration.describe());
            add(Field::JwtDuration, &held, "at most ", &allowed);
        }
        for (field, own, outer) in [
            (Field::WebhookCidr, &self.webhook_cidr, &other.webhook_cidr),
            (Field::AllowedCidr, &self.allowed_cidr, &other.allowed_cidr),
        ] {
            if let Some(stray) = outer.first_outside(own) {
                add(field, &["open to ", &stray.to_string()].concat(), "only ", "other addresses");
            }
        }
        if let Some(stray) = other.countries.first_outside(&self.countries) {
            add(
                Field::AllowedIso3166list,
                &["open to ", &stray].concat(),
                "only ",
                "other countries",
            );
        }
        if let Some((held, allowed)) = route_excess(&self.routes, &other.routes) {
            add(Field::PermissionedRoutes, &held, "", &allowed);
        }
        found
    }
}

fn route_excess(own: &Routes, outer: &Routes) -> Option<(String, String)> {
    if own.entity() != outer.entity() {
        let (held, allowed) = (excerpt(own.entity()), excerpt(outer.entity()));
        return Some((format!("for the entity {held}"), format!("only {allowed}")));
    }
    let (key, grant, most) = outer.first_outside(own)?;
    let allowed = most.map_or("no such route".to_owned(), |most| format!("at most {most} there"));
    Some((format!("{grant} on {}", excerpt(key)), allowed))
}
