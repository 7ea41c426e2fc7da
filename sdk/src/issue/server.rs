//! Issuing servers.

use std::time::Duration;

use rodit_core::{ChainToken, Field, Profile, Refusal, Refusals, TokenMetadata};

use super::drafter::{self, Drafter, NO_WEBHOOK};
use super::{Draft, ParentToken, RenewalRequest, ServerBackend, ServerConfig, ServerRequest};
use crate::clock::Clock;
use crate::input::tidy_routes;

/// Drafts server tokens, to be signed by the root token's key. The crate's first example shows it
/// in use.
#[derive(Clone, Debug)]
#[must_use]
pub struct ServerIssuer {
    drafter: Drafter,
    root: ParentToken,
    config: ServerConfig,
    backend: ServerBackend,
}

impl ServerIssuer {
    /// An issuer under `root`.
    ///
    /// # Errors
    /// `NOT_AN_ISSUER` if it is not a root, and `WRONG_ISSUER` if it has no key.
    pub fn new(root: ParentToken) -> Result<Self, Refusal> {
        let drafter = Drafter::under(&root, Profile::Root)?;
        Ok(Self {
            drafter,
            root,
            config: ServerConfig::default(),
            backend: ServerBackend::default(),
        })
    }

    /// Sets the API configuration's fields.
    pub fn config(self, config: ServerConfig) -> Self {
        Self { config, ..self }
    }

    /// Sets the backend's fields.
    pub fn backend(self, backend: ServerBackend) -> Self {
        Self { backend, ..self }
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

    /// The root.
    pub fn parent(&self) -> &ParentToken {
        &self.root
    }

    /// Builds and checks a server.
    ///
    /// # Errors
    /// A refusal for each field that is missing, bad or past the root.
    pub fn draft(&self, request: &ServerRequest) -> Result<Draft, Refusals> {
        self.draft_at(request, self.drafter.clock.now())
    }

    /// [`Self::draft`] at the Unix time `now`.
    ///
    /// # Errors
    /// As [`Self::draft`].
    pub fn draft_at(&self, request: &ServerRequest, now: u64) -> Result<Draft, Refusals> {
        let (asked, config, backend) = (&request.values, &self.config.values, &self.backend.values);
        let root = self.root.metadata();
        let routes = asked.raw(Field::PermissionedRoutes);
        let routes = routes.map(|text| tidy_routes(text, &self.root.policy().routes));
        let metadata = TokenMetadata {
            openapijson_url: backend.or(Field::OpenapijsonUrl, &root.openapijson_url),
            not_after: asked.or(Field::NotAfter, &root.not_after),
            not_before: root.not_before.clone(),
            max_requests: config.or(Field::MaxRequests, &root.max_requests),
            maxrq_window: config.or(Field::MaxrqWindow, &root.maxrq_window),
            webhook_url: config.or(Field::WebhookUrl, NO_WEBHOOK),
            webhook_cidr: asked.or(Field::WebhookCidr, &root.webhook_cidr),
            userselected_dn: config.or(Field::UserselectedDn, ""),
            allowed_cidr: asked.or(Field::AllowedCidr, &root.allowed_cidr),
            allowed_iso3166list: asked.or(Field::AllowedIso3166list, &root.allowed_iso3166list),
            jwt_duration: drafter::jwt_duration(asked, &self.root),
            permissioned_routes: routes.unwrap_or_else(|| root.permissioned_routes.clone()),
            subjectuniqueidentifier_url: asked.or(Field::SubjectuniqueidentifierUrl, ""),
            serviceprovider_id: root.serviceprovider_id.clone(),
            serviceprovider_signature: String::new(),
        };
        let found = drafter::missing(asked, &[Field::OwnerId, Field::SubjectuniqueidentifierUrl]);
        let order = self.drafter.order(drafter::token_id(backend, now), metadata, asked, now);
        self.drafter.draft(order, found, self.root.authority(now), now)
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
        let token_id = drafter::token_id(&self.backend.values, now);
        metadata.serviceprovider_id.clone_from(&self.root.metadata().serviceprovider_id);
        self.drafter.draft_metadata(token_id, metadata, &holder, self.root.authority(now), now)
    }

    /// Drafts a renewal of one of this root's servers, at the Unix time `now`.
    ///
    /// # Errors
    /// As [`Self::draft`], and `NOT_WIDER`, `REVOKED`, or `RENEWAL_MISMATCH` for another's server.
    pub fn renew_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        now: u64,
    ) -> Result<Draft, Refusals> {
        let offered = Some(&self.root.policy().routes);
        self.drafter.renew(token, &request.values, offered, self.root.authority(now), now)
    }
}
