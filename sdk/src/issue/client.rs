//! Issuing clients.

use std::time::Duration;

use rodit_core::{ChainToken, Field, Limit, Profile, Refusal, Refusals, Routes, TokenMetadata};

use super::desk::{self, Desk, NO_WEBHOOK};
use super::{ClientBackend, ClientRequest, Draft, ParentToken, RenewalRequest};
use crate::input::tidy_routes;
use crate::sanitizer::{self, Sanitized};
use crate::{FeeSchedule, unix_now};

/// Drafts client tokens, to be signed by the server token's key. The crate's first example shows it
/// in use.
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientIssuer {
    desk: Desk,
    server: ParentToken,
    backend: ClientBackend,
    strict: bool,
}

impl ClientIssuer {
    /// An issuer under `server`, which must be a server with a key. Its tokens are free until
    /// [`Self::fees`] says otherwise.
    pub fn new(server: ParentToken) -> Result<Self, Refusal> {
        let desk = Desk::under(&server, Profile::Server)?;
        Ok(Self { desk, server, backend: ClientBackend::default(), strict: false })
    }

    /// Sets the backend's fields.
    pub fn backend(self, backend: ClientBackend) -> Self {
        Self { backend, ..self }
    }

    /// Charges for tokens and renewals.
    pub fn fees(mut self, fees: FeeSchedule) -> Self {
        self.desk.fees = Some(fees);
        self
    }

    /// Whether to refuse a route that the sanitizer would drop or reduce. Default: no.
    pub fn strict_routes(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Sets how long an order may wait for its mint. Default: one day.
    pub fn order_valid_for(mut self, time: Duration) -> Self {
        self.desk.valid_for = time;
        self
    }

    /// The server.
    pub fn parent(&self) -> &ParentToken {
        &self.server
    }

    /// Builds, sanitizes, checks and prices a client, or reports every bad field.
    pub fn draft(&self, request: &ClientRequest) -> Result<Draft, Refusals> {
        self.draft_at(request, unix_now())
    }

    /// [`Self::draft`] at the Unix time `now`.
    pub fn draft_at(&self, request: &ClientRequest, now: u64) -> Result<Draft, Refusals> {
        let (asked, backend, server) = (&request.0, &self.backend.0, self.server.metadata());
        let max_requests = asked.or(Field::MaxRequests, "");
        let required = [Field::OwnerId, Field::MaxRequests, Field::MaxrqWindow];
        let has_window = max_requests.parse() != Ok(Limit::Unlimited);
        let mut found = desk::missing(asked, if has_window { &required } else { &required[..2] });
        let sanitized = asked
            .raw(Field::PermissionedRoutes)
            .and_then(|text| self.sanitize(text).map_err(|refused| found.extend(refused)).ok());
        let (permissioned_routes, route_changes) = match sanitized {
            Some(Sanitized { routes, changes }) => (routes.to_string(), changes),
            None => (server.permissioned_routes.clone(), Vec::new()),
        };
        let metadata = TokenMetadata {
            openapijson_url: backend.or(Field::OpenapijsonUrl, &server.openapijson_url),
            not_after: asked.or(Field::NotAfter, &server.not_after),
            not_before: server.not_before.clone(),
            max_requests,
            maxrq_window: asked.or(Field::MaxrqWindow, "0"),
            webhook_url: asked.or(Field::WebhookUrl, NO_WEBHOOK),
            webhook_cidr: backend.or(Field::WebhookCidr, &server.webhook_cidr),
            userselected_dn: asked.or(Field::UserselectedDn, ""),
            allowed_cidr: backend.or(Field::AllowedCidr, &server.allowed_cidr),
            allowed_iso3166list: backend.or(Field::AllowedIso3166list, &server.allowed_iso3166list),
            jwt_duration: desk::jwt_duration(backend, &self.server),
            permissioned_routes,
            subjectuniqueidentifier_url: backend
                .or(Field::SubjectuniqueidentifierUrl, &server.subjectuniqueidentifier_url),
            serviceprovider_id: server.serviceprovider_id.clone(),
            serviceprovider_signature: String::new(),
        };
        let order = self.desk.order(desk::token_id(backend, now), metadata, asked, now);
        let draft = self.desk.draft(order, found, self.server.authority(now), now)?;
        Ok(Draft { route_changes, ..draft })
    }

    /// Drafts and prices a renewal of one of this server's clients, at the Unix time `now`. Routes
    /// past the server's are refused, not dropped.
    pub fn renew_at(
        &self,
        token: &ChainToken,
        request: &RenewalRequest,
        now: u64,
    ) -> Result<Draft, Refusals> {
        self.desk.renew(token, request, Some(&self.server), now)
    }

    fn sanitize(&self, text: &str) -> Result<Sanitized, Refusals> {
        let offered = &self.server.policy().routes;
        // Most requests are well formed, and tidying would only read them twice.
        let asked =
            text.parse::<Routes>().or_else(|_| sanitizer::parse(&tidy_routes(text, offered)))?;
        sanitizer::intersect(asked, offered, self.strict)
    }
}
