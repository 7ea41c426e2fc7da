//! The 15 strings of a token.

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

use crate::refusal::Findings;
use crate::{Field, Invalid, Policy, ProviderId, Refusals, url};

const MAX_NAME_BYTES: usize = 1024;

/// A token's fields, exactly as the chain stores and returns them.
#[derive(
    Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, BorshSerialize, BorshDeserialize,
)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct TokenMetadata {
    /// Where the API's OpenAPI document is.
    pub openapijson_url: String,
    /// The last valid day, `YYYY-MM-DD` in UTC. `1970-01-01` is never.
    pub not_after: String,
    /// The first valid day, `YYYY-MM-DD` in UTC.
    pub not_before: String,
    /// Requests per window. `0` is unlimited.
    pub max_requests: String,
    /// The window in seconds. `0` never resets.
    pub maxrq_window: String,
    /// The `https` endpoint that receives events.
    pub webhook_url: String,
    /// The networks from which events may be delivered.
    pub webhook_cidr: String,
    /// A display name of the holder's choice. May be empty.
    pub userselected_dn: String,
    /// The networks in which the token may be used.
    pub allowed_cidr: String,
    /// The countries from which the token may be used, as JSON.
    pub allowed_iso3166list: String,
    /// The longest session in seconds. `0` is unlimited.
    pub jwt_duration: String,
    /// The routes that may be called, as JSON.
    pub permissioned_routes: String,
    /// A stable description of the token's subject.
    pub subjectuniqueidentifier_url: String,
    /// The contract and the provider's token: see [`ProviderId`].
    pub serviceprovider_id: String,
    /// The issuer's signature over the mint order.
    pub serviceprovider_signature: String,
}

macro_rules! fields {
    ($($borrowed:tt)+) => {
        [
            (Field::AllowedCidr, $($borrowed)+.allowed_cidr),
            (Field::AllowedIso3166list, $($borrowed)+.allowed_iso3166list),
            (Field::JwtDuration, $($borrowed)+.jwt_duration),
            (Field::MaxRequests, $($borrowed)+.max_requests),
            (Field::MaxrqWindow, $($borrowed)+.maxrq_window),
            (Field::NotAfter, $($borrowed)+.not_after),
            (Field::NotBefore, $($borrowed)+.not_before),
            (Field::OpenapijsonUrl, $($borrowed)+.openapijson_url),
            (Field::PermissionedRoutes, $($borrowed)+.permissioned_routes),
            (Field::ServiceproviderId, $($borrowed)+.serviceprovider_id),
            (Field::ServiceproviderSignature, $($borrowed)+.serviceprovider_signature),
            (Field::SubjectuniqueidentifierUrl, $($borrowed)+.subjectuniqueidentifier_url),
            (Field::UserselectedDn, $($borrowed)+.userselected_dn),
            (Field::WebhookCidr, $($borrowed)+.webhook_cidr),
            (Field::WebhookUrl, $($borrowed)+.webhook_url),
        ]
    };
}

impl TokenMetadata {
    /// Each field with its text, sorted by name as canonical JSON wants them.
    pub fn fields(&self) -> [(Field, &str); 15] {
        fields!(&self)
    }

    /// [`Self::fields`], to be changed.
    pub fn fields_mut(&mut self) -> [(Field, &mut String); 15] {
        fields!(&mut self)
    }

    /// Checks every field but the signature, which means something only in an order.
    ///
    /// # Errors
    /// A refusal for each bad field.
    pub fn validate(&self) -> Result<(Policy, ProviderId), Refusals> {
        let mut found = Findings::default();
        let policy = found.take(Policy::parse(self));
        found.read(Field::OpenapijsonUrl, &self.openapijson_url, url::check_http);
        found.read(Field::WebhookUrl, &self.webhook_url, url::check_https);
        found.read(Field::UserselectedDn, &self.userselected_dn, check_name);
        let subject = &self.subjectuniqueidentifier_url;
        found.read(Field::SubjectuniqueidentifierUrl, subject, url::check_http);
        let provider = found.read(Field::ServiceproviderId, &self.serviceprovider_id, str::parse);
        found.finish(|| Some((policy?, provider?)))
    }
}

fn check_name(text: &str) -> Result<(), Invalid> {
    Invalid::if_longer(text, MAX_NAME_BYTES)?;
    if text.chars().any(char::is_control) {
        return Err(Invalid::new("it must hold no control character"));
    }
    Ok(())
}
