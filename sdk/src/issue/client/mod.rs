//! Issuing clients.

#[cfg(feature = "chain")]
mod provision;
mod renewal;
mod review;

use std::time::Duration;

use rodit_core::{
    Code, Expiry, Field, Limit, Policy, Profile, Quota, Refusal, Refusals, Renewal, Routes,
    TokenMetadata, excerpt,
};

#[cfg(feature = "chain")]
pub(crate) use self::provision::Need;
use super::catalog::Catalog;
use super::drafter::{self, Drafter, NO_WEBHOOK};
use super::form::Values;
use super::offer::last_day;
use super::{ClientBackend, ClientRequest, Draft, Offer, ParentToken, Plan};
use crate::clock::Clock;
use crate::sanitizer::Sanitized;
use crate::{Amount, FeeSchedule};

/// Drafts client tokens, to be signed by the server token's key. It gives away all that its server holds
/// until you say what it sells. `docs/pricing.md` has the rules of plans and prices.
///
/// ```
/// use rodit_sdk::{
///     Amount, ClientIssuer, ClientRequest, Draft, FeeSchedule, Limit, Offer, ParentToken, Plan, Quota,
///     unix_now,
/// };
///
/// fn sell_starter(server: ParentToken) -> Result<Draft, Box<dyn std::error::Error>> {
///     let daily = Quota::new(Limit::from_stored(10_000), Limit::from_stored(86_400));
///     let issuer = ClientIssuer::new(server)?
///         .offer(Offer::default().max_rate(100, 60).max_days(90))
///         .fees(FeeSchedule::new("shop.testnet"))
///         .plans([Plan::new("Starter", Amount::from_near(3), 30, daily)]);
///     issuer.check_at(unix_now())?;
///     Ok(issuer.draft(&ClientRequest::new("alice.testnet").plan("Starter"))?)
/// }
/// ```
///
/// To renew a token, read it from the chain just before. Use [`Self::renew_at`] for your own request or
/// for a quote, and [`Self::renew_for_buyer_at`] for a request that anybody may have sent. A plan adds to
/// what the token has, so a payment's webhook, which may come twice, needs `chain::Provisioner` instead.
/// [`Draft::bill`] gives the credit, what the token would lose, and any warning.
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientIssuer {
    drafter: Drafter,
    server: ParentToken,
    backend: ClientBackend,
    catalog: Catalog,
    strict: bool,
    narrowing: bool,
}

impl ClientIssuer {
    /// An issuer under `server`. It gives away all that the server holds until [`Self::offer`],
    /// [`Self::fees`] or [`Self::plans`] says otherwise.
    ///
    /// # Errors
    /// `NOT_AN_ISSUER` if it is not a server, and `WRONG_ISSUER` if it has no key.
    pub fn new(server: ParentToken) -> Result<Self, Refusal> {
        let drafter = Drafter::under(&server, Profile::Server)?;
        let catalog = Catalog::new(&server.policy().routes);
        let backend = ClientBackend::default();
        Ok(Self { drafter, server, backend, catalog, strict: false, narrowing: false })
    }

    /// Sets the backend's fields.
    pub fn backend(self, backend: ClientBackend) -> Self {
        Self { backend, ..self }
    }

    /// Charges for custom orders and renewals, and names the account that plans are paid to.
    pub fn fees(mut self, fees: FeeSchedule) -> Self {
        self.catalog.fees = Some(fees);
        self
    }

    /// Sets the ceilings on every order and renewal. [`Self::check_at`] checks them.
    pub fn offer(mut self, offer: Offer) -> Self {
        self.catalog.set_offer(offer);
        self
    }

    /// Sets the plans that can be bought by name. [`Self::check_at`] checks them.
    pub fn plans(mut self, plans: impl IntoIterator<Item = Plan>) -> Self {
        self.catalog.plans = plans.into_iter().collect();
        self
    }

    /// Whether to sell orders and renewals that name no plan. Default: yes. Beside a paid plan they
    /// are sold only if the fee schedule has a price for them.
    pub fn custom_orders(mut self, sold: bool) -> Self {
        self.catalog.custom_orders = sold;
        self
    }

