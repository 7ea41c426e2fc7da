//! JWTs and API keys that have been verified, so that each costs one signature check.

use std::hash::BuildHasher;

use quick_cache::DefaultHashBuilder;
use quick_cache::sync::Cache;
use rodit_core::TokenId;

use super::Problem;
use super::clients::Snapshot;
use super::codes::{API_KEY_EXPIRED, INVALID_API_KEY, SESSION_ENDED, SESSION_EXPIRED};
use super::credential::Credential;
use crate::login::jwt::{Holder, Issuer, SIGNATURE_CHARS, Unverified};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Jwt,
    ApiKey,
}

impl Kind {
    pub(super) fn expired(self) -> Problem {
        match self {
            Self::Jwt => SESSION_EXPIRED.because("the JWT has expired; log in again"),
            Self::ApiKey => API_KEY_EXPIRED
                .because("the API key has expired; make another with the token's key"),
        }
    }

    /// The refusal when the token has another key or holder.
    pub(super) fn ended(self) -> Problem {
        match self {
            Self::Jwt => SESSION_ENDED.because("the token's key or holder has changed since this login"),
            Self::ApiKey => INVALID_API_KEY.because(
                "the API key is whole, but is not by the token's present key and holder; use a newer one",
            ),
        }
    }
}

/// What a verified JWT or API key says.
#[derive(Clone, Copy)]
pub(super) struct Session {
    pub(super) token_id: TokenId,
    pub(super) holder: Holder,
    /// Zero for an API key, which does not say.
    pub(super) issued_at: u64,
    pub(super) expires_at: u64,
    pub(super) kind: Kind,
}

impl Session {
    pub(super) fn check_time(&self, now: u64) -> Result<(), Problem> {
        if now < self.expires_at { Ok(()) } else { Err(self.kind.expired()) }
    }

    /// Whether `snapshot` disagrees with this session and is the older of the two, as when another
    /// replica has already seen a new key or a renewal.
    pub(super) fn is_newer_than(&self, snapshot: &Snapshot) -> bool {
        self.issued_at >= snapshot.time
            && !snapshot.token.as_ref().is_ok_and(|client| client.holder == Some(self.holder))
    }
}

/// A credential's end, which is its secret part, and a digest of the rest, which keeps an entry small.
/// The digest need not resist forgery: whoever has the end has that session already.
type Key = ([u8; SIGNATURE_CHARS], Kind, u64);

pub(super) struct Sessions {
    pub(super) issuer: Issuer,
    verified: Cache<Key, Session>,
    digest: DefaultHashBuilder,
}

impl Sessions {
    pub(super) fn new(issuer: Issuer, capacity: usize) -> Self {
        Self { issuer, verified: Cache::new(capacity), digest: DefaultHashBuilder::default() }
    }

    /// The session of a credential that has been verified before, expired or not. It costs no signature
    /// check.
    pub(super) fn known(&self, credential: Credential<'_>) -> Option<Session> {
        self.verified.get(&self.key(credential)?)
    }

    pub(super) fn remember_api_key(&self, text: &[u8], session: Session) {
        if let Some(key) = self.key(Credential::ApiKey(text)) {
            self.verified.insert(key, session);
        }
    }

    fn key(&self, credential: Credential<'_>) -> Option<Key> {
        let (text, kind) = match credential {
            Credential::Jwt(text) => (text, Kind::Jwt),
            Credential::ApiKey(text) => (text, Kind::ApiKey),
        };
        let (front, end) = text.split_last_chunk()?;
        Some((*end, kind, self.digest.hash_one(front)))
    }

    pub(super) fn verify(&self, jwt: &[u8]) -> Option<Session> {
        let key = self.key(Credential::Jwt(jwt))?;
        self.verified.get(&key).or_else(|| {
            let claims = Unverified::split(jwt)?.verify(&self.issuer)?;
            let (issued_at, expires_at) = (claims.iat, claims.exp);
            let holder = hex::FromHex::from_hex(claims.holder).ok()?;
            let session =
                Session { token_id: claims.sub, holder, issued_at, expires_at, kind: Kind::Jwt };
            self.verified.insert(key, session);
            Some(session)
        })
    }
}
