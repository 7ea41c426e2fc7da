//! JWTs that have been verified, so that each costs one signature check.

use std::hash::BuildHasher;

use http::HeaderMap;
use quick_cache::DefaultHashBuilder;
use quick_cache::sync::Cache;
use rodit_core::TokenId;

use super::Problem;
use super::clients::Snapshot;
use super::codes::{INVALID_JWT, LOGIN_REQUIRED, SESSION_EXPIRED};
use crate::login::jwt::{Holder, Issuer, SIGNATURE_CHARS, Unverified};
use crate::web::bearer;

/// What a verified JWT says.
#[derive(Clone, Copy)]
pub(super) struct Session {
    pub(super) token_id: TokenId,
    pub(super) holder: Holder,
    issued_at: u64,
    expires_at: u64,
}

impl Session {
    pub(super) fn check_time(&self, now: u64) -> Result<(), Problem> {
        if now < self.expires_at {
            return Ok(());
        }
        Err(SESSION_EXPIRED.because("the JWT has expired; log in again"))
    }

    /// Whether `snapshot` disagrees with this session and is the older of the two, as when another
    /// replica has already seen a new key or a renewal.
    pub(super) fn is_newer_than(&self, snapshot: &Snapshot) -> bool {
        self.issued_at >= snapshot.time
            && !snapshot.token.as_ref().is_ok_and(|client| client.holder == Some(self.holder))
    }
}

/// A JWT's signature, which is its secret part, and a digest of the rest, which keeps an entry small.
/// The digest need not resist forgery: whoever has the signature has that session already.
type Key = ([u8; SIGNATURE_CHARS], u64);

pub(super) struct Sessions {
    pub(super) issuer: Issuer,
    verified: Cache<Key, Session>,
    digest: DefaultHashBuilder,
}

impl Sessions {
    pub(super) fn new(issuer: Issuer, capacity: usize) -> Self {
        Self { issuer, verified: Cache::new(capacity), digest: DefaultHashBuilder::default() }
    }

    /// The session that `headers` present, expired or not.
    pub(super) fn presented(&self, headers: &HeaderMap, login: &str) -> Result<Session, Problem> {
        let Some(jwt) = bearer(headers) else {
            let remedy =
                format!("log in at POST {login}, then send one Authorization: Bearer header");
            return Err(LOGIN_REQUIRED.because(remedy));
        };
        self.verify(jwt)
            .ok_or_else(|| INVALID_JWT.because("the JWT is not one that this server signed"))
    }

    /// The session of a JWT that has been verified before. It costs no signature check.
    pub(super) fn known(&self, jwt: &[u8]) -> Option<Session> {
        self.verified.get(&self.key(&Unverified::split(jwt)?))
    }

    fn key(&self, jwt: &Unverified<'_>) -> Key {
        (*jwt.signature, self.digest.hash_one(jwt.signed))
    }

    pub(super) fn verify(&self, jwt: &[u8]) -> Option<Session> {
        let jwt = Unverified::split(jwt)?;
        let key = self.key(&jwt);
        self.verified.get(&key).or_else(|| {
            let claims = jwt.verify(&self.issuer)?;
            let (issued_at, expires_at) = (claims.iat, claims.exp);
            let holder = hex::FromHex::from_hex(claims.holder).ok()?;
            let session = Session { token_id: claims.sub, holder, issued_at, expires_at };
            self.verified.insert(key, session);
            Some(session)
        })
    }
}
