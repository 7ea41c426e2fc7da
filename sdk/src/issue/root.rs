//! Issuing roots.

use std::time::Duration;

use rodit_core::{
    ChainToken, Date, Field, ProviderId, PublicKey, Refusals, TokenId, TokenMetadata,
};

use super::drafter::{self, Drafter, NO_WEBHOOK};
use super::{Draft, RenewalRequest, RootConfig, RootRequest};
use crate::clock::Clock;
use crate::input::tidy_routes;

const ANYWHERE: &str = "0.0.0.0/0";
const ROUTES: &str = r#"{"entities":{"name":"thing","methods":{"/crud/onemethod":"+0","/crud/anothermethod":"+0"}}}"#;

/// Drafts root tokens, to be signed by one of the contract's authority keys. The crate's first example
/// shows it in use.
#[derive(Clone, Debug)]
#[must_use]
pub struct RootIssuer {
    drafter: Drafter,
    config: RootConfig,
}

impl RootIssuer {
    /// An issuer for the contract at the account `contract`, which trusts `root_key`.
    pub fn new(contract: impl Into<String>, root_key: PublicKey) -> Self {
        Self { drafter: Drafter::new(contract.into(), root_key), config: RootConfig::default() }
    }

    /// Sets the API configuration's fields.
    pub fn config(self, config: RootConfig) -> Self {
        Self { config, ..self }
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

    /// Builds and checks a root.
    ///
    /// # Errors
    /// A refusal for each field that is missing or bad.
    pub fn draft(&self, request: &RootRequest) -> Result<Draft, Refusals> {
        self.draft_at(request, self.drafter.clock.now())
    }

    /// [`Self::draft`] at the Unix time `now`.
    ///
    /// # Errors
    /// As [`Self::draft`].
    pub fn draft_at(&self, request: &RootRequest, now: u64) -> Result<Draft, Refusals> {
        let (asked, config) = (&request.values, &self.config.values);
        let token_id = drafter::token_id(asked, now);
        let routes = config.raw(Field::PermissionedRoutes).map_or(ROUTES.to_owned(), |text| {
            tidy_routes(text, &ROUTES.parse().expect("the default routes parse"))
        });
        let metadata = TokenMetadata {
            openapijson_url: asked.or(Field::OpenapijsonUrl, ""),
            not_after: asked.or(Field::NotAfter, "1970-01-01"),
            not_before: asked.or(Field::NotBefore, &Date::from_unix(now).to_string()),
            max_requests: config.or(Field::MaxRequests, "0"),
            maxrq_window: config.or(Field::MaxrqWindow, "0"),
            webhook_url: config.or(Field::WebhookUrl, NO_WEBHOOK),
            webhook_cidr: config.or(Field::WebhookCidr, ANYWHERE),
            userselected_dn: config.or(Field::UserselectedDn, ""),
            allowed_cidr: asked.or(Field::AllowedCidr, ANYWHERE),
            allowed_iso3166list: config.or(Field::AllowedIso3166list, r#"{"allow":["WLD"]}"#),
            jwt_duration: config.or(Field::JwtDuration, "0"),
            permissioned_routes: routes,
            subjectuniqueidentifier_url: asked.or(Field::SubjectuniqueidentifierUrl, ""),
            serviceprovider_id: self.provider_id(&token_id),
            serviceprovider_signature: String::new(),
        };
        let required = [Field::OwnerId, Field::OpenapijsonUrl, Field::SubjectuniqueidentifierUrl];
        let order = self.drafter.order(token_id, metadata, asked, now);
        self.drafter.draft(
            order,
            drafter::missing(asked, &required),
            self.drafter.root_authority(),
            now,
        )
    }

    /// Drafts a token whose strings are given whole, at the Unix time `now`. Only its
    /// `serviceprovider_id` and its signature are replaced. `public_key` may be empty.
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
        let token_id = drafter::token_id(&holder, now);
        metadata.serviceprovider_id = self.provider_id(&token_id);
        self.drafter.draft_metadata(token_id, metadata, &holder, self.drafter.root_authority(), now)
    }

    /// Drafts a renewal of a root, at the Unix time `now`. If another key signed the root last,
    /// [its holder must submit it](rodit_core::MintOrder::needs_holder).
    ///
    /// # Errors
    /// As [`Self::draft`], and `NOT_WIDER`, `REVOKED`, or `RENEWAL_MISMATCH` if it is not a root.
    pub fn renew_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        now: u64,
    ) -> Result<Draft, Refusals> {
        self.drafter.renew(token, &request.values, None, self.drafter.root_authority(), now)
    }

    fn provider_id(&self, token_id: &str) -> String {
        // An id that does not parse is refused as `token_id`, and need not be reported here too.
        let token = token_id.parse().unwrap_or(TokenId::from_bytes([0; 16]));
        ProviderId { contract: self.drafter.contract.clone(), token }.to_string()
    }
}
