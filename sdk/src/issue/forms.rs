//! Who supplies which field of each profile.
//!
//! A field that is left out takes the profile's default, or the parent's value where that is
//! narrower. A value that is given is never narrowed silently: past the parent, it is refused. The
//! one exception is a client's routes, which are sanitized.

use rodit_core::Field;
use serde_json::Value;

use super::form::form;

form! {
    /// The front end's fields of a root.
    RootRequest, "a root's request" {
        /// The account that receives the token. Required.
        owner_id: OwnerId,
        /// The token's own key, with which it will issue servers. Default: none yet.
        public_key: PublicKey,
        /// Default: a new ULID.
        token_id: TokenId,
        /// The signing API's OpenAPI document. Required.
        openapijson_url: OpenapijsonUrl,
        /// Default: never.
        not_after: NotAfter,
        /// Default: today in UTC.
        not_before: NotBefore,
        /// Where servers may be minted and used. Default: anywhere.
        allowed_cidr: AllowedCidr,
        /// The URL of the API that signs servers. Required.
        subjectuniqueidentifier_url: SubjectuniqueidentifierUrl,
    }
}

form! {
    /// The API configuration's fields of a root.
    RootConfig, "a root's configuration" {
        /// Default: unlimited.
        max_requests: MaxRequests,
        /// Default: never resets.
        maxrq_window: MaxrqWindow,
        /// Default: a placeholder to which nothing is sent.
        webhook_url: WebhookUrl,
        /// Default: anywhere.
        webhook_cidr: WebhookCidr,
        /// Default: empty.
        userselected_dn: UserselectedDn,
        /// Default: worldwide.
        allowed_iso3166list: AllowedIso3166list,
        /// Default: unlimited.
        jwt_duration: JwtDuration,
        /// Routes as JSON, or a JSON list of paths. Default: `/crud/onemethod` and
        /// `/crud/anothermethod` of the entity `thing`.
        permissioned_routes: PermissionedRoutes,
    }
}

form! {
    /// The front end's fields of a server.
    ServerRequest, "a server's request" {
        /// The account that receives the token. Required.
        owner_id: OwnerId,
        /// The token's own key, with which it will issue clients. Default: none yet.
        public_key: PublicKey,
        /// Default: the root's.
        not_after: NotAfter,
        /// Default: the root's.
        webhook_cidr: WebhookCidr,
        /// Where clients may be minted and used. Default: the root's.
        allowed_cidr: AllowedCidr,
        /// Default: the root's.
        allowed_iso3166list: AllowedIso3166list,
        /// Default: 3600, or the root's if that is less.
        jwt_duration: JwtDuration,
        /// Routes as JSON, or a JSON list of the root's paths. Default: the root's.
        permissioned_routes: PermissionedRoutes,
        /// A stable identifier of the server. Required.
        subjectuniqueidentifier_url: SubjectuniqueidentifierUrl,
    }
}

form! {
    /// The API configuration's fields of a server.
    ServerConfig, "a server's configuration" {
        /// Default: the root's.
        max_requests: MaxRequests,
        /// Default: the root's.
        maxrq_window: MaxrqWindow,
        /// Default: a placeholder to which nothing is sent.
        webhook_url: WebhookUrl,
        /// Default: empty.
        userselected_dn: UserselectedDn,
    }
}

form! {
    /// The backend's fields of a server. `not_before` and `serviceprovider_id` are always the root's.
    ServerBackend, "a server's backend" {
        /// Default: a new ULID for each order.
        token_id: TokenId,
        /// The signing API's OpenAPI document. Default: the root's.
        openapijson_url: OpenapijsonUrl,
    }
}

