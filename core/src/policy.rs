//! What a token allows, as types.

use crate::refusal::Findings;
use crate::{
    Code, Countries, Date, Expiry, Field, Limit, Networks, Quota, Refusals, Routes, Status,
    TokenMetadata,
};

/// The fields of a token that grant or limit something.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    /// The first valid day.
    pub not_before: Date,
    /// The last valid day.
    pub not_after: Expiry,
    /// `max_requests` and `maxrq_window`.
    pub quota: Quota,
    /// The longest session, in seconds.
    pub jwt_duration: Limit,
    /// Where the token may be used.
    pub allowed_cidr: Networks,
    /// From where its webhooks may come.
    pub webhook_cidr: Networks,
    /// `allowed_iso3166list`.
    pub countries: Countries,
    /// `permissioned_routes`.
    pub routes: Routes,
}

impl Policy {
    /// Parses these fields. [`TokenMetadata::validate`] checks the others too.
    ///
    /// # Errors
    /// A refusal for each bad field. Text that does not parse never means "unlimited".
    pub fn parse(metadata: &TokenMetadata) -> Result<Self, Refusals> {
        let mut found = Findings::default();
        let not_after = found.read(Field::NotAfter, &metadata.not_after, str::parse);
        let not_before = found.read(Field::NotBefore, &metadata.not_before, str::parse);
        if let (Some(first), Some(Expiry::Through(last))) = (not_before, not_after)
            && last < first
        {
            let cause = ["it must not be earlier than not_before, ", &metadata.not_before].concat();
            found.add(Code::InvalidField, Field::NotAfter, &metadata.not_after, &cause);
        }
        let requests = found.read(Field::MaxRequests, &metadata.max_requests, str::parse);
        let window = found.read(Field::MaxrqWindow, &metadata.maxrq_window, str::parse);
        let webhook_cidr = found.read(Field::WebhookCidr, &metadata.webhook_cidr, str::parse);
        let allowed_cidr = found.read(Field::AllowedCidr, &metadata.allowed_cidr, str::parse);
        let countries =
            found.read(Field::AllowedIso3166list, &metadata.allowed_iso3166list, str::parse);
        let jwt_duration = found.read(Field::JwtDuration, &metadata.jwt_duration, str::parse);
        let routes =
            found.read(Field::PermissionedRoutes, &metadata.permissioned_routes, str::parse);
        found.finish(|| {
            Some(Self {
                not_before: not_before?,
                not_after: not_after?,
                quota: Quota::new(requests?, window?),
                jwt_duration: jwt_duration?,
                allowed_cidr: allowed_cidr?,
                webhook_cidr: webhook_cidr?,
                countries: countries?,
                routes: routes?,
            })
        })
    }

    /// What the dates alone say at the Unix time `now`.
    pub fn status(&self, now: u64) -> Status {
        Status::of_dates(self.not_before, self.not_after, now)
    }
}
