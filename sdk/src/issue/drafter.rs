//! What the three issuers share: the terms, the contract's own checks, and renewals.

use std::time::{Duration, UNIX_EPOCH};

use rodit_core::{
    Authority, ChainToken, Code, Field, Limit, MintOrder, Policy, Profile, PublicKey, Refusal,
    Refusals, Routes, Terms, TokenId, TokenMetadata, excerpt,
};
use ulid::Ulid;

use super::form::Values;
use super::{Bill, Draft, ParentToken};
use crate::clock::Clock;
use crate::pattern::check_matchable;

/// The default `webhook_url`, which says that none was set.
pub const NO_WEBHOOK: &str = "https://not-set.example.com/webhook";
const DEFAULT_JWT_SECONDS: u64 = 3600;
const DEFAULT_VALIDITY: Duration = Duration::from_secs(24 * 3600);

/// Drafts free orders under one issuing key.
#[derive(Clone, Debug)]
pub(super) struct Drafter {
    pub(super) contract: String,
    pub(super) valid_for: Duration,
    pub(super) clock: Clock,
    key: PublicKey,
    /// The terms that are the same in every order.
    terms: Terms,
}

impl Drafter {
    pub(super) fn new(contract: String, key: PublicKey) -> Self {
        let terms = Terms { issuer_key: key.to_string(), fee: "0".to_owned(), ..Terms::default() };
        Self { contract, valid_for: DEFAULT_VALIDITY, clock: Clock::default(), key, terms }
    }

    /// A drafter for the children of `parent`, which must be of this `profile` and have a key.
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
        let mut drafter =
            Self::new(parent.contract().to_owned(), parent.public_key().ok_or_else(keyless)?);
        drafter.terms.parent_id = parent.token_id().to_string();
        Ok(drafter)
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
        let terms =
            self.terms(request.or(Field::OwnerId, ""), request.or(Field::PublicKey, ""), now);
        MintOrder { token_id, metadata, terms }
    }

    fn terms(&self, owner_id: String, public_key: String, now: u64) -> Terms {
        let deadline = now.saturating_add(self.valid_for.as_secs()).to_string();
        Terms { owner_id, public_key, deadline, ..self.terms.clone() }
    }

    /// Checks `order` as the contract will. `found` holds what the issuer has refused already, and a
    /// field that it names is not reported a second time.
    pub(super) fn draft(
        &self,
        order: MintOrder,
        mut found: Vec<Refusal>,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let checked = self.check(order, authority, now);
        if let Err(refusals) = &checked {
            let reported: Vec<_> = found.iter().map(Refusal::field).collect();
            found.extend(refusals.iter().filter(|it| !reported.contains(&it.field())).cloned());
        }
        Refusals::check(found)?;
        let draft = checked?;
        if let Authority::RootKeys(_) = authority {
            check_matchable(&draft.policy().routes, None)?;
        }
        Ok(draft)
    }

    fn check(
        &self,
        order: MintOrder,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let parsed = order.parse()?;
        parsed.check_as_new(&self.contract, authority, now)?;
        let bill = Bill::of_mint(&parsed.policy, now);
        Ok(Draft { order, parsed, route_changes: Vec::new(), plan: None, bill, needs_proof: false })
    }

    /// The policy of `token`, unless it is revoked or another issuer's.
    pub(super) fn renewable(&self, token: &ChainToken) -> Result<Policy, Refusals> {
        if token.revoked {
            rodit_core::Status::Revoked.check_active(token.token_id)?;
        }
        if token.terms.parent_id != self.terms.parent_id {
            let held = excerpt(&token.terms.parent_id);
            let cause = "only the token's own issuer can renew it";
            return Err(
                Refusal::of_field(Code::RenewalMismatch, Field::ParentId, &held, cause).into()
            );
        }
        Policy::parse(&token.metadata)
    }

    /// Drafts a renewal of a root or a server, which can only widen.
    pub(super) fn renew(
        &self,
        token: &ChainToken,
        asked: &Values,
        offered: Option<&Routes>,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        self.draft_renewal(token, asked, offered, authority, now)?.follow(token)
    }

    /// Drafts `token` with the values that are asked for, and does not compare the two. A plain list
    /// of paths takes its grants from `offered`, or else from the token.
    pub(super) fn draft_renewal(
        &self,
        token: &ChainToken,
        asked: &Values,
        offered: Option<&Routes>,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let present = self.renewable(token)?;
        if let Some(name) = asked.plan() {
            let cause = "only a client can be renewed by a plan";
            return Err(Refusal::of_name(Code::InvalidField, "plan", &excerpt(name), cause).into());
        }
        let offered = offered.unwrap_or(&present.routes);
        let metadata = asked.applied_to(&token.metadata, offered);
        let key = token.public_key.map(|key| key.to_string()).unwrap_or_default();
        let terms = self.terms(token.owner_id.clone(), key, now);
        let order = MintOrder { token_id: token.token_id.to_string(), metadata, terms };
        let draft = self.check(order, authority, now)?;
        check_matchable(&draft.policy().routes, Some(offered))?;
        Ok(draft)
    }

    /// Drafts `metadata` as it is, less its signature, for the holder whom `holder` names.
    pub(super) fn draft_metadata(
        &self,
        token_id: String,
        metadata: TokenMetadata,
        holder: &Values,
        authority: Authority<'_>,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let metadata = TokenMetadata { serviceprovider_signature: String::new(), ..metadata };
        self.draft(self.order(token_id, metadata, holder, now), Vec::new(), authority, now)
    }
}

/// The values that name a token's holder and key.
pub(super) fn holder(owner_id: &str, public_key: &str) -> Values {
    let mut values = Values::default();
    values.set(Field::OwnerId, owner_id.to_owned());
    values.set(Field::PublicKey, public_key.to_owned());
    values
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
