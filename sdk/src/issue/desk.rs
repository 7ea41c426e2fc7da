//! What the three issuers share: the terms, the contract's own checks, the price, and renewals.

use std::time::{Duration, UNIX_EPOCH};

use rodit_core::{
    Authority, ChainToken, Code, Fee, Field, Limit, MintOrder, ParsedOrder, Policy, Profile,
    PublicKey, Refusal, Refusals, Terms, TokenId, TokenMetadata, check_account,
};
use ulid::Ulid;

use super::form::Values;
use super::{Draft, ParentToken, RenewalRequest};
use crate::input::tidy_routes;
use crate::pattern::check_matchable;
use crate::{Amount, FeeSchedule};

/// The default `webhook_url`, which says that none was set.
pub(crate) const NO_WEBHOOK: &str = "https://not-set.example.com/webhook";
const DEFAULT_JWT_SECONDS: u64 = 3600;
const DEFAULT_VALIDITY: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Debug)]
pub(super) struct Desk {
    pub(super) contract: String,
    pub(super) valid_for: Duration,
    pub(super) fees: Option<FeeSchedule>,
    key: PublicKey,
    /// The terms that are the same in every order.
    terms: Terms,
}

impl Desk {
    pub(super) fn new(contract: String, key: PublicKey) -> Self {
        let terms = Terms { issuer_key: key.to_string(), fee: "0".to_owned(), ..Terms::default() };
        Self { contract, valid_for: DEFAULT_VALIDITY, fees: None, key, terms }
    }

    /// A desk for the children of `parent`, which must be of this `profile` and have a key.
    pub(super) fn under(parent: &ParentToken, profile: Profile) -> Result<Self, Refusal> {
        let refuse = |code, cause: String| {
            Refusal::of_field(code, Field::ParentId, &parent.token_id().to_string(), &cause)
        };
        if parent.profile() != profile {
            let cause = format!("that is a {} where a {profile} is needed", parent.profile());
            return Err(refuse(Code::NotAnIssuer, cause));
        }
        let keyless =
            || refuse(Code::WrongIssuer, format!("that {profile} has no key; set one first"));
        let mut desk =
            Self::new(parent.contract().to_owned(), parent.public_key().ok_or_else(keyless)?);
        desk.terms.parent_id = parent.token_id().to_string();
        Ok(desk)
    }