form! {
    /// The front end's fields of a client: all that a buyer may choose.
    ///
    /// ```compile_fail,E0599
    /// rodit_sdk::ClientRequest::new("alice.testnet").jwt_duration(0);
    /// ```
    ClientRequest, "a client's request", takes_plan: true {
        /// The account that receives the token. Required.
        owner_id: OwnerId,
        /// The token's own key, with which it will log in. Default: `none`. Beside a fee, an empty text is
        /// refused as a slip.
        public_key: PublicKey,
        /// Default: the latest that the server and the offer allow. It has a price.
        not_after: NotAfter,
        /// Required, so that nobody gets an unlimited token by omission. It has a price.
        max_requests: MaxRequests,
        /// In seconds. Required unless `max_requests` is unlimited. It has a price.
        maxrq_window: MaxrqWindow,
        /// Default: a placeholder to which nothing is sent.
        webhook_url: WebhookUrl,
        /// Default: empty.
        userselected_dn: UserselectedDn,
        /// Routes as JSON, or a JSON list of the server's paths, to be sanitized. Default: all that
        /// are on offer.
        permissioned_routes: PermissionedRoutes,
    }
}

form! {
    /// The backend's fields of a client. `not_before` and `serviceprovider_id` are always the
    /// server's.
    ClientBackend, "a client's backend" {
        /// Default: a new ULID for each order.
        token_id: TokenId,
        /// The public API's OpenAPI document. Default: the server's.
        openapijson_url: OpenapijsonUrl,
        /// Default: the server's.
        webhook_cidr: WebhookCidr,
        /// Default: the server's.
        allowed_cidr: AllowedCidr,
        /// Default: the server's.
        allowed_iso3166list: AllowedIso3166list,
        /// Default: 3600, or the server's if that is less.
        jwt_duration: JwtDuration,
        /// A stable identifier of the client or the service. Default: the server's.
        subjectuniqueidentifier_url: SubjectuniqueidentifierUrl,
    }
}

form! {
    /// What a renewal changes. A field that is left out keeps its value.
    RenewalRequest, "a renewal", takes_plan: true; is_renewal: true {
        /// The new last day.
        not_after: NotAfter,
        /// The new number of requests.
        max_requests: MaxRequests,
        /// The new window.
        maxrq_window: MaxrqWindow,
        /// All the routes that the token is to have, as JSON or a JSON list of the parent's paths.
        permissioned_routes: PermissionedRoutes,
        /// Where a client's events go. Only its holder can submit the order.
        webhook_url: WebhookUrl,
        /// A client's display name. Only its holder can submit the order.
        userselected_dn: UserselectedDn,
    }
}

impl RenewalRequest {
    /// Whether the buyer accepts an order that lowers the quota, drops a route or brings the last day
    /// forward. Only the holder can submit one. In JSON this is the member `may_narrow`.
    ///
    /// Set it when you buy a plan, and show the [`Bill`](super::Bill) before paying. Without it, a
    /// plan adds the days that earlier releases expect, which can make an upgrade dearer.
    pub fn may_narrow(mut self, may_narrow: bool) -> Self {
        self.values.may_narrow = may_narrow;
        self
    }
}

macro_rules! new_for_owner {
    ($($request:ident),*) => {$(
        impl $request {
            /// A request for a token that the account `owner_id` will hold.
            pub fn new(owner_id: impl ToString) -> Self {
                Self::default().owner_id(owner_id)
            }
        }
    )*};
}

new_for_owner!(RootRequest, ServerRequest, ClientRequest);

macro_rules! plan_by_name {
    ($($request:ident),*) => {$(
        impl $request {
            /// Asks for a [`Plan`](super::Plan), which sets the last day, the quota and the routes.
            /// In JSON this is the member `plan`.
            pub fn plan(mut self, name: impl ToString) -> Self {
                self.values.set_plan(Some(name.to_string()));
                self
            }

            /// The plan that is asked for, if one is.
            pub fn plan_name(&self) -> Option<&str> {
                self.values.plan()
            }
        }
    )*};
}

plan_by_name!(ClientRequest, RenewalRequest);

/// An object of the members that were given, which [`RenewalRequest::from_json`] reads back.
impl serde::Serialize for RenewalRequest {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let plan = self.plan_name().map(|name| ("plan", Value::from(name)));
        let given = |field: &Field| Some((field.as_str(), self.get(*field)?.into()));
        let may_narrow = self.values.may_narrow.then_some(("may_narrow", Value::Bool(true)));
        let fields = Self::FIELDS.iter().filter_map(given);
        serializer.collect_map(plan.into_iter().chain(fields).chain(may_narrow))
    }
}