    /// Whether to charge nothing and to allow custom orders, for a provider's gift. The offer still
    /// applies, but [`Self::custom_orders`] does not: for a request that somebody else fills in, use
    /// [`Self::waive_plan_fees`]. Default: no.
    pub fn waive_fee(mut self, waived: bool) -> Self {
        self.catalog.fee_is_waived = waived;
        self
    }

    /// Whether to charge nothing for plans, which are paid for elsewhere. A request may then give a
    /// plan's last day. Custom orders are sold, or not, as before. Default: no.
    pub fn waive_plan_fees(mut self, waived: bool) -> Self {
        self.catalog.plan_fees_are_waived = waived;
        self
    }

    /// Whether to refuse a route that the sanitizer would drop or reduce. Default: no.
    pub fn strict_routes(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Whether to sign a renewal that narrows a token, for a request that [may](super::RenewalRequest::may_narrow).
    /// Turn it on once every guard counts by periods, since an earlier one can lock such a token out.
    /// Default: no.
    pub fn narrowing(self, narrowing: bool) -> Self {
        Self { narrowing, ..self }
    }

    /// Sets how long an order may wait for its mint. Default: one day.
    pub fn order_valid_for(mut self, time: Duration) -> Self {
        self.drafter.valid_for = time;
        self
    }

    /// Has [`Self::draft`] read Unix seconds from `clock` in place of the system's clock.
    pub fn clock(mut self, clock: impl Fn() -> u64 + Send + Sync + 'static) -> Self {
        self.drafter.clock = Clock::new(clock);
        self
    }

    /// The server.
    pub fn parent(&self) -> &ParentToken {
        &self.server
    }

    /// The offer.
    pub fn ceilings(&self) -> &Offer {
        self.catalog.offer()
    }

    /// The routes that are for sale.
    ///
    /// # Errors
    /// If the offer's routes do not fit the server's.
    pub fn offered_routes(&self) -> Result<&Routes, Refusals> {
        self.catalog.offered_routes()
    }

    /// The plans, in the order in which they were given.
    pub fn plan_list(&self) -> &[Plan] {
        &self.catalog.plans
    }

    /// The routes that `plan` grants.
    ///
    /// # Errors
    /// If they are not on offer.
    pub fn plan_routes(&self, plan: &Plan) -> Result<Routes, Refusals> {
        self.catalog.plan_routes(plan)
    }

    /// The plans whose quota and routes a token with `policy` has. A token does not record its plan,
    /// so this is for display, and no price depends on it.
    pub fn plans_like<'a>(&'a self, policy: &'a Policy) -> impl Iterator<Item = &'a Plan> {
        let has_quota = |plan: &Plan| match (policy.quota, plan.quota()) {
            (Quota::Total(held), Quota::Total(each)) => held.get() % each == 0,
            (held, quota) => held == quota,
        };
        let has_routes = |plan| self.plan_routes(plan).is_ok_and(|it| it == policy.routes);
        self.plan_list().iter().filter(move |plan| has_quota(plan) && has_routes(*plan))
    }

    /// Where the OpenAPI document of its clients' API is.
    pub fn openapijson_url(&self) -> String {
        self.backend.values.or(Field::OpenapijsonUrl, &self.server.metadata().openapijson_url)
    }

    /// Whether a request that names no plan can be sold.
    pub fn sells_custom_orders(&self) -> bool {
        self.catalog.check_sells_custom_orders().is_ok()
    }

    /// Builds, sanitizes, checks and prices a client.
    ///
    /// # Errors
    /// A refusal for each field that is missing, bad, past the server or `NOT_FOR_SALE`.
    pub fn draft(&self, request: &ClientRequest) -> Result<Draft, Refusals> {
        self.draft_at(request, self.drafter.clock.now())
    }

    /// [`Self::draft`] at the Unix time `now`.
    ///
    /// # Errors
    /// As [`Self::draft`].
    pub fn draft_at(&self, request: &ClientRequest, now: u64) -> Result<Draft, Refusals> {
        let draft = self.draft_priced(request, now)?;
        // An unset variable in a shell gives an empty text.
        let is_blank = request.values.raw(Field::PublicKey).is_some_and(|it| it.trim().is_empty());
        if is_blank && draft.fee() > Amount::ZERO {
            let cause = "a token with no key cannot be used; give its public key, or write none to pay for such a token";
            return Err(
                Refusal::of_field(Code::InvalidField, Field::PublicKey, "empty", cause).into()
            );
        }
        Ok(draft)
    }

    fn draft_priced(&self, request: &ClientRequest, now: u64) -> Result<Draft, Refusals> {
        let asked = &request.values;
        let Some(plan) = self.plan_asked_for(asked)? else {
            self.catalog.check_sells_custom_orders()?;
            return self.sell_custom(self.draft_unpriced(asked, now)?, now);
        };
        let not_after = match asked.raw(Field::NotAfter) {
            Some(_) => asked.last_day()?,
            None => Expiry::Through(last_day(self.server.policy(), plan.days(), now)),
        };
        let asked = with_limits(asked, not_after, plan.quota(), &self.plan_routes(plan)?);
        let draft = self.draft_unpriced(&asked, now)?;
        match request.values.raw(Field::NotAfter) {
            Some(_) => self.check_stated_day(plan, draft.policy(), now)?,
            None => self.check_plan_on_offer(plan, draft.policy(), 0, now)?,
        }
        self.charge(draft, plan.price(), Some(plan))
    }

    /// Drafts and prices a token whose strings are given whole, at the Unix time `now`. Only its
    /// `serviceprovider_id` and its signature are replaced, so routes are refused and not sanitized.
    /// `public_key` may be empty.
    ///
    /// # Errors
    /// As [`Self::draft`].
    pub fn draft_from_metadata(
        &self,
        mut metadata: TokenMetadata,
        owner_id: &str,
        public_key: &str,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let holder = drafter::holder(owner_id, public_key);
        let token_id = drafter::token_id(&self.backend.values, now);
        metadata.serviceprovider_id.clone_from(&self.server.metadata().serviceprovider_id);
        let authority = self.server.authority(now);
        let draft = self.drafter.draft_metadata(token_id, metadata, &holder, authority, now)?;
        self.catalog.check_routes(&draft.policy().routes)?;
        self.sell_custom(draft, now)
    }

    /// The plan that `asked` names. A limit beside it is refused, since it would be ignored. The
    /// last day is not, if the plan has no fee to which its days belong.
    fn plan_asked_for(&self, asked: &Values) -> Result<Option<&Plan>, Refusals> {
        let Some(name) = asked.plan() else { return Ok(None) };
        let plan = self.catalog.plan(name)?;
        let refuse = |field: &Field| {
            let held = excerpt(asked.raw(*field)?);
            let unless = match field {
                Field::NotAfter if self.catalog.waives_plan_fees() => return None,
                Field::NotAfter => " unless the issuer waives plan fees",
                _ => "",
            };
            let name = excerpt(plan.name());
            let cause = format!("the plan {name} sets it{unless}; leave one of them out");
            Some(Refusal::of_field(Code::InvalidField, *field, &held, &cause))
        };
        Refusals::check(Renewal::LIMITS.iter().filter_map(refuse).collect())?;
        Ok(Some(plan))
    }

    /// A token with the routes that are on offer, which has passed the contract's checks.
    fn draft_unpriced(&self, asked: &Values, now: u64) -> Result<Draft, Refusals> {
        let (backend, server) = (&self.backend.values, self.server.metadata());
        let offered = self.catalog.offered_routes()?;
        let max_requests = asked.or(Field::MaxRequests, "");
        let required = [Field::OwnerId, Field::MaxRequests, Field::MaxrqWindow];
        let has_window = max_requests.parse() != Ok(Limit::Unlimited);
        let mut found =
            drafter::missing(asked, if has_window { &required } else { &required[..2] });
        let sanitized = asked.raw(Field::PermissionedRoutes).and_then(|text| {
            self.catalog.sanitize(text, self.strict).map_err(|refused| found.extend(refused)).ok()
        });
        let (permissioned_routes, route_changes) = match sanitized {
            Some(Sanitized { routes, changes }) => (routes.to_string(), changes),
            None if self.ceilings().routes.is_some() => (offered.to_string(), Vec::new()),
            None => (server.permissioned_routes.clone(), Vec::new()),
        };
        let latest_day = self.ceilings().latest_day(self.server.policy(), now);
        let metadata = TokenMetadata {
            openapijson_url: self.openapijson_url(),
            not_after: asked.or(Field::NotAfter, &latest_day.to_string()),
            not_before: server.not_before.clone(),
            max_requests,
            maxrq_window: asked.or(Field::MaxrqWindow, "0"),
            webhook_url: asked.or(Field::WebhookUrl, NO_WEBHOOK),
            webhook_cidr: backend.or(Field::WebhookCidr, &server.webhook_cidr),
            userselected_dn: asked.or(Field::UserselectedDn, ""),
            allowed_cidr: backend.or(Field::AllowedCidr, &server.allowed_cidr),
            allowed_iso3166list: backend.or(Field::AllowedIso3166list, &server.allowed_iso3166list),
            jwt_duration: drafter::jwt_duration(backend, &self.server),
            permissioned_routes,
            subjectuniqueidentifier_url: backend
                .or(Field::SubjectuniqueidentifierUrl, &server.subjectuniqueidentifier_url),
            serviceprovider_id: server.serviceprovider_id.clone(),
            serviceprovider_signature: String::new(),
        };
        let order = self.drafter.order(drafter::token_id(backend, now), metadata, asked, now);
        let draft = self.drafter.draft(order, found, self.server.authority(now), now)?;
        Ok(Draft { route_changes, ..draft })
    }

    /// Holds to the offer a token that `plan` gives `policy`. It may always have `always_allowed` days.
    fn check_plan_on_offer(
        &self,
        plan: &Plan,
        policy: &Policy,
        always_allowed: u32,
        now: u64,
    ) -> Result<(), Refusals> {
        let offer = self.ceilings();
        let days = match policy.quota {
            Quota::Total(_) => Ok(()),
            _ => offer.check_days(policy, always_allowed, now),
        };
        both(days, offer.check_rate(plan.quota(), plan.days()))
    }

    /// Holds to the offer a token of `plan` whose last day was stated, and is not the plan's own.
    fn check_stated_day(&self, plan: &Plan, policy: &Policy, now: u64) -> Result<(), Refusals> {
        let offer = self.ceilings();
        let days = offer.check_days(policy, plan.most_days_left(), now);
        both(days, offer.check_rate(plan.quota(), plan.days()))
    }

    fn sell_custom(&self, draft: Draft, now: u64) -> Result<Draft, Refusals> {
        let (offer, policy) = (self.ceilings(), draft.policy());
        both(
            offer.check_days(policy, 0, now),
            offer.check_rate(policy.quota, policy.days_left(now)),
        )?;
        let fee = self.catalog.price_custom(draft.policy(), None, now)?;
        self.charge(draft, fee, None)
    }

    fn charge(&self, draft: Draft, fee: Amount, plan: Option<&Plan>) -> Result<Draft, Refusals> {
        let draft = Draft { plan: plan.map(|plan| plan.name().to_owned()), ..draft };
        let is_waived = if plan.is_some() {
            self.catalog.waives_plan_fees()
        } else {
            self.catalog.fee_is_waived
        };
        if is_waived || fee == Amount::ZERO {
            return Ok(draft);
        }
        let fees = self.catalog.fees.as_ref().ok_or_else(|| {
            let cause = "a plan with a price needs an account to pay; set fees.account";
            Refusal::of_field(Code::InvalidField, Field::FeeAccount, "missing", cause)
        })?;
        Ok(draft.charge(fee, fees.account())?)
    }
}

fn both(one: Result<(), Refusal>, other: Result<(), Refusal>) -> Result<(), Refusals> {
    Refusals::check([one, other].into_iter().filter_map(Result::err).collect())
}

/// `asked` with the limits that a plan sets, in place of the plan's name.
fn with_limits(asked: &Values, not_after: Expiry, quota: Quota, routes: &Routes) -> Values {
    let mut values = asked.clone();
    values.set_plan(None);
    values.set(Field::NotAfter, not_after.to_string());
    values.set(Field::MaxRequests, quota.max_requests().to_string());
    values.set(Field::MaxrqWindow, quota.window().to_string());
    values.set(Field::PermissionedRoutes, routes.to_string());
    values
}