    pub(super) fn root_authority(&self) -> Authority<'_> {
        Authority::RootKeys(std::slice::from_ref(&self.key))
    }

    /// An unsigned order of `metadata` for the holder whom `request` names.
    pub(super) fn order(
        &self,
        token_id: String,
        metadata: TokenMetadata,
        request: &Values,
        now: u64,
    ) -> MintOrder {
        let holder = (request.or(Field::OwnerId, ""), request.or(Field::PublicKey, ""));
        MintOrder { token_id, metadata, terms: self.terms(holder, now) }
    }

    fn terms(&self, (owner_id, public_key): (String, String), now: u64) -> Terms {
        let deadline = now.saturating_add(self.valid_for.as_secs()).to_string();
        Terms { owner_id, public_key, deadline, ..self.terms.clone() }
    }

    /// Checks `order` as the contract will, and prices it. `found` holds what the issuer has
    /// refused already, and speaks for the fields that it names.
    pub(super) fn draft(
        &self,
        order: MintOrder,
        mut found: Vec<Refusal>,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let checked = self.check(&order, authority, now);
        let is_new = |refusal: &&Refusal| !found.iter().any(|own| own.field() == refusal.field());
        let more = checked.as_ref().err().into_iter().flat_map(Refusals::iter).filter(is_new);
        found.extend(more.cloned().collect::<Vec<_>>());
        Refusals::check(found)?;
        let parsed = checked?;
        if let Authority::RootKeys(_) = authority {
            check_matchable(&parsed.policy.routes, None)?;
        }
        let price = self.fees.as_ref().map(|fees| fees.price(&parsed.policy, now)).transpose()?;
        self.charge(order, parsed, price)
    }

    pub(super) fn renew(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        parent: Option<&ParentToken>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        if token.revoked {
            rodit_core::Status::Revoked.check_active(token.token_id)?;
        }
        if token.terms.parent_id != self.terms.parent_id {
            let held = rodit_core::quote(&token.terms.parent_id);
            let cause = "only the token's own issuer can renew it";
            return Err(
                Refusal::of_field(Code::RenewalMismatch, Field::ParentId, &held, cause).into()
            );
        }
        let (asked, own, present) = (&request.0, &token.metadata, Policy::parse(&token.metadata)?);
        let offered = parent.map_or(&present.routes, |parent| &parent.policy().routes);
        let routes = asked.raw(Field::PermissionedRoutes).map(|text| tidy_routes(text, offered));
        let metadata = TokenMetadata {
            not_after: asked.or(Field::NotAfter, &own.not_after),
            max_requests: asked.or(Field::MaxRequests, &own.max_requests),
            maxrq_window: asked.or(Field::MaxrqWindow, &own.maxrq_window),
            permissioned_routes: routes.unwrap_or_else(|| own.permissioned_routes.clone()),
            serviceprovider_signature: String::new(),
            ..own.clone()
        };
        let key = token.public_key.map(|key| key.to_string()).unwrap_or_default();
        let terms = self.terms((token.owner_id.clone(), key), now);
        let order = MintOrder { token_id: token.token_id.to_string(), metadata, terms };
        let authority = parent.map_or(self.root_authority(), |parent| parent.authority(now));
        let parsed = self.check(&order, authority, now)?;
        check_matchable(&parsed.policy.routes, Some(offered))?;
        order.check_renews(own, &token.owner_id, token.public_key)?;
        let price =
            self.fees.as_ref().map(|fees| fees.price_renewal(&present, &parsed.policy, now));
        self.charge(order, parsed, price.transpose()?)
    }

    fn check(
        &self,
        order: &MintOrder,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<ParsedOrder, Refusals> {
        let parsed = order.parse()?;
        parsed.check_issue(&self.contract, authority, now)?;
        Ok(parsed)
    }

    fn charge(
        &self,
        mut order: MintOrder,
        mut parsed: ParsedOrder,
        price: Option<Amount>,
    ) -> Result<Draft, Refusals> {
        if let (Some(fees), Some(amount @ 1..)) = (&self.fees, price.map(Amount::as_yocto)) {
            let account = fees.account();
            check_account(account).map_err(|invalid| invalid.at(Field::FeeAccount, account))?;
            order.terms.fee = amount.to_string();
            order.terms.fee_account = account.to_owned();
            parsed.fee = Some(Fee { amount, account: account.to_owned() });
        }
        Ok(Draft { order, parsed, route_changes: Vec::new() })
    }
}

/// The id that `values` name, or a new ULID of the Unix time `now`.
pub(super) fn token_id(values: &Values, now: u64) -> String {
    values.get(Field::TokenId).unwrap_or_else(|| {
        let time = UNIX_EPOCH.checked_add(Duration::from_secs(now)).unwrap_or(UNIX_EPOCH);
        TokenId::from_bytes(Ulid::from_datetime(time).to_bytes()).to_string()
    })
}

pub(super) fn jwt_duration(values: &Values, parent: &ParentToken) -> String {
    values.get(Field::JwtDuration).unwrap_or_else(|| {
        Limit::from_stored(DEFAULT_JWT_SECONDS).min(parent.policy().jwt_duration).to_string()
    })
}

/// A refusal for each of `fields` that has no default and was not given.
pub(super) fn missing(values: &Values, fields: &[Field]) -> Vec<Refusal> {
    let absent = fields.iter().filter(|field| values.raw(**field).is_none());
    absent.map(|field| crate::input::missing(*field)).collect()
}
