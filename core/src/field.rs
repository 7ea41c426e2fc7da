//! The names of an order's members.

use crate::json::named_enum;

named_enum! {
    /// A member of a mint order: its id, one of the 15 metadata strings, or one of its terms.
    #[non_exhaustive]
    #[allow(missing_docs, reason = "each is documented on `TokenMetadata` or `Terms`")]
    pub enum Field {
        TokenId = "token_id",
        OpenapijsonUrl = "openapijson_url",
        NotAfter = "not_after",
        NotBefore = "not_before",
        MaxRequests = "max_requests",
        MaxrqWindow = "maxrq_window",
        WebhookUrl = "webhook_url",
        WebhookCidr = "webhook_cidr",
        UserselectedDn = "userselected_dn",
        AllowedCidr = "allowed_cidr",
        AllowedIso3166list = "allowed_iso3166list",
        JwtDuration = "jwt_duration",
        PermissionedRoutes = "permissioned_routes",
        SubjectuniqueidentifierUrl = "subjectuniqueidentifier_url",
        ServiceproviderId = "serviceprovider_id",
        ServiceproviderSignature = "serviceprovider_signature",
        ParentId = "parent_id",
        OwnerId = "owner_id",
        PublicKey = "public_key",
        IssuerKey = "issuer_key",
        Fee = "fee",
        FeeAccount = "fee_account",
        Deadline = "deadline",
    }
}

impl Field {
    /// Whether this is one of the long strings that a token often has from its parent, so that the
    /// contract stores and sends it once. None of them is ever empty in a minted token.
    pub fn is_inheritable(self) -> bool {
        matches!(
            self,
            Self::AllowedCidr
                | Self::AllowedIso3166list
                | Self::OpenapijsonUrl
                | Self::PermissionedRoutes
                | Self::SubjectuniqueidentifierUrl
                | Self::WebhookCidr
                | Self::WebhookUrl
        )
    }
}
