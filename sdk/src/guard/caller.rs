//! What a handler learns of its caller.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use http::request::Parts;
use http::{HeaderMap, Method};
use rodit_core::{Policy, Scope, TokenId, TokenMetadata};

use super::clients::Client;
use super::codes::NOT_GUARDED;
use super::reservations::Reservation;
use super::route_table::Row;
use super::sessions::Kind;
use super::store::{Counted, Window};
use super::{Problem, QuotaUse};

/// The token behind a request that the guard admitted. It is an axum extractor, and is in the
/// request's extensions for other services.
#[derive(Clone)]
pub struct Caller {
    pub(super) client: Arc<Client>,
    /// What it presented.
    pub(super) kind: Kind,
    pub(super) route: Row,
    pub(super) scope: Scope,
    pub(super) address: IpAddr,
    pub(super) counted: Counted,
    pub(super) reservation: Option<Arc<Reservation>>,
    pub(super) method: Method,
    /// A copy, since the request's own would keep its connection's buffer in use.
    pub(super) path: Arc<str>,
}

impl Caller {
    /// The token's id, which no other caller has.
    pub fn token_id(&self) -> TokenId {
        self.client.id
    }

    /// The customer for whom the issuer made the token: its `subjectuniqueidentifier_url`, which a buyer
    /// cannot choose and no renewal changes. It is public, and stays with the token in a transfer.
    ///
    /// It is `None` for a token that has no subject of its own, and only repeats its server's.
    pub fn subject(&self) -> Option<&str> {
        self.client.metadata.subject()
    }

    /// The account that holds the token, if that account itself minted it or set its present key.
    ///
    /// It is `None` for a token that somebody else minted to the account, and for one from before
    /// the contract recorded this, until the holder sets a key.
    ///
    /// **If your own account holds your customers' tokens, this is the same for all of them.** Tell them
    /// apart by [`Self::subject`].
    pub fn confirmed_owner(&self) -> Option<&str> {
        self.client.holder_confirmed.then(|| self.owner_id())
    }

    /// The account that holds the token.
    ///
    /// **This does not show who is calling.** Anybody can have a token minted to any account, with
    /// a key of their own. Identify a caller by [`Self::token_id`] or [`Self::subject`].
    pub fn owner_id(&self) -> &str {
        &self.client.owner_id
    }

    /// What it allows.
    pub fn policy(&self) -> &Policy {
        &self.client.policy
    }

    /// A copy of its 15 strings. The buyer chose some of them, such as `userselected_dn`.
    pub fn metadata(&self) -> TokenMetadata {
        self.client.metadata.expand()
    }

    /// The route that admitted the request, as the token spells it.
    pub fn route(&self) -> &str {
        &self.client.grants.route(self.route).path
    }

    /// Its scope on that route: [`Scope::Full`], unless the route allows a narrower one.
    pub fn scope(&self) -> Scope {
        self.scope
    }

    /// The caller's address, behind any trusted proxies.
    pub fn address(&self) -> IpAddr {
        self.address
    }

    /// The token's quota, with this request counted. `None` if it is unlimited.
    pub fn quota(&self) -> Option<QuotaUse> {
        self.counted.quota.map(Window::quota_use)
    }

    /// What this request has taken from the quota: its route's cost, until the reply settles it.
    pub fn cost(&self) -> u64 {
        self.counted.cost
    }

    /// Sets `RateLimit` and `RateLimit-Policy` in a reply's headers. The layer and
    /// [`Guard::settle`](super::Guard::settle) do this themselves.
    pub fn write_rate_limit(&self, headers: &mut HeaderMap) {
        self.counted.write_headers(headers);
    }
}

impl fmt::Debug for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Caller").field("token_id", &self.token_id()))
            .field("owner_id", &self.owner_id())
            .field("holder_confirmed", &self.client.holder_confirmed)
            .field("route", &self.route())
            .finish_non_exhaustive()
    }
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let unguarded = || NOT_GUARDED.because("this route needs a caller, but is behind no guard");
        parts.extensions.get().cloned().ok_or_else(unguarded)
    }
}
